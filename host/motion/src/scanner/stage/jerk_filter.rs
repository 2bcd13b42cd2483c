//! Limits the motors' jerk, shapes their motion and takes up their backlash.
//!
//! Each axis's path is sampled, and weighted means of the samples become the control points of a
//! uniform cubic spline. Its speed and acceleration are averages of the path's, so they keep to the
//! same limits. Over a synchronous stage, the mirrors make up the difference.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::AXES;

use crate::cubic::Cubic;
use crate::scanner::piece::{Piece, Point, coordinate_of};
use crate::scanner::setup::Setup;
use crate::scanner::smoothing::Kernel;

/// The axes, and what the play adds to each motor.
type Sample = [[f64; AXES]; 2];

pub(in crate::scanner) struct JerkFilter {
    setup: Arc<Setup>,
    pub knot_s: f64,
    /// How many samples a control point reads on each side.
    reach: usize,
    /// The pieces between each two samples. The last lot is still being filled.
    lots: VecDeque<Vec<Piece>>,
    pub filled_s: f64,
    samples: VecDeque<Sample>,
    /// From one knot before the first lot.
    controls: VecDeque<Sample>,
    last: Option<Piece>,
    /// Where the motors of a synchronous stage hold their axes, and whether they lean backwards.
    stage: [(f64, bool); 2],
}

impl JerkFilter {
    /// There is none on a machine whose motors need no filter.
    pub fn new(setup: &Arc<Setup>) -> Option<Self> {
        let smoothing = &setup.smoothing;
        let motors = setup.kinematics.to_motors(axes_of(&setup.start));
        Some(Self {
            setup: setup.clone(),
            knot_s: smoothing.knot_s,
            reach: smoothing.reach()?,
            lots: VecDeque::from([Vec::new()]),
            filled_s: 0.0,
            samples: VecDeque::new(),
            controls: VecDeque::new(),
            last: None,
            stage: [0, 1].map(|motor| (motors[motor], smoothing.reversed[motor])),
        })
    }

    pub fn push(&mut self, piece: Piece, out: &mut dyn FnMut(Piece)) {
        if self.last.replace(piece.clone()).is_none() {
            // The spline starts to move before the path does.
            let sample = self.sample(&piece);
            self.samples.extend(vec![sample; self.reach + 2]);
            let start: Point = std::array::from_fn(|axis| piece.curves[axis].0[0]);
            let seconds = (self.reach + 1) as f64 * self.knot_s;
            self.take(Piece::still(&start, seconds, piece.state.dark()), out);
        }
        self.take(piece, out);
    }

    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        if let Some(last) = self.last.take() {
            // The second half of these lots only supplies samples.
            let seconds = (2 * self.reach + 3) as f64 * self.knot_s - self.filled_s + 1e-9;
            self.take(Piece::still(&last.end(), seconds, last.state.dark()), out);
        }
        (self.lots, self.filled_s) = (VecDeque::from([Vec::new()]), 0.0);
        self.samples.clear();
        self.controls.clear();
    }

    fn take(&mut self, mut piece: Piece, out: &mut dyn FnMut(Piece)) {
        while piece.seconds > self.knot_s - self.filled_s {
            let front = piece.take_front(self.knot_s - self.filled_s);
            self.lots
                .back_mut()
                .expect("one is being filled")
                .push(front);
            self.lots.push_back(Vec::new());
            self.filled_s = 0.0;
            let sample = self.sample(&piece);
            self.samples.push_back(sample);
            while self.samples.len() > 2 * self.reach {
                self.controls.push_back(self.control());
                self.samples.pop_front();
                if self.controls.len() == 4 {
                    self.release(out);
                }
            }
        }
        self.filled_s += piece.seconds;
        self.lots
            .back_mut()
            .expect("one is being filled")
            .push(piece);
    }

    /// The sample at the start of a piece.
    fn sample(&mut self, piece: &Piece) -> Sample {
        let (smoothing, kinematics) = (&self.setup.smoothing, self.setup.kinematics);
        let mut axes = std::array::from_fn(|axis| piece.curves[coordinate_of(axis)].0[0]);
        let mut reversed = piece.state.reversed;
        if smoothing.dead_bands != [0.0; 2] {
            let mut motors = kinematics.to_motors(axes);
            for (motor, (held, leans_back)) in self.stage.iter_mut().enumerate() {
                let band = smoothing.dead_bands[motor];
                *held = held.clamp(motors[motor] - band, motors[motor] + band);
                if (motors[motor] - *held).abs() > 1e-3 * band {
                    *leans_back = motors[motor] < *held;
                }
                (motors[motor], reversed[motor]) = (*held, *leans_back);
            }
            axes = kinematics.to_tool(motors);
        }
        [
            axes,
            std::array::from_fn(|motor| -f64::from(reversed[motor]) * smoothing.play[motor]),
        ]
    }

    /// The control point in the middle of the first samples.
    fn control(&self) -> Sample {
        let smoothing = &self.setup.smoothing;
        let mut control = self.samples[self.reach];
        for (kind, kernels) in [&smoothing.axes, &smoothing.crossings]
            .into_iter()
            .enumerate()
        {
            for (axis, kernel) in kernels.iter().enumerate() {
                let Some(kernel @ Kernel(weights)) = kernel else {
                    continue;
                };
                // Sums are taken about one sample, so that an axis at rest stays exactly there.
                let centre = control[kind][axis];
                let samples = self.samples.range(self.reach - kernel.reach()..);
                let terms = samples
                    .zip(weights)
                    .map(|(sample, weight)| (sample[kind][axis] - centre) * weight);
                control[kind][axis] += terms.sum::<f64>();
            }
        }
        control
    }

    fn release(&mut self, out: &mut dyn FnMut(Piece)) {
        let (setup, per) = (&*self.setup, 1.0 / self.knot_s);
        let [mut axes, offsets]: [[Cubic; AXES]; 2] = [0, 1].map(|kind| {
            std::array::from_fn(|axis| {
                let b = self.controls[1][kind][axis];
                let [a, c, d] = [0, 2, 3].map(|index| self.controls[index][kind][axis] - b);
                Cubic([
                    b + (a + c) / 6.0,
                    (c - a) / 2.0 * per,
                    (a + c) / 2.0 * per * per,
                    (d - a - 3.0 * c) / 6.0 * per.powi(3),
                ])
            })
        });
        let mut offsets = setup.kinematics.to_tool(offsets);
        self.controls.pop_front();
        for mut piece in self.lots.pop_front().into_iter().flatten() {
            for axis in (0..AXES).filter(|&axis| setup.smoothing.axes[axis].is_some()) {
                let motors = axes[axis] + offsets[axis];
                let planned = std::mem::replace(&mut piece.curves[coordinate_of(axis)], motors);
                // The mirrors get the spot less the motors, and must not make up for the play.
                if axis < 2 {
                    let left_alone = if setup.is_synchronous() {
                        offsets[axis]
                    } else {
                        motors - planned
                    };
                    piece.curves[axis].add_scaled(&left_alone, 1.0);
                }
                for curve in [&mut axes[axis], &mut offsets[axis]] {
                    *curve = curve.after(piece.seconds);
                }
            }
            out(piece);
        }
    }
}

fn axes_of(point: &Point) -> [f64; AXES] {
    std::array::from_fn(|axis| point[coordinate_of(axis)])
}
