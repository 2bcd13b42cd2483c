//! The holes of all of a board's drill files.

use rstar::RTree;

use super::excellon::span::{Claim, Span, spans};
use super::excellon::{DrillFile, Evidence, Hole};
use super::fault::listed;
use super::gerber::Image;
use super::roles::{Format, Ground, Role};
use super::source::{Import, Source};
use crate::Result;
use crate::geometry::{Path, Point};

/// Each hole, with the role of its file.
#[derive(Debug, Default)]
pub(super) struct Drills(Vec<(Role, Hole)>);

impl Drills {
    pub fn all(&self) -> impl Iterator<Item = &Hole> {
        self.0.iter().map(|found| &found.1)
    }

    pub fn of(&self, role: Role) -> Vec<Hole> {
        let found = self.0.iter().filter(|found| found.0 == role);
        found.map(|found| found.1.clone()).collect()
    }

    pub fn read(
        sources: &mut [Source<'_>],
        import: &Import,
        mut evidence: Evidence,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        sort_by_span(sources);
        let (mut excellon, mut drawn) = (Vec::new(), Vec::new());
        for source in sources.iter_mut().filter(|source| source.role.is_holes()) {
            if source.role == Role::Buried && source.ground != Ground::User {
                warnings.push(format!(
                    "{}: its holes do not go through the board, and are not made; if they are vias to the next layer, use --layer FILE=top-blind or bottom-blind, and if they do go through, --layer FILE=drill",
                    source.name
                ));
            }
            match source.format()? {
                Format::Excellon => excellon.push(&*source),
                Format::Gerber => drawn.push(source),
            }
        }
        let mut drills = Self::default();
        // The largest file first, since its pads say most about the format of the others.
        excellon.sort_by_key(|source| std::cmp::Reverse(source.text.len()));
        for Source {
            name, text, role, ..
        } in excellon
        {
            let settled =
                DrillFile::parse(text).and_then(|file| file.settle(import.drill_format, &evidence));
            let drilling = settled.map_err(|fault| fault.in_file(name))?;
            warnings.extend((drilling.guess.iter()).map(|guess| format!("{name}: {guess}")));
            warnings.extend(drilling.doubts.in_file(name));
            if drilling.off_board > 0 {
                let count = drilling.off_board;
                warnings.push(format!("{name}: {count} holes lie outside the board"));
            }
            if drilling.is_heaped() {
                warnings.push(format!(
                    "{name}: most holes overlap another; if the scale is wrong, use --drill-format"
                ));
            }
            evidence.sibling = evidence
                .sibling
                .or((drilling.on_pads() > 2).then_some(drilling.reading));
            (drills.0).extend(drilling.holes.into_iter().map(|hole| (*role, hole)));
        }
        // Many programs write their holes in both formats.
        let middle = |hole: &Hole| <[f64; 2]>::from(hole.path.bounds().centre());
        let known = RTree::bulk_load(drills.all().map(middle).collect());
        let is_new =
            |hole: &Hole| (known.locate_within_distance(middle(hole), 0.01).next()).is_none();
        for source in drawn {
            // By its name alone, a Gerber "drill" file may as well be a drawing of the holes.
            if !matches!(source.ground, Ground::User | Ground::Attribute) {
                source.leave_out(match known.size() {
                    0 => Ground::Unknown,
                    _ => Ground::OtherLayer,
                });
                continue;
            }
            let image = source.gerber(warnings)?.image;
            let (mut holes, others) = drawn_holes(image);
            if !others.is_empty() {
                warnings.push(format!(
                    "{}: shapes that are neither round holes nor slots are not made: at {}",
                    source.name,
                    listed(&others)
                ));
            }
            if source.ground != Ground::User {
                holes.retain(is_new);
                if holes.is_empty() && known.size() > 0 {
                    source.leave_out(Ground::Superseded);
                }
            }
            (drills.0).extend(holes.into_iter().map(|hole| (source.role, hole)));
        }
        Ok(drills)
    }
}

/// Gives the drill files whose holes do not go through their roles.
fn sort_by_span(sources: &mut [Source<'_>]) {
    let inner = (sources.iter()).filter(|source| source.ground == Ground::Inner);
    let copper_layers = 2 + inner.count() as u32;
    let drills: Vec<_> = (sources.iter_mut())
        .filter(|source| source.role == Role::Drill && source.ground != Ground::User)
        .collect();
    let claims: Vec<_> = (drills.iter())
        .map(|source| Claim::of(source.name, &source.text))
        .collect();
    for (source, span) in drills.into_iter().zip(spans(&claims, copper_layers)) {
        source.role = match span {
            Span::Through => Role::Drill,
            Span::Blind(side) => Role::Blind(side),
            Span::Partial => Role::Buried,
        };
    }
}

/// The round flashes and the draws of a drill layer in Gerber format, and where it has anything else.
fn drawn_holes(image: Image) -> (Vec<Hole>, Vec<Point>) {
    let cleared = image.cleared();
    let mut others: Vec<Point> = cleared.loops().map(Path::start).collect();
    let flashed = (image.flashes.iter()).map(|flash| {
        (
            Path::open(vec![flash.at()]),
            flash.diameter().unwrap_or(0.0),
        )
    });
    let mut holes = Vec::new();
    for (path, diameter) in flashed.chain(image.lines) {
        if diameter > 0.0 {
            holes.push(Hole { path, diameter });
        } else {
            others.push(path.start());
        }
    }
    (holes, others)
}
