//! Gives a synchronous stage its path, and slows time where the stage or the link needs it.
//!
//! Programmed time is cut into cells. The stage's path is a quadratic spline with one control
//! point for each, so it stays in the corridor wherever its control points do. Time then runs
//! through the cells as fast as the limits allow, and never faster than programmed.

use std::collections::VecDeque;
use std::sync::Arc;

use super::cell::Cell;
use super::corridor::{self, GIVEN, Gate};
use crate::density::Budget;
use crate::scanner::beam::Limits;
use crate::scanner::config::StageAxis;
use crate::scanner::piece::{CLOCK, OutputState, Piece, Point, STAGE};
use crate::scanner::setup::Setup;
use crate::scanner::table::Compiler;
use crate::slowdown::{Cause, Slowdowns};

/// The stage rounds a bend over this share of the time that it takes to reach its top speed.
const BEND_SHARE: f64 = 0.7;
/// Longer cells would cost time at each reversal of the stage.
const LONGEST_STAGE_CELL_S: f64 = 8e-4;
/// Opens a corridor that work as wide as the field would close. It is a fraction of a code.
const SLACK_MM: f64 = 1e-4;
/// With more pieces waiting, the look-ahead is cut short.
const MOST_PIECES: usize = 1 << 16;
/// The fewest cells in view for a prompt feed override.
const PROMPT_CELLS: usize = 4;
/// The words of table that a cell adds when the stage moves or time is warped. Short cells share
/// their cubics, so together they take no more than a share of the steady rate.
const WARP_WORDS: f64 = 24.0;
const WARP_SHARE: f64 = 0.15;

pub(in crate::scanner) struct StageSplit {
    setup: Arc<Setup>,
    limits: Limits,
    /// The axes whose path is found here.
    stage: [Option<StageAxis>; 2],
    pub cell_s: f64,
    /// Cells are decided this many at a time, with as many again in view.
    batch: usize,
    /// Whether cells that ask little of the link are decided as they come.
    pub is_prompt: bool,
    pieces: VecDeque<Piece>,
    cells: VecDeque<Cell>,
    open: Cell,
    /// How many cells, and pieces in them, have their stage path and their cap.
    decided: (usize, usize),
    /// The first two control points of the next cell to be decided.
    given: [[f64; GIVEN]; 2],
    /// The square of the rate of time where the last released cell ends.
    square: Option<f64>,
    budget: Budget,
    pub slowdowns: Slowdowns,
}

impl StageSplit {
    pub fn new(setup: Arc<Setup>, start: &Point) -> Self {
        let limits = setup.limits_with(None);
        let stage = setup
            .stage
            .map(|axis| axis.filter(|_| setup.is_synchronous()));
        let (mut cell_s, mut view_s) = (4e-3, 0.1);
        if setup.is_synchronous() {
            // A control point acts on three cells, in which the spot must not cross the field.
            cell_s = (0.45 * setup.narrowest_half() / setup.scanner.max_velocity)
                .min(LONGEST_STAGE_CELL_S);
            let crossing = |axis: &StageAxis| {
                2.0 * setup.narrowest_half() / axis.speed + axis.speed / axis.acceleration
            };
            let slowest = stage.iter().flatten().map(crossing).fold(0.0, f64::max);
            view_s = (4.0 * slowest).clamp(1.0, 8.0);
        }
        Self {
            limits,
            stage,
            cell_s,
            batch: ((view_s / cell_s) as usize).min(MOST_PIECES / 4),
            is_prompt: false,
            pieces: VecDeque::new(),
            cells: VecDeque::new(),
            open: Cell::EMPTY,
            decided: (0, 0),
            given: [0, 1].map(|axis| [start[STAGE + axis]; GIVEN]),
            square: None,
            budget: setup.budget,
            slowdowns: Slowdowns::default(),
            setup,
        }
    }

    /// Where a synchronous stage is after a flush.
    pub fn stage_position(&self) -> [f64; 2] {
        self.given.map(|[_, position]| position)
    }

    pub fn push(&mut self, piece: Piece, out: &mut dyn FnMut(Piece)) {
        if self.setup.is_synchronous() && self.square.is_none() && self.pieces.is_empty() {
            // The given control points must hold for the first two cells.
            let start: Point = std::array::from_fn(|axis| piece.curves[axis].0[0]);
            self.take(Piece::still(&start, 2.0 * self.cell_s, piece.state.dark()));
        }
        self.take(piece);
        let undecided = self.cells.len() - self.decided.0;
        let crowded = self.pieces.len() - self.decided.1 > MOST_PIECES && undecided >= 8;
        let is_light = |cell: &Cell| cell.words <= self.budget.burst / 32.0;
        let is_easy = self.is_prompt
            && undecided >= PROMPT_CELLS
            && self.cells.range(self.decided.0..).all(is_light);
        if undecided >= 2 * self.batch || crowded || is_easy {
            self.decide(undecided / 2, false);
            self.release(false, out);
        }
    }

    /// Bring the stage to rest, and hand everything on. The spot must be at rest in the dark.
    pub fn flush(&mut self, out: &mut dyn FnMut(Piece)) {
        let Some(last) = self.pieces.back() else {
            return;
        };
        if self.setup.is_synchronous() {
            let seconds = 3.0 * self.cell_s - self.open.seconds;
            let state: OutputState = last.state.dark();
            self.take(Piece::still(&last.end(), seconds, state));
        }
        if self.open.pieces > 0 {
            self.close();
        }
        self.decide(self.cells.len() - self.decided.0, true);
        self.release(true, out);
        self.square = None;
    }

    fn take(&mut self, mut piece: Piece) {
        let coupled = !self.setup.scanner.is_linear();
        loop {
            let room = self.cell_s - self.open.seconds;
            let last = piece.seconds <= room + 1e-12;
            let part = if last {
                None
            } else {
                Some(piece.take_front(room))
            };
            self.open.add(part.as_ref().unwrap_or(&piece), coupled);
            // The link's cap is even over a cell, so a cell must not hold too much of the queue.
            let heavy = self.open.words > self.budget.burst / 2.0 && !self.setup.is_synchronous();
            if self.open.seconds >= self.cell_s - 1e-12 || heavy {
                self.close();
            }
            match part {
                Some(part) => self.pieces.push_back(part),
                None => return self.pieces.push_back(piece),
            }
        }
    }

    fn close(&mut self) {
        self.cells
            .push_back(std::mem::replace(&mut self.open, Cell::EMPTY));
    }

    /// Fix the stage's path and the cap in the next `count` cells.
    fn decide(&mut self, count: usize, at_rest: bool) {
        let (first, first_piece) = self.decided;
        self.cells.make_contiguous();
        if self.setup.is_synchronous() {
            let points = self.thread(at_rest);
            for (axis, points) in points.iter().enumerate().filter(|(_, p)| !p.is_empty()) {
                let cells = self.cells.range_mut(first..first + count);
                for (cell, window) in cells.zip(points.windows(3)) {
                    cell.stage[axis].copy_from_slice(window);
                }
                self.given[axis] = [points[count], points[count + 1]];
            }
        }
        let cells = &mut self.cells.as_mut_slices().0[first..first + count];
        let pieces: usize = cells.iter().map(|cell| cell.pieces).sum();
        let mut budget = ration(cells, self.budget);
        if cells.iter().any(|cell| cell.link_cap < 1.0) {
            let pieces = self.pieces.range(first_piece..first_piece + pieces);
            count_words(cells, pieces, &self.setup);
            budget = ration(cells, self.budget);
        }
        self.budget = budget;
        cells.iter_mut().for_each(|cell| cell.set_caps(&self.stage));
        self.decided = (first + count, first_piece + pieces);
    }

    /// The control points of each stage axis through all undecided cells.
    fn thread(&self, at_rest: bool) -> [Vec<f64>; 2] {
        let cells = &self.cells.as_slices().0[self.decided.0..];
        let count = if at_rest {
            cells.len()
        } else {
            cells.len() - GIVEN
        };
        let gates = [0, 1].map(|index| {
            let gate = |axis: &StageAxis, first: usize| {
                let extents = cells[first..].iter().take(3).map(|cell| cell.extent[index]);
                let [least, most] = extents.fold([f64::MAX, f64::MIN], |[low, high], extent| {
                    [low.min(extent[0]), high.max(extent[1])]
                });
                let half = self.setup.half_field[index];
                let [low, high] = [most - half, least + half]
                    .map(|end| end.clamp(axis.travel[0], axis.travel[1]));
                let bend_s = BEND_SHARE * axis.speed / axis.acceleration;
                Gate {
                    low: low.min(high) - SLACK_MM,
                    high: high + SLACK_MM,
                    tension: 1.0,
                    stiffness: (bend_s / self.cell_s).powi(2),
                }
            };
            let axis = self.stage[index].as_ref();
            axis.map(|axis| {
                (0..count)
                    .map(|first| gate(axis, first))
                    .collect::<Vec<_>>()
            })
        });
        let solve = |weigh: &dyn Fn(usize, &mut Gate)| {
            [0, 1].map(|axis| {
                let Some(mut gates) = gates[axis].clone() else {
                    return Vec::new();
                };
                gates
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, gate)| weigh(at, gate));
                if let Some(last) = gates.last_mut().filter(|_| at_rest) {
                    last.tension = 1e3 * (1.0 + last.stiffness);
                }
                let mut points = corridor::thread(self.given[axis], &gates);
                if at_rest {
                    points[count + 1] = points[count];
                }
                points
            })
        };
        // The rate of time that the stage's top speed allows on a path.
        let rates = |points: &[Vec<f64>; 2]| {
            let mut rates = vec![1.0_f64; count];
            for (points, axis) in points.iter().zip(&self.stage) {
                let most = axis.map_or(0.0, |axis| axis.speed * self.cell_s);
                for (rate, pair) in rates.iter_mut().zip(points.windows(2).skip(1)) {
                    *rate = rate.min(most / (pair[1] - pair[0]).abs());
                }
            }
            rates
        };
        let smooth = solve(&|_, _| {});
        if rates(&smooth).iter().all(|&rate| rate > 0.9) {
            return smooth;
        }
        // Where time will be slow, the stage has more of it for a bend. So weigh by real time,
        // as it would run on the shortest path.
        let rates = rates(&solve(&|_, gate| gate.stiffness = 0.0));
        solve(&|at, gate| {
            let rate = rates[at].max(0.01);
            gate.tension *= rate;
            gate.stiffness *= rate.powi(3);
        })
    }

    /// Hand on the decided cells whose rate of time no later cell can change.
    fn release(&mut self, at_rest: bool, out: &mut dyn FnMut(Piece)) {
        let cells = &mut self.cells.make_contiguous()[..self.decided.0];
        let (mut next, mut settled) = if at_rest {
            (1.0, cells.len())
        } else {
            (0.0, 0)
        };
        for index in (0..cells.len()).rev() {
            let before = index.checked_sub(1).map_or(1.0, |at| cells[at].caps[1]);
            let cap = cells[index].caps[0].min(before);
            next = cap.min(cells[index].reachable(0, next, &self.limits, &self.stage));
            cells[index].square = next;
            if next >= cap {
                settled = settled.max(index);
            }
        }
        let synchronous = self.stage.map(|axis| axis.is_some());
        for _ in 0..settled {
            let Some(cell) = self.cells.pop_front() else {
                return;
            };
            let start = self.square.unwrap_or(cell.square);
            let bound = self.cells.front().map_or(1.0, |next| next.square);
            let end = bound.min(cell.reachable(1, start, &self.limits, &self.stage));
            let dense = cell.link_cap < 1.0 || self.cells.front().is_some_and(|c| c.link_cap < 1.0);
            let by_stage = self.setup.is_synchronous() && (!dense || cell.caps[0] < cell.link_cap);
            let cause = if by_stage { Cause::Stage } else { Cause::Link };
            let mut from = 0.0;
            for piece in self.pieces.drain(..cell.pieces) {
                let seconds = piece.seconds;
                cell.warp(piece, from, [start, end], synchronous, &mut |piece| {
                    if piece.state.laser.is_some() {
                        let share = piece.curves[CLOCK].velocity(piece.seconds / 2.0);
                        self.slowdowns
                            .note(cause, piece.state.line, share, piece.seconds);
                    }
                    out(piece);
                });
                from += seconds;
            }
            self.square = Some(end);
            self.decided = (self.decided.0 - 1, self.decided.1 - cell.pieces);
        }
    }
}

/// Cap each cell so that the table keeps to the budget. Returns what is left of that.
fn ration(cells: &mut [Cell], mut budget: Budget) -> Budget {
    for cell in cells {
        let warp_words = WARP_WORDS.min(WARP_SHARE * budget.steady * cell.seconds);
        cell.link_cap = budget.spend(cell.words + warp_words, cell.seconds).powi(2);
    }
    budget
}

/// Replace each cell's bound on its words by what a trial compilation gives.
fn count_words<'a>(
    cells: &mut [Cell],
    pieces: impl Iterator<Item = &'a Piece>,
    setup: &Arc<Setup>,
) {
    let mut pieces = pieces.peekable();
    let Some(first) = pieces.peek() else { return };
    let mut trial = Compiler::trial(setup.clone(), first);
    cells.iter_mut().for_each(|cell| cell.words = 0.0);
    let (mut index, mut left_s) = (0, cells[0].seconds);
    let mut tally = |trial: &mut Compiler| {
        while let Some(segment) = trial.pull() {
            cells[index].words += segment.words() as f64;
            left_s -= f64::from(segment.ticks) / setup.design.tick_hz();
            while left_s <= 0.0 && index + 1 < cells.len() {
                index += 1;
                left_s += cells[index].seconds;
            }
        }
    };
    for piece in pieces {
        trial.push(piece);
        tally(&mut trial);
    }
    trial.rest(&OutputState::default(), stepgate_protocol::Ending::Rest);
    tally(&mut trial);
}
