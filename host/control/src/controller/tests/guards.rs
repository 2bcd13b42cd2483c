//! Each guard has a trial that passes with it and fails without it.

use super::super::guards::GUARDS;
use super::super::sensors::{self, Reading};
use super::*;

/// The guard that is taken out.
type Out = Option<&'static str>;

/// Says whether the machine stayed safe.
type Trial = fn(Out) -> bool;

const TRIALS: [(&str, Trial); 19] = [
    ("board alarms", an_emergency_stop_is_an_alarm),
    ("limit switches", a_limit_is_an_alarm),
    ("limit release", the_other_limit_is_an_alarm_too),
    ("G-code on a limit", g_code_waits_until_a_limit_is_free),
    ("jog into a limit", no_jog_goes_deeper),
    ("homing into a limit", homing_goes_no_deeper),
    ("drive fault", a_drive_fault_locks_until_it_is_gone),
    ("door", the_door_is_a_hold),
    ("hold button", the_hold_button_holds_with_the_host_frozen),
    ("start button", the_start_button_resumes_once_for_each_press),
    ("spindle restart", a_cut_spindle_gets_its_time),
    ("spindle wait", a_cut_waits_for_the_reported_speed),
    ("spindle speed", a_spindle_that_slows_holds_the_job),
    ("sensor age", a_silent_sensor_holds_the_job),
    (
        "peripherals",
        a_hot_sensor_holds_the_job_until_it_has_cooled,
    ),
    ("host stall", after_a_long_stall_the_job_waits),
    ("test beam", a_test_beam_has_its_time),
    ("jog in a hold", no_jog_waits_behind_a_hold),
    ("lost client", a_jog_and_a_beam_end_with_their_client),
];

#[test]
fn each_guard_keeps_the_machine_safe() {
    let failed = TRIALS.iter().filter(|(_, trial)| !trial(None));
    assert_eq!(Vec::from_iter(failed.map(|trial| trial.0)), [""; 0]);
    assert!(
        GUARDS
            .iter()
            .all(|guard| TRIALS.iter().any(|trial| trial.0 == guard.0))
    );
}

#[test]
fn each_trial_fails_without_its_guard() {
    let passed = TRIALS.iter().filter(|(guard, trial)| trial(Some(guard)));
    assert_eq!(Vec::from_iter(passed.map(|trial| trial.0)), [""; 0]);
}

fn without(guard: Out, name: &str, keys: &[&str]) -> Bench<'static> {
    let bench = Bench::new(name, keys);
    bench.client().handle.lock().guard_taken_out = guard;
    bench
}

/// A job that is 1 mm into a cut of 100.
fn cutting(mut bench: Bench<'static>) -> Bench<'static> {
    bench
        .start("M3 S12000\nG1 X100 F600\nM2", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 1.0);
    bench
}

fn an_emergency_stop_is_an_alarm(out: Out) -> bool {
    let mut bench = cutting(without(out, "router", &[]));
    bench.remote.interlock(Interlock::EmergencyStop, true);
    bench.wait(0.5);
    bench.alarm() == Some(Alarm::INTERLOCK)
}

/// An unhomed machine that is 10 mm from its upper limit, where the controller takes it to be 30.
fn near_a_limit(out: Out) -> Bench<'static> {
    let keys = [
        "axis.x.limit_switches=true",
        "axis.x.travel=[-30, 30]",
        "axis.x.home=max",
        "simulation.start=[20, 0, 0]",
        "controller.require_homing=true",
    ];
    let mut bench = without(out, "router", &keys);
    bench.finish("$X");
    bench
}

fn on_a_limit(out: Out) -> Bench<'static> {
    let mut bench = near_a_limit(out);
    bench.line("G1 X25 F600");
    bench.rest_in(Mode::Alarm);
    bench.finish("$X");
    bench
}

/// Whether a line leaves X where it is.
fn stays(mut bench: Bench, line: &str) -> bool {
    let before = bench.truth().steps[0];
    bench.give(line);
    bench.wait(4.0);
    bench.truth().steps[0] <= before
}

fn a_limit_is_an_alarm(out: Out) -> bool {
    let mut bench = near_a_limit(out);
    bench.line("G1 X25 F600");
    bench.wait(3.0);
    bench.alarm() == Some(Alarm::HARD_LIMIT) && bench.truth().position[0] < 34.0
}

fn the_other_limit_is_an_alarm_too(out: Out) -> bool {
    let mut bench = on_a_limit(out);
    bench.give("$J=G91 X-200 F1200");
    bench.wait(6.0);
    bench.alarm() == Some(Alarm::HARD_LIMIT) && (-37.0..-30.0).contains(&bench.truth().position[0])
}

fn g_code_waits_until_a_limit_is_free(out: Out) -> bool {
    stays(on_a_limit(out), "M8 G1 X25")
}

fn no_jog_goes_deeper(out: Out) -> bool {
    stays(on_a_limit(out), "$J=G91 X5 F600")
}

fn homing_goes_no_deeper(out: Out) -> bool {
    let mut bench = on_a_limit(out);
    bench.remote.force_switch(Switch::Home(0), Some(false));
    bench.settle();
    stays(bench, "$HX")
}

fn the_door_is_a_hold(out: Out) -> bool {
    let mut bench = cutting(without(out, "diode-laser", &[]));
    bench.door(true);
    bench.wait(0.5);
    bench.door(false);
    bench.wait(0.5);
    bench.now().state == Mode::DoorShut
}

fn a_drive_fault_locks_until_it_is_gone(out: Out) -> bool {
    let mut bench = cutting(without(out, "router", &["inputs.drive_fault=true"]));
    bench.remote.force_switch(Switch::DriveFault, Some(true));
    bench.stall(0.002);
    let steps = bench.truth().steps;
    bench.wait(0.5);
    let lost = (bench.now().alarm).is_some_and(|it| it.position_lost && it.text.contains("drive"));
    if !(lost && bench.truth().steps == steps && bench.send("$X").is_err()) {
        return false;
    }
    bench.remote.force_switch(Switch::DriveFault, None);
    bench.wait(0.02);
    bench.finish("$X\nG0 Z5");
    bench.harm().is_empty()
}

fn the_hold_button_holds_with_the_host_frozen(out: Out) -> bool {
    let mut bench = cutting(without(out, "diode-laser", &["inputs.hold=true"]));
    let pressed_at = bench.truth().position[0];
    for pressed in [true, false] {
        bench.remote.force_switch(Switch::Hold, Some(pressed));
        bench.stall(0.02);
    }
    bench.wait(1.0);
    let (truth, state) = (bench.truth(), bench.now().state);
    if truth.position[0] > pressed_at + 0.04 || truth.gate || state != Mode::Held {
        return false;
    }
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    bench.truth().position[0] == 100.0 && bench.harm().is_empty()
}

fn the_start_button_resumes_once_for_each_press(out: Out) -> bool {
    let mut bench = cutting(without(out, "diode-laser", &["inputs.start=true"]));
    let mut after = |pressed: bool, seconds: f64| {
        bench.client().hold();
        bench.settle();
        bench.remote.force_switch(Switch::Start, Some(pressed));
        bench.wait(seconds);
        bench.now().state
    };
    let states = [(false, 0.1), (true, 0.1), (true, 0.1)];
    states.map(|it| after(it.0, it.1)) == [Mode::Held, Mode::Run, Mode::Held]
}

/// The job is short, so that its M5 has been planned by the time that the door opens.
fn a_cut_spindle_gets_its_time(out: Out) -> bool {
    let mut bench = without(
        out,
        "router",
        &["inputs.door=true", "spindle.spin_up_time=2"],
    );
    bench
        .start("M3 S24000\nG1 X20 F3000\nM5\nM2", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 1.0);
    bench.door(true);
    bench.wait(3.0);
    bench.door(false);
    bench.settle();
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    bench.harm().is_empty()
}

/// A drive that reports this speed.
fn with_drive(out: Out) -> Bench<'static> {
    let bench = without(
        out,
        "router",
        &["spindle.vfd.address=1", "spindle.spin_up_time=0.1"],
    );
    report(&bench, 0.0);
    bench
}

fn report(bench: &Bench, rpm: f64) {
    bench.client().handle.lock().take_drive_report(Ok(rpm));
}

/// Lets time pass while the drive goes on answering.
fn turn_at(bench: &mut Bench, rpm: f64, seconds: f64) {
    for _ in 0..(seconds * 10.0) as u32 {
        report(bench, rpm);
        bench.wait(0.1);
    }
}

fn a_cut_waits_for_the_reported_speed(out: Out) -> bool {
    let mut bench = with_drive(out);
    bench
        .start("M3 S12000\nG1 X100 F600\nM2", Begin::Start)
        .unwrap();
    turn_at(&mut bench, 5000.0, 2.0);
    let waited = bench.truth().steps[0] == 0;
    turn_at(&mut bench, 12000.0, 1.0);
    waited && bench.truth().steps[0] > 0
}

fn a_spindle_that_slows_holds_the_job(out: Out) -> bool {
    let mut bench = with_drive(out);
    bench
        .start("M3 S12000\nG1 X100 F600\nM2", Begin::Start)
        .unwrap();
    turn_at(&mut bench, 12000.0, 1.0);
    turn_at(&mut bench, 6000.0, 2.0);
    bench
        .now()
        .hold_reason
        .is_some_and(|reason| reason.contains("lost its speed"))
}

const WATER: &str = "controller.sensor.water={ chip = \"ds18b20\", input = \"temp1\", max = 30 }";

fn measure(bench: &Bench, millidegrees: i32) {
    let handle = &bench.client().handle;
    let reading = Reading::of(
        "water",
        &handle.machine().controller.sensor["water"],
        Ok(millidegrees),
    );
    handle.lock().take_reading(0, reading);
}

fn cooled(out: Out) -> Bench<'static> {
    let bench = without(out, "diode-laser", &[WATER]);
    measure(&bench, 21_000);
    cutting(bench)
}

fn a_silent_sensor_holds_the_job(out: Out) -> bool {
    let mut bench = cooled(out);
    bench.wait(3.0);
    bench.now().hold_reason.as_deref() == Some("sensor water does not answer")
}

fn a_hot_sensor_holds_the_job_until_it_has_cooled(out: Out) -> bool {
    let mut bench = cooled(out);
    measure(&bench, 35_500);
    bench.wait(0.5);
    let held = bench.now().hold_reason.as_deref() == Some("sensor water reads 35.5 °C, above 30");
    let refused = bench.client().resume().is_err();
    measure(&bench, 25_000);
    bench.wait(0.5);
    let waits = !bench.truth().gate;
    bench.client().resume().unwrap();
    bench.wait(0.5);
    held && refused && waits && bench.truth().gate
}

#[test]
fn a_chip_s_name_must_be_its_alone() {
    let (chips, machine) = (
        tempfile::TempDir::new().unwrap(),
        stepgate_machine::Machine::load("diode-laser", &[WATER]).unwrap(),
    );
    let add = |folder: &str| {
        let folder = chips.path().join(folder);
        std::fs::create_dir(&folder).unwrap();
        std::fs::write(folder.join("name"), "ds18b20\n").unwrap();
        std::fs::write(folder.join("temp1_input"), "21000\n").unwrap();
        sensors::read(&machine, &machine.controller.sensor["water"], chips.path())
    };
    assert_eq!(add("hwmon0"), Ok(21_000));
    assert!(add("hwmon1").unwrap_err().contains("2 hwmon chips"));
}

fn after_a_long_stall_the_job_waits(out: Out) -> bool {
    let mut bench = cutting(without(out, "diode-laser", &[]));
    bench.stall(60.0);
    bench.wait(0.5);
    bench.now().hold_reason.as_deref() == Some("the host stood still for 60 s")
        && !bench.truth().gate
}

fn a_test_beam_has_its_time(out: Out) -> bool {
    let mut bench = without(out, "diode-laser", &["laser.test_time=2"]);
    bench.ask(Request::TestBeam(20.0)).unwrap();
    bench.line("$J=X100 F600");
    bench.wait(1.8);
    let burnt = bench.truth().gate;
    bench.wait(0.5);
    burnt && !bench.truth().gate
}

fn no_jog_waits_behind_a_hold(out: Out) -> bool {
    let mut bench = without(out, "router", &[]);
    for line in 1..=200 {
        bench.give(&format!("G1 X{} F600", f64::from(line) / 10.0));
    }
    bench.give("G4 P0");
    bench.wait(0.3);
    bench.client().hold();
    bench.rest_in(Mode::Held);
    bench.give("$J=Y5 F600");
    bench.wait(0.1);
    bench.client().resume().unwrap();
    bench.settle();
    bench.truth().steps[..2] == [6400, 0]
}

fn a_jog_and_a_beam_end_with_their_client(out: Out) -> bool {
    let mut bench = without(out, "diode-laser", &[]);
    let other = Client::join(&bench.client().handle, "another");
    other.submit(Request::TestBeam(20.0), Box::new(drop));
    other.submit(Request::Jog("X100 F600".into()), Box::new(drop));
    bench.until(|_, truth| truth.gate && truth.position[0] > 1.0);
    drop(other);
    bench.wait(1.0);
    !bench.truth().gate && bench.truth().position[0] < 3.0
}
