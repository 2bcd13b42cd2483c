//! Works out each step's tool paths, in the job's coordinates.

mod copper;
mod cutout;
mod doubles;
mod holes;
mod pads;
mod pulses;
mod vias;
mod work;

use super::excellon::Hole;
use super::fault::listed;
use super::head::Worker;
use super::{Board, Gap, HeightMap, Role, Settings, Side, Step, gaps};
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
    /// What the job cannot make as designed, worded for the user.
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
        let mut settings = settings.clone();
        let mut left_out = None;
        if settings.sides.is_empty() {
            let [top, bottom] = [Side::Top, Side::Bottom].map(|side| self.has(Role::Copper(side)));
            settings.sides = vec![if bottom && !top {
                Side::Bottom
            } else {
                Side::Top
            }];
            left_out = (top && bottom).then(|| {
                "the bottom copper is not in this job; use --side bottom for a second job, or --side both".into()
            });
        }
        let mut plan = self.plan_sides(&settings)?;
        plan.warnings.extend(left_out);
        Ok(plan)
    }

    fn plan_sides(&self, settings: &Settings) -> Result<Plan> {
        settings.check()?;
        let mut warnings = Vec::from_iter(settings.placement.warnings(self.bounds()));
        let steps = self.steps(settings, &mut warnings)?;
        let mut faces = Vec::new();
        for &side in &settings.sides {
            let (to_job, fiducial_misfit) = settings.placement.map(self.bounds(), side)?;
            let substrate = to_job.region(&self.substrate());
            let heights = (settings.surface).map(substrate.bounds(), settings.travel_height)?;
            warnings.extend(heights.iter().flat_map(HeightMap::warnings));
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
        warnings.extend(
            faces
                .iter()
                .flat_map(|face| gaps::warnings(face.side, &face.gaps)),
        );
        let (size, [width, depth, _]) = (faces[0].substrate.bounds().size(), settings.reach);
        if size.x > width || size.y > depth {
            warnings.push(format!(
                "the board measures {:.1} x {:.1} mm, but the machine reaches only {width} x {depth} mm",
                size.x, size.y
            ));
        }
        Ok(Plan {
            faces,
            warnings,
            settings: settings.clone(),
        })
    }

    /// The steps to make. One that was asked for by name must be possible.
    fn steps(&self, settings: &Settings, warnings: &mut Vec<String>) -> Result<Vec<Step>> {
        let mut steps = settings.steps.clone().unwrap_or(vec![
            Step::Isolate,
            Step::Vias,
            Step::Drill,
            Step::Outline,
        ]);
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
                Some(_) if step == Step::Vias => {}
                Some(cause) => warnings.push(format!("the {step} step is left out: it {cause}")),
            }
        }
        for side in [Side::Top, Side::Bottom] {
            let count = self.drills.of(Role::Blind(side)).len();
            let cause = match self.obstacle(Step::Vias, settings) {
                _ if !settings.sides.contains(&side) => "they are made from that side".into(),
                Some(cause) => format!("the vias step {cause}"),
                None if possible.contains(&Step::Vias) => continue,
                None => "add vias to --steps".into(),
            };
            warnings.extend((count > 0).then(|| {
                format!("the blind vias of the {side} side ({count}) are not made: {cause}")
            }));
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
        let has_vias = |&side: &Side| !self.drills.of(Role::Blind(side)).is_empty();
        match (step, settings.head.worker(step)) {
            (Step::Isolate | Step::Clear, _) => lacks(Role::Copper),
            (Step::Mask, Worker::Laser(laser)) if laser.mask_power < laser.least_power => {
                Some(format!(
                    "needs {:.1} % of the laser's power, which cannot be set below {:.0} %; if that spares the copper, give it as --mask-power",
                    100.0 * laser.mask_power,
                    100.0 * laser.least_power
                ))
            }
            (Step::Mask, _) => lacks(Role::Mask),
            (Step::Vias, _) if !settings.sides.iter().any(has_vias) => {
                Some("needs a drill file of blind vias".into())
            }
            (Step::Vias, Worker::Laser(laser)) if laser.pulse_rate.is_some() => {
                let is_stuck = settings.reach[2] == 0.0 && laser.focus_axis.is_none();
                is_stuck.then(|| "needs a Z axis or --focus-axis to widen the beam".into())
            }
            (Step::Vias, _) => Some("needs a pulsed laser".into()),
            (Step::Drill, _) if self.drills.of(Role::Drill).is_empty() => {
                Some("needs a drill file with holes that go through".into())
            }
            (Step::Outline, _) if self.outline.is_none() => {
                Some("needs an outline layer with a closed loop".into())
            }
            (Step::Drill | Step::Outline, Worker::Laser(laser)) if laser.pulse_rate.is_none() => {
                Some("needs a pulsed laser or a spindle".into())
            }
            (Step::Drill | Step::Outline, _) => None,
            (Step::Solder, Worker::Spindle(_)) => Some(
                "needs a laser; on a machine that has both, add --laser-tool or --set tool=laser"
                    .into(),
            ),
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
        if steps.contains(&Step::Vias) {
            let vias = self.placed(board.drills.of(Role::Blind(side)));
            self.open_vias(&vias)?;
        }
        if steps.contains(&Step::Mask) {
            let openings = self.layer(board, Role::Mask(side));
            self.open_mask(&openings)?;
        }
        let mut holes = if is_first && steps.contains(&Step::Drill) {
            board.drills.of(Role::Drill)
        } else {
            Vec::new()
        };
        if !is_last {
            holes.extend(self.pins(board.bounds()));
        }
        self.make_holes(self.placed(holes))?;
        if is_last && steps.contains(&Step::Outline) {
            self.cut_out()?;
        }
        if steps.iter().any(|&step| step >= Step::Paste) {
            let pads = self.layer(board, Role::Paste(side));
            self.assemble(&pads, steps);
        }
        Ok(())
    }

    fn placed(&self, mut holes: Vec<Hole>) -> Vec<Hole> {
        for hole in &mut holes {
            hole.path = self.face.to_job.path(&hole.path);
        }
        doubles::without_doubles(holes)
    }

    /// Two holes on the line that the board is turned about, so that they stay where they are.
    fn pins(&self, bounds: Bounds) -> Vec<Hole> {
        if matches!(self.settings.head.worker(Step::Drill), Worker::Laser(laser) if laser.pulse_rate.is_none())
        {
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
        let to_design = self.face.to_job.inverse();
        let places: Vec<Point> = places.iter().map(|&at| to_design.point(at)).collect();
        if !places.is_empty() {
            let places = listed(&places);
            self.warnings
                .push(format!("{what}: in the design at {places}"));
        }
    }
}
