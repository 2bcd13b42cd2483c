//! Seeded random tables, and a host that sends them amid every kind of disturbance.

use super::bench::Bench;
use fastrand::Rng;
use stepgate_protocol::{
    Backlog, Channel, Curve, Ending, Extension, FULL_SPEED, Frame, Horizon, Input, LaserState,
    Margin, Outputs, Ramp, Segment, StartOn,
};

fn signed(random: &mut Rng, size: f64) -> f64 {
    (random.f64() * 2.0 - 1.0) * size
}

/// Segments that name all channels, and so may stop dead at the end.
fn random_table(random: &mut Rng, bench: &Bench) -> Vec<Segment> {
    let count = random.usize(1..7);
    let mut table: Vec<_> = (0..count).map(|_| random_segment(random, bench)).collect();
    if random.u8(..3) == 0 {
        table[count - 1].ending = Ending::Rest;
    }
    table
}

fn random_segment(random: &mut Rng, bench: &Bench) -> Segment {
    let longest = [1, 3, 40, 150][random.usize(..4)];
    let mut segment = Segment::lasting(random.u16(1..=longest));
    let ticks = f64::from(segment.ticks).max(40.0);
    for channel in Channel::ALL {
        // Now and then a motor is asked for more than its timing allows.
        let top = match bench.design.steppers.get(channel.index()) {
            Some(Some(stepper)) => (if random.u8(..200) == 0 { 60.0 } else { 9.0 }
                / f64::from(stepper.pulse_clocks))
            .min(25.0),
            _ => [0.02, 1.0, 12.0][random.usize(..3)],
        };
        let curve = match (channel, random.u8(..8)) {
            (_, 0) => Curve::REST,
            (_, 1) => continue,
            (Channel::Power | Channel::Spindle, 2) => Curve::level(random.f64() * 1.2, 0.0, 0.0),
            (Channel::Power | Channel::Spindle, _) => {
                Curve::level(random.f64(), signed(random, 0.5 / ticks), 0.0)
            }
            // Slow enough not to read past the pixels that it has.
            (Channel::Pixel, _) => Curve::cubic(random.f64() * 4.0 / ticks, 0.0, 0.0),
            _ => Curve::cubic(
                signed(random, top),
                signed(random, top / ticks / 4.0),
                signed(random, top / ticks / ticks / 8.0),
            ),
        };
        // Slow curves let the model leap over many ticks.
        let slow = channel <= Channel::C && random.u8(..3) == 0;
        let Curve {
            velocity,
            acceleration,
            jerk,
        } = curve;
        let shift = if slow { random.u32(3..9) } else { 0 };
        segment.set(
            channel,
            Curve {
                velocity: velocity >> shift,
                acceleration: acceleration >> shift,
                jerk: jerk >> shift,
            },
        );
    }
    let options = bench.design.options();
    let setting = |code: u16| Curve::level(f64::from(code) / 65535.0, 0.0, 0.0);
    if options.clock_period_clocks > 0 && random.u8(..8) > 0 {
        segment.set(Channel::Trigger, setting(random.u16(..200)));
    }
    if options.optical_width_ns > 0 {
        // Each new width keeps the gate shut for long.
        segment.set(
            Channel::Spindle,
            setting(random.u16(..) * u16::from(random.u8(..40) == 0)),
        );
    }
    let pixels: Vec<u8> = (0..random.usize(17..=24))
        .map(|_| [0, 255, random.u8(..)][random.usize(..3)])
        .collect();
    segment.set_pixels(&pixels);
    segment.delay_clocks = [0, 63, random.u8(..64)][random.usize(..3)];
    segment.laser = LaserState {
        gate: random.u8(..4) > 0,
        pulsed: random.bool(),
        restart: random.u8(..3) > 0,
        raster: random.bool(),
        extra_pulses: [0, random.u8(..32)][random.usize(..2)],
    };
    segment.laser.raster &= segment.laser.restart;
    segment.outputs = Outputs::from_bits(random.u16(..));
    segment
}

fn disturb_inputs(random: &mut Rng, bench: &mut Bench) {
    let inputs = bench.design.inputs();
    let mut clock = bench.now();
    for _ in 0..random.usize(..30).min(inputs.len() * 10) {
        let input = inputs[random.usize(..inputs.len())];
        clock += random.u64(1..30);
        match input {
            Input::Interlock(_) if random.u8(..12) > 0 => {}
            Input::Interlock(_) => {
                bench.drive(clock, input, true);
                clock += random.u64(10..24);
                bench.drive(clock, input, false);
            }
            _ => bench.drive(clock, input, random.bool()),
        }
    }
    bench.wait(clock + 1 - bench.now());
}

fn send_damaged(random: &mut Rng, bench: &mut Bench, frame: &Frame) {
    let mut bytes = bench.encode(&Frame {
        sequence: frame.sequence.wrapping_sub(random.u16(..2)),
        ..frame.clone()
    });
    match random.u8(..3) {
        _ if bytes[2..4] != frame.sequence.to_be_bytes() => {}
        0 => bytes.truncate(random.usize(1..frame.wire_bytes())),
        _ => bytes[random.usize(..frame.wire_bytes())] ^= 1 << random.u8(..8),
    }
    bench.exchange(bytes);
    assert_eq!(bench.status().next_sequence, frame.sequence);
}

fn random_extension(random: &mut Rng, bench: &Bench) -> Extension {
    let factor = |random: &mut Rng| {
        [Extension::UNITY, random.u16(..9000), random.u16(..)][random.usize(..3)]
    };
    Extension {
        margins: random.bool(),
        hard_stops: random.u8(..8) == 0,
        hard_switches: random.u16(..) & random.u16(..) & random.u16(..),
        power_scale: factor(random),
        dimming_gain: factor(random),
        forced: Outputs::from_bits(random.u16(..)),
        forced_on: Outputs::from_bits(random.u16(..)),
        keep_outputs: random.bool(),
        lag_ticks: [0, 1, random.u16(..40)][random.usize(..3)].min(bench.design.most_lag_ticks()),
        parking: bench.sequence.is_multiple_of(3),
        idle_sources: [0, 1].map(|source| bench.sequence >> source & 1 == 1),
        retract: None,
        aiming: random.bool(),
        start_on: match random.u8(..10) {
            0 => StartOn::Nothing,
            1 => StartOn::Edge,
            2 => StartOn::Count(random.i16(-2..3).cast_unsigned()),
            _ => StartOn::Horizon,
        },
    }
}

/// Send random work and trouble for about `clocks`. With an odd seed, most frames are of version 2.
pub fn run(seed: u64, bench: &mut Bench, clocks: u64) {
    let random = &mut Rng::with_seed(seed);
    while bench.now() < clocks {
        bench.spi_hz = random.u32(20_000_000..=bench.design.max_spi_hz());
        let control = &mut bench.control;
        control.speed = [
            0,
            random.u16(..=FULL_SPEED),
            FULL_SPEED,
            FULL_SPEED,
            FULL_SPEED,
        ][random.usize(..5)];
        control.ramp = Ramp::lasting(random.f64() * 2.5e-4, bench.design.clock_hz);
        (control.armed, control.guide, control.motors) =
            (random.u8(..8) > 0, random.bool(), random.bool());
        (control.watch, control.watch_release) = (
            random.u16(..) * u16::from(random.u8(..5) == 0),
            random.u16(..),
        );
        if seed % 2 == 1 {
            bench.extension = (random.u8(..6) > 0).then(|| random_extension(random, bench));
            let margin = |_| {
                random
                    .bool()
                    .then(|| Margin([(); 8].map(|()| random.u8(..50))))
            };
            bench.margins = (0..7).map(margin).collect();
        }

        let first = seed % 2 == 1 && bench.sequence == 0;
        if random.u8(..10) == 0 || first || (seed % 2 == 1 && bench.status().aborted) {
            bench.control.speed = 0;
            // A margin's quickest ramp would use up most of the run.
            bench
                .extension
                .iter_mut()
                .for_each(|extension| extension.margins = false);
            bench.send(&[]);
            bench.control.locked = random.u16(..) & random.u16(..);
            let flush = Frame {
                flush: true,
                horizon: Horizon::Rest(0),
                ..bench.frame(&[])
            };
            bench.wait(random.u64(..3000));
            while !bench.offer(&Frame {
                control: stepgate_protocol::Control {
                    locked: 0,
                    ..flush.control
                },
                ..flush.clone()
            }) {}
            bench.wait(700);
            bench.backlog = Backlog::default();
            bench.send(&[]);
            continue;
        }
        let table = if random.u8(..4) == 0 {
            Vec::new()
        } else {
            random_table(random, bench)
        };
        let before = bench.backlog;
        let mut frame = Frame {
            clear: random.u8(..4) > 0,
            ..bench.frame(&table)
        };
        if random.u8(..12) == 0 {
            frame.horizon = Horizon::Brake(bench.backlog.end_tick() as u32 + 100);
        }
        if random.u8(..5) == 0 {
            send_damaged(random, bench, &frame);
        }
        if !bench.offer(&frame) {
            bench.backlog = before;
        }
        disturb_inputs(random, bench);
        for _ in 0..random.u8(..4) {
            bench.wait(random.u64(..3000));
            bench.status();
        }
    }
}
