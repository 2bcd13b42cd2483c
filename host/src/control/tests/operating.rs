use approx::assert_abs_diff_eq;
use stepgate_protocol::{Interlock, Pin, Switch};

use super::*;

#[test]
fn the_door_holds_a_job_until_it_is_shut_and_the_operator_resumes() {
    let bench = Bench::new("diode-laser", &[], 5.0);
    bench
        .start("M3 S500\nG1 X100 F1200\nM2", Begin::Start)
        .unwrap();
    bench.until(|_| bench.truth().gate);
    bench.remote.interlock(Interlock::Door, true);
    bench.until(|now| now.state == State::DoorOpen && now.speed == 0.0);
    assert!(!bench.truth().gate && bench.client.resume().is_err());
    bench.remote.interlock(Interlock::Door, false);
    bench.until_state(State::DoorShut);
    thread::sleep(Duration::from_millis(150));
    let stopped = bench.truth().steps;
    thread::sleep(Duration::from_millis(50));
    assert_eq!(bench.truth().steps, stopped);
    bench.client.resume().unwrap();
    bench.until(|_| bench.truth().gate);
    bench.until_state(State::Idle);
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
fn a_jog_ends_at_a_cancel_or_with_its_client_and_the_position_is_kept() {
    let bench = Bench::new("router", &["axis.x.backlash=0.05"], 5.0);
    bench.finish("M8");
    let refusal = bench.client.order(Order::Jog("X2000 F600".into()));
    assert_eq!(refusal.unwrap_err().code, 15);
    bench.client.order(Order::Jog("X1000 F600".into())).unwrap();
    let other = bench.client.hub.join("another");
    assert!(other.order(Order::Jog("X0 F600".into())).is_err());
    bench.until(|now| now.position[0] > 1.0);
    other.cancel_jog();
    bench.until_state(State::Idle);

    bench.client.give_up_control();
    other.order(Order::Jog("X-1000 F600".into())).unwrap();
    bench.until(|now| now.position[0] < -1.0);
    drop(other);
    assert!(bench.until_state(State::Idle).position[0] > -900.0);
    bench.finish("G0 X3");
    assert_abs_diff_eq!(bench.truth().position[0], 3.0, epsilon = 1e-9);
    assert!(bench.truth().outputs_on.contains(&Pin::Flood));
}

#[test]
fn overrides_act_in_the_middle_of_a_long_move() {
    let bench = Bench::new("diode-laser", &[], 4.0);
    bench.line("M3 S400 G1 X700 F600");
    bench.until(|now| (now.speed - 10.0).abs() < 0.3);
    let change = |percent: &mut Percent| (percent.feed, percent.power) = (200, 50);
    bench.client.adjust(change).unwrap();
    let now = bench.until(|now| (now.speed - 20.0).abs() < 0.3);
    assert!(now.position[0] < 300.0);
    assert_abs_diff_eq!(bench.truth().emission.unwrap(), 0.2, epsilon = 0.01);
}

#[test]
fn a_slow_sender_slows_the_machine_and_the_beam_never_stands() {
    let bench = Bench::new("diode-laser", &[], 1.0);
    bench.line("M3 S500 F6000");
    let mut speeds = Vec::new();
    for line in 1..=150 {
        bench.line(&format!("G1 X{}", f64::from(line) * 0.4));
        thread::sleep(Duration::from_millis(20));
        speeds.push(bench.client.snapshot().speed.round());
    }
    bench.until_state(State::Idle);
    println!("speeds for 20 mm/s of lines at 100 mm/s: {speeds:?}");
    let truth = bench.truth();
    assert!(!truth.gate && truth.longest_still_beam_s < 0.1, "{truth:?}");
    assert_eq!(truth.steps[0], 4800);
    assert_abs_diff_eq!(truth.marked_mm, 60.0, epsilon = 0.2);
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
    let bench = Bench::new("diode-laser", &[], 5.0);
    bench.client.order(Order::Frame(bench.job(job))).unwrap();
    // 12 of the PWM's 2400 clocks, or one more.
    let dim = |_: &_| bench.truth().emission.is_none_or(|power| power <= 0.0055);
    assert_eq!(
        bench
            .until(|now| now.state == State::Idle || !dim(now))
            .state,
        State::Idle
    );
    assert_abs_diff_eq!(bench.truth().marked_mm, 60.0, epsilon = 1.0);
    assert_eq!(bench.truth().steps, [0; 6]);

    let bench = Bench::new("diode-laser", &["laser.guide=true"], 5.0);
    bench.client.order(Order::Frame(bench.job(job))).unwrap();
    bench.until(|_| bench.truth().outputs_on.contains(&Pin::LaserGuide));
    bench.until(|now| now.state == State::Idle && !now.guide);
    assert_eq!(bench.truth().marked_mm, 0.0);
}
