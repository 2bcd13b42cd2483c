use approx::assert_abs_diff_eq;
use stepgate_protocol::{Interlock, Pin, Switch};

use super::*;

#[test]
fn the_door_holds_a_job_until_it_is_shut_and_the_operator_resumes() {
    let bench = Bench::new("diode-laser", &[], FLAT_OUT);
    bench.when(
        |truth| truth.marked_mm > 10.0,
        |_, remote| remote.interlock(Interlock::Door, true),
    );
    bench
        .start("M3 S500\nG1 X100 F1200\nM2", Begin::Start)
        .unwrap();
    bench.until(|now| now.state == State::DoorOpen && now.speed == 0.0);
    assert!(!bench.truth().gate && bench.client.resume().is_err());
    bench.remote.interlock(Interlock::Door, false);
    bench.until_state(State::DoorShut);
    let stopped = bench.truth().steps;
    bench.wait(0.2);
    assert_eq!(bench.truth().steps, stopped);
    bench.client.resume().unwrap();
    bench.until_state(State::Idle);
    assert!(bench.truth().marked_mm > 95.0);
    assert_eq!(bench.truth().steps[0], 8000);
}

#[test]
fn an_emergency_stop_and_limits_lock_the_machine() {
    let bench = Bench::new("router", &["axis.x.limit_switches=true"], 5.0);
    let refused = |text: &str| bench.client.order(Order::Line(text.into())).is_err();
    let alarm = || bench.until(|now| now.alarm.is_some()).alarm.unwrap().code;
    bench.line("M3 S9000 G1 X1000 F600");
    bench.until(|now| now.position[0] > 0.0);
    bench.remote.interlock(Interlock::EmergencyStop, true);
    assert_eq!(alarm(), 10);
    assert!(refused("G0 X0") && bench.client.order(Order::Unlock).is_err());
    bench.remote.interlock(Interlock::EmergencyStop, false);
    bench.until(|now| now.active.is_empty());
    bench.client.order(Order::Unlock).unwrap();
    assert_eq!(bench.truth().spindle, 0.0);
    assert_eq!(bench.client.snapshot().homed, [false; 6]);

    assert!(refused("G0 X1251"));
    assert_eq!(alarm(), 2);
    bench.client.order(Order::Unlock).unwrap();

    bench.line("G1 X1000");
    bench.remote.force_switch(Switch::Limit(0), Some(true));
    assert_eq!(alarm(), 1);
    bench.client.order(Order::Unlock).unwrap();
    assert!(refused("G0 X5"));
    bench.client.order(Order::Jog("X-1 F3000".into())).unwrap();
    bench.until_state(State::Idle);
    assert_eq!(bench.truth().steps[0], -320);
}

#[test]
fn overrides_act_in_the_middle_of_a_long_move() {
    let bench = Bench::new("diode-laser", &[], 4.0);
    bench.line("M3 S400 G1 X800 F600");
    bench.until(|now| (now.speed - 10.0).abs() < 0.3);
    let change = |percent: &mut Percent| (percent.feed, percent.power) = (200, 50);
    bench.client.adjust(change).unwrap();
    let now = bench.until(|now| (now.speed - 20.0).abs() < 0.3);
    assert_eq!(now.state, State::Run);
    bench.until(|_| (bench.truth().emission).is_some_and(|power| (power - 0.2).abs() < 0.01));
}

#[test]
fn the_beam_never_stands_while_a_slow_sender_is_waited_for() {
    let bench = Bench::new("diode-laser", &[], 4.0);
    bench.line("M3 S500 F6000");
    for line in 1..=40 {
        bench.line(&format!("G1 X{} Y{}", line * 3, line % 2 * 4));
        bench.wait(if line == 20 { 0.5 } else { 0.06 });
    }
    bench.until_state(State::Idle);
    let truth = bench.truth();
    assert!(!truth.gate && truth.longest_still_beam_s < 0.1, "{truth:?}");
    assert_eq!(truth.steps[..2], [9600, 0]);
    assert_abs_diff_eq!(truth.marked_mm, 200.0, epsilon = 2.0);
}

#[test]
fn a_hot_sensor_holds_a_job_until_it_has_cooled() {
    let chip = TempDir::new().unwrap();
    let set = |millidegrees: &str| {
        crate::cli::write_atomically(&chip.path().join("temp1_input"), millidegrees.as_bytes())
    };
    set("21000\n").unwrap();
    let key = format!(
        "controller.sensor.water={{ chip = {:?}, input = \"temp1\", max = 30 }}",
        chip.path()
    );
    let bench = Bench::new("diode-laser", &[&key], 1.0);
    bench
        .start("M3 S500\nG1 X700 F600\nM2", Begin::Start)
        .unwrap();
    set("35500\n").unwrap();
    let reason = bench.until_state(State::Held).hold_reason.unwrap();
    assert_eq!(reason, "sensor water reads 35.5 °C, above 30");
    assert!(bench.client.resume().is_err());
    set("25000\n").unwrap();
    bench.until(|now| now.sensors[0].fault.is_none());
    assert_eq!(bench.client.snapshot().state, State::Held);
    bench.client.resume().unwrap();
    bench.until(|_| bench.truth().gate);
}

#[test]
fn a_capture_runs_at_rest_and_gets_only_numbers() {
    let folder = TempDir::new().unwrap();
    let seen = folder.path().join("seen");
    let script = "echo $STEPGATE_X $STEPGATE_LINE $# > $0";
    let key = format!("controller.capture_command=[\"sh\", \"-c\", {script:?}, {seen:?}]");
    let bench = Bench::new("router", &[&key], FLAT_OUT);
    bench
        .start("G0 X12.5\nM750 (a b c)\nM2", Begin::Start)
        .unwrap();
    bench.until_state(State::Idle);
    assert_eq!(std::fs::read_to_string(seen).unwrap(), "12.5000 2 0\n");
    let bench = Bench::new("router", &[], FLAT_OUT);
    let refusal = bench.start("G0 X1\nM750", Begin::Start).unwrap_err();
    assert!(refusal.text.contains("capture_command"), "{refusal}");
    assert_eq!(bench.truth().steps, [0; 6]);
}

#[test]
fn framing_traces_the_marks_at_low_power_or_with_the_guide_beam_alone() {
    let job = "G0 X10 Y5\nM3 S1000\nG1 X30 Y15 F600\nM2";
    for (guide, marked_mm) in [(false, 60.0), (true, 0.0)] {
        let bench = Bench::new("diode-laser", &[&format!("laser.guide={guide}")], FLAT_OUT);
        let film = bench.film();
        bench.client.order(Order::Frame(bench.job(job))).unwrap();
        assert!(!bench.until_state(State::Idle).guide);
        let film = Vec::from_iter(film.try_iter());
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
fn the_modes_shown_are_those_of_the_running_move() {
    let bench = Bench::new("diode-laser", &[], FLAT_OUT);
    bench.when(|truth| truth.gate, |client, _| client.hold());
    let job = "M3 S500\nG1 X40 F600\nM5 S0\nG0 X0\nM2";
    bench.start(job, Begin::Start).unwrap();
    bench.until_state(State::Held);
    bench.until(|now| now.modal.words() == "G1 G54 G17 G21 G90 G94 M3 M9 T0 F600 S500");
    bench.client.resume().unwrap();
    assert!(bench.until_state(State::Idle).modal.words().contains("M5"));
}

#[test]
fn after_a_long_stall_of_the_host_the_job_waits_for_the_operator() {
    let bench = Bench::new("diode-laser", &[], 20.0);
    let job = "M3 S500\nG1 X700 F600\nM2";
    bench.when(|truth| truth.gate, |client, _| client.hold());
    bench.start(job, Begin::Start).unwrap();
    bench.until_state(State::Held);
    let mut board = bench.board();
    bench.client.resume().unwrap();
    board.pass(Duration::from_secs(60));
    drop(board);
    let reason = bench.until_state(State::Held).hold_reason.unwrap();
    assert_eq!(reason, "the host stood still for 60 s");
    bench.wait(0.1);
    assert!(!bench.truth().gate);
    bench.client.resume().unwrap();
    bench.until(|now| now.position[0] > 5.0);
}

#[test]
fn a_stop_locks_the_machine_only_if_a_sender_s_lines_could_run_on() {
    let bench = Bench::new("router", &[], 1.0);
    let stop = |client: &Client| {
        client.stop();
        client.snapshot().alarm.map(|alarm| alarm.code)
    };
    bench.line("M8");
    assert_eq!(stop(&bench.client), None);
    bench.line("G1 X1000 F60");
    assert_eq!(stop(&bench.client), Some(3));
    bench.client.order(Order::Unlock).unwrap();
    bench.client.hold();
    bench.line("M8");
    assert_eq!(stop(&bench.client.hub.join("another")), Some(3));
}
