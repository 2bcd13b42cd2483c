//! What a door leaves dark is marked afterwards, once.

use std::sync::{Arc, Mutex};

use stepgate_protocol::{FULL_SPEED, Interlock};
use stepgate_sim::{Exposure, Simulator};

use super::run::{LAGGING, Run, distance, machine, plan, run};

const BIN_MM: f64 = 0.05;

/// For each row of 1 mm and each bin along X, the length that the lit spot travelled there, with
/// its sign, so that the dither between a stage and its mirrors cancels.
type Coverage = Vec<[f64; 1400]>;

fn watch(coverage: &Arc<Mutex<Coverage>>) -> impl FnOnce(&mut Simulator) {
    let (coverage, mut last) = (Arc::clone(coverage), 0.0_f64);
    let add = move |exposure: &Exposure| {
        // A stepper's spot jumps between two exposures.
        let (from, to) = (std::mem::replace(&mut last, exposure.to[0]), exposure.to[0]);
        if exposure.power > 0.0 {
            let [low, high] = [from.min(to), from.max(to)].map(|x| (x + 5.0) / BIN_MM);
            let row = &mut coverage.lock().unwrap()[exposure.to[1].round() as usize];
            for (bin, length) in row
                .iter_mut()
                .enumerate()
                .take(high as usize + 1)
                .skip(low as usize)
            {
                *length +=
                    (high.min(bin as f64 + 1.0) - low.max(bin as f64)) * BIN_MM.copysign(to - from);
            }
        }
    };
    |simulator| simulator.watch_beam(add)
}

fn open_and_shut(run: &mut Run) {
    let remote = run.sender.link().remote();
    remote.interlock(Interlock::Door, true);
    run.until(|run| run.sender.status().alarms.any());
    run.change_speed(0);
    assert!(!run.is_done());
    remote.interlock(Interlock::Door, false);
    run.sender.clear_alarms().unwrap();
    run.sender.control.speed = FULL_SPEED;
}

#[test]
fn after_a_door_the_marks_have_no_gap_and_hardly_any_overlap() {
    let lines = |feed| format!("M3 S800 F{feed}\nG1 X50\nG0 Y1\nG1 X0\nG0 Y2\nG1 X50");
    let pixel = |i: u32| {
        format!(
            "G1 X{} S{}\n",
            f64::from(i + 1) / 10.0,
            [0, 300, 900][i as usize / 7 % 3]
        )
    };
    let raster = format!("M4 S0 F6000\n{}", (0..500).map(pixel).collect::<String>());
    for (name, keys, job, doors_at) in [
        ("diode-laser", &[][..], lines(6000), [10.0, 49.5, 148.0]),
        ("diode-laser", &[], raster, [5.0, 6.0, 20.0]),
        ("galvo", &[], lines(180_000), [10.0, 40.0, 120.0]),
        ("galvo", &LAGGING, lines(180_000), [10.0, 45.0, 120.0]),
        ("galvo-stage", &[], lines(12_000), [10.0, 45.0, 140.0]),
    ] {
        let machine = machine(name, keys);
        let table = plan(&machine, &job);
        let maps = [(); 2].map(|()| Arc::new(Mutex::new(vec![[0.0; 1400]; 3])));
        let calm = run(&machine, &table, watch(&maps[0]), |_| ());
        let report = run(&machine, &table, watch(&maps[1]), |run| {
            for marked_mm in doors_at {
                while run.pins().marked_mm < marked_mm {
                    run.pass(1e-4);
                }
                let (tick, end) = (run.sender.tick(), run.sender.end_tick());
                open_and_shut(run);
                run.pass(0.01);
                assert!(run.sender.tick() >= tick && run.sender.end_tick() == end);
            }
        });
        assert_eq!(report.problems, [], "{name} {keys:?}");
        assert_eq!(report.end.steps, calm.end.steps);
        assert!(distance(report.end.spot, calm.end.spot) < 1e-9);
        let [calm, cut] = maps.map(|map| map.lock().unwrap().concat());
        let (mut missing, mut twice) = (0.0_f64, 0.0);
        for (calm, cut) in calm.into_iter().zip(cut) {
            missing = missing.max(calm.abs() - cut.abs());
            twice += cut.abs() - calm.abs();
        }
        println!("{name} {keys:?}: {missing:.4} mm missing, {twice:.4} mm twice in three doors");
        // The mirrors' place between two frames is not known more closely.
        assert!(missing < 0.013 && twice < 0.2);
    }
}
