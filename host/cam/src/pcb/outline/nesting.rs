//! Tells boards from their cut-outs, from frames round them and from drawings beside them.

use super::graph::GAP_MM;
use crate::geometry::{Bounds, FillRule, Path, Point, Region};

/// A loop without pads is a board only if it is this wide. Letters and symbols are smaller.
const SMALLEST_BOARD_MM: f64 = 3.0;
/// Nor may it hold more stray lines than this, as a title block does.
const MOST_STRAYS: usize = 4;

/// What a loop is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Board,
    /// A board without pads, beside boards that have some.
    Blank,
    CutOut,
    Frame,
    Drawing,
    /// It falls out with the cut-out round it.
    Slug,
}

pub(super) struct Loop {
    /// Anticlockwise.
    pub edge: Path,
    pub bounds: Bounds,
    pub kind: Kind,
    area: f64,
    /// The smallest loop round it, or for a cut-out the board that it is in.
    parent: Option<usize>,
    /// The pads in it and in no smaller loop, but for those in its very middle.
    pub pads: Vec<Point>,
    /// How many are in its middle, where a plated hole has its pad.
    centred: usize,
    /// Both counts for all the loops inside it.
    inner: [usize; 2],
    /// The area of the loops right inside it, and that of the largest.
    filled: [f64; 2],
}

impl Loop {
    fn new(mut edge: Path) -> Self {
        if edge.signed_area() < 0.0 {
            edge.reverse();
        }
        Self {
            bounds: edge.bounds(),
            area: edge.signed_area(),
            edge,
            kind: Kind::Drawing,
            parent: None,
            pads: Vec::new(),
            centred: 0,
            inner: [0; 2],
            filled: [0.0; 2],
        }
    }

    fn holds(&self, point: Point) -> bool {
        self.bounds.contains(point) && self.edge.encloses(point)
    }

    /// The share of its area that lies in `other`.
    fn share_in(&self, other: &Self) -> f64 {
        let (both, apart) = (
            self.bounds.union(other.bounds).size(),
            self.bounds.size() + other.bounds.size(),
        );
        if both.x >= apart.x || both.y >= apart.y {
            return 0.0;
        }
        if self.edge.points.iter().all(|&point| other.holds(point)) {
            return 1.0;
        }
        let [own, other] =
            [self, other].map(|of| Region::from_loops([&of.edge], FillRule::NonZero));
        own.intersection(&other).area() / self.area
    }

    fn own_pads(&self) -> usize {
        self.pads.len() + self.centred
    }

    fn is_board(&self) -> bool {
        matches!(self.kind, Kind::Board | Kind::Blank)
    }

    /// Whether it is a board only for want of pads to go by, since it could as well be a frame.
    pub fn may_be_frame(&self) -> bool {
        self.is_board() && self.own_pads() == 0 && 2.0 * self.filled[0] > self.area
    }

    fn is_frame(&self) -> bool {
        let [off_centre, centred] = self.inner;
        let is_hollow = self.own_pads() == 0
            && (self.filled[1] > 0.9 * self.area
                || centred > 0 && 3.0 * self.filled[0] > self.area);
        off_centre > self.own_pads() || is_hollow
    }
}

/// Gives each loop its kind, and sorts them from the largest down. `strays` lie on no loop.
pub(super) fn classify(edges: Vec<Path>, pads: &[Point], strays: &[Point]) -> Vec<Loop> {
    let mut loops: Vec<Loop> = edges.into_iter().map(Loop::new).collect();
    loops.retain(|found| found.area > 1e-6);
    loops.sort_by(|a, b| b.area.total_cmp(&a.area));
    for &pad in pads {
        match loops.iter_mut().rev().find(|found| found.holds(pad)) {
            Some(found) if found.bounds.centre().distance(pad) <= 0.1 => found.centred += 1,
            Some(found) => found.pads.push(pad),
            None => {}
        }
    }
    for index in (0..loops.len()).rev() {
        let (larger, [own, ..]) = loops.split_at_mut(index) else {
            unreachable!("the index is in range");
        };
        own.parent = larger.iter().rposition(|other| own.share_in(other) > 0.98);
        if let Some(parent) = own.parent.map(|parent| &mut larger[parent]) {
            parent.inner[0] += own.inner[0] + own.pads.len();
            parent.inner[1] += own.inner[1] + own.centred;
            parent.filled = [parent.filled[0] + own.area, own.area];
        }
    }
    for index in 0..loops.len() {
        let (larger, own) = (&loops[..index], &loops[index]);
        let around = own.parent.map(|parent| &larger[parent]);
        let is_bare = own.own_pads() == 0 && own.inner == [0; 2];
        // A loop across a board's edge is a notch in it.
        let bitten =
            || (larger.iter()).position(|other| other.is_board() && own.share_in(other) > 0.02);
        let is_blank = || {
            let size = own.bounds.size();
            let mut inside = strays.iter().filter(|&&at| own.holds(at));
            size.x.min(size.y) >= SMALLEST_BOARD_MM && inside.nth(MOST_STRAYS).is_none()
        };
        let (kind, board) = match around.map(|around| (around.kind, own.area / around.area)) {
            Some((Kind::Board | Kind::Blank, _)) => (Kind::CutOut, None),
            Some((kind @ (Kind::Drawing | Kind::Slug), _)) => (kind, None),
            Some((Kind::CutOut, share)) if share > 0.9 || own.pads.is_empty() => (Kind::Slug, None),
            _ if own.is_frame() => (Kind::Frame, None),
            _ if !is_bare => (Kind::Board, None),
            _ => match bitten() {
                Some(board) => (Kind::CutOut, Some(board)),
                None if pads.is_empty() => (Kind::Board, None),
                None if is_blank() => (Kind::Blank, None),
                None => (Kind::Drawing, None),
            },
        };
        let own = &mut loops[index];
        (own.kind, own.parent) = (kind, board.or(own.parent));
    }
    loops
}

/// The boards without their cut-outs. It is empty unless they hold half of the `pads`.
pub(super) fn boards(loops: &[Loop], pads: usize) -> Region {
    let held = (loops.iter()).map(Loop::own_pads).sum::<usize>();
    if 2 * held < pads {
        return Region::default();
    }
    let board = |(index, board): (usize, &Loop)| {
        let cut_outs =
            (loops.iter()).filter(|of| of.kind == Kind::CutOut && of.parent == Some(index));
        let cut_outs = Region::from_loops(cut_outs.map(|of| &of.edge), FillRule::NonZero);
        let mut area = Region::from_loops([&board.edge], FillRule::NonZero);
        // Lines that overshoot each other at a corner enclose a speck beside the board.
        let least = (GAP_MM * GAP_MM).min(board.area / 2.0);
        (area.shapes).retain(|shape| shape.outer.signed_area() > least);
        area.difference(&cut_outs)
    };
    let boards = loops.iter().enumerate().filter(|found| found.1.is_board());
    Region::union_of(&boards.map(board).collect::<Vec<_>>())
}
