//! General inputs, the at-speed line, a filtered door and two laser sources.

use super::*;

fn with_inputs() -> Bench<'static> {
    Bench::new("diode-laser", &["inputs.aux=2"])
}

fn set(bench: &mut Bench, level: bool, seconds: f64) {
    bench.remote.force_switch(Switch::Aux(1), Some(level));
    bench.wait(seconds);
}

#[test]
fn m66_waits_for_a_level_or_an_edge_and_gives_its_result() {
    // The words, the level beforehand, whether it waits, and #5399 after the input is set and freed.
    for (words, before, waits, result) in [
        ("L0", true, false, 1.0),
        ("L0", false, false, 0.0),
        ("L3 Q5", true, false, 1.0),
        ("L3 Q5", false, true, 1.0),
        ("L4 Q5", true, true, 0.0),
        ("L1 Q5", false, true, 1.0),
        ("L1 Q5", true, true, -1.0),
        ("L2 Q5", false, true, 0.0),
    ] {
        let mut bench = with_inputs();
        set(&mut bench, before, 0.02);
        let job = format!("G0 Y1\nM66 P1 {words}\nG0 X[#5399 + 5]\nM2");
        bench.start(job, Begin::Start).unwrap();
        bench.wait(1.0);
        assert_eq!(bench.truth().position[0] == 0.0, waits, "{words}");
        // The board catches a pulse that is over before the next status.
        set(
            &mut bench,
            true,
            if words == "L2 Q5" { 0.05 } else { 0.001 },
        );
        set(&mut bench, false, 0.0);
        bench.rest_in(Mode::Idle);
        assert_eq!(bench.truth().position[0], result + 5.0, "{words}");
        assert_eq!(bench.said().contains("in vain"), result < 0.0);
        bench.assert_no_harm();
    }
}

#[test]
fn m66_on_a_missing_input_is_refused_before_anything_moves() {
    let mut bench = with_inputs();
    let refusal = bench.start("G0 X5\nM66 P2 L3 Q1\nM2", Begin::Start);
    assert!(refusal.unwrap_err().text.contains("in2"));
    assert!(bench.send("G0 X5 M66 P2").is_err() && bench.send("M66 P1 L3").is_err());
    assert_eq!(bench.settle().steps[0], 0);
}

#[test]
fn a_polling_loop_passes_the_check_and_a_recovery_takes_the_same_branch() {
    const JOB: &str = "o1 do\nM66 P1 L0\no1 while [#5399 EQ 0]\nM66 P1 L4 Q0.1\n\
        M3 S100\nG1 X[20 + 10 * #5399] F1200\nM2";
    let mut bench = with_inputs();
    bench.start(JOB, Begin::Start).unwrap();
    bench.wait(0.3);
    set(&mut bench, true, 0.4);
    assert!(bench.truth().gate);
    bench.stop();
    set(&mut bench, false, 0.02);
    bench.run(JOB, Begin::Resume);
    assert_eq!(bench.truth().position[0], 10.0);
}

#[test]
fn a_stop_ends_a_wait_and_a_door_outlasts_it() {
    let mut bench = with_inputs();
    bench
        .start("M66 P1 L3 Q100\nG0 X5\nM2", Begin::Start)
        .unwrap();
    bench.wait(0.1);
    assert_eq!(bench.stop().state, Mode::Idle);
    bench
        .start("M66 P1 L3 Q100\nG0 X5\nM2", Begin::Start)
        .unwrap();
    bench.wait(0.1);
    bench.door(true);
    set(&mut bench, true, 0.1);
    bench.door(false);
    assert_eq!(bench.rest_in(Mode::DoorShut).steps[0], 0);
    bench.client().resume().unwrap();
    assert_eq!(bench.rest_in(Mode::Idle).position[0], 5.0);
}

#[test]
fn a_cut_waits_for_the_at_speed_line() {
    // The machine file's time is far too short for this spindle.
    let slow = ["spindle.spin_up_time=0.1", "simulation.spin_up_time=2"];
    for wired in [false, true] {
        let line = format!("inputs.at_speed={wired}");
        let mut bench = Bench::new("router", &[slow[0], slow[1], &line, "inputs.door=true"]);
        bench
            .start("M3 S24000\nG1 X20 F1200\nM2", Begin::Start)
            .unwrap();
        bench.until(|_, truth| truth.position[0] > 5.0);
        bench.door(true);
        bench.wait(3.0);
        bench.door(false);
        bench.settle();
        bench.client().resume().unwrap();
        bench.rest_in(Mode::Idle);
        assert_eq!(bench.harm().is_empty(), wired);
    }
}

#[test]
fn a_filtered_door_ignores_a_spike_and_leaves_no_gap_when_it_opens() {
    let mut bench = Bench::new("diode-laser", &["inputs.interlock_filter_time=1e-3"]);
    bench
        .start("M3 S500\nG1 X100 F6000\nM2", Begin::Start)
        .unwrap();
    for (at, seconds) in [(10.0, 0.4e-6), (50.0, 0.5)] {
        bench.until(|now, truth| truth.position[0] > at && now.state == Mode::Run);
        bench.door(true);
        bench.wait(seconds);
        bench.door(false);
    }
    bench.rest_in(Mode::DoorShut);
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    let marked = bench.truth().marked_mm;
    assert!((99.98..100.2).contains(&marked), "{marked}");
    bench.assert_no_harm();
}

#[test]
fn each_source_has_its_settings_and_its_coupling() {
    const JOB: &str = "M3 S500\nG1 X10 F60000\nM749 P1\nG1 X20\nM749 P0\nM2";
    let mut bench = Bench::new(
        "galvo",
        &[
            "laser={ second_source = true, mode = \"fixed-rate\", pulse_rate = 20e3 }",
            "laser.second.pulse_rate=50e3",
            "inputs={ coupling = true, coupling2 = true }",
        ],
    );
    bench.run(JOB, Begin::Start);
    // 10 ms with each.
    assert_abs_diff_eq!(bench.truth().laser_pulses as f64, 700.0, epsilon = 15.0);

    bench
        .remote
        .force_switch(Switch::SecondCoupling, Some(true));
    bench.run("M3 S500\nG1 X0 F60000\nM2", Begin::Start);
    bench.start(JOB, Begin::Start).unwrap();
    bench.rest_in(Mode::Alarm);
    assert!(bench.said().contains("not coupled"));
    bench.remote.interlock(Interlock::Coupling, true);
    bench.remote.force_switch(Switch::SecondCoupling, None);
    bench.finish("$X\nM749 P1\nM3 S500\nG1 X5 F60000\nM5");
    bench.assert_no_harm();
}

#[test]
fn a_door_parks_the_spindle_and_the_cut_goes_on_where_it_stopped() {
    const JOB: &str = "M3 S12000\nG1 Z-3 F1200\nG2 X20 I10\nG0 Z1\nM2";
    let keys = [
        "inputs.door=true",
        "controller.park_z=8",
        "simulation.surface=-1",
        "spindle.spin_up_time=1",
    ];
    for stops in [false, true] {
        let mut bench = Bench::new("router", &keys);
        bench.start(JOB, Begin::Start).unwrap();
        bench.until(|_, truth| truth.position[0] > 5.0);
        bench.door(true);
        bench.until(|_, truth| truth.position[2] > -3.0);
        let left = bench.truth();
        bench.wait(2.0);
        let parked = bench.truth();
        assert_eq!(
            parked.position[..3],
            [left.position[0], left.position[1], 8.0]
        );
        assert!(parked.spindle_speed == 0.0 && bench.client().resume().is_err());
        bench.door(false);
        bench.rest_in(Mode::DoorShut);
        if stops {
            bench.stop();
            bench.start(JOB, Begin::Resume).unwrap();
        } else {
            bench.client().resume().unwrap();
            // A second opening on the way down only stops it.
            bench.until(|_, truth| truth.position[2] < -1.5);
            bench.door(true);
            bench.wait(1.0);
            bench.door(false);
            bench.settle();
            bench.client().resume().unwrap();
        }
        bench.film = Some(Vec::new());
        assert_eq!(bench.rest_in(Mode::Idle).position[..3], [20.0, 0.0, 1.0]);
        let film = bench.film.take().unwrap();
        let cutting = film.iter().filter(|truth| truth.position[2] == -3.0);
        let first = cutting
            .map(|truth| truth.position[0])
            .fold(f64::MAX, f64::min);
        assert!(first <= left.position[0] + 0.03, "{first}");
        bench.assert_no_harm();
    }
}
