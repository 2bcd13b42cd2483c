//! Round work, under a scanner and on a gantry. The turn is counted from the rotary's own pins.

use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use stepgate_protocol::Pin;

use super::pins::Pins;
use super::{sim, sim_in};
use crate::support::{Sandbox, number};

const RADIUS: f64 = 20.0;
const STEPS_A_DEGREE: f64 = 35.5556;
const STEP_MM: f64 = PI * RADIUS / 180.0 / STEPS_A_DEGREE;
const PITCH: f64 = 0.1;

const ROTARY: &str = "[axis.a]\nsteps_per_degree = 35.5556\nmax_velocity = 360\nmax_acceleration = 4000\n\
    diameter = 40\n[laser]\nmode = \"pso\"\npulse_pitch = 0.1\n";
const MIRRORS: &str = "[galvo]\nfield = 110\nmax_velocity = 7000\nmax_acceleration = 3e6\n";
const GANTRY: &str = "[axis]\nx = { steps_per_mm = 200, max_velocity = 200, max_acceleration = 2000 }\n\
    y = { steps_per_mm = 200, travel = [0, 10] }\n";

const WRAP: &str = "axis.a.wrap=true";
const SQUARE: &str = "G61.1 G0 X-15 Y5\nM3 S500 F3000\nG1 X15\nY35\nX-15\nY5\nM2\n";

/// Each pulse's place on the unrolled part.
fn pulses(machine: &str, keys: &[&str], job: &str) -> Vec<[f64; 2]> {
    let pins = Pins::of(machine, keys, job, None);
    assert_eq!(pins.edges(Pin::Step(1), true), [0.0; 0], "Y has moved");
    let counter = |axis: u8| {
        let [up, down] = [true, false].map(|level| pins.edges(Pin::Dir(axis), level));
        let since =
            |edges: &[f64], clock: f64| edges.iter().rev().find(|&&edge| edge < clock).copied();
        let steps = pins
            .edges(Pin::Step(axis), true)
            .into_iter()
            .scan(0.0, |count, clock| {
                *count += if since(&up, clock) > since(&down, clock) {
                    1.0
                } else {
                    -1.0
                };
                Some((clock, *count))
            });
        let steps: Vec<(f64, f64)> = steps.collect();
        move |clock: f64| {
            steps[..steps.partition_point(|it| it.0 <= clock)]
                .last()
                .map_or(0.0, |it| it.1)
        }
    };
    let (x, a) = (counter(0), counter(3));
    let place = |clock: f64| {
        let [along, aside] = if machine.contains("[galvo]") {
            pins.spot(clock)
        } else {
            [0.0; 2]
        };
        [
            x(clock) / 200.0 + along,
            a(clock) * STEP_MM + RADIUS * (aside / RADIUS).asin(),
        ]
    };
    pins.pulses().into_iter().map(place).collect()
}

/// Checks the sides of the square, and the spacing over each twenty pulses along one.
fn assert_square(pulses: &[[f64; 2]], what: &str) {
    let mut sides: [Vec<[f64; 2]>; 4] = Default::default();
    for &[x, y] in pulses {
        let sides_here = [(y - 5.0, x), (y - 35.0, x), (x + 15.0, y), (x - 15.0, y)];
        let side = sides_here.iter().position(|(off, _)| off.abs() < 0.03);
        let (off, along) = sides_here[side.unwrap_or_else(|| panic!("{what}: a pulse at {x} {y}"))];
        sides[side.unwrap()].push([off, along]);
    }
    let offs = sides
        .each_ref()
        .map(|side| side.iter().map(|it| it[0]).sum::<f64>() / side.len() as f64);
    let size = [30.0 + offs[3] - offs[2], 30.0 + offs[1] - offs[0]];
    assert_abs_diff_eq!(&size[..], &[30.0; 2][..], epsilon = STEP_MM);
    let mut worst: f64 = 0.0;
    for side in &sides {
        assert!((298..=312).contains(&side.len()), "{what}: {}", side.len());
        // Strips start afresh at their seams, where the order may change too.
        let strokes = side.chunk_by(|a, b| ((b[1] - a[1]).abs() / PITCH - 1.0).abs() < 0.15);
        let windows: Vec<_> = strokes.flat_map(|stroke| stroke[1..].windows(21)).collect();
        assert!(windows.len() > 100, "{what}: {}", windows.len());
        let errors = windows
            .iter()
            .map(|it| ((it[20][1] - it[0][1]).abs() / (20.0 * PITCH) - 1.0).abs());
        worst = errors.fold(worst, f64::max);
    }
    println!(
        "{what}: {size:.4?} mm, spacing within {:.2} %",
        100.0 * worst
    );
    assert!(worst < 0.01, "{what}: {worst}");
}

#[test]
fn a_wrapped_square_has_its_size_and_its_pulse_spacing_on_the_part() {
    for (what, head, keys) in [
        ("gantry", GANTRY, &[WRAP][..]),
        ("synchronous", MIRRORS, &[WRAP]),
        ("strips", MIRRORS, &[WRAP, "scan.mode=step-and-scan"]),
        (
            "wide strips",
            MIRRORS,
            &[WRAP, "scan.mode=step-and-scan", "axis.a.strip_width=16"],
        ),
    ] {
        let machine = format!("{head}{ROTARY}");
        assert_square(&pulses(&machine, keys, SQUARE), what);
        assert_relative_eq!(
            number(&sim(&machine, SQUARE, keys), "marked_mm"),
            120.0,
            max_relative = 2e-3
        );
    }
}

#[test]
fn strips_are_marked_while_the_rotary_stands() {
    let pins = Pins::of(
        &format!("{MIRRORS}{ROTARY}"),
        &[WRAP, "scan.mode=step-and-scan"],
        SQUARE,
        None,
    );
    let marks = pins
        .edges(Pin::LaserGate, true)
        .into_iter()
        .zip(pins.edges(Pin::LaserGate, false));
    let steps = pins.edges(Pin::Step(3), true);
    assert!(steps.len() > 2000);
    for (on, off) in marks {
        assert!(!steps.iter().any(|step| (on..off).contains(step)));
    }
}

#[test]
fn with_a_diameter_a_turn_is_fed_and_pulsed_in_millimetres() {
    let degrees = |mm: f64| mm / RADIUS * 180.0 / PI;
    let square = SQUARE
        .replace("Y5", &format!("A{}", degrees(5.0)))
        .replace("Y35", &format!("A{}", degrees(35.0)));
    let helix = format!("M3 S500 G1 X30 A{} F3000\nM2\n", degrees(40.0));
    for head in [GANTRY, MIRRORS] {
        let machine = format!("{head}{ROTARY}");
        assert_square(&pulses(&machine, &[], &square), "turned by the job");
        let sandbox = Sandbox::new();
        let report = sim_in(&sandbox, &machine, &helix, &[]).json();
        assert_relative_eq!(number(&report, "marked_mm"), 50.0, max_relative = 1e-3);
        assert_abs_diff_eq!(number(&report, "laser_pulses"), 500.5, epsilon = 1.0);
        assert_abs_diff_eq!(number(&report, "time_s"), 1.03, epsilon = 0.01);
        let other = |command| {
            sandbox
                .run(&[command, "job.nc", "-m", "machine.toml", "--json"])
                .json()
        };
        assert_relative_eq!(
            number(&other("check"), "marked_mm"),
            50.0,
            max_relative = 1e-6
        );
        assert_relative_eq!(
            number(&other("estimate"), "time_s"),
            number(&report, "time_s"),
            max_relative = 1e-3
        );
    }
}

#[test]
fn a_roller_turns_by_its_own_diameter_and_what_cannot_wrap_is_refused() {
    let (machine, job) = (
        format!("{GANTRY}{ROTARY}"),
        "M3 S500 F3000 G2 I0 J10\nG1 Y50\nM2\n",
    );
    let report = sim(
        &machine,
        job,
        &[WRAP, "axis.a.roller_diameter=16", "axis.a.backlash=0.2"],
    );
    let turn = (50.0 / 8.0_f64).to_degrees() * STEPS_A_DEGREE;
    assert_abs_diff_eq!(number(&report["final_steps"], "a"), turn, epsilon = 0.5);
    assert_eq!(report["final_steps"]["y"], 0);
    let refused =
        |job, keys: &[&str]| sim_in(&Sandbox::new(), &machine, job, &[&[WRAP], keys].concat());
    refused("G0 A10", &[]).fails_with(&["moves A"]);
    refused(job, &["axis.a.travel=[0,90]"]).fails_with(&["Y beyond 31.4"]);
    refused(job, &["motion.kinematics=corexy"]).fails_with(&["axis.a.wrap"]);
}

#[test]
fn a_wrapped_job_is_held_stopped_and_recovered_after_homing() {
    let scenario = "format = 1\nstep = [{ do = 'home' }, { until = 'idle', do = 'send $J=G91 Y3 F3000' },\n\
        { until = 'idle', wait = 0.3, do = 'run' }, { wait = 1.0, do = 'hold' }, { until = 'held', do = 'resume' },\n\
        { wait = 0.2, do = 'stop' }, { until = 'idle', do = 'recover' },\n\
        { wait = 0.5, until = 'idle', expect = { x = [-15.01, -14.99] } }]\n";
    let homed = [
        "axis.z.steps_per_mm=400",
        "axis.z.travel=[-50,0]",
        "axis.z.home=max",
    ];
    // A scanner goes on from the start of the move that it was in.
    for (head, most_again) in [(GANTRY, 0.5), (MIRRORS, 30.0)] {
        let sandbox = Sandbox::new();
        sandbox.write("s.toml", scenario);
        let more = [&homed[..], &[WRAP, "--scenario", "s.toml"]].concat();
        let report = sim_in(&sandbox, &format!("{head}{ROTARY}"), SQUARE, &more).json();
        let again = number(&report, "marked_mm") - 120.0;
        assert!((0.0..most_again).contains(&again), "{again}");
    }
}
