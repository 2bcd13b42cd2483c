//! Turns what outline layers draw into the board's area, and accounts for all that it does not use.

use super::graph::{self, GAP_MM};
use super::nesting::{self, Kind, Loop};
use crate::geometry::{Bounds, EdgeIndex, Path, Point, Region};
use crate::pcb::CHORD_MM;
use crate::pcb::fault::listed;
use crate::pcb::gerber::Image;

/// A line is a slot if it is this wide, and clearly wider than the pen that drew the edge.
const NARROWEST_SLOT_MM: f64 = 0.5;

pub(super) struct Outline {
    /// Empty if no loop goes round the pads.
    pub area: Region,
    /// A place on a line that closes no loop.
    pub loose_end: Option<Point>,
    /// What is drawn but not cut, or had to be interpreted.
    pub remarks: Vec<String>,
}

/// Closed paths, to ask whether a place is on one.
pub(super) struct Edges {
    loops: Vec<Path>,
    index: EdgeIndex,
}

impl Edges {
    pub fn new(loops: Vec<Path>) -> Self {
        let index = EdgeIndex::new(&loops);
        Self { loops, index }
    }

    pub fn pass(&self, point: Point) -> bool {
        let runs = self.index.near(Bounds::of([point]).grown(GAP_MM));
        runs.flat_map(|run| run.edges(&self.loops[run.path]))
            .any(|(_, from, to)| point.nearest_on(from, to).distance(point) <= GAP_MM)
    }

    /// A place on a line that is on no loop, its middle if possible. `None` if there is none.
    pub fn stray(&self, from: Point, to: Point) -> Option<Point> {
        [from.lerp(to, 0.5), to, from]
            .into_iter()
            .find(|&point| !self.pass(point))
    }
}

impl Outline {
    pub fn trace(images: &[&Image], pads: &[Point]) -> Self {
        let lines = || images.iter().flat_map(|image| &image.lines);
        let drawn = Edges::new(graph::loops(lines().map(|line| &line.0)));
        let is_on_loop = |(from, to): (Point, Point)| drawn.pass(from.lerp(to, 0.5));
        let pens = lines().filter(|line| line.0.edges().any(is_on_loop));
        let pen = pens.map(|line| line.1).reduce(f64::min).unwrap_or(0.0);
        let is_wide = |width: f64| width >= NARROWEST_SLOT_MM && width > 1.5 * pen;

        let (mut slots, mut strays, mut wide_loops) = (Vec::new(), Vec::new(), Vec::new());
        for (line, width) in lines() {
            let edges: Vec<_> = line.edges().collect();
            for run in edges.chunk_by(|&a, &b| is_on_loop(a) == is_on_loop(b)) {
                if is_wide(*width) && !is_on_loop(run[0]) {
                    let points = [run[0].0].into_iter().chain(run.iter().map(|edge| edge.1));
                    slots.push(Region::stroke(
                        &Path::open(points.collect()),
                        *width,
                        CHORD_MM,
                    ));
                    continue;
                }
                wide_loops.extend(is_wide(*width).then_some(run[0].0));
                strays.extend(run.iter().filter_map(|&(from, to)| drawn.stray(from, to)));
            }
        }
        // A flash, or a line of no length, is a loop of its own unless it is a dot of the pen.
        let dots = lines().filter(|line| line.0.points.len() == 1 && line.1 > CHORD_MM);
        let dots = dots.map(|(dot, width)| Region::stroke(dot, *width, CHORD_MM));
        let flashes = images.iter().flat_map(|image| &image.flashes);
        let is_pen_dot = |bounds: Bounds| {
            !is_wide(bounds.size().x.max(bounds.size().y)) && drawn.pass(bounds.centre())
        };
        let mut edges = drawn.loops.clone();
        for area in flashes.map(|flash| flash.area()).chain(dots) {
            edges.extend(area.loops().filter(|_| !is_pen_dot(area.bounds())).cloned());
        }

        let loops = nesting::classify(edges, pads, &strays);
        let mut outline = Self {
            area: nesting::boards(&loops, pads.len()),
            loose_end: strays.first().copied(),
            remarks: Vec::new(),
        };
        // With no pads to go by, small loops among open lines are the cut-outs of a broken edge.
        let extent = |bounds: Bounds| bounds.size().x * bounds.size().y;
        let all = lines().fold(Bounds::EMPTY, |all, line| all.union(line.0.bounds()));
        if pads.is_empty()
            && !strays.is_empty()
            && 2.0 * extent(outline.area.bounds()) < extent(all)
        {
            outline.area = Region::default();
        }
        outline.account_for_loops(&loops);
        outline.remark(
            "loops are drawn with a wide pen, and cut along its middle",
            &wide_loops,
        );
        outline.account_for_strays(&strays);
        outline.cut_slots(&slots);
        images.iter().for_each(|image| outline.cut_cleared(image));
        outline
    }

    fn remark(&mut self, what: &str, places: &[Point]) {
        if !places.is_empty() {
            self.remarks.push(format!("{what}: at {}", listed(places)));
        }
    }

    fn account_for_loops(&mut self, loops: &[Loop]) {
        let places = |wanted: &dyn Fn(&Loop) -> bool| -> Vec<Point> {
            let found = loops.iter().filter(|found| wanted(found));
            found.map(|found| found.bounds.min).collect()
        };
        for (kind, what) in [
            (Kind::Frame, "a frame round the boards is not cut"),
            (Kind::Blank, "a loop without pads is cut out as a board"),
            (
                Kind::Drawing,
                "loops beside the board are taken for a drawing, and not cut",
            ),
        ] {
            self.remark(what, &places(&|found| found.kind == kind));
        }
        self.remark(
            "with no pads to go by, a loop is taken for a board with large cut-outs, and not for a frame",
            &places(&Loop::may_be_frame),
        );
        // Notes and symbols on an outline layer make cut-outs, which show by the pads that they take.
        let cut_outs = loops.iter().filter(|found| found.kind == Kind::CutOut);
        if let Some(Point { x, y }) = cut_outs.flat_map(|found| &found.pads).next() {
            self.remarks.push(format!(
                "a cut-out takes the pad at X{x:.3} Y{y:.3} with it; if the layer holds more than the outline, leave it out with --layer FILE=ignore"
            ));
        }
    }

    fn account_for_strays(&mut self, strays: &[Point]) {
        let (inside, outside): (Vec<_>, Vec<_>) =
            strays.iter().partition(|&&at| self.area.contains(at));
        self.remark(
            "lines inside the board that go round no cut-out, such as an edge that two boards share or a score line, are not cut",
            &inside,
        );
        self.remark("lines that close no loop are not cut", &outside);
    }

    fn cut_slots(&mut self, slots: &[Region]) {
        if slots.is_empty() {
            return;
        }
        let beside = (slots.iter()).filter(|slot| slot.intersection(&self.area).is_empty());
        let beside: Vec<Point> = beside.map(|slot| slot.bounds().centre()).collect();
        self.remark("wide lines beside the board are not cut", &beside);
        self.area = self.area.difference(&Region::union_of(slots));
    }

    /// Where the board is drawn as a filled area, what is cleared from it is a cut-out.
    fn cut_cleared(&mut self, image: &Image) {
        let cleared = image.cleared();
        if cleared.is_empty() {
            return;
        }
        let rest = self.area.difference(&cleared);
        if 2.0 * image.area().intersection(&rest).area() > rest.area() {
            self.area = rest;
        } else {
            let places: Vec<Point> = cleared.loops().map(|edge| edge.bounds().centre()).collect();
            self.remark("what is drawn with clear polarity is passed over", &places);
        }
    }
}
