use super::*;

#[test]
fn a_jog_ends_at_anybody_s_cancel_and_the_position_is_kept() {
    let mut bench = Bench::new("router", &["axis.x.backlash=0.05"]);
    bench.finish("M8");
    bench.line("$J=X1000 F600");
    let other = Client::join(&bench.client().handle, "another");
    let refusal = other.request(Request::Jog("X0 F600".into())).unwrap_err();
    assert!(
        refusal.text.contains("the operator has control"),
        "{refusal}"
    );
    bench.until(|now, _| now.position[0] > 1.0);
    other.cancel_jog();
    assert!(bench.rest_in(Mode::Idle).position[0] < 3.0);
    bench.finish("G0 X3");
    assert_abs_diff_eq!(bench.truth().position[0], 3.0, epsilon = 1e-9);
    assert!(bench.truth().outputs_on.contains(&Pin::Flood));
    bench.assert_no_harm();
}

#[test]
fn a_slow_jog_stops_within_a_short_way() {
    let mut bench = Bench::new("router", &[]);
    bench.line("$J=X1000 F600");
    bench.until(|_, truth| truth.position[0] > 5.0);
    let cancelled = bench.truth().position[0];
    bench.client().cancel_jog();
    bench.rest_in(Mode::Idle);
    // At 10 mm/s, half of the axis's 800 mm/s² needs 0.125 mm. The usual ramp takes 1.5 mm.
    let beyond = bench.truth().position[0] - cancelled;
    assert!((0.06..0.2).contains(&beyond), "{beyond}");
}

#[test]
fn a_jog_that_waits_for_earlier_lines_can_be_cancelled() {
    let mut bench = Bench::new("router", &["spindle.spin_up_time=5"]);
    bench.give("M3 S24000");
    bench.give("$J=X100 F6000");
    bench.wait(2.0);
    bench.client().cancel_jog();
    bench.rest_in(Mode::Idle);
    assert_eq!(bench.truth().steps, [0; 6]);
    assert_abs_diff_eq!(bench.truth().spindle, 1.0, epsilon = 0.01);
}

#[test]
fn a_cancelled_jog_does_not_start_a_spindle_that_the_door_has_cut() {
    let mut bench = Bench::new("router", &["inputs.door=true"]);
    bench.finish("M3 S12000");
    bench.line("$J=X1000 F600");
    bench.until(|_, truth| truth.position[0] > 1.0);
    bench.door(true);
    bench.rest_in(Mode::DoorOpen);
    bench.door(false);
    bench.rest_in(Mode::DoorShut);
    bench.film = Some(Vec::new());
    bench.client().cancel_jog();
    bench.give("G21");
    bench.wait(0.3);
    assert!(
        bench
            .film
            .iter()
            .flatten()
            .all(|truth| truth.spindle == 0.0)
    );
    assert_eq!(bench.now().state, Mode::DoorShut);
    bench.client().resume().unwrap();
    assert!(bench.rest_in(Mode::Idle).position[0] < 10.0);
    assert!(bench.truth().spindle > 0.4);
}

#[test]
fn a_jog_beyond_the_travel_and_a_move_of_a_missing_axis_are_errors_and_no_alarms() {
    let mut bench = Bench::new("router", &["axis.x.travel=[-5, 12]"]);
    bench.finish("$J=G21 G91 X12 F3000");
    assert_abs_diff_eq!(bench.truth().position[0], 12.0, epsilon = 0.01);
    assert_eq!(
        bench.send("$J=G91 X1 F3000").unwrap_err().code,
        Refusal::TRAVEL
    );
    assert_eq!(bench.send("G0 A10").unwrap_err().code, Refusal::UNSUPPORTED);
    assert_eq!(bench.alarm(), None);
    bench.assert_no_harm();
}

#[test]
fn a_test_beam_is_capped_burns_in_a_jog_and_ends_at_the_door() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.line("G1F1 M3 S20");
    bench.until(|now, truth| truth.gate && now.test_beam && now.s == 20.0);
    assert_abs_diff_eq!(bench.truth().emission.unwrap(), 0.02, epsilon = 0.001);
    bench.line("S1000\n$J=X5 F600");
    bench.until(|_, truth| truth.position[0] > 3.0);
    assert_abs_diff_eq!(bench.truth().emission.unwrap(), 0.05, epsilon = 0.001);
    bench.door(true);
    bench.rest_in(Mode::DoorOpen);
    bench.door(false);
    bench.settle();
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    assert!(!bench.truth().gate);
    bench.assert_no_harm();
}
