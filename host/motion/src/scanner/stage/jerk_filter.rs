//! Limits a synchronous stage's jerk. The mirrors take up the difference.
//!
//! Samples of the stage's path become the control points of a uniform cubic spline. Its speed and
//! acceleration are averages of the path's, so they keep to the same limits.

use std::collections::VecDeque;

use crate::cubic::Cubic;
use crate::scanner::piece::{Piece, Point, STAGE};

pub(in crate::scanner) struct JerkFilter {
    pub knot_s: f64,
    /// The pieces between each two samples. The last lot is still being filled.
    lots: VecDeque<Vec<Piece>>,
    pub filled_s: f64,
    /// From one knot before the first lot.
    samples: VecDeque<[f64; 2]>,
    last: Option<Piece>,
}

impl JerkFilter {
    pub fn new(knot_s: f64) -> Self {
        Self {
            knot_s,
            lots: VecDeque::from([Vec::new()]),
            filled_s: 0.0,
            samples: VecDeque::new(),
            last: None,
        }
    }

    pub fn push(&mut self, piece: Piece, out: &mut dyn FnMut(Piece)) {
        if self.last.replace(piece.clone()).is_none() {
            // The spline starts to move one knot before the path does.
            let start: Point = std::array::from_fn(|axis| piece.curves[axis].0[0]);
            self.samples.extend([[start[STAGE], start[STAGE + 1]]; 2]);
            self.take(Piece::still(&start, self.knot_s, piece.state.dark()), out);
        }
        self.take(piece, out);
    }

    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        if let Some(last) = self.last.take() {
            // The last of these three lots only supplies a sample.
            let seconds = 3.0 * self.knot_s - self.filled_s + 1e-9;
            self.take(Piece::still(&last.end(), seconds, last.state.dark()), out);
        }
        *self = Self::new(self.knot_s);
    }

    fn take(&mut self, mut piece: Piece, out: &mut dyn FnMut(Piece)) {
        while piece.seconds > self.knot_s - self.filled_s {
            let front = piece.take_front(self.knot_s - self.filled_s);
            self.samples
                .push_back([0, 1].map(|axis| piece.curves[STAGE + axis].0[0]));
            self.lots
                .back_mut()
                .into_iter()
                .for_each(|lot| lot.push(front.clone()));
            self.lots.push_back(Vec::new());
            self.filled_s = 0.0;
            if self.samples.len() == 4 {
                self.release(out);
            }
        }
        self.filled_s += piece.seconds;
        if let Some(lot) = self.lots.back_mut() {
            lot.push(piece);
        }
    }

    fn release(&mut self, out: &mut dyn FnMut(Piece)) {
        let per = 1.0 / self.knot_s;
        let mut curves = [0, 1].map(|axis| {
            let b = self.samples[1][axis];
            let [a, c, d] = [0, 2, 3].map(|index| self.samples[index][axis] - b);
            Cubic([
                b + (a + c) / 6.0,
                (c - a) / 2.0 * per,
                (a + c) / 2.0 * per * per,
                (d - a - 3.0 * c) / 6.0 * per.powi(3),
            ])
        });
        self.samples.pop_front();
        for mut piece in self.lots.pop_front().into_iter().flatten() {
            piece.curves[STAGE..STAGE + 2].copy_from_slice(&curves);
            curves = curves.map(|curve| curve.after(piece.seconds));
            out(piece);
        }
    }
}
