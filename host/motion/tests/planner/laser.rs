//! The laser against the motion that the same table makes.

use std::f64::consts::PI;

use stepgate_gcode::{Action, Beam, Feed, Process, PulseMode};
use stepgate_motion::{Config, LaserConfig, Shaper, ShaperKind};
use stepgate_protocol::design::{Laser, Pulses};
use stepgate_protocol::{Channel, Ending, Outputs, Segment};

use crate::support::{Job, mill, norm, play};

fn engraver(mode: PulseMode) -> Config {
    let (mut config, mut laser) = (mill(), LaserConfig::default());
    laser.mode = mode;
    config.laser = Some(laser);
    let pulses = Some(Pulses {
        width_clocks: 10,
        gap_clocks: 38,
    });
    config.design.laser = Some(Laser {
        pulses,
        ..Laser::default()
    });
    config
}

/// The time and the distance travelled at each trigger, to one tick.
fn triggers(config: &Config, table: &[Segment]) -> Vec<(f64, f64)> {
    let (mut found, mut travelled, mut phase) = (Vec::new(), 0.0, 0.0);
    let mut before = (0.0, 0.0);
    play(config, table, 1, |sample| {
        let (laser, position) = (
            sample.segment.laser,
            sample.tracks[Channel::Trigger.index()].position(),
        );
        if laser.restart && sample.is_first {
            phase = 1.0;
        }
        phase += position - before.0;
        while laser.gate && laser.pulsed && phase >= 1.0 {
            phase -= 1.0;
            found.push((sample.seconds, travelled));
        }
        travelled += sample.speed() * (sample.seconds - before.1);
        before = (position, sample.seconds);
    });
    found
}

#[test]
fn gate_and_power_keep_to_the_place_and_the_speed_even_when_shaped() {
    for shaper in [
        None,
        Some(Shaper {
            kind: ShaperKind::Mzv,
            frequency: 30.0,
            damping: 0.1,
        }),
    ] {
        let mut config = engraver(PulseMode::Continuous);
        config.axes[0].as_mut().unwrap().shaper = shaper;
        let mut job = Job::at_feed(100.0);
        for (x, beam) in [
            (1.0, Beam::Off),
            (8.0, Beam::Dynamic(800.0)),
            (9.0, Beam::Off),
            (20.0, Beam::Constant(300.0)),
        ] {
            job.beam = beam;
            job.line(&[x]);
        }
        play(&config, &job.plan(&config), 50, |sample| {
            let (x, gate, level) = (
                sample.tool[0][0],
                sample.segment.laser.gate,
                sample.level(Channel::Power),
            );
            let wanted = match x {
                ..0.9997 | 8.0003..8.9997 => 0.0,
                1.0003..7.9997 => 0.8 * sample.speed() / 100.0,
                9.0003.. => 0.3,
                _ => return,
            };
            assert!(
                gate == (wanted > 0.0) && (level - wanted).abs() < 0.005,
                "{level} at {x}"
            );
        });
    }
}

#[test]
fn synchronised_pulses_keep_their_pitch_through_ramps_and_corners() {
    let config = engraver(PulseMode::Synchronised);
    let mut job = Job {
        beam: Beam::Dynamic(500.0),
        ..Job::at_feed(60.0)
    };
    job.then(Action::Process(Process::Pitch(0.02)))
        .line(&[3.0])
        .arc([3.0, 1.0], PI, 0.0)
        .line(&[3.0, 5.0]);
    let found = triggers(&config, &job.plan(&config));
    assert!(
        found[0].1 < 1e-6 && (455..=459).contains(&found.len()),
        "{}",
        found.len()
    );
    for pair in found.windows(2) {
        assert!((pair[1].1 - pair[0].1 - 0.02).abs() < 0.0002, "{pair:?}");
    }
}

#[test]
fn the_pulse_rate_of_the_source_caps_the_speed() {
    let mut config = engraver(PulseMode::Synchronised);
    config.laser.as_mut().unwrap().max_pulse_rate = 2000.0;
    let table = Job {
        beam: Beam::Constant(500.0),
        ..Job::at_feed(60.0)
    }
    .line(&[3.0])
    .plan(&config);
    let found = triggers(&config, &table);
    let shortest = found
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .fold(1.0, f64::min);
    assert!((500e-6..505e-6).contains(&shortest), "{shortest}");
}

#[test]
fn counted_pulses_are_exact_at_rest_and_on_the_fly() {
    let config = engraver(PulseMode::Continuous);
    for (rate, count) in [(1e3, 1), (1e3, 7), (5e4, 333), (1e6, 1), (1e6, 1000)] {
        for on_the_fly in [false, true] {
            let mut job = Job::at_feed(50.0);
            job.then(Action::Process(Process::Rate(rate)));
            for x in [2.0, 4.0] {
                job.line(&[x]).then(Action::Pulses {
                    count,
                    power: 1000.0,
                    on_the_fly,
                });
            }
            let table = job.plan(&config);
            let found = triggers(&config, &table);
            assert_eq!(found.len(), 2 * count as usize);
            assert!(
                (found[0].1 - 2.0).abs() < 1e-3 && (found[count as usize].1 - 4.0).abs() < 1e-3
            );
            let stops = table
                .iter()
                .filter(|segment| segment.ending == Ending::Rest)
                .count();
            assert_eq!(stops, if on_the_fly { 2 } else { 4 });
        }
    }
}

#[test]
fn the_shutter_opens_in_place_and_before_the_mark() {
    let mut config = engraver(PulseMode::Continuous);
    config.laser.as_mut().unwrap().shutter_delay = Some(0.1);
    let mut job = Job {
        feed: Feed::Rapid,
        ..Job::at_feed(1.0)
    };
    job.line(&[5.0]);
    (job.feed, job.beam) = (Feed::PerSecond(50.0), Beam::Constant(1000.0));
    let table = job.line(&[5.0, 5.0]).plan(&config);
    let mut opened = None;
    play(&config, &table, 100, |sample| {
        if sample.segment.outputs.contains(Outputs::SHUTTER) && opened.is_none() {
            assert!(norm(&[sample.tool[0][0] - 5.0, sample.speed()]) < 1e-4);
            opened = Some(sample.seconds);
        }
        assert!(!sample.segment.laser.gate || sample.seconds >= opened.unwrap() + 0.0999);
    });
    let last = &table[table.len() - 1];
    assert!(opened.is_some() && last.outputs == Outputs::NONE && last.ending == Ending::Rest);
}
