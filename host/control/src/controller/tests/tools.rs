//! Tool changes, judged by the height of the virtual tool's tip over the virtual work.

use super::*;

/// The top of the work is at machine Z -30, and both slots are 1 mm deep. A rounded corner could
/// go deeper by the path tolerance.
const TWO_TOOLS: &str = "G61 T1 M6\nM3 S12000\nG0 X0 Y0\nG0 Z3\nG1 Z-1 F600\nG1 X6\nG0 Z3\n\
    T2 M6\nM3 S12000\nG0 X0 Y4\nG0 Z3\nG1 Z-1 F600\nG1 X6\nG0 Z3\nM2";
const SLOT: &str = "G61 M3 S12000\nG0 X0 Y0\nG0 Z3\nG1 Z-1 F600\nG1 X6\nG0 Z3\nM2";
const TOUCH_OFF: &str =
    "G38.2 G91 Z-60 F900\nG0 Z1\nG38.2 Z-2 F30\nG10 L20 P1 Z[#5422 - #5063]\nG0 Z5\nG90";
const LENGTHS: [f64; 3] = [5.0, 20.0, 12.345];
const WORK: [&str; 3] = [
    "simulation.surface=-30",
    "spindle.spin_up_time=0.2",
    "axis.z.max_velocity=100",
];
pub(super) const SENSOR: [&str; 4] = [
    "tool_change.position=[20, 0, 10]",
    "tool_change.length_sensor=[20, 15, -20]",
    "tool_change.probe_speed=40",
    "tool_change.probe_slow_speed=1",
];

fn router(keys: &[&str]) -> Bench<'static> {
    let mut bench = Bench::new("router", &[&WORK, keys].concat());
    bench.remote.set_tool_length(LENGTHS[0]);
    bench.film = Some(Vec::new());
    bench
}

/// The operator does what the job asks, until it has ended.
fn attend(bench: &mut Bench, touches_off: bool) {
    while let Some(pause) = bench.settle().pause {
        assert!(!bench.truth().outputs_on.contains(&Pin::SpindleOn));
        if touches_off {
            bench.line("G53 G0 Z10");
            bench.settle();
        }
        bench
            .remote
            .set_tool_length(LENGTHS[pause.tool.unwrap() as usize]);
        if touches_off {
            bench.line("$J=G91 X-3 F3000");
            bench.settle();
            bench.line(TOUCH_OFF);
            bench.settle();
        }
        bench.client().resume().unwrap();
    }
    bench.rest_in(Mode::Idle);
}

/// The tip has been 1 mm deep all along each of these rows, to a step, and nowhere deeper.
#[track_caller]
fn assert_slots(bench: &mut Bench, rows: &[f64]) {
    let film = bench.film.replace(Vec::new()).unwrap();
    let tip = |truth: &Truth| truth.position[2] - truth.tool_length;
    let deepest = film.iter().map(tip).fold(f64::MAX, f64::min);
    assert!(
        (deepest + 31.0).abs() <= 1.01 / 640.0,
        "{deepest}\n{}",
        bench.said()
    );
    for (row, x) in rows
        .iter()
        .flat_map(|&row| (0..=12).map(move |x| (row, f64::from(x) / 2.0)))
    {
        let near = |truth: &&Truth| (truth.position[0] - x).hypot(truth.position[1] - row) < 0.02;
        let lowest = film.iter().filter(near).map(tip).fold(f64::MAX, f64::min);
        assert!(
            (lowest + 31.0).abs() <= 1.01 / 640.0,
            "X{x} Y{row}: {lowest}\n{}",
            bench.said()
        );
    }
}

#[test]
fn each_tool_is_touched_off_at_its_change() {
    let mut bench = router(&[]);
    bench.start(TWO_TOOLS, Begin::Start).unwrap();
    attend(&mut bench, true);
    assert_slots(&mut bench, &[0.0, 4.0]);
    bench.assert_no_harm();
}

#[test]
fn a_sender_may_touch_off_at_its_own_m6() {
    let mut bench = router(&[]);
    for line in TWO_TOOLS.lines() {
        bench.give(line);
        if line.contains("M6") {
            attend(&mut bench, true);
        }
    }
    bench.rest_in(Mode::Idle);
    assert_slots(&mut bench, &[0.0, 4.0]);
}

#[test]
fn a_tool_setter_on_its_own_input_measures_while_the_probe_is_shorted() {
    let mut bench = router(&[&SENSOR[..], &["inputs.tool_setter=true"]].concat());
    bench.finish(TOUCH_OFF);
    bench.remote.force_switch(Switch::Probe, Some(true));
    bench.film = Some(Vec::new());
    bench.start(TWO_TOOLS, Begin::Start).unwrap();
    attend(&mut bench, false);
    assert_slots(&mut bench, &[0.0, 4.0]);
}

#[test]
fn a_measured_length_outlasts_a_stop_a_reset_and_a_restart_whenever_z_was_zeroed() {
    for zeroed_first in [true, false] {
        let mut bench = router(&SENSOR);
        if zeroed_first {
            bench.finish(TOUCH_OFF);
        }
        bench.start("T1 M6\nM2", Begin::Start).unwrap();
        attend(&mut bench, false);
        if !zeroed_first {
            bench.finish(TOUCH_OFF);
        }
        let upsets: [fn(&mut Bench); 3] = [
            |bench| bench.client().stop(),
            |bench| bench.client().real_time(0x18).unwrap(),
            |bench| bench.restart(),
        ];
        for upset in upsets {
            upset(&mut bench);
            assert_eq!(bench.settle().tool, 1);
            bench.run(SLOT, Begin::Start);
            assert_slots(&mut bench, &[0.0]);
        }
        bench.start(TWO_TOOLS, Begin::Start).unwrap();
        attend(&mut bench, false);
        assert_slots(&mut bench, &[0.0, 4.0]);
        bench.assert_no_harm();
    }
}

#[test]
fn a_broken_bit_s_new_zero_is_honoured_and_told() {
    for keys in [&SENSOR[..], &[]] {
        let mut bench = router(keys);
        bench.finish(TOUCH_OFF);
        bench.start(SLOT, Begin::Start).unwrap();
        bench.until(|_, truth| truth.position[0] > 3.0);
        bench.stop();
        bench.finish("G53 G0 X-5 Z0");
        bench.remote.set_tool_length(LENGTHS[0] + 8.0);
        bench.finish(TOUCH_OFF);
        bench.run(SLOT, Begin::Resume);
        assert!(bench.said().contains("G54"), "{}", bench.said());
        assert_slots(&mut bench, &[0.0]);
        bench.run(SLOT, Begin::Start);
        assert_slots(&mut bench, &[0.0]);
    }
}

/// From the end of the first slot to the start of the second, with the operator taking 0.3 s.
#[test]
fn a_stop_or_a_restart_at_any_moment_of_a_change_costs_no_depth() {
    for moment in 0..24 {
        let (mut bench, mut left_s) = (router(&SENSOR), f64::from(moment) * 0.29);
        bench.finish(TOUCH_OFF);
        bench.start(TWO_TOOLS, Begin::Start).unwrap();
        bench.rest_in(Mode::Held);
        bench.remote.set_tool_length(LENGTHS[1]);
        bench.client().resume().unwrap();
        bench.until(|_, truth| {
            truth.spindle > 0.0 && truth.position[2] < -10.9 && truth.position[0] > 5.9
        });
        let mut paused_s = 0.0;
        while left_s > 0.0 && bench.truth().position[1] != 4.0 {
            bench.wait(0.01);
            left_s -= 0.01;
            paused_s += bench.now().pause.map_or(0.0, |_| 0.01);
            if paused_s > 0.15 {
                bench.remote.set_tool_length(LENGTHS[2]);
            }
            if paused_s > 0.3 {
                bench.client().resume().unwrap();
            }
        }
        match moment % 2 {
            0 => drop(bench.stop()),
            _ => bench.restart(),
        }
        bench.start(TWO_TOOLS, Begin::Resume).unwrap();
        if let Some(pause) = bench.settle().pause {
            assert!(
                pause.tool == Some(2) || bench.truth().tool_length == LENGTHS[1],
                "{moment}"
            );
        }
        attend(&mut bench, false);
        assert_slots(&mut bench, &[0.0, 4.0]);
        bench.assert_no_harm();
    }
}

#[test]
fn a_recovery_goes_on_at_the_change_and_repeats_no_earlier_pause() {
    let mut bench = router(&[]);
    bench.start(TWO_TOOLS, Begin::Start).unwrap();
    bench.rest_in(Mode::Held);
    bench.line(TOUCH_OFF);
    bench.settle();
    bench.client().resume().unwrap();
    assert_eq!(bench.rest_in(Mode::Held).pause.unwrap().tool, Some(2));
    bench.stop();
    assert_slots(&mut bench, &[0.0]);
    bench.start(TWO_TOOLS, Begin::Resume).unwrap();
    assert_eq!(bench.rest_in(Mode::Held).pause.unwrap().tool, Some(2));
    assert!(
        bench
            .film
            .iter()
            .flatten()
            .all(|truth| truth.position[2] - truth.tool_length > -29.0)
    );
    attend(&mut bench, true);
    assert_slots(&mut bench, &[4.0]);
}

#[test]
fn a_macro_changes_the_tool_and_leaves_the_job_s_modes_alone() {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("changer.nc");
    std::fs::write(
        &path,
        "G20 G91\nG90 G21 G53 G0 Z10\nG53 G0 X[30 + #<_selected_tool>] Y0\nG4 P0.05\nG20\nM2",
    )
    .unwrap();
    let lengths = format!("simulation.tool_lengths={LENGTHS:?}");
    let mut bench = router(
        &[
            &SENSOR[..],
            &[&format!("tool_change.macro={path:?}"), &lengths],
        ]
        .concat(),
    );
    bench.finish(TOUCH_OFF);
    bench.run(TWO_TOOLS, Begin::Start);
    for pocket in [31.0, 32.0] {
        let there = bench
            .film
            .iter()
            .flatten()
            .filter(|truth| truth.position[0] == pocket);
        assert!(there.count() > 40);
    }
    assert_slots(&mut bench, &[0.0, 4.0]);
    bench.assert_no_harm();
}

#[test]
fn one_job_mills_and_then_marks_the_same_place_with_the_laser_s_offset() {
    let keys = [
        "tool=spindle",
        "laser.tool=9",
        "laser.offset=[-40, 5, 0]",
        "spindle.spin_up_time=0.1",
    ];
    let mut bench = Bench::new("router", &keys);
    bench.film = Some(Vec::new());
    bench.run(
        "M3 S12000\nG1 X10 F1200\nT9 M6\nG0 X0 Y0\nM3 S500\nG1 X10\nM2",
        Begin::Start,
    );
    let film = bench.film.take().unwrap();
    assert!(film.iter().all(|truth| !truth.gate || truth.spindle == 0.0));
    let lit = Vec::from_iter(film.iter().filter(|truth| truth.gate));
    assert_abs_diff_eq!(lit[0].position[..2], [40.0, -5.0][..], epsilon = 0.02);
    assert_abs_diff_eq!(lit[lit.len() / 2].emission.unwrap(), 0.5, epsilon = 0.01);
    assert_abs_diff_eq!(bench.truth().marked_mm, 10.0, epsilon = 0.02);
    assert!(!bench.finish("$32=0\nM3 S6000").laser);
    assert_abs_diff_eq!(bench.truth().spindle, 0.25, epsilon = 0.01);
    bench.assert_no_harm();
}
