use approx::assert_relative_eq;

use super::{Ablation, Drive, EngravingJob, Finishing, Recipe, SpeedStudy};
use crate::convert::Shape;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::setup::Setup;
use crate::target::{Laser, Target, Tool};

const EXCELLISCAN: Drive = Drive {
    top_speed: 10e3,
    acceleration: 31e6,
    ramp_s: None,
    can_skywrite: true,
};

const PAPER: Recipe = Recipe {
    depth: 0.17,
    hatch: 0.01,
    turn: 0.0,
    ablation: Ablation {
        pulse_energy_j: 7e-6,
        rate_hz: 1e6,
        removal_mm3_per_j: 4e-3,
    },
    burst: 1,
    heat_limit: 2000.0,
    finishing: None,
    refocus: false,
    clearance: None,
    capture: false,
};

fn square(recipe: Recipe, drive: Drive) -> Result<EngravingJob> {
    let setup = Setup::new(Target {
        name: "marker".into(),
        tool: Tool::Laser(Laser {
            is_synchronised: true,
            takes_power: true,
            latches_power: false,
            pulses: crate::writer::Pulses {
                rate: None,
                width: None,
            },
            pulse_rates: [0.0, 1e6],
        }),
        max_s: 1000.0,
        reach: Bounds::of([Point::new(-9.0, -9.0), Point::new(9.0, 9.0)]),
        z_travel: 0.0,
        top_speed: drive.top_speed,
        acceleration: drive.acceleration,
        scanner: None,
        air: None,
        most_bytes: 1e9,
    });
    EngravingJob::new(
        &Shape::rectangle(Point::new(1.0, 1.0), &setup)?,
        recipe,
        &setup,
        drive,
    )
}

#[test]
fn the_advice_is_the_papers_as_far_as_the_machine_reaches() {
    // Each layer of the paper's pocket takes 16.47 mm/s.
    for (top_speed, acceleration, can_skywrite, layers, skywrites, warns) in [
        (10e3, 31e6, true, 182, false, false),
        (10e3, 5e6, true, 182, true, false),
        (10e3, 5e6, false, 135, false, true),
        (2500.0, 31e6, true, 151, false, true),
    ] {
        let drive = Drive {
            top_speed,
            acceleration,
            can_skywrite,
            ramp_s: None,
        };
        let job = square(PAPER, drive).unwrap();
        assert_eq!((job.layers(), job.stages[0].skywrites), (layers, skywrites));
        assert_eq!(!job.warnings.is_empty(), warns);
        assert_relative_eq!(job.depth(), 0.17, epsilon = 1e-12);
        let table = SpeedStudy::new(&job, None).table(&[]);
        assert!(table.iter().all(|row| row.speed <= top_speed));
    }
    let slow = Drive {
        top_speed: 2000.0,
        ..EXCELLISCAN
    };
    let error = square(PAPER, slow).unwrap_err().to_string();
    assert!(error.contains("needs 2009 mm/s"), "{error}");
}

#[test]
fn roughing_is_as_quick_as_the_heat_allows_and_finishing_ends_at_the_depth() {
    let with = |depth, pulse_energy_j| {
        let finishing = Some(Finishing {
            depth,
            speed: None,
            pulse_energy_j,
            burst: 1,
        });
        square(Recipe { finishing, ..PAPER }, EXCELLISCAN)
    };
    let job = with(0.02, 3.5e-6).unwrap();
    let [roughing, finishing] = &job.stages[..] else {
        panic!("{:?}", job.stages)
    };
    assert_eq!([roughing.layers, finishing.layers], [108, 43]);
    assert_relative_eq!(finishing.pen.power, 500.0);
    assert_relative_eq!(job.depth(), 0.17, epsilon = 1e-12);
    assert!(with(0.17, 7e-6).is_err() && with(0.02, 8e-6).is_err());
}

#[test]
fn the_savings_are_those_that_the_paper_reports() {
    // Against the scanner with ramps of 400 µs: about 40 %, and over 50 % with synchronised pulses.
    let job = square(PAPER, EXCELLISCAN).unwrap();
    let table = SpeedStudy::new(&job, Some(400e-6)).table(&[1000.0, 6000.0]);
    for rows in table.chunks(3) {
        let [synchronised, skywriting] =
            [0, 1].map(|kind| 1.0 - rows[kind].time_s / rows[2].time_s);
        assert!(skywriting > 0.39 && synchronised > skywriting, "{rows:?}");
        assert!(synchronised > 0.5 || rows[0].too_hot, "{rows:?}");
    }
}
