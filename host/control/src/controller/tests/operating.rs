use super::*;

#[test]
fn the_door_holds_a_job_until_it_is_shut_and_the_operator_resumes() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench
        .start("M3 S500\nG1 X100 F1200\nM2", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.marked_mm > 10.0);
    bench.door(true);
    bench.rest_in(Mode::DoorOpen);
    assert!(!bench.truth().gate && bench.client().resume().is_err());
    bench.door(false);
    bench.rest_in(Mode::DoorShut);
    let stopped = bench.truth().steps;
    bench.wait(0.2);
    assert_eq!(bench.truth().steps, stopped);
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    assert!(bench.truth().marked_mm > 95.0);
    assert_eq!(bench.truth().steps[0], 8000);
    bench.assert_no_harm();
}

#[test]
fn an_emergency_stop_and_a_soft_limit_lock_the_machine() {
    let mut bench = Bench::new("router", &[]);
    bench.line("M3 S9000 G1 X1000 F600");
    bench.until(|now, _| now.position[0] > 0.0);
    bench.remote.interlock(Interlock::EmergencyStop, true);
    bench.rest_in(Mode::Alarm);
    assert_eq!(bench.alarm(), Some(10));
    assert!(bench.send("G0 X0").is_err() && bench.send("$X").is_err());
    bench.remote.interlock(Interlock::EmergencyStop, false);
    bench.settle();
    assert_eq!(bench.finish("$X").homed, [false; 6]);
    assert_eq!(bench.truth().spindle, 0.0);

    bench.wait(0.6);
    let store = bench.client().handle.store().unwrap();
    let record = store.flight_record().unwrap().unwrap().to_string();
    assert!(
        record.contains("M3 S9000 G1 X1000") && record.contains("emergency"),
        "{record}"
    );

    assert!(bench.send("G0 X1251").is_err());
    bench.settle();
    assert_eq!(bench.alarm(), Some(2));
}

#[test]
fn overrides_act_in_the_middle_of_a_long_move() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.line("M3 S400 G1 X800 F600");
    bench.until(|now, _| (now.speed - 10.0).abs() < 0.3);
    let change = |percent: &mut Percent| (percent.feed, percent.power) = (200, 50);
    bench.client().adjust(change).unwrap();
    let now = bench.until(|now, _| (now.speed - 20.0).abs() < 0.3);
    assert_eq!(now.state, Mode::Run);
    bench.until(|_, truth| {
        truth
            .emission
            .is_some_and(|power| (power - 0.2).abs() < 0.01)
    });
    assert!(bench.truth().position[0] < 30.0);
}

#[test]
fn the_beam_never_stands_while_a_slow_sender_is_waited_for() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.line("M3 S500 F6000");
    for line in 1..=40 {
        bench.line(&format!("G1 X{} Y{}", line * 3, line % 2 * 4));
        bench.wait(if line == 20 { 0.5 } else { 0.06 });
    }
    bench.rest_in(Mode::Idle);
    let truth = bench.truth();
    assert!(!truth.gate && truth.longest_still_beam_s < 0.1, "{truth:?}");
    assert_eq!(truth.steps[..2], [9600, 0]);
    assert_abs_diff_eq!(truth.marked_mm, 200.0, epsilon = 2.0);
}

#[test]
fn a_hold_and_a_stop_pass_nine_thousand_waiting_lines() {
    for byte in [b'!', 0x18] {
        let mut bench = Bench::new("router", &[]);
        for line in 1..=9000 {
            bench.give(&format!("G1 X{} F600", f64::from(line) / 10.0));
        }
        bench.until(|_, truth| truth.position[0] > 5.0);
        bench.client().real_time(byte).unwrap();
        bench.settle();
        assert!(bench.truth().position[0] < 7.0);
        bench.assert_no_harm();
    }
}

#[test]
fn a_capture_runs_at_rest_and_gets_only_numbers_and_a_plain_mask_s_name() {
    let folder = tempfile::TempDir::new().unwrap();
    let seen = folder.path().join("seen");
    let script = "echo $STEPGATE_X $STEPGATE_LINE $# $STEPGATE_LAYER $STEPGATE_MASK >> $0";
    let key = format!("controller.capture_command=[\"sh\", \"-c\", {script:?}, {seen:?}]");
    let mut bench = Bench::new("router", &[&key, "controller.capture_timeout=3000"]);
    bench
        .start(
            "G0 X12.5\nM750 (a b c)\n(MSG, mask 7 m/7.png)\nM750\n(MSG, mask 8 ../8.png)\nM750\nM2",
            Begin::Start,
        )
        .unwrap();
    // The program runs in the computer's time.
    while !bench.now().settled {
        bench.wait(0.01);
    }
    assert_eq!(
        std::fs::read_to_string(seen).unwrap(),
        "12.5000 2 0\n12.5000 4 0 7 m/7.png\n12.5000 6 0\n"
    );
    let mut bench = Bench::new("router", &[]);
    let refusal = bench.start("G0 X1\nM750", Begin::Start).unwrap_err();
    assert!(refusal.text.contains("capture_command"), "{refusal}");
    assert_eq!(bench.truth().steps, [0; 6]);
}

#[test]
fn what_the_planner_would_refuse_half_way_is_refused_before_any_step() {
    for (name, late) in [
        ("diode-laser", "M749 P1"),
        ("router", "G0 X99999"),
        ("galvo", "G0 X500"),
    ] {
        let mut bench = Bench::new(name, &[]);
        let job = format!("G0 X5\nG4 P1\n{}{late}\nM2", "G0 X1\nX2\n".repeat(2000));
        let refusal = bench.start(job, Begin::Start).unwrap_err();
        assert!(refusal.text.contains("4003"), "{refusal}");
        bench.settle();
        assert_abs_diff_eq!(bench.truth().spot[0], 0.0, epsilon = 0.01);
    }
}

#[test]
fn framing_traces_the_marks_at_low_power_or_with_the_guide_beam_alone() {
    for (guide, marked_mm) in [(false, 60.0), (true, 0.0)] {
        let mut bench = Bench::new("diode-laser", &[&format!("laser.guide={guide}")]);
        bench.film = Some(Vec::new());
        let job = bench.job("G0 X10 Y5\nM3 S1000\nG1 X30 Y15 F600\nM2");
        bench.ask(Request::Frame(job)).unwrap();
        assert!(!bench.rest_in(Mode::Idle).guide);
        let film = bench.film.take().unwrap();
        // 12 of the PWM's 2400 clocks, or one more.
        assert!(film.iter().all(|truth| truth.emission <= Some(0.0055)));
        let guided = |truth: &Truth| truth.outputs_on.contains(&Pin::LaserGuide);
        assert_eq!(film.iter().any(guided), guide);
        assert_abs_diff_eq!(
            bench.truth().marked_mm,
            marked_mm,
            epsilon = marked_mm / 60.0
        );
        assert_eq!(bench.truth().steps, [0; 6]);
    }
}

#[test]
fn a_stop_locks_the_machine_only_if_a_sender_s_lines_could_run_on() {
    let mut bench = Bench::new("router", &[]);
    bench.line("M8");
    assert_eq!(bench.stop().state, Mode::Idle);
    bench.line("G1 X1000 F60");
    bench.wait(0.5);
    assert_eq!(bench.stop().alarm.unwrap().code, 3);
    bench.finish("$X");
    bench.client().hold();
    bench.give("M8");
    bench.wait(0.1);
    Client::join(&bench.client().handle, "another").stop();
    bench.settle();
    assert_eq!(bench.alarm(), Some(3));
}

#[test]
fn a_stop_keeps_the_work_system_and_the_overrides_and_a_reset_is_grbl_s() {
    let mut bench = Bench::new("router", &[]);
    bench.finish("G10 L2 P2 X7\nG55");
    bench.client().adjust(|percent| percent.feed = 150).unwrap();
    let now = bench.stop();
    assert_eq!((now.work_offset[0], now.overrides.feed), (7.0, 150));
    bench.client().real_time(0x18).unwrap();
    let now = bench.settle();
    assert_eq!((now.work_offset[0], now.overrides.feed), (0.0, 100));
}

#[test]
fn the_spindle_stops_for_a_hold_and_has_its_speed_before_the_cut_goes_on() {
    let mut bench = Bench::new("router", &["spindle.spin_up_time=2"]);
    bench
        .start("M3 S24000\nG1 X30 F600\nM2", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 10.0);
    assert!(bench.client().real_time(0x9e).is_err());
    bench.client().hold();
    bench.rest_in(Mode::Held);
    bench.client().real_time(0x9e).unwrap();
    bench.until(|now, truth| truth.spindle_speed < 1.0 && !now.tool_on);
    assert_eq!(bench.now().state, Mode::Held);
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    assert_eq!(bench.truth().steps[0], 9600);
    bench.assert_no_harm();
}

#[test]
fn a_spindle_keeps_to_its_lowest_speed_and_its_curve() {
    let keys = [
        "spindle.min_s=6000",
        "spindle.curve=[[6000, 0.1], [12000, 0.2], [24000, 1]]",
    ];
    let mut bench = Bench::new("router", &keys);
    for (s, duty) in [(100, 0.1), (9000, 0.15), (18000, 0.6), (0, 0.0)] {
        bench.finish(&format!("M3 S{s}\nG4 P0.01"));
        bench.wait(1.0);
        assert_abs_diff_eq!(bench.truth().spindle, duty, epsilon = 0.002);
    }
}

#[test]
fn a_setting_acts_at_once_outlasts_a_restart_and_is_refused_if_it_needs_a_flash() {
    let mut bench = Bench::new("router", &[]);
    bench.finish("$100=400");
    bench.restart();
    bench.finish("G0 X10");
    assert_eq!(bench.truth().steps[0], 4000);
    let refusal = bench
        .ask(Request::Set(vec!["outputs.aux=3".into()]))
        .unwrap_err();
    assert!(refusal.text.contains("flash"), "{refusal}");
    assert!(bench.send("$110=-5").is_err());
    bench.finish("G0 X0");
    bench.finish("$RST=$\nG0 X10");
    assert_eq!(bench.truth().steps[0], 3200);
}

#[test]
fn a_cut_waits_for_a_speed_that_the_override_has_raised() {
    for after_s in [0.0, 0.3, 0.9] {
        let mut bench = Bench::new("router", &["spindle.spin_up_time=3"]);
        bench
            .start("M3 S8000\nG1 X10 F600\nM2", Begin::Start)
            .unwrap();
        bench.wait(after_s);
        bench
            .client()
            .adjust(|percent| percent.power = 200)
            .unwrap();
        bench.until(|_, truth| truth.spindle > 0.6);
        bench.rest_in(Mode::Idle);
        bench.assert_no_harm();
    }
}
