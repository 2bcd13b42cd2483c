//! A fibre source, which fires at whatever it last latched, and its guide beam.

use std::fmt::Write;
use std::sync::{Arc, Mutex};

use stepgate_protocol::Pin;

use super::*;

/// Each pulse's place and its power code.
type Pulses = Arc<Mutex<Vec<([f64; 2], f64)>>>;

fn record_pulses(bench: &Bench) -> Pulses {
    let pulses = Pulses::default();
    let seen = Arc::clone(&pulses);
    bench.session.simulator().watch_beam(move |exposure| {
        if exposure.pulses > 0.0 {
            seen.lock()
                .unwrap()
                .push((exposure.from, 255.0 * exposure.pulses));
        }
    });
    pulses
}

const ROW_MM: f64 = 0.5;
const CELLS: usize = 16;

/// Rows of cells along X, as a job and as each cell's S word. A row is one mark, two, or a raster.
fn random_job(
    random: &mut fastrand::Rng,
    cell_mm: f64,
    feed: u32,
    words: &[&str],
) -> (String, Vec<[u32; CELLS]>) {
    let (mut job, mut rows) = (format!("G21 G90 M3 F{feed}\n"), Vec::new());
    for row in 0..12 {
        if random.u8(..4) == 0 {
            writeln!(job, "{}", words[random.usize(..words.len())]).unwrap();
        }
        writeln!(job, "G0 X0 Y{}", f64::from(row) * ROW_MM).unwrap();
        let (run, mut powers) = ([1, CELLS / 2, CELLS][random.usize(..3)], [0; CELLS]);
        for (index, cells) in powers.chunks_mut(run).enumerate() {
            let is_blank = run == 1 && random.u8(..5) == 0;
            cells.fill(if is_blank { 0 } else { random.u32(20..=1000) });
            writeln!(
                job,
                "G1 X{:.3} S{}",
                ((index + 1) * run) as f64 * cell_mm,
                cells[0]
            )
            .unwrap();
        }
        rows.push(powers);
    }
    (job + "M2\n", rows)
}

/// Runs jobs through doors, holds, stops and restarts of the host, and returns the pulses checked.
fn every_pulse_has_its_power(machine: &str, keys: &[&str], words: &[&str], seeds: u64) -> usize {
    // A pulse this near to a change of power may have either.
    let (cell_mm, feed, edge_mm, step_s) = match machine {
        "fibre" => (0.1, 18_000, 0.008, 0.02),
        _ => (0.25, 6000, 0.03, 0.3),
    };
    let mut checked = 0;
    for seed in 0..seeds {
        let (mut bench, random) = (
            Bench::new(machine, keys),
            &mut fastrand::Rng::with_seed(seed),
        );
        let pulses = record_pulses(&bench);
        for _ in 0..3 {
            let (job, rows) = random_job(random, cell_mm, feed, words);
            bench.start(&job, Begin::Start).unwrap();
            for _ in 0..4 {
                bench.wait(step_s * (0.3 + random.f64()));
                match random.u8(..8) {
                    0..4 => {
                        bench.door(true);
                        bench.settle();
                        bench.door(false);
                    }
                    4..6 => bench.client().hold(),
                    6 => bench.client().stop(),
                    _ => bench.restart(),
                }
                bench.settle();
                bench.client().resume().unwrap();
            }
            bench.rest_in(Mode::Idle);
            for ([x, y], code) in pulses.lock().unwrap().drain(..) {
                let row = rows[(y / ROW_MM).round() as usize];
                let wanted = [-edge_mm, edge_mm]
                    .map(|side| row[(((x + side) / cell_mm) as usize).min(CELLS - 1)]);
                let fits = |s: u32| (code - (0.255 * f64::from(s)).round()).abs() <= 1.0 + 1e-9;
                assert!(
                    wanted.into_iter().any(fits),
                    "seed {seed}: code {code} at X{x} Y{y}, for S{wanted:?}"
                );
                checked += 1;
            }
        }
        bench.assert_no_harm();
    }
    checked
}

#[test]
fn every_pulse_leaves_at_its_programmed_power_through_cuts_holds_and_restarts() {
    let exact = "galvo.tracking_lag=0";
    let rates = ["M742 P20000", "M742 P133000", "M742 P400000"];
    let widths = ["M751 P8", "M751 P350", "M742 P80000"];
    let gantry = [
        "board=ulx3s",
        "laser.parallel_port=true",
        "laser.free_running=true",
        "laser.mode=fixed-rate",
        "laser.pulse_rate=5000",
        "inputs.door=true",
    ];
    let counts = [
        every_pulse_has_its_power("fibre", &[exact], &rates, 6),
        every_pulse_has_its_power("fibre", &[exact, "laser.optical_width=200e-9"], &widths, 4),
        every_pulse_has_its_power(
            "fibre",
            &[exact, "laser.free_running=false", "laser.min_pulse_rate=0"],
            &rates,
            4,
        ),
        every_pulse_has_its_power("diode-laser", &gantry, &["M742 P3000", "M742 P9000"], 2),
    ];
    println!("pulses checked: {counts:?}");
    assert!(counts.iter().all(|&count| count > 2000), "{counts:?}");
}

#[test]
fn a_power_of_zero_is_latched_after_a_cut() {
    let mut bench = Bench::new("fibre", &[]);
    bench
        .start("M3 S800\nG1 X10 F6000\nM2", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.marked_mm > 1.0);
    bench.door(true);
    bench.settle();
    bench.door(false);
    bench.stop();
    bench.film = Some(Vec::new());
    bench.run("G0 X0\nM3 S3\nG1 X1 F6000\nM2", Begin::Start);
    let open: Vec<_> = bench
        .film
        .iter()
        .flatten()
        .filter(|truth| truth.gate)
        .collect();
    assert!(open.len() > 5 && open.iter().all(|truth| truth.emission.is_none()));
    bench.assert_no_harm();
}

#[test]
fn the_pulse_width_is_the_keys_until_a_job_changes_it_also_behind_a_door() {
    let mut bench = Bench::new("fibre", &["laser.optical_width=200e-9"]);
    let job = "M3 S500 F6000\nG0 X0 Y0\nG1 X3\nM751 P30\nG0 X0 Y1\nG1 X3\nM2";
    bench.film = Some(Vec::new());
    bench.start(job, Begin::Start).unwrap();
    // The stop runs on past the change of width, and the retrace goes back before it.
    bench.until(|_, truth| truth.marked_mm > 2.85);
    bench.door(true);
    bench.settle();
    bench.door(false);
    bench.settle();
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    assert_abs_diff_eq!(bench.truth().marked_mm, 6.0, epsilon = 0.03);
    bench.run(job, Begin::Start);
    for truth in bench.film.iter().flatten().filter(|truth| truth.gate) {
        let wanted = if truth.spot[1] < 0.5 { 200 } else { 30 };
        assert_eq!(truth.pulse_width_ns, Some(wanted));
    }
    bench.assert_no_harm();
}

#[test]
fn first_pulses_are_weaker_for_their_time() {
    let keys = [
        "laser.first_pulse_time=200e-6",
        "laser.first_pulse_power=0.25",
    ];
    let mut bench = Bench::new("fibre", &keys);
    let pulses = record_pulses(&bench);
    bench.run("M3 S1000 F6000\nG1 X1\nG0 X0 Y1\nG1 X1\nM2", Begin::Start);
    let codes: Vec<_> = pulses
        .lock()
        .unwrap()
        .iter()
        .map(|pulse| pulse.1.round())
        .collect();
    let runs: Vec<_> = codes
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()))
        .collect();
    assert!(
        matches!(
            runs[..],
            [(63.0, 9..=11), (255.0, _), (63.0, 9..=11), (255.0, _)]
        ),
        "{runs:?}"
    );
    bench.assert_no_harm();
}

#[test]
fn standby_pulses_come_outside_marks_and_never_with_the_door_open() {
    let mut bench = Bench::new(
        "diode-laser",
        &[
            "laser.standby_rate=5000",
            "laser.standby_width=50e-6",
            "inputs.door=true",
        ],
    );
    let duty = |bench: &mut Bench| {
        bench.wait(0.01);
        let high = |_: &u32| {
            bench.wait(37e-6);
            bench.session.simulator().level(Pin::LaserPwm) == Some(true)
        };
        (0..400).filter(high).count() as f64 / 400.0
    };
    bench.session.simulator().keep_levels();
    assert_abs_diff_eq!(duty(&mut bench), 0.25, epsilon = 0.05);
    bench.run("M3 S300 F3000\nG1 X2\nG0 X3\nG1 X5\nM2", Begin::Start);
    assert_abs_diff_eq!(bench.truth().marked_mm, 4.0, epsilon = 0.05);
    bench.door(true);
    assert_eq!(duty(&mut bench), 0.0);
    bench.assert_no_harm();
}

#[test]
fn what_a_source_cannot_do_is_refused_before_it_runs() {
    let triggered = &["laser.free_running=false"][..];
    for (keys, job, words) in [
        (&[][..], "M742 P19000", "20000 to 400000 Hz"),
        (&[], "M740 P2", "cannot follow position"),
        (&[], "M743 P2", "bursts"),
        (&[], "M3 S10\nM746 P3", "counted pulses"),
        (&[], "M751 P20", "laser.optical_width"),
        (
            triggered,
            "M742 P19000\nM3 S10\nG1 X1 F600",
            "at least 20000 Hz",
        ),
        (
            triggered,
            "M740 P2\nM3 S10\nG1 X1 F60000",
            "without skywriting",
        ),
    ] {
        let refusal = Bench::new("fibre", keys)
            .start(job, Begin::Start)
            .unwrap_err();
        assert!(refusal.text.contains(words), "{refusal}");
    }
}

#[test]
fn the_guide_beam_frames_and_focuses_with_the_door_open_and_nothing_emits() {
    let job = "G0 X-5 Y-5\nM3 S500 F60000\nG1 X5 Y5\nM2";
    let mut bench = Bench::new("fibre", &[]);
    let is_guided = |truth: &bench::Truth| truth.outputs_on.contains(&Pin::LaserGuide);
    bench.door(true);
    bench.settle();
    assert_eq!(
        bench.send("$J=G91 Z1 F600").unwrap_err().code,
        Refusal::DOOR
    );
    bench.ask(Request::Guide(true)).unwrap();
    bench.line("$J=G91 Z1 F600");
    bench.rest_in(Mode::DoorOpen);
    assert!(is_guided(&bench.truth()) && bench.truth().steps[2] == 800);
    assert_eq!(
        bench.start(job, Begin::Start).unwrap_err().code,
        Refusal::DOOR
    );
    bench.ask(Request::Guide(false)).unwrap();
    bench.settle();

    let framed = Request::Frame(bench.job(job));
    bench.ask(framed).unwrap();
    for open in [true, false, true] {
        bench.door(open);
        bench.film = Some(Vec::new());
        bench.wait(0.05);
        let film = bench.film.take().unwrap();
        assert!(film[5..].iter().all(is_guided));
        assert!(film.iter().any(|it| it.spot[0] > 4.9) && film.iter().any(|it| it.spot[0] < -4.9));
    }
    bench.client().cancel_jog();
    bench.rest_in(Mode::DoorOpen);
    assert_eq!(bench.truth().laser_pulses, 0);

    // A job puts the guide beam out.
    bench.door(false);
    bench.rest_in(Mode::Idle);
    bench.ask(Request::Guide(true)).unwrap();
    bench.run(job, Begin::Start);
    assert!(!is_guided(&bench.truth()) && bench.truth().marked_mm > 14.0);

    // G-code is no aiming, so the door stops it.
    bench.ask(Request::Guide(true)).unwrap();
    bench.line("G0 Z20");
    bench.wait(0.3);
    assert!(is_guided(&bench.truth()));
    bench.door(true);
    assert!(bench.rest_in(Mode::DoorOpen).position[2] < 10.0);
    bench.assert_no_harm();

    let mut shut = Bench::new("fibre", &["laser.guide_with_door_open=false"]);
    shut.door(true);
    shut.settle();
    let framed = Request::Frame(shut.job(job));
    assert_eq!(shut.ask(framed).unwrap_err().code, Refusal::DOOR);
}
