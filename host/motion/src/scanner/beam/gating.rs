//! Moves the laser's switching against the path: on and off delays, and counted pulses.

use std::collections::VecDeque;

use crate::scanner::piece::{LaserState, Piece, Shot};

/// Re-cuts pieces so that each carries the light that really shines during it.
#[derive(Default)]
pub(in crate::scanner) struct Gating {
    /// The laser-on and the laser-off delay.
    delays_s: [f64; 2],
    /// The pieces that a negative delay may yet reach back into, and how long they last.
    held: VecDeque<Piece>,
    held_s: f64,
    /// When the first of them starts.
    now_s: f64,
    programmed: Option<LaserState>,
    shining: Option<LaserState>,
    changes: VecDeque<(f64, Option<LaserState>)>,
    /// With the time at which it ends.
    shot: Option<Shot>,
}

impl Gating {
    pub fn new(delays_s: [f64; 2]) -> Self {
        Self {
            delays_s,
            ..Self::default()
        }
    }

    pub fn push(&mut self, piece: Piece, out: &mut dyn FnMut(Piece)) {
        if piece.state.laser != self.programmed {
            let before = std::mem::replace(&mut self.programmed, piece.state.laser.clone());
            let delay_s = self.delays_s[usize::from(self.programmed.is_none())];
            let mut due = self.now_s + self.held_s + delay_s;
            // A mark shorter than the delays' difference vanishes, and so does such a gap.
            self.changes.retain(|&(time, _)| time < due);
            if let Some(last) = before.filter(|last| last.tail_s > 0.0 && self.programmed.is_none())
            {
                let tail_s = last.tail_s;
                self.changes.push_back((
                    due,
                    Some(LaserState {
                        is_tail: true,
                        ..last
                    }),
                ));
                due += tail_s;
            }
            self.changes.push_back((due, self.programmed.clone()));
        }
        let lead_s = -self.delays_s[0].min(self.delays_s[1]);
        if lead_s <= 0.0 {
            return self.cut(piece, out);
        }
        self.held_s += piece.seconds;
        self.held.push_back(piece);
        while let Some(piece) =
            (self.held).pop_front_if(|first| self.held_s - first.seconds >= lead_s)
        {
            self.held_s -= piece.seconds;
            self.cut(piece, out);
        }
    }

    /// Hand on all that is held.
    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        while let Some(piece) = self.held.pop_front() {
            self.cut(piece, out);
        }
        self.held_s = 0.0;
    }

    fn cut(&mut self, mut piece: Piece, out: &mut dyn FnMut(Piece)) {
        if let Some(mut shot) = piece.shot.take() {
            shot.seconds += self.now_s;
            self.shot = Some(*shot);
        }
        loop {
            let now = self.now_s + 1e-12;
            while let Some((_, light)) = self.changes.pop_front_if(|(time, _)| *time <= now) {
                self.shining = light;
            }
            self.shot.take_if(|shot| shot.seconds <= now);
            let shot = self.shot.as_ref();
            piece.state.laser = shot
                .map(|shot| &shot.laser)
                .or(self.shining.as_ref())
                .cloned();
            let next_change = self.changes.front().map(|&(time, _)| time);
            let next = shot.map(|shot| shot.seconds).or(next_change);
            match next.map(|time| time - self.now_s) {
                Some(seconds) if seconds < piece.seconds => {
                    self.now_s += seconds;
                    out(piece.take_front(seconds));
                }
                _ => {
                    self.now_s += piece.seconds;
                    if self.changes.is_empty() && self.shot.is_none() {
                        self.now_s = 0.0;
                    }
                    return out(piece);
                }
            }
        }
    }

    /// How long the spot must stand in the dark for the beam to be off.
    pub fn afterglow_s(&self) -> f64 {
        let shot = self.shot.as_ref().map_or(0.0, |shot| shot.seconds);
        let change = self.changes.back().map_or(0.0, |&(time, _)| time);
        let off_delay = self
            .programmed
            .as_ref()
            .map_or(0.0, |laser| self.delays_s[1] + laser.tail_s);
        (shot.max(change) - self.now_s).max(off_delay)
    }
}
