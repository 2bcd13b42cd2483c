//! Puts carriages, mirrors and laser on one time line.
//!
//! The mirrors reach a frame's position when that frame has arrived, and no sooner. So all else
//! waits for the next frame, and then happens at the place between two frames where they were.

use std::collections::VecDeque;

use stepgate_protocol::design::ScannerBus;

use super::{Observers, Pose};
use crate::rig::{Belt, Mirrors, Rig, Rotaries, Servo};

/// A change of anything but the mirrors.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Happening {
    Carriages([f64; 6]),
    Emission(Option<f64>),
    Gate(bool),
    Pulse,
    Spindle(f64),
    Busy(bool),
}

struct Scan {
    mirrors: Mirrors,
    servo: Servo,
    belt: Belt,
    waiting: VecDeque<(u64, Happening)>,
}

pub(crate) struct Timeline {
    pub observers: Observers,
    pub pose: Pose,
    clock: u64,
    scan: Option<Scan>,
    rotaries: Rotaries,
}

impl Timeline {
    pub fn new(rig: &Rig) -> Self {
        let design = &rig.design;
        let frame_clocks = u64::from(match design.scanner.map(|scanner| scanner.bus) {
            Some(ScannerBus::Dac(_)) => 128 * design.dac_half_clocks(),
            _ => 40 * design.xy2_half_clocks(),
        });
        let scan = design.scanner.map(|_| Scan {
            mirrors: rig.mirrors,
            servo: Servo::new(rig.mirrors.lag, frame_clocks as f64 / rig.clock_hz()),
            belt: Belt::new(rig),
            waiting: VecDeque::new(),
        });
        let deflection = scan
            .as_ref()
            .map_or([0.0; 3], |scan| scan.mirrors.spot([0.0; 3]));
        let axes = rig.axes.map(|axis| axis.start);
        let pose = Pose {
            axes,
            carried: rig.rotaries.unroll(&axes),
            deflection: rig.rotaries.land(deflection),
            ..Pose::default()
        };
        Self {
            observers: Observers::new(rig, frame_clocks),
            pose,
            clock: 0,
            scan,
            rotaries: rig.rotaries,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, clock: u64, happening: Happening) {
        if matches!(happening, Happening::Pulse)
            && self.observers.picture.is_none()
            && self.observers.beam.is_none()
        {
            return;
        }
        match &mut self.scan {
            Some(scan) => scan.waiting.push_back((clock, happening)),
            None => {
                self.idle_until(clock);
                self.apply(happening);
            }
        }
    }

    /// Nothing more has happened before `clock`. A scanner's frames say so by themselves.
    #[inline]
    pub fn idle_until(&mut self, clock: u64) {
        if self.scan.is_none() {
            self.observers
                .glide([self.clock, clock], &self.pose, &self.pose);
            self.clock = clock;
        }
    }

    /// A frame has arrived, with X, Y and the focus from -0.5 to 0.5.
    pub fn frame(&mut self, arrival: u64, command: [f64; 3]) {
        let Some(scan) = &mut self.scan else { return };
        let clock = arrival.max(self.clock);
        let commanded = scan.mirrors.spot(command);
        let target = if scan.mirrors.lag > 0.0 {
            scan.mirrors.spot(scan.servo.follow(command))
        } else {
            commanded
        };
        let target = self.rotaries.land(target);
        let (belt, moved) = (scan.belt, target != self.pose.deflection);
        while let Some((at, happening)) = self
            .scan
            .as_mut()
            .and_then(|scan| scan.waiting.pop_front_if(|next| next.0 <= clock))
        {
            let share = (at - self.clock) as f64 / (clock - self.clock).max(1) as f64;
            let from = self.pose.deflection;
            self.glide(
                at,
                [0, 1, 2].map(|axis| from[axis] + (target[axis] - from[axis]) * share),
                &belt,
            );
            self.apply(happening);
        }
        self.glide(clock, target, &belt);
        self.observers.frame(clock, commanded, moved, &self.pose);
        self.observers.visit(clock, &self.pose);
    }

    #[inline]
    fn glide(&mut self, clock: u64, deflection: [f64; 3], belt: &Belt) {
        let from = self.pose;
        self.pose.deflection = deflection;
        if self.observers.is_busy() {
            let counts = belt.counts(clock as f64) - belt.counts(self.clock as f64);
            self.pose.belt = [0, 1].map(|axis| from.belt[axis] + belt.mm_per_count[axis] * counts);
        }
        self.observers.glide([self.clock, clock], &from, &self.pose);
        self.clock = clock;
    }

    #[inline]
    fn apply(&mut self, happening: Happening) {
        let Self {
            observers,
            pose,
            clock,
            scan,
            rotaries,
        } = self;
        match happening {
            Happening::Carriages(axes) => {
                let carried = rotaries.unroll(&axes);
                observers.carriages(*clock, &axes, [&pose.carried, &carried]);
                (pose.axes, pose.carried) = (axes, carried);
                // With a scanner the frames come often enough, and are what it promises.
                if scan.is_none() {
                    observers.visit(*clock, pose);
                }
            }
            Happening::Emission(emission) => {
                if emission.is_some() != pose.emission.is_some() {
                    let lit = Pose {
                        emission: emission.or(pose.emission),
                        ..*pose
                    };
                    observers.switch_light(*clock, &lit, emission.is_some());
                }
                pose.emission = emission;
            }
            Happening::Gate(open) => {
                observers.gate(pose, open);
                pose.gate = open;
            }
            Happening::Pulse => {
                observers
                    .picture
                    .iter_mut()
                    .for_each(|picture| picture.pulse(pose));
                observers.beam.iter_mut().for_each(|beam| beam.pulse(pose));
            }
            Happening::Spindle(speed) => pose.spindle = speed,
            Happening::Busy(busy) => observers.busy(*clock, busy),
        }
    }
}
