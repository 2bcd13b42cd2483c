//! Reads Excellon drill files, and settles their number format against the rest of the board.

mod format;
mod holes;
mod parse;
pub(super) mod span;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use rstar::RTree;

use super::fault::{Doubts, Fault};
use crate::geometry::{Bounds, Point};
pub use format::DrillFormat;
pub(super) use format::Reading;
pub(super) use holes::Hole;
pub(super) use parse::DrillFile;

/// How far a hole may be from the middle of its pad: two files round to different grids.
const ON_PAD_MM: f64 = 0.04;

/// What the Gerber layers say about where holes belong.
pub(super) struct Evidence {
    pads: RTree<[f64; 2]>,
    /// Empty if there is no Gerber layer.
    extent: Bounds,
    /// Added to every hole.
    pub offset: Point,
    /// The reading that the pads confirmed for another drill file of the board.
    pub sibling: Option<Reading>,
}

/// A file's holes under one reading.
pub(super) struct Drilling {
    pub holes: Vec<Hole>,
    pub reading: Reading,
    /// Why this reading was taken, if the file left a choice.
    pub guess: Option<String>,
    /// The pads that have a hole, on a coarse grid.
    pads: BTreeSet<[i64; 2]>,
    pub off_board: usize,
    pub doubts: Doubts,
}

impl Evidence {
    pub fn new(pads: impl IntoIterator<Item = Point>, extent: Bounds, offset: Point) -> Self {
        let pads = RTree::bulk_load(pads.into_iter().map(Into::into).collect());
        Self {
            pads,
            extent: extent.grown(1.0),
            offset,
            sibling: None,
        }
    }

    fn is_pad(&self, at: Point) -> bool {
        self.pads
            .locate_within_distance(at.into(), ON_PAD_MM * ON_PAD_MM)
            .next()
            .is_some()
    }

    fn weigh(&self, file: &DrillFile<'_>, reading: Reading) -> Result<Drilling, Fault> {
        let (mut holes, doubts) = file.holes(reading)?;
        holes
            .iter_mut()
            .for_each(|hole| hole.path.transform(|point| point + self.offset));
        // A reading that is far too small would heap every hole on a pad at the origin.
        let pads = (holes.iter().map(|hole| hole.path.bounds().centre()))
            .filter(|&at| self.is_pad(at))
            .map(|at| [at.x, at.y].map(|value| (value * 5.0).round() as i64))
            .collect();
        let is_off =
            |hole: &&Hole| !self.extent.is_empty() && !self.extent.contains(hole.path.start());
        Ok(Drilling {
            pads,
            off_board: holes.iter().filter(is_off).count(),
            holes,
            reading,
            guess: None,
            doubts,
        })
    }

    /// Each of `readings` that gives other holes than those before it.
    fn distinct(
        &self,
        file: &DrillFile<'_>,
        readings: Vec<Reading>,
    ) -> Result<Vec<Drilling>, Fault> {
        let (mut distinct, mut first_fault) = (Vec::<Drilling>::new(), None);
        for reading in readings {
            match self.weigh(file, reading) {
                Ok(new) if distinct.iter().any(|old| old.holes == new.holes) => {}
                Ok(new) => distinct.push(new),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        first_fault
            .filter(|_| distinct.is_empty())
            .map_or(Ok(distinct), Err)
    }

    /// The shift that would put most of `holes` on pads, as when the files have different origins.
    fn better_origin(&self, holes: &[Hole]) -> Option<Point> {
        let sample: Vec<Point> = holes
            .iter()
            .step_by(holes.len() / 24 + 1)
            .map(|hole| hole.path.start())
            .collect();
        let hits = |shift: Point| sample.iter().filter(|&&at| self.is_pad(at + shift)).count();
        let shifts = sample
            .iter()
            .take(3)
            .flat_map(|&at| self.pads.iter().map(move |&pad| Point::from(pad) - at));
        let (count, best) = shifts
            .map(|shift| (hits(shift), shift))
            .max_by_key(|found| found.0)?;
        (count >= 6 && 4 * count >= 3 * sample.len()).then_some(best + self.offset)
    }
}

impl Drilling {
    pub fn on_pads(&self) -> usize {
        self.pads.len()
    }

    fn is_on_board(&self) -> bool {
        2 * self.off_board <= self.holes.len()
    }

    /// Whether most holes lie within the radius of another, as a reading that is too small has it.
    pub fn is_heaped(&self) -> bool {
        let places = self.holes.iter().map(|hole| hole.path.start().into());
        let places: RTree<[f64; 2]> = RTree::bulk_load(places.collect());
        let sample = self.holes.iter().step_by(self.holes.len() / 100 + 1);
        let is_covered = |hole: &&Hole| {
            let mut near = places.nearest_neighbor_iter_with_distance_2(&hole.path.start().into());
            near.find(|other| other.1 > 0.0)
                .is_some_and(|other| other.1.sqrt() < 0.4 * hole.diameter)
        };
        2 * sample.clone().filter(is_covered).count() > sample.count()
    }

    /// Whether a board could have these holes.
    fn is_plausible(&self) -> bool {
        const LARGEST_PANEL_MM: f64 = 1000.0;
        let is_near = |hole: &Hole| hole.path.start().length() < LARGEST_PANEL_MM;
        self.off_board == 0 && self.holes.iter().all(is_near) && !self.is_heaped()
    }

    /// Whether the pads speak for this reading and against all `rivals`.
    fn is_confirmed(&self, rivals: &[Self]) -> bool {
        // The two zero conventions agree on every number of full length, so only the rest counts.
        let lead = |one: &Self, other: &Self| one.pads.difference(&other.pads).count();
        let beaten = |rival: &Self| {
            rival.reading == self.reading || 3 * lead(rival, self) < lead(self, rival)
        };
        self.is_on_board()
            && 5 * self.on_pads() >= self.holes.len()
            && self.on_pads() > 0
            && rivals.iter().all(beaten)
    }
}

impl DrillFile<'_> {
    /// The holes, under the only reading that the file, `overrule` and the board allow.
    pub(super) fn settle(
        &self,
        overrule: DrillFormat,
        evidence: &Evidence,
    ) -> Result<Drilling, Fault> {
        let known = overrule.or(self.declared);
        let mut options = evidence.distinct(self, known.readings())?;
        let longest = self.longest_number();
        if options.len() == 1 {
            if overrule.digits.is_none()
                && known.is_too_short_for(longest)
                && options[0].on_pads() < 3
            {
                return Err(Fault::whole_file(format!(
                    "the header says {}, but coordinates have {longest} digits. State the format with --drill-format",
                    options[0].reading
                )));
            }
            return self.cross_check(options.remove(0), evidence);
        }
        let unknowns = known.unknowns();
        let confirmed = options
            .iter()
            .position(|option| option.is_confirmed(&options));
        let place_of = |reading: Reading| {
            let holes = evidence.weigh(self, reading).ok()?.holes;
            options.iter().position(|option| option.holes == holes)
        };
        let as_sibling = (evidence.sibling)
            .filter(|sibling| known.readings().contains(sibling))
            .and_then(place_of);
        let customary = known.customary(longest).and_then(|reading| {
            let index = place_of(reading).filter(|&index| options[index].is_plausible())?;
            Some((index, reading))
        });
        let on_board = |&index: &usize| options[index].off_board == 0;
        let (index, reason) = match (confirmed, as_sibling.filter(on_board), customary) {
            (Some(index), ..) => (
                index,
                format!(
                    "only that puts holes on pads ({} of {})",
                    options[index].on_pads(),
                    options[index].holes.len()
                ),
            ),
            (_, Some(index), _) => (index, "that fits the board's other drill file".into()),
            (.., Some((index, reading))) => {
                options[index].reading = reading;
                (index, "that is the custom for inches".into())
            }
            _ => {
                let place = |option: &Drilling| {
                    let Point { x, y } = option.holes[0].path.start();
                    format!("{} puts the first hole at X{x:.3} Y{y:.3}", option.reading)
                };
                options.sort_by_key(|option| option.off_board);
                return Err(Fault::whole_file(format!(
                    "the drill format is ambiguous: the file does not give {unknowns}, and no pads settle it ({}; {}). \
                     State it with --drill-format",
                    place(&options[0]),
                    place(&options[1])
                )));
            }
        };
        let mut chosen = options.swap_remove(index);
        chosen.guess = Some(format!(
            "the file does not give {unknowns}; its drill format was taken as {} because {reason}",
            chosen.reading
        ));
        Ok(chosen)
    }

    /// Refuses a stated format that the board contradicts.
    fn cross_check(&self, stated: Drilling, evidence: &Evidence) -> Result<Drilling, Fault> {
        if stated.is_on_board() && 5 * stated.on_pads() >= stated.holes.len() {
            return Ok(stated);
        }
        let count = stated.holes.len();
        let all = evidence.distinct(self, DrillFormat::default().readings())?;
        let advice = match (all.iter().find(|other| other.on_pads() > 2 && other.is_confirmed(&all)), evidence.better_origin(&stated.holes)) {
            (Some(other), _) => format!("The stated drill format looks wrong: --drill-format {} puts {} on pads", other.reading, other.on_pads()),
            // A row of unplated holes may match a row of pads by chance.
            (_, Some(Point { x, y })) if !stated.is_on_board() || count >= 24 => {
                format!("Its origin differs from that of the copper: --drill-offset={x:.3},{y:.3} puts them on pads")
            }
            _ if stated.is_on_board() => return Ok(stated),
            _ => "Export it with the origin of the copper, or correct it with --drill-format or --drill-offset".into(),
        };
        Err(Fault::whole_file(format!(
            "the holes do not fit the board: of {count}, {} are on pads and {} are off the board. {advice}",
            stated.on_pads(),
            stated.off_board
        )))
    }
}
