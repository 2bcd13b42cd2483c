//! The pieces that a plan is made of.

use std::collections::HashMap;

use crate::geometry::{Path, Point};
use crate::order::short_travel;
use crate::pcb::Step;

/// What one tool does in one step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Operation {
    /// The step that it belongs to.
    pub step: Step,
    /// The width of its cut, hole or dot.
    pub width: f64,
    /// What else the operator may want to know, such as a pulse count.
    pub note: Option<String>,
    pub(in crate::pcb) tool: Tool,
    /// The cutting speed.
    pub(in crate::pcb) speed: f64,
    /// How far out of focus a laser works.
    pub(in crate::pcb) defocus: f64,
    pub(in crate::pcb) works: Vec<Work>,
}

impl Operation {
    pub(super) fn new(step: Step, tool: Tool, width: f64, speed: f64, works: Vec<Work>) -> Self {
        Self {
            step,
            width,
            note: None,
            tool,
            speed,
            defocus: 0.0,
            works,
        }
    }

    /// The tool in words, such as `0.8 mm end mill`.
    pub fn tool(&self) -> String {
        self.tool.name()
    }

    /// Each path that the tool follows, in order. Work in one place is a path of one point.
    pub fn paths(&self) -> impl Iterator<Item = Path> {
        self.works.iter().map(Work::path)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::pcb) enum Tool {
    Bit(f64),
    Cutter(f64),
    Drill(f64),
    /// With its share of full power.
    Beam(f64),
    Needle,
    /// What probes the surface for a laser beside the spindle.
    Probe,
}

impl Tool {
    pub fn name(self) -> String {
        match self {
            Self::Bit(tip) => format!("{tip} mm engraving bit"),
            Self::Cutter(diameter) => format!("{diameter} mm end mill"),
            Self::Drill(diameter) => format!("{diameter} mm drill"),
            Self::Beam(share) => format!("laser at {:.0} %", share * 100.0),
            Self::Needle => "paste dispenser".into(),
            Self::Probe => "probing pin".into(),
        }
    }
}

/// What happens between two rapid moves.
#[derive(Clone, Debug)]
pub(in crate::pcb) enum Work {
    /// Points and their depths, which a laser ignores. One point alone is a drilled hole.
    Cut(Vec<(Point, f64)>),
    Pulses(Point, u32),
    /// Dispense or heat for some seconds.
    Dwell(Point, f64),
}

impl Work {
    /// Follows `path` at one depth `times` over: round and round, or there and back.
    pub fn along(path: &Path, depth: f64, times: u32) -> Self {
        Self::rounds(path, &vec![depth; times as usize])
    }

    /// Follows `path` once at each of `depths`.
    pub fn rounds(path: &Path, depths: &[f64]) -> Self {
        let mut path = path.clone();
        let mut points = Vec::new();
        for &depth in depths {
            points.push((path.start(), depth));
            points.extend(path.edges().map(|(_, to)| (to, depth)));
            if !path.closed {
                path.reverse();
            }
        }
        points.dedup();
        Self::Cut(points)
    }

    pub fn start(&self) -> Point {
        match self {
            Self::Cut(points) => points[0].0,
            Self::Pulses(at, _) | Self::Dwell(at, _) => *at,
        }
    }

    pub fn path(&self) -> Path {
        match self {
            Self::Cut(points) => Path::open(points.iter().map(|point| point.0).collect()),
            _ => Path::open(vec![self.start()]),
        }
    }
}

/// Orders for short travel works that each end close to their start, and leaves each as it is.
pub(super) fn by_nearness(works: Vec<Work>, from: Point) -> Vec<Work> {
    let key = |point: Point| [point.x.to_bits(), point.y.to_bits()];
    let starts = works
        .iter()
        .map(|work| Path::open(vec![work.start()]))
        .collect();
    let mut waiting: HashMap<_, Vec<Work>> = HashMap::new();
    works
        .into_iter()
        .for_each(|work| waiting.entry(key(work.start())).or_default().push(work));
    short_travel(starts, from)
        .iter()
        .filter_map(|start| waiting.remove(&key(start.start())))
        .flatten()
        .collect()
}

/// Even steps of at most `step` down to `depth`.
pub(super) fn depths(depth: f64, step: f64) -> Vec<f64> {
    let count = (depth / step - 1e-9).ceil().max(1.0);
    (1..=count as u32)
        .map(|round| depth * f64::from(round) / count)
        .collect()
}
