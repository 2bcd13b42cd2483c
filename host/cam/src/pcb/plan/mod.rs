//! Works out each step's tool paths, in the job's coordinates.

mod copper;
mod cutout;
mod holes;
mod pads;
mod work;

use super::excellon::Hole;
use super::{Board, Gap, Head, HeightMap, Role, Settings, Side, Step};
use crate::error::{Error, Result};
use crate::geometry::{Affine, Bounds, Path, Point, Region};
pub use work::Operation;
pub(super) use work::{Tool, Work};

/// The pins that a board is turned over on: their diameter and their distance from its edge.
const PIN_MM: f64 = 1.5;
const PIN_DISTANCE_MM: f64 = 3.0;

/// A job before it is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The sides, in the order in which they are made.
    pub faces: Vec<Face>,
    /// What the job cannot make as designed, worded for the user. Gaps are not among them.
    pub warnings: Vec<String>,
    pub(super) settings: Settings,
}

/// The work on one side, in the job's coordinates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Face {
    /// Which side faces the tool.
    pub side: Side,
    /// The board's shape.
    pub substrate: Region,
    /// Its copper, if a step works on that.
    pub copper: Region,
    /// The work, in order.
    pub operations: Vec<Operation>,
    /// Where copper is too close for the tool.
    pub gaps: Vec<Gap>,
    /// The middle of each tab, on the tool's path round the board.
    pub tabs: Vec<Point>,
    /// The farthest that a fiducial lies from the fitted board.
    pub fiducial_misfit: Option<f64>,
    pub(super) heights: Option<HeightMap>,
    to_job: Affine,
}

impl Face {
    /// Where a point of the Gerber files is in the job.
    pub fn place(&self, design: Point) -> Point {
        self.to_job.point(design)
    }
}

/// The state of planning one side.
struct Planner<'a> {
    settings: &'a Settings,
    face: Face,
    warnings: &'a mut Vec<String>,
}

impl Board {
    /// Works out the tool paths.
    pub fn plan(&self, settings: &Settings) -> Result<Plan> {
        settings.check()?;
        let mut warnings = Vec::new();
        let steps = self.steps(settings, &mut warnings)?;
        let mut faces = Vec::new();
        for &side in &settings.sides {
            let (to_job, fiducial_misfit) = settings.placement.map(self.bounds(), side)?;
            let substrate = to_job.region(&self.substrate());
            let heights = settings.surface.map(substrate.bounds())?;
            let (copper, operations, gaps, tabs) = Default::default();
            let face = Face {
                side,
                substrate,
                copper,
                operations,
                gaps,
                tabs,
                fiducial_misfit,
                heights,
                to_job,
            };
            let mut planner = Planner {
                settings,
                face,
                warnings: &mut warnings,
            };
            planner.run(self, &steps)?;
            faces.push(planner.face);
        }
        if faces.iter().all(|face| face.operations.is_empty()) {
            return Err(Error::Empty(format!(
                "the files hold nothing to make on the {} side",
                settings.sides[0]
            )));
        }
        Ok(Plan {
            faces,
            warnings,
            settings: settings.clone(),
        })
    }

    /// The steps to make. One that was asked for by name must be possible.
    fn steps(&self, settings: &Settings, warnings: &mut Vec<String>) -> Result<Vec<Step>> {
        let mut steps =
            settings
                .steps
                .clone()
                .unwrap_or(vec![Step::Isolate, Step::Drill, Step::Outline]);
        steps.extend(steps.contains(&Step::Clear).then_some(Step::Isolate));
        steps.sort();
        steps.dedup();
        let mut possible = Vec::new();
        for step in steps {
            match self.obstacle(step, settings) {
                None => possible.push(step),
                Some(cause) if settings.steps.is_some() => {
                    return Err(Error::Setting(format!("the {step} step {cause}")));
                }
                Some(cause) => warnings.push(format!("the {step} step is left out: it {cause}")),
            }
        }
        Ok(possible)
    }

    fn obstacle(&self, step: Step, settings: &Settings) -> Option<String> {
        let lacks = |role: fn(Side) -> Role| {
            let present = settings.sides.iter().any(|&side| self.has(role(side)));
            (!present).then(|| {
                format!(
                    "needs a {} layer that is not blank",
                    role(settings.sides[0])
                )
            })
        };
        match (step, &settings.head) {
            (Step::Isolate | Step::Clear, _) => lacks(Role::Copper),
            (Step::Mask, _) => lacks(Role::Mask),
            (Step::Drill, _) if self.holes.is_empty() => {
                Some("needs a drill file with holes".into())
            }
            (Step::Outline, _) if self.outline.is_none() => {
                Some("needs an outline layer with a closed loop".into())
            }
            (Step::Drill | Step::Outline, Head::Laser(laser)) if laser.pulse_rate.is_none() => {
                Some("needs a pulsed laser or a spindle".into())
            }
            (Step::Drill | Step::Outline, _) => None,
            (Step::Solder, Head::Spindle(_)) => {
                Some("needs a laser; on a machine that has both, add --set tool=laser".into())
            }
            (Step::Paste | Step::Solder, _) => lacks(Role::Paste),
        }
    }
}

impl Planner<'_> {
    fn run(&mut self, board: &Board, steps: &[Step]) -> Result<()> {
        let (side, sides) = (self.face.side, &self.settings.sides);
        // Holes are made from the first side, and the board is cut loose from the last.
        let (is_first, is_last) = (sides.first() == Some(&side), sides.last() == Some(&side));
        if steps.contains(&Step::Isolate) {
            self.face.copper = self.layer(board, Role::Copper(side));
            self.isolate();
        }
        if steps.contains(&Step::Clear) && board.has(Role::Copper(side)) {
            self.clear()?;
        }
        if steps.contains(&Step::Mask) {
            let openings = self.layer(board, Role::Mask(side));
            self.open_mask(&openings)?;
        }
        let mut holes = if is_first && steps.contains(&Step::Drill) {
            board.holes.clone()
        } else {
            Vec::new()
        };
        if !is_last {
            holes.extend(self.pins(board.bounds()));
        }
        holes
            .iter_mut()
            .for_each(|hole| hole.path = self.face.to_job.path(&hole.path));
        self.make_holes(holes)?;
        if is_last && steps.contains(&Step::Outline) {
            self.cut_out()?;
        }
        if steps.iter().any(|&step| step >= Step::Paste) {
            let pads = self.layer(board, Role::Paste(side));
            self.assemble(&pads, steps);
        }
        Ok(())
    }

    /// Two holes on the line that the board is turned about, so that they stay where they are.
    fn pins(&self, bounds: Bounds) -> Vec<Hole> {
        if matches!(&self.settings.head, Head::Laser(laser) if laser.pulse_rate.is_none()) {
            return Vec::new();
        }
        let pin = |y| Hole {
            path: Path::open(vec![Point::new(bounds.centre().x, y)]),
            diameter: PIN_MM,
        };
        vec![
            pin(bounds.min.y - PIN_DISTANCE_MM),
            pin(bounds.max.y + PIN_DISTANCE_MM),
        ]
    }

    /// A layer in the job's coordinates, without any title block or notes beside the board.
    fn layer(&mut self, board: &Board, role: Role) -> Region {
        let mut area = board.layer(role).unwrap_or_default();
        let near = board.bounds().grown(1.0);
        if !area.is_empty() && area.bounds().union(near) != near {
            self.warnings.push(format!("the {role} layer reaches beyond the outline; what is more than 1 mm outside is left out"));
            area = area.intersection(&Region::rectangle(near));
        }
        self.face.to_job.region(&area)
    }

    /// Where the tool is after the work so far.
    fn position(&self) -> Point {
        let last = self
            .face
            .operations
            .last()
            .and_then(|operation| operation.works.last());
        last.map_or(Point::default(), |work| work.path().end())
    }

    fn add(&mut self, operation: Operation) {
        if !operation.works.is_empty() {
            self.face.operations.push(operation);
        }
    }

    /// Warns of `places`, given in the job's coordinates, and lists the first few.
    fn warn_at(&mut self, what: &str, places: &[Point]) {
        const LISTED: usize = 6;
        let to_design = self.face.to_job.inverse();
        let named = places
            .iter()
            .take(LISTED)
            .map(|&at| to_design.point(at))
            .map(|Point { x, y }| format!("X{x:.2} Y{y:.2}"));
        let more = if places.len() > LISTED {
            format!(" and {} more", places.len() - LISTED)
        } else {
            String::new()
        };
        if !places.is_empty() {
            self.warnings.push(format!(
                "{what}: in the design at {}{more}",
                named.collect::<Vec<_>>().join(", ")
            ));
        }
    }
}
