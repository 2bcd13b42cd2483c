//! The order of a job's tools and pauses, and blind vias.

use super::plan::Work;
use super::reader_tests::drill;
use super::tests::{board, files, milled, settings, written};
use super::*;
use crate::geometry::{Point, Region};

const PLATE: Option<TouchPlate> = Some(TouchPlate {
    at: Point::new(90.0, -40.0),
    height: 3.0,
});

fn both() -> Head {
    let laser = Laser {
        spot: 0.2,
        ..Laser::default()
    };
    Head::Both {
        spindle: Spindle::default(),
        laser,
        laser_tool: 2,
    }
}

/// Follows a job as an operator who does what each pause asks. Returns the tool of each M3.
#[track_caller]
fn operate(settings: &Settings) -> Vec<u32> {
    let job = written(&board().plan(settings).unwrap());
    let (mut asked, mut has_clip, mut fitted, mut tool) = ("", false, None, 0);
    let mut started = Vec::new();
    for line in job.lines() {
        if let Some(message) = line.strip_prefix("(MSG, ") {
            asked = message;
        } else if line == "M0" || line.ends_with("M6") {
            has_clip = asked.contains("clip on") || has_clip && !asked.contains("clip off");
            fitted = asked
                .strip_prefix("Fit the ")
                .or(fitted)
                .filter(|_| !asked.starts_with("Remove"));
            assert!(
                !asked.contains("components") || fitted.is_none(),
                "parts are placed under the {fitted:?}"
            );
            tool = line[1..]
                .strip_suffix(" M6")
                .map_or(tool, |number| number.parse().unwrap());
            asked = "";
        } else if line.starts_with("G38") {
            assert!(has_clip, "a probe without the clip");
        } else if line.contains("M3 ") {
            assert!(!has_clip, "the tool starts with the clip on");
            let is_laser = line.ends_with("S1000") || line.ends_with("S150");
            assert_eq!(is_laser, fitted.is_none(), "{line} with the {fitted:?}");
            started.push(tool);
        }
    }
    started.dedup();
    started
}

#[test]
fn the_clip_is_on_for_every_probe_and_off_for_every_cut() {
    let steps = [Step::Isolate, Step::Mask, Step::Drill, Step::Outline];
    for head in [milled(&[]).head, both()] {
        for (touch_plate, surface) in [
            (PLATE, Surface::Flat),
            (PLATE, Surface::Probed(20.0)),
            (None, Surface::Probed(20.0)),
        ] {
            for steps in [&steps[..1], &steps] {
                let tools = operate(&Settings {
                    sides: vec![Side::Top, Side::Bottom],
                    touch_plate,
                    surface: surface.clone(),
                    ..settings(steps, head.clone())
                });
                assert!(tools.len() >= 3);
            }
        }
    }
}

#[test]
fn the_dispenser_is_off_before_the_components_are_placed() {
    let steps = [Step::Paste, Step::Solder];
    for head in [Head::Laser(Laser::default()), both()] {
        assert_eq!(operate(&settings(&steps, head)).len(), 1);
    }
}

#[test]
fn one_job_isolates_by_laser_and_drills_by_spindle() {
    let settings = settings(
        &[Step::Isolate, Step::Drill, Step::Outline, Step::Solder],
        both(),
    );
    assert_eq!(operate(&settings), [2, 1, 3, 4, 2]);
    // After a change of head, both X and Y are named again before the next cut.
    let job = written(&board().plan(&settings).unwrap());
    for change in job.split(" M6\n").skip(1) {
        let first = change
            .lines()
            .find(|line| line.starts_with("G0 X") || line.starts_with("G0 Y"));
        assert!(first.is_some_and(|line| line.contains('X') && line.contains('Y')));
    }
}

#[test]
fn a_laser_of_fixed_power_opens_no_mask() {
    let laser = Laser {
        least_power: 1.0,
        ..Laser::default()
    };
    let refusal = board().plan(&settings(&[Step::Mask], Head::Laser(laser)));
    assert!(refusal.unwrap_err().to_string().contains("--mask-power"));
}

const VIA: Point = Point::new(110.0, -50.0);

fn with_via(function: &str, diameter: f64) -> Board {
    let header = format!(";#@!TF.FileFunction,Plated,{function} METRIC T1C{diameter:.3}");
    let mut files = files();
    files.push(drill("vias.drl", &header, "X110.0Y-50.0"));
    Board::read(&files, &Import::default()).unwrap()
}

#[test]
fn a_via_that_does_not_go_through_is_counted_and_named_but_not_drilled() {
    for function in ["1,2,Blind", "3,4,Blind", "2,3,Buried"] {
        let board = with_via(function, 0.3);
        let plan = board
            .plan(&Settings {
                steps: None,
                ..milled(&[])
            })
            .unwrap();
        let drills = plan.faces[0]
            .operations
            .iter()
            .filter(|work| work.step == Step::Drill);
        assert!(
            drills
                .flat_map(Operation::paths)
                .all(|path| path.start().distance(VIA) > 1.0)
        );
        assert_eq!(board.hole_count(), 5);
        assert!(
            [board.warnings(), &plan.warnings]
                .concat()
                .concat()
                .contains("not made")
        );
    }
}

#[test]
fn a_blind_via_gets_a_window_and_then_a_wider_beam_that_spares_copper() {
    let laser = Laser::default();
    let vias = settings(&[Step::Vias], Head::Laser(laser.clone()));
    let plan = with_via("1,2,Blind", 0.1).plan(&vias).unwrap();
    let [window, dielectric] = &plan.faces[0].operations[..] else {
        panic!()
    };
    let path = window.paths().next().unwrap();
    let opened = Region::stroke(&path, window.width, 1e-4).area();
    approx::assert_relative_eq!(
        opened,
        std::f64::consts::PI * 0.05 * 0.05,
        max_relative = 0.05
    );
    // 300 µJ has 2.4 J/cm² in 0.126 mm, and 600 J/cm² takes 250 such pulses.
    assert!(matches!(dielectric.works[..], [Work::Pulses(at, 250)] if at.distance(VIA) < 1e-9));
    let defocus = (0.12616f64.powi(2) - 0.05f64.powi(2)).sqrt() / 0.05;
    assert!((dielectric.defocus - defocus).abs() < 1e-3);

    let steps = [Step::Vias, Step::Drill];
    let job = written(
        &with_via("1,2,Blind", 0.1)
            .plan(&settings(&steps, vias.head.clone()))
            .unwrap(),
    );
    let heights: Vec<&str> = job
        .lines()
        .filter_map(|line| line.strip_prefix("G0 Z"))
        .collect();
    assert!(
        matches!(heights[..], [away, "0"] if away.starts_with("2.31")),
        "{heights:?}"
    );

    // A wider via is swept, and each square centimetre gets the same joules.
    let plan = with_via("1,2,Blind", 1.0).plan(&vias).unwrap();
    let length: f64 = plan.faces[0].operations[1]
        .paths()
        .map(|path| path.length())
        .sum();
    let joules = length / laser.speed * 5000.0 * 300e-6;
    let dose = joules / (std::f64::consts::PI * (1.0f64 + 0.126).powi(2) / 400.0);
    assert!((550.0..750.0).contains(&dose), "{dose}");
}
