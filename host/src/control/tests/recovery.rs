use std::f64::consts::PI;

use super::*;

/// A line, half a circle and a zigzag, after an offset that the job itself sets.
fn job() -> (String, Vec<[f64; 2]>) {
    let mut text = "G92 X-5\nM3 S600 F1200\nG1 X15\nG3 Y10 J5\nG91\n".to_owned();
    let along = |count: u32| (0..=count).map(move |step| f64::from(step) / f64::from(count));
    let mut path: Vec<_> = along(400).map(|t| [20.0 * t, 0.0]).collect();
    path.extend(along(400).map(|t| [20.0 + 5.0 * (PI * t).sin(), 5.0 - 5.0 * (PI * t).cos()]));
    text += "o1 repeat [10]\nG1 X-1 Y1\nG1 X-1 Y-1\no1 endrepeat\nM2\n";
    path.extend(along(600).map(|t| [20.0 - 20.0 * t, 11.0 - (20.0 * t % 2.0 - 1.0).abs()]));
    (text, path)
}

const LENGTH_MM: f64 = 20.0 + 5.0 * PI + 20.0 * std::f64::consts::SQRT_2;

/// The furthest that any of `points` is from all of `others`.
fn furthest(points: &[[f64; 2]], others: &[[f64; 2]]) -> f64 {
    let squared =
        |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
    let nearest = |a| {
        others
            .iter()
            .map(|b| squared(a, b))
            .fold(f64::MAX, f64::min)
    };
    points.iter().map(nearest).fold(0.0, f64::max).sqrt()
}

#[test]
fn a_job_whose_host_died_is_resumed_with_no_gap_and_no_stray_mark() {
    let (text, path) = job();
    for breaks_at_mm in [3.0, 19.0, 27.0, 41.0, 50.0] {
        let mut first = Bench::new("diode-laser", &[], 10.0);
        let mut board = first.cable.0.lock().unwrap();
        (board.breaks_at_mm, board.marks) = (breaks_at_mm, Some(Vec::new()));
        drop(board);
        first.start(&text, Begin::Start).unwrap();
        assert!(first.thread.take().unwrap().join().unwrap().is_err());
        first.cable.0.lock().unwrap().breaks_at_mm = f64::INFINITY;

        let (machine, cable) = (first.client.hub.machine.clone(), first.cable.clone());
        let bench = Bench::connect(machine, cable, Arc::clone(&first.folder), FLAT_OUT);
        let (record, stopped) = (bench.client.hub.unfinished().unwrap(), bench.truth());
        assert!(record.stopped_there && !stopped.gate);
        approx::assert_abs_diff_eq!(record.position[..], stopped.position[..], epsilon = 1e-9);
        assert!(bench.start("G0 X1", Begin::Resume).is_err());
        bench.finish("G0 X-3 Y30");
        bench.start(&text, Begin::Resume).unwrap();
        bench.until_state(State::Idle);

        let marks = bench.cable.0.lock().unwrap().marks.take().unwrap();
        let (gap, stray) = (furthest(&path, &marks), furthest(&marks, &path));
        let twice = bench.truth().marked_mm - LENGTH_MM;
        println!("died at {breaks_at_mm} mm: gap {gap:.3}, stray {stray:.3}, twice {twice:.2} mm");
        assert!(gap < 0.05 && stray < 0.05 && twice < 2.5);
        assert_eq!(bench.truth().steps[..2], [0, 800]);
        assert_eq!(bench.client.hub.store.record().unwrap(), None);
    }
}

#[test]
fn starting_from_a_line_rises_first_and_plunges_with_the_spindle_on() {
    let text = "G20 G0 Z0.5\nM3 S12000 M8\nG0 X1\nG1 Z-0.1 F20\nG91 F60\nG1 Y0.5\nG1 X0.5\nM2";
    let bench = Bench::new("router", &[], 4.0);
    bench.start(text, Begin::Line(7)).unwrap();
    bench.until(|now| {
        let truth = bench.truth();
        let [x, y, z, ..] = truth.position;
        let arrived = x > 25.39 && (y - 12.7).abs() < 1e-9;
        assert!(z > 12.69 || (x, y) == (0.0, 0.0) || arrived, "{truth:?}");
        let spins = (truth.spindle - 0.5).abs() < 0.01;
        assert!(!arrived || z > 12.0 || x > 38.0 || spins, "{truth:?}");
        now.state == State::Idle
    });
    assert_eq!(bench.truth().steps[..3], [12192, 4064, -1626]);
    let refusal = bench.start("G38.2 Z-9 F60\nG0 X1\nG0 X2", Begin::Line(3));
    assert!(refusal.unwrap_err().text.contains("probe at line 1"));
}
