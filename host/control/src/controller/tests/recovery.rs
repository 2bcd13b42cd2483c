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

#[track_caller]
fn stop_at(bench: &mut Bench, job: &str, there: impl Fn(&Truth) -> bool) {
    bench.start(job, Begin::Start).unwrap();
    bench.until(|_, truth| there(truth));
    assert_eq!(bench.stop().state, Mode::Idle);
}

#[test]
fn a_restart_keeps_the_side_of_the_backlash() {
    let mut bench = Bench::new("router", &["axis.y.backlash=0.05"]);
    bench.finish("G0 X1 Y-5");
    bench.wait(0.6);
    let kept = std::fs::read_to_string(bench.folder.path().join("backlash.json")).unwrap();
    let fixture = include_str!("../../../../../tests/fixtures/backlash-1.json");
    let parse = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
    assert_eq!(parse(&kept), parse(fixture));
    bench.restart();
    assert_abs_diff_eq!(bench.settle().position[1], -5.0, epsilon = 1e-9);
    bench.finish("G0 Y0");
    bench.assert_no_harm();
}

#[test]
fn a_job_whose_host_died_is_resumed_with_no_gap_and_no_stray_mark() {
    let (text, path) = job();
    for dies_at_mm in [3.0, 15.0, 27.0, 41.0, 50.0] {
        let mut bench = Bench::new("diode-laser", &[]);
        bench.film = Some(Vec::new());
        bench.start(&text, Begin::Start).unwrap();
        bench.until(|_, truth| truth.marked_mm > dies_at_mm);
        bench.restart();
        let (record, stopped) = (bench.client().handle.unfinished().unwrap(), bench.truth());
        assert!(record.stopped_there && !stopped.gate);
        assert_abs_diff_eq!(record.position[..], stopped.position[..], epsilon = 1e-9);
        assert!(bench.start("G0 X1", Begin::Resume).is_err());
        bench.finish("G0 X-3 Y30");
        bench.run(&text, Begin::Resume);

        let marks = bench.marks();
        let (gap, stray) = (furthest(&path, &marks), furthest(&marks, &path));
        let twice = bench.truth().marked_mm - LENGTH_MM;
        println!("died at {dies_at_mm} mm: gap {gap:.3}, stray {stray:.3}, twice {twice:.2} mm");
        assert!(gap < 0.05 && stray < 0.05 && twice < 2.5);
        assert_eq!(bench.truth().steps[..2], [0, 800]);
        assert_eq!(
            bench.client().handle.store().unwrap().record().unwrap(),
            None
        );
    }
}

#[test]
fn starting_from_a_line_rises_first_and_plunges_with_the_spindle_on() {
    let text = "G20 G0 Z0.5\nM3 S12000 M8\nG0 X1\nG1 Z-0.1 F20\nG91 F60\nG1 Y0.5\nG1 X0.5\nM2";
    let mut bench = Bench::new("router", &[]);
    bench.film = Some(Vec::new());
    bench.run(text, Begin::Line(7));
    for truth in bench.film.take().unwrap() {
        let [x, y, z, ..] = truth.position;
        let arrived = x > 25.39 && (y - 12.7).abs() < 1e-9;
        assert!(z > 12.69 || (x, y) == (0.0, 0.0) || arrived, "{truth:?}");
        let spins = (truth.spindle - 0.5).abs() < 0.01;
        assert!(!arrived || z > 12.0 || x > 38.0 || spins, "{truth:?}");
    }
    assert_eq!(bench.truth().steps[..3], [12192, 4064, -1626]);
    let refusal = bench.start("G38.2 Z-9 F60\nG0 X1\nG0 X2", Begin::Line(3));
    assert!(refusal.unwrap_err().text.contains("probe at line 1"));
}

#[test]
fn a_start_after_m49_keeps_the_programmed_feed() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.client().adjust(|percent| percent.feed = 200).unwrap();
    bench
        .start("M49\nM3 S500 F600\nG1 X1\nG1 X30\nM2", Begin::Line(4))
        .unwrap();
    assert_abs_diff_eq!(
        bench.until(|_, truth| truth.position[0] > 20.0).speed,
        10.0,
        epsilon = 0.5
    );
}

/// Where a job marks, and how far in all, if it is stopped after `stop_at_mm` and resumed.
fn marks_of(name: &str, keys: &[&str], job: &str, stop_at_mm: Option<f64>) -> (Vec<[f64; 2]>, f64) {
    let mut bench = Bench::new(name, keys);
    bench.film = Some(Vec::new());
    stop_at_mm.inspect(|&mm| stop_at(&mut bench, job, |truth| truth.marked_mm > mm));
    bench.run(job, stop_at_mm.map_or(Begin::Start, |_| Begin::Resume));
    (bench.marks(), bench.truth().marked_mm)
}

#[test]
fn scanners_and_rasters_are_resumed_with_no_gap() {
    let rows = |row: &dyn Fn(u32) -> String| {
        format!("M3 S500 F3000\n{}M2", String::from_iter((0..5).map(row)))
    };
    let hatch = rows(&|y| format!("G0 X0 Y{y}\nG1 X8\nG1 X16\n"));
    let raster = rows(&|y| {
        let x = |n: u32| if y % 2 == 0 { n } else { 16 - n };
        let pixels = (1..=16).map(|n| format!("G1 X{} S{}\n", x(n), 200 + n % 3 * 300));
        format!("G0 X{} Y{y}\n{}", x(0), String::from_iter(pixels))
    });
    let fields = [
        "scan.mode=step-and-scan",
        "galvo.usable_field=7",
        "scan.overlap=1",
    ];
    let cases: [(&str, &[&str], &str); 6] = [
        ("galvo", &["scan.skywriting=true"], &hatch),
        ("galvo", &[], &raster),
        ("galvo-stage", &fields[1..2], &hatch),
        ("galvo-stage", &fields, &hatch),
        ("diode-laser", &[], &raster),
        ("diode-laser", &["raster.scan_offset=-0.5"], &raster),
    ];
    for (name, keys, job) in cases {
        let (whole, length_mm) = marks_of(name, keys, job, None);
        for stop_at_mm in [21.0, 55.0] {
            let (marks, marked_mm) = marks_of(name, keys, job, Some(stop_at_mm));
            let (gap, stray) = (furthest(&whole, &marks), furthest(&marks, &whole));
            let twice = marked_mm - length_mm;
            println!("{name} {keys:?}: gap {gap:.3}, stray {stray:.3}, twice {twice:.2} mm");
            // The marks are seen every 0.05 mm.
            assert!(gap < 0.06 && stray < 0.06);
            // Both stops come less than 8 mm into a move or a raster's line.
            assert!(twice < 8.0);
        }
    }
}

#[test]
fn step_and_scan_goes_on_at_the_mark_that_was_cut_through_many_stops_and_batches() {
    let keys = [
        "scan.mode=step-and-scan",
        "galvo.usable_field=7",
        "scan.overlap=1",
    ];
    let hatch = String::from_iter((0..4).map(|y| format!("G0 X0 Y{}\nG1 X16\n", 3 * y)));
    let below = hatch.replace('Y', "Y-1");
    let job = format!("M3 S500 F3000\n{hatch}(MSG,on)\nG0 Y11\nG1 X0\nM8\n{below}M2");
    let (whole, length_mm) = marks_of("galvo-stage", &keys, &job, None);
    let mut bench = Bench::new("galvo-stage", &keys);
    bench.film = Some(Vec::new());
    for stop in 0..8 {
        let begin = if stop == 0 {
            Begin::Start
        } else {
            Begin::Resume
        };
        bench.start(&job, begin).unwrap();
        bench.until(|_, truth| truth.marked_mm > f64::from(stop) * 19.0 + 9.0);
        bench.stop();
    }
    bench.run(&job, Begin::Resume);
    assert!(furthest(&whole, &bench.marks()) < 0.06);
    assert!(bench.truth().marked_mm - length_mm < 8.0 * 7.0);
}

#[test]
fn a_job_that_stops_in_its_first_move_takes_no_progress_from_the_job_before() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.run("G0 X1\nX2\nX3\nX0\nM2", Begin::Start);
    let job = "M3 S500 G1 X20 F600\nY1\nY2\nY3\nY4\nM2";
    stop_at(&mut bench, job, |truth| truth.marked_mm > 5.0);
    bench.run(job, Begin::Resume);
    assert_abs_diff_eq!(bench.truth().marked_mm, 24.2, epsilon = 0.15);
}

#[test]
fn a_job_is_resumed_only_in_the_coordinates_that_it_began_in() {
    let job = "G91 M3 S500 G1 X20 F600\nM2";
    let keys = [
        "axis.x.travel=[0, 30]",
        "axis.y.travel=[0, 30]",
        "axis.z.travel=[-30, 0]",
        "controller.require_homing=true",
    ];
    for homed_first in [true, false] {
        let mut bench = Bench::new("diode-laser", &keys);
        bench.finish(if homed_first { "$H" } else { "$X" });
        bench.start(job, Begin::Start).unwrap();
        bench.until(|_, truth| truth.marked_mm > 5.0);
        bench.remote.interlock(Interlock::EmergencyStop, true);
        bench.rest_in(Mode::Alarm);
        assert!(
            bench
                .client()
                .handle
                .store()
                .unwrap()
                .record()
                .unwrap()
                .unwrap()
                .origin_lost
        );
        bench.remote.interlock(Interlock::EmergencyStop, false);
        bench.settle();
        bench.finish("$X");
        assert!(bench.start(job, Begin::Resume).is_err());
        bench.finish("$H");
        match bench.start(job, Begin::Resume) {
            Ok(()) => assert!(homed_first),
            Err(refusal) => assert!(
                !homed_first && refusal.text.contains("X not homed"),
                "{refusal}"
            ),
        }
    }
}

#[test]
fn a_record_that_cannot_be_replaced_stays_until_it_is_dismissed() {
    let mut bench = Bench::new("diode-laser", &[]);
    stop_at(&mut bench, "M3 S500 G1 X20 F600\nM2", |truth| {
        truth.marked_mm > 5.0
    });
    let handle = std::sync::Arc::clone(&bench.client().handle);
    let (store, record) = (handle.store().unwrap(), handle.unfinished().unwrap());
    let (path, aside) = (store.path_of("recovery.json"), store.path_of("aside"));
    // Nothing can be renamed over a folder, whoever runs the test.
    std::fs::rename(&path, &aside).unwrap();
    std::fs::create_dir(&path).unwrap();
    assert!(bench.start("G0 X1\nM2", Begin::Start).is_err());
    std::fs::remove_dir(&path).unwrap();
    std::fs::rename(&aside, &path).unwrap();
    bench.wait(1.0);
    assert_eq!(store.record().unwrap(), Some(record));
    bench.ask(Request::Dismiss).unwrap();
    assert_eq!(store.record().unwrap(), None);
}

#[test]
fn a_relative_job_keeps_its_origin_through_a_framing_and_a_stop() {
    let job = "G91\nG0 X2 Y2\nM3 S500 F600\nG1 X20\nG1 Y10\nM2";
    let mut bench = Bench::new("galvo", &[]);
    let frame = Request::Frame(bench.job(job));
    bench.ask(frame).unwrap();
    bench.until(|_, truth| truth.spot[0] > 15.0);
    bench.client().cancel_jog();
    bench.rest_in(Mode::Idle);
    bench.film = Some(Vec::new());
    let framed_mm = bench.truth().marked_mm;
    stop_at(&mut bench, job, |truth| truth.marked_mm > framed_mm + 7.0);
    assert_abs_diff_eq!(bench.marks()[0][..], [2.0, 2.0][..], epsilon = 0.03);
    bench.film = Some(Vec::new());
    bench.run(job, Begin::Line(5));
    assert_abs_diff_eq!(bench.marks()[0][..], [22.0, 2.0][..], epsilon = 0.03);
}

#[test]
fn a_resin_part_is_not_driven_back_into_its_window() {
    let layer = |n: u32| format!("G1 Z-{} F300\nG1 Z-{}\nG0 X0 Y0\nG1 X5 F600\n", n + 2, n);
    let job = format!("G0 Z0\nM3 S500\n{}M2", String::from_iter((1..4).map(layer)));
    let mut bench = Bench::new("sla", &["axis.z.travel=[-20, 20]"]);
    stop_at(&mut bench, &job, |truth| {
        truth.position[2] == -2.0 && truth.gate && (2.0..3.0).contains(&truth.spot[0])
    });
    bench.film = Some(Vec::new());
    bench.run(&job, Begin::Resume);
    assert!(
        bench
            .film
            .iter()
            .flatten()
            .all(|truth| truth.position[2] <= -2.0)
    );
}
