//! Work on each pad: solder paste, and melting it with the laser.

use super::work::by_nearness;
use super::{Operation, Planner, Tool, Work};
use crate::geometry::{Bounds, Point, Region};
use crate::pcb::Step;

impl Planner<'_> {
    pub(super) fn assemble(&mut self, pads: &Region, steps: &[Step]) {
        let paste = self.settings.paste;
        let pads: Vec<Region> = pads.shapes.iter().cloned().map(Region::from).collect();
        // Paste is spread over a pad in dots, but a pad is heated from one place.
        let processes = [
            (
                Step::Paste,
                Tool::Needle,
                paste.dot,
                paste.thickness / paste.flow,
            ),
            (
                Step::Solder,
                Tool::Beam(1.0),
                f64::INFINITY,
                paste.energy / paste.laser_power,
            ),
        ];
        for (step, tool, pitch, seconds_per_mm2) in processes
            .into_iter()
            .filter(|process| steps.contains(&process.0))
        {
            let mut works = Vec::new();
            for pad in &pads {
                let places = spread(pad, pitch);
                let seconds = pad.area() * seconds_per_mm2 / places.len() as f64;
                works.extend(places.into_iter().map(|at| Work::Dwell(at, seconds)));
            }
            let area: f64 = pads.iter().map(Region::area).sum();
            let amount = match step {
                Step::Paste => format!("{:.2} mm3", area * paste.thickness),
                _ => format!("{:.1} J", area * paste.energy),
            };
            let works = by_nearness(works, self.position());
            let note = Some(format!("{amount} on {} pads", pads.len()));
            self.add(Operation {
                note,
                defocus: if step == Step::Solder {
                    paste.defocus
                } else {
                    0.0
                },
                ..Operation::new(step, tool, paste.dot / 2.0, 0.0, works)
            });
        }
    }
}

/// At least one place on `pad`: a grid of about `pitch` that follows the pad's longest edge.
fn spread(pad: &Region, pitch: f64) -> Vec<Point> {
    let outer = &pad.shapes[0].outer;
    let longest = outer
        .edges()
        .map(|(from, to)| to - from)
        .max_by(|a, b| a.length().total_cmp(&b.length()))
        .unwrap_or_default();
    let along = longest * (1.0 / longest.length());
    let bounds = Bounds::of(
        outer
            .points
            .iter()
            .map(|point| point.turned(Point::new(along.x, -along.y))),
    );
    let grid = |pitch: f64| {
        let size = bounds.size();
        let shares = move |side: f64| {
            let count = (side / pitch).round().max(1.0);
            (0..count as u32).map(move |index| side * (f64::from(index) + 0.5) / count)
        };
        let places = shares(size.x).flat_map(move |x| {
            shares(size.y).map(move |y| (bounds.min + Point::new(x, y)).turned(along))
        });
        places.filter(|&at| pad.contains(at))
    };
    let mut places: Vec<Point> = grid(pitch).collect();
    if places.is_empty() {
        // The middle of a ring or an L is not on it.
        places.push(
            grid(bounds.size().length() / 16.0)
                .next()
                .unwrap_or(outer.start()),
        );
    }
    places
}
