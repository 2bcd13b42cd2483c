//! Keeps shaped motion inside the tolerance and the limits, by trying it out first.
//!
//! A bound on what shaping could do is far worse than what it does. So the next second or so is
//! planned to a stop, shaped and measured. Wherever it strays, the acceleration is eased and the
//! plan is tried again. The first part of a plan that passes is final. The rest is kept as a way
//! on that is known to be good, in case the next attempt finds that it is too late to slow down.

use std::collections::VecDeque;

use super::filter::{Filter, Shaped, Shaping};
use super::gauge::{Gauge, Reference};
use super::velocity::{Easing, Horizon, Plan, Restriction, VelocityPlanner};
use super::{Dynamics, MARGIN, Stretch};
use crate::vector::{Vector, greater, lesser};

/// The share of the tolerance that a sample may use. The rest is for what lies between samples.
const USABLE: f64 = 0.975;
/// An axis that its motor has let go of keeps its error, so that must leave room for the others.
const STUCK_SHARE: f64 = 0.75;
/// How far shaping may lift the speed at which a motor meets its axis.
const CONTACT_ALLOWANCE: f64 = 1.15;
/// An easing aims this far inside the tolerance, and inside the limit on acceleration.
const PATH_AIM: f64 = 0.95;
const ACCELERATION_AIM: f64 = 0.97;
/// The share of its own tolerance by which the curve is taken to be off.
const CURVE_ERROR: f64 = 0.5;
/// One fault lowers the acceleration by no more than this factor, at first.
const STRONGEST_EASING: f64 = 0.5;
/// After this many attempts the factors are squared.
const PATIENCE: f64 = 8.0;
/// Each attempt eases harder than the last, so that this many leave the machine crawling.
const MOST_ATTEMPTS: u32 = 40;

pub(super) struct Rehearsal {
    playback: Playback,
    /// What is left of the last plan that passed.
    plan: Plan,
    ready: VecDeque<Stretch>,
}

/// The motion from where it is final on.
#[derive(Clone)]
struct Playback {
    filter: Filter,
    gauge: Gauge,
}

impl Rehearsal {
    pub fn new(gauge: Gauge) -> Self {
        let filter = Filter::default();
        Self {
            playback: Playback { filter, gauge },
            plan: Plan::default(),
            ready: VecDeque::new(),
        }
    }

    /// The next final stretch. With `hurry` it does not wait for more pieces.
    pub fn pull(
        &mut self,
        (dynamics, reference): (&Dynamics, &Reference),
        velocity: &mut VelocityPlanner,
        hurry: bool,
    ) -> Option<Stretch> {
        let shaping = dynamics.shaping.as_ref()?;
        let machine = (dynamics, shaping, reference);
        while self.ready.is_empty() {
            let horizon = velocity.horizon(dynamics, shaping.span(), self.plan.end(), hurry)?;
            let steps = match self.rehearse(machine, velocity, &horizon) {
                Some(plan) => {
                    self.plan = plan;
                    self.plan.steps_before(horizon.final_until)
                }
                None => self.plan.steps_left().div_ceil(6),
            };
            let ends_here = self.plan.is_stop && steps == self.plan.steps_left();
            for stretch in velocity.commit(&mut self.plan, steps) {
                self.playback
                    .play(machine, stretch, &mut |_| {}, &mut |shaped| {
                        // An axis with a short shaper need not wait for the impulses of another.
                        if shaped.axes.0[1..] != [Vector::ZERO; 3] {
                            self.ready.push_back(Stretch {
                                stop: false,
                                ..*shaped
                            });
                        }
                    });
            }
            if let Some(last) = self.ready.back_mut() {
                last.stop = ends_here;
            }
        }
        self.ready.pop_front()
    }

    /// A plan up to the horizon that passes, unless the machine is too fast for one.
    fn rehearse(
        &self,
        machine: Machine,
        velocity: &mut VelocityPlanner,
        horizon: &Horizon,
    ) -> Option<Plan> {
        let mut restrictions = Vec::new();
        for attempt in 0.. {
            let plan = velocity.plan_to(machine.0, horizon)?;
            let mut playback = self.playback.clone();
            let strength = 1.0 + f64::from(attempt) / PATIENCE;
            for &stretch in &plan.stretches {
                let mut restrict = |fault: Fault| restrictions.push(fault.remedy(strength));
                playback.play(machine, stretch, &mut restrict, &mut |_| {});
            }
            let is_last = attempt == MOST_ATTEMPTS;
            if restrictions.is_empty() || (is_last && self.plan.steps_left() == 0) {
                return Some(plan);
            } else if is_last {
                break;
            }
            velocity.restrict(machine.0, &mut restrictions);
        }
        None
    }
}

type Machine<'a> = (&'a Dynamics, &'a Shaping, &'a Reference);

/// A place where the shaped motion fails.
struct Fault {
    /// The part of the path whose motion is to blame.
    range: [f64; 2],
    /// The share of the limits on acceleration that it uses.
    load: f64,
    /// By what each quantity should be multiplied.
    factors: Easing,
}

impl Fault {
    fn remedy(&self, strength: f64) -> Restriction {
        let Easing {
            acceleration,
            jerk,
            speed,
        } = self.factors;
        Restriction {
            range: self.range,
            easing: Easing {
                acceleration: match acceleration < 1.0 {
                    true => self.load * acceleration.powf(strength),
                    false => 1.0,
                },
                jerk: jerk.powf(strength),
                speed: speed.powf(strength),
            },
        }
    }
}

impl Playback {
    /// Shapes and measures one more stretch.
    fn play(
        &mut self,
        machine: Machine,
        stretch: Stretch,
        fail: &mut impl FnMut(Fault),
        out: &mut impl FnMut(&Stretch),
    ) {
        self.filter.push(machine.1, stretch);
        while let Some(shaped) = self.filter.pull(machine.1) {
            self.measure(machine, &shaped, fail);
            out(&shaped.stretch);
        }
    }

    fn measure(
        &mut self,
        (dynamics, _, reference): Machine,
        Shaped { stretch, reads }: &Shaped,
        fail: &mut impl FnMut(Fault),
    ) {
        let (axes, seconds) = (&stretch.axes, stretch.seconds);
        let accelerations = [0.0, seconds].map(|time| axes.acceleration(time));
        let [first, last] = accelerations.map(Vector::norm);
        let samples = self
            .gauge
            .samples(reference, greater(first, last) * seconds * seconds);
        let eased = |ratio: f64, spare: f64| if ratio > 1.0 { spare / ratio } else { 1.0 };
        let room = 1.0 + MARGIN / 2.0;
        let jerk = 6.0 * axes.0[3].linear().norm() / (dynamics.path.jerk * room);
        let mut before = 0.0;
        for sample in 1..=samples {
            let time = seconds * f64::from(sample) / f64::from(samples);
            let velocity = axes.velocity(time);
            let speed = greater(
                dynamics.slowness(velocity),
                dynamics.slowness(axes.velocity((before + time) / 2.0)),
            );
            let [from, to] = [before, time].map(|time| axes.acceleration(time).linear().norm());
            let acceleration = greater(from, to) / (dynamics.path.either_way() * room);
            let mut factors = Easing {
                acceleration: eased(acceleration, ACCELERATION_AIM),
                jerk: eased(jerk, 0.95),
                speed: eased(speed / (1.0 + 2e-5), 0.998),
            };
            let mut range = [reads[0].at(before), reads[1].at(time)];
            let (mut by_path, mut by_contact, mut cause) = (1.0, 1.0, range[0]);
            self.gauge.advance(
                (dynamics, reference),
                (stretch.distance.at(time), axes.at(time)),
                &mut |reading| {
                    let (wanted, stuck) = (reading.wanted, reading.stuck[0] / STUCK_SHARE);
                    let (error, most) = (greater(reading.error, stuck), USABLE * wanted.allowed);
                    if error > most {
                        // The curve's own share of the error does not fall with the speed.
                        let own = CURVE_ERROR * wanted.tolerance;
                        by_path = lesser(by_path, (PATH_AIM * most - own) / (error - own));
                        if stuck > most {
                            cause = lesser(cause, reading.stuck_since);
                        }
                    }
                },
                &mut |contact| {
                    let speed = dynamics.kinematics.to_motors(velocity.0)[contact.motor].abs();
                    let ratio = speed / (CONTACT_ALLOWANCE * contact.top_speed);
                    by_contact = lesser(by_contact, eased(ratio, 0.9));
                },
            );
            range[0] = cause;
            let slowest = greater(lesser(by_path, by_contact), STRONGEST_EASING);
            factors.acceleration = lesser(factors.acceleration, slowest);
            if factors != Easing::NONE {
                let is_read = |read: &&Stretch| {
                    read.distance.0[0] < range[1] && read.distance.at(read.seconds) > range[0]
                };
                let loads = self.filter.reading().filter(is_read).flat_map(|read| {
                    [0.0, read.seconds].map(|time| dynamics.load(read.axes.acceleration(time)))
                });
                let load = loads.fold(1e-4, greater);
                fail(Fault {
                    range,
                    load,
                    factors,
                });
            }
            before = time;
        }
    }
}
