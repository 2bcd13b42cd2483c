//! A board as its files describe it.

use std::collections::HashMap;

use super::drills::Drills;
use super::excellon::{Evidence, Hole};
use super::gerber::{Flash, Layer};
use super::outline;
use super::roles::{Ground, Role, Side};
use super::source::{File, Import, Source, assign_roles};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point, Region};

const UNNAMED: &str =
    "no Gerber file's name or attributes say that it is copper; use --layer FILE=ROLE";

/// What a file was taken for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recognised {
    /// The file's name.
    pub name: String,
    /// Its use.
    pub role: Role,
    /// Why, in a few words.
    pub reason: &'static str,
}

/// A board, in the coordinates of its files.
#[derive(Debug, Default)]
pub struct Board {
    files: Vec<Recognised>,
    layers: HashMap<Role, Layer>,
    pub(super) outline: Option<Region>,
    pub(super) drills: Drills,
    bounds: Option<Bounds>,
    warnings: Vec<String>,
}

impl Board {
    /// Recognises and reads the files of one board.
    pub fn read(files: &[File], import: &Import) -> Result<Self> {
        let mut sources = assign_roles(files, import)?;
        // A layer may have lost the very lines that say what it is.
        let is_stump = |source: &&Source<'_>| {
            matches!(source.ground, Ground::OtherLayer | Ground::Unknown)
                && source.name.to_lowercase().ends_with(".gbr")
                && source.text.len() < 1000
                && !source.text.contains("M02")
        };
        for stump in sources.iter().filter(is_stump) {
            stump.gerber(&mut Vec::new())?;
        }
        let mut board = Self::default();
        board.read_layers(&mut sources)?;
        board.outline = outline::read(&mut sources, &board.pads(), &mut board.warnings)?;
        board.bounds = board.outline.as_ref().map(Region::bounds);
        let unnamed = board.layers.is_empty()
            && (sources.iter()).any(|source| source.ground == Ground::Unknown);
        let pads = (board.layers.values()).flat_map(|layer| layer.image.pad_centres());
        let extent = (board.bounds).unwrap_or_else(|| board.drawn_extent().grown(10.0));
        let evidence = Evidence::new(pads, extent, import.drill_offset);
        // Without its copper, a board has no pads to settle the drill format either.
        board.drills =
            Drills::read(&mut sources, import, evidence, &mut board.warnings).map_err(|error| {
                match error {
                    Error::Damaged(cause) if unnamed => {
                        Error::Damaged(format!("{cause}\n  {UNNAMED}"))
                    }
                    error => error,
                }
            })?;
        if board.bounds().is_empty() {
            return Err(Error::Empty(if unnamed {
                UNNAMED.into()
            } else if board.layers.is_empty() {
                "there is no Gerber layer or Excellon drill file to make a board from".into()
            } else {
                "the layers are blank, and there are no holes and no outline".into()
            }));
        }
        board.warnings.extend(unnamed.then(|| UNNAMED.into()));
        let unknown: Vec<&str> = (sources.iter())
            .filter(|source| source.ground == Ground::Unknown && source.has_content())
            .map(|source| source.name)
            .collect();
        if !unknown.is_empty() {
            board.warnings.push(format!(
                "what {} may add to the board is not made; give each file its role with --layer FILE=ROLE, or --layer FILE=ignore",
                unknown.join(", ")
            ));
        }
        let inner = sources
            .iter()
            .filter(|source| source.ground == Ground::Inner)
            .count();
        if inner > 0 {
            board.warnings.push(format!(
                "the board has {inner} inner copper layers, which this job does not make"
            ));
        }
        let recognised = |source: &Source<'_>| Recognised {
            name: source.name.into(),
            role: source.role,
            reason: source.ground.explained(),
        };
        board.files = sources.iter().map(recognised).collect();
        Ok(board)
    }

    /// What each file was taken for.
    pub fn files(&self) -> &[Recognised] {
        &self.files
    }

    /// What had to be guessed or left out, worded for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of drilled positions in all drill files. One that two files list counts twice.
    pub fn hole_count(&self) -> usize {
        self.drills.all().count() - self.slot_count()
    }

    /// The number of slots.
    pub fn slot_count(&self) -> usize {
        self.drills.all().filter(|hole| hole.is_slot()).count()
    }

    /// The rectangle around the outline or, if there is none, around all layers and holes.
    pub fn bounds(&self) -> Bounds {
        let hole = |hole: &Hole| hole.path.bounds().grown(hole.diameter / 2.0);
        self.bounds.unwrap_or_else(|| {
            self.drills
                .all()
                .map(hole)
                .fold(self.drawn_extent(), Bounds::union)
        })
    }

    /// Whether anything is drawn on a copper, mask or paste layer.
    pub fn has(&self, role: Role) -> bool {
        self.layers
            .get(&role)
            .is_some_and(|layer| layer.negative || layer.image.vertices().next().is_some())
    }

    /// The area of a copper, mask or paste layer, seen from the top.
    pub fn layer(&self, role: Role) -> Option<Region> {
        let layer = self.layers.get(&role)?;
        let drawn = layer.image.area();
        // A mask is negative by nature: what it draws are the openings.
        if layer.negative && matches!(role, Role::Copper(_)) {
            Some(self.substrate().difference(&drawn))
        } else {
            Some(drawn)
        }
    }

    /// The outline, or else the rectangle around everything.
    pub(super) fn substrate(&self) -> Region {
        self.outline
            .clone()
            .unwrap_or_else(|| Region::rectangle(self.bounds()))
    }

    /// The middle of each pad, which tells a board from a frame or a drawing.
    fn pads(&self) -> Vec<Point> {
        let copper = [Side::Top, Side::Bottom]
            .into_iter()
            .filter_map(|side| Some(&self.layers.get(&Role::Copper(side))?.image));
        let flashes = copper.clone().flat_map(|image| &image.flashes);
        let mut pads: Vec<Point> = flashes.map(Flash::at).collect();
        if pads.is_empty() {
            pads.extend(copper.flat_map(|image| image.pad_centres()));
        }
        pads
    }

    fn drawn_extent(&self) -> Bounds {
        Bounds::of(
            self.layers
                .values()
                .flat_map(|layer| layer.image.vertices()),
        )
    }

    fn read_layers(&mut self, sources: &mut [Source<'_>]) -> Result<()> {
        let mut order: Vec<&mut Source<'_>> = sources.iter_mut().collect();
        order.retain(|source| {
            matches!(
                source.role,
                Role::Copper(_) | Role::Mask(_) | Role::Paste(_)
            )
        });
        order.sort_by_key(|source| source.ground);
        let mut taken: HashMap<Role, (&str, Ground)> = HashMap::new();
        for source in order {
            match taken.get(&source.role) {
                None => {
                    let layer = source.gerber(&mut self.warnings)?;
                    self.layers.insert(source.role, layer);
                    taken.insert(source.role, (source.name, source.ground));
                }
                Some(&(other, ground)) if ground == source.ground => {
                    let (name, role) = (source.name, source.role);
                    return Err(Error::Setting(format!(
                        "both {other} and {name} look like the {role} layer; keep one board in a folder, or choose with --layer FILE={role}"
                    )));
                }
                Some(&(other, ground)) => {
                    if ground != Ground::User && source.has_content() {
                        let (name, role) = (source.name, source.role);
                        self.warnings.push(format!(
                            "{name} looks like the {role} layer too, but {other} is used; choose with --layer FILE={role}"
                        ));
                    }
                    source.leave_out(Ground::Superseded);
                }
            }
        }
        Ok(())
    }
}
