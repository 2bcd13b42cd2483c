//! Marks again what an open door left dark.
//!
//! The door cuts the beam at once, and the machine then stops on its path. To go on, it travels
//! back to a place in the table some way before the cut, and runs the table again from there, with
//! the gate shut until the tick of the cut. That needs nothing of the planner, so it is exact for
//! every kind of job.

use std::time::Duration;

use stepgate_protocol::{
    Channel, Curve, Design, Ending, Outputs, Segment, Status, TICK_CLOCKS, Track,
};

use super::dynamics::{Dynamics, MOVERS, dot};
use super::margins::piece;

/// The share of each limit that the way back uses.
const CARE: f64 = 0.8;

/// How far a retrace has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// There is none, or it has yet to begin.
    Running,
    /// The board drops the rest of its queue.
    Flushing,
    /// The machine travels back, until this tick.
    Returning(u64),
    /// It waits there, since this time, for the rate to be a creep.
    Slowing(u64, Duration),
    /// It creeps into the table, until every channel moves at this tick.
    Entering(u64),
}

/// The channels of a board that has been flushed.
pub(super) fn tracks_at_rest(status: &Status) -> [Track; Channel::COUNT] {
    let mut units = status
        .steps
        .into_iter()
        .chain(status.mirrors.map(i32::from));
    [(); Channel::COUNT].map(|()| Track::at(units.next().unwrap_or(0).into()))
}

/// A wait in which the source gets the pulse rate and the pulse width that it had at `to`, if the
/// table can have changed them.
pub(super) fn reset_source(
    design: &Design,
    to: &[Track; Channel::COUNT],
    (outputs, line): (Outputs, u32),
) -> impl Iterator<Item = Segment> + use<> {
    let options = design.options();
    let mut segment = Segment::lasting(1);
    (segment.outputs, segment.line) = (outputs, line);
    let settings = [
        (
            Channel::Trigger,
            options.clock_period_clocks.min(1) * (4 << 16),
        ),
        (Channel::Spindle, design.width_change_clocks()),
    ];
    let mut ticks = 0;
    for (channel, clocks) in settings.into_iter().filter(|setting| setting.1 > 0) {
        segment.set(channel, to[channel.index()].curve());
        ticks = ticks.max(clocks / TICK_CLOCKS + 2);
    }
    // Two halves fit a segment each.
    segment.ticks = ticks.div_ceil(2) as u16;
    std::iter::repeat_n(segment, if ticks > 0 { 2 } else { 0 })
}

/// The segments that lead straight from rest at `from` to rest exactly at `to`, with `outputs` on.
pub(super) fn way_back(
    dynamics: &Dynamics,
    mut from: [Track; Channel::COUNT],
    to: &[Track; Channel::COUNT],
    (outputs, line): (Outputs, u32),
) -> Vec<Segment> {
    let starts: [f64; MOVERS] = std::array::from_fn(|i| from[i].position());
    let units: [f64; MOVERS] = std::array::from_fn(|i| to[i].position() - starts[i]);
    let lengths = dynamics.lengths(units);
    let diagonal = (dot(&lengths, &lengths).sqrt(), &dynamics.path);
    // Four phases of equal length at a steady jerk: up, down, down and up.
    let phase_s = (lengths.into_iter().zip(&dynamics.limits).chain([diagonal]))
        .map(|(length, limits)| {
            let half = length.abs() / 2.0 / CARE;
            let acceleration = limits.acceleration.min(limits.deceleration);
            let times = [half / limits.velocity, (half / acceleration).sqrt()];
            times[0].max(times[1]).max((half / limits.jerk).cbrt())
        })
        .fold(1e-3, f64::max);
    let parts = (phase_s * dynamics.tick_hz / 20_000.0).ceil() as u32;
    let ticks = (phase_s * dynamics.tick_hz / f64::from(parts)).ceil() as u16;
    let phase_ticks = f64::from(parts) * f64::from(ticks);
    // The share of the way that is done after so many parts, and its change in a tick.
    let progress = |part: u32| {
        let t = f64::from(part) / f64::from(parts);
        let ramps =
            [(0.0, 1.0), (1.0, -2.0), (3.0, 2.0)].map(|(at, jerk)| ((t - at).max(0.0), jerk));
        let sum = |power: i32| {
            ramps
                .iter()
                .map(|(t, jerk)| jerk * t.powi(power))
                .sum::<f64>()
        };
        (sum(3) / 12.0, sum(2) / 4.0 / phase_ticks)
    };

    let mut segments = Vec::new();
    let mut add = |ticks: u16, curve: &dyn Fn(usize, &mut Track) -> Curve| {
        let mut segment = Segment::lasting(ticks);
        (segment.outputs, segment.line) = (outputs, line);
        for i in (0..MOVERS).filter(|&i| units[i] != 0.0) {
            let curve = curve(i, &mut from[i]);
            from[i].load(curve);
            from[i].advance(ticks);
            segment.set(Channel::ALL[i], curve);
        }
        segments.push(segment);
    };
    for part in 0..4 * parts {
        let [(_, first), (done, last)] = [part, part + 1].map(progress);
        add(ticks, &|i, track| {
            let end = starts[i] + done * units[i];
            track.aim(ticks.into(), first * units[i], end, last * units[i])
        });
    }
    add(1, &|i, track| track.step_to(&to[i]));
    // Lagging mirrors come to rest in this time.
    add(1 + dynamics.lag_ticks, &|_, _| Curve::REST);
    segments
        .last_mut()
        .into_iter()
        .for_each(|last| last.ending = Ending::Rest);
    segments
}

/// The outputs that are on `ticks` into `table`, without the shutter, and the line there.
pub(super) fn state_at(table: &[Segment], ticks: u64) -> (Outputs, u32) {
    let mut end = 0;
    let running = table.iter().find(|segment| {
        end += u64::from(segment.ticks);
        end > ticks
    });
    running
        .or(table.last())
        .map_or_else(Default::default, |segment| {
            (segment.outputs.with(Outputs::SHUTTER, false), segment.line)
        })
}

/// Hand on `table`, which begins with the channels at `tracks`, for an engine that has been flushed.
/// Its first `dark_ticks` neither mark nor switch anything.
pub(super) fn run_again(
    table: Vec<Segment>,
    tracks: &[Track; Channel::COUNT],
    mut dark_ticks: u64,
    mut take: impl FnMut(&Segment),
) {
    let (outputs, _) = state_at(&table, dark_ticks);
    for (index, mut segment) in table.into_iter().enumerate() {
        if index == 0 {
            for (channel, track) in Channel::ALL.into_iter().zip(tracks) {
                if segment.curve(channel).is_none() && track.curve() != Curve::REST {
                    segment.set(channel, track.curve());
                }
            }
        }
        let dark = dark_ticks.min(segment.ticks.into()) as u16;
        dark_ticks -= u64::from(dark);
        if dark > 0 {
            let mut part = piece(&segment, 0, dark);
            part.laser.gate = false;
            part.outputs = outputs.with(Outputs::SHUTTER, part.outputs.contains(Outputs::SHUTTER));
            take(&part);
        }
        if dark < segment.ticks {
            take(&piece(&segment, dark, segment.ticks - dark));
        }
    }
}
