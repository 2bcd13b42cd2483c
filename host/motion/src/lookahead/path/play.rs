//! Holds a bend's curve to the tolerance through the motors' play.
//!
//! The fit keeps the motors near their path. But an axis stays where its motor left it, so errors
//! of different moments meet. The curve is therefore followed as the axes would follow it.

use super::node::{Node, Span};
use super::output::Cap;
use crate::lookahead::Dynamics;
use crate::lookahead::backlash::lag;
use crate::lookahead::gauge::{Gauge, Reference};
use crate::vector::greater;

/// The share of the tolerance that the fit gets. The rest is for what lies between samples.
pub(in crate::lookahead) const FIT_SHARE: f64 = 0.96;
/// How far a sample may be off, in the fit's tolerances.
const SAMPLE_ALLOWANCE: f64 = 1.015;
/// An error that a bend hands on to the next may be this many times an axis's lag.
const HANDED_ON: f64 = 1.1;
/// Where the axes stray, the fit's tolerance is multiplied by this.
const TIGHTENING: f64 = 0.6;

/// What following a curve has shown. Distances count from the start of the bend.
pub(super) struct Verdict {
    pub gauge: Gauge,
    /// Where motors meet their axes.
    pub caps: Vec<Cap>,
    /// Where the curve must come closer to the path.
    pub faults: Vec<f64>,
}

pub(super) fn follow(
    machine: (&Dynamics, &Reference),
    mut gauge: Gauge,
    origin: f64,
    spans: &[Span],
) -> Verdict {
    let (mut caps, mut faults, mut last) = (Vec::new(), Vec::new(), None);
    for span in spans {
        let (curve, length) = (&span.curve, span.to - span.from);
        let curvature = greater(
            curve.acceleration(0.0).norm(),
            curve.acceleration(length).norm(),
        );
        let samples = gauge.samples(machine.1, curvature * length * length);
        for sample in 1..=samples {
            let offset = length * f64::from(sample) / f64::from(samples);
            gauge.advance(
                machine,
                (origin + span.from + offset, curve.at(offset)),
                &mut |reading| {
                    if reading.error > SAMPLE_ALLOWANCE * reading.wanted.tolerance {
                        let since = reading.stuck_since - origin;
                        faults.extend([reading.wanted.distance - origin, since]);
                    }
                    last = Some(reading);
                },
                &mut |contact| {
                    let distance = greater(contact.distance - origin, span.from);
                    let tangent = curve.velocity(distance - span.from);
                    let share = machine.0.kinematics.to_motors(tangent.0)[contact.motor].abs();
                    let speed = contact.top_speed * greater(tangent.norm(), 0.1) / share;
                    caps.push(Cap { distance, speed });
                },
            );
        }
    }
    if let Some(last) =
        last.filter(|last| last.stuck[1] > HANDED_ON * lag(machine.0, last.wanted.tolerance))
    {
        faults.push(last.stuck_since - origin);
    }
    caps.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    Verdict {
        gauge,
        caps,
        faults,
    }
}

/// Lowers the tolerance of the legs at the faults. Says whether there were any in this bend.
pub(super) fn tighten(nodes: &mut [Node], faults: &[f64]) -> bool {
    let mut legs = Vec::new();
    for &fault in faults.iter().filter(|&&fault| fault >= 0.0) {
        let near = |distance: f64| nodes.partition_point(|node| node.distance < distance);
        legs.extend(near(fault - 1e-6).max(1)..=near(fault + 1e-6).min(nodes.len() - 1));
    }
    legs.sort_unstable();
    legs.dedup();
    legs.iter()
        .for_each(|&leg| nodes[leg].leg.tolerance *= TIGHTENING);
    !legs.is_empty()
}
