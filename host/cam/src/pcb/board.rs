//! A board as its files describe it.

use std::collections::HashMap;

use super::excellon::{DrillFile, DrillFormat, Evidence, Hole};
use super::fault::Fault;
use super::gerber::{self, Image, Layer};
use super::outline::Outline;
use super::roles::{self, Format, Ground, Role, Side};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Path, Point, Region};
use stepgate_files::decode;

const UNNAMED: &str =
    "no Gerber file's name or attributes say that it is copper; use --layer FILE=ROLE";

/// One of a board's files.
#[derive(Clone, Debug)]
pub struct File {
    /// Its name, which may include folders.
    pub name: String,
    /// Its content.
    pub bytes: Vec<u8>,
}

/// Where the user knows better than the files.
#[derive(Clone, Debug, Default)]
pub struct Import {
    /// Roles by file name, or by the end of one.
    pub roles: Vec<(String, Role)>,
    /// What is said here overrules every drill file.
    pub drill_format: DrillFormat,
    /// Added to every hole, where drill files have another origin than the Gerber layers.
    pub drill_offset: Point,
}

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
    pub(super) holes: Vec<Hole>,
    bounds: Option<Bounds>,
    warnings: Vec<String>,
}

/// A file on its way in.
struct Source<'a> {
    name: &'a str,
    text: std::borrow::Cow<'a, str>,
    role: Role,
    ground: Ground,
}

impl Source<'_> {
    fn format(&self) -> Result<Format> {
        let cause = match roles::format_of(&self.text) {
            Some(Format::Excellon) if self.role != Role::Drill => "it is a drill file",
            Some(format) => return Ok(format),
            None if self.text.trim().len() < 20 => {
                "the file is empty or truncated; export it again"
            }
            None => "it is neither Gerber (RS-274X) nor Excellon, or it is truncated",
        };
        Err(
            Fault::whole_file(format!("cannot be the {} layer: {cause}", self.role))
                .in_file(self.name),
        )
    }

    fn gerber(&self) -> Result<Layer> {
        self.format()?;
        gerber::read(&self.text).map_err(|fault| fault.in_file(self.name))
    }
}

impl Board {
    /// Recognises and reads the files of one board.
    pub fn read(files: &[File], import: &Import) -> Result<Self> {
        let mut sources = assign_roles(files, import)?;
        // A layer may have lost the very lines that say what it is.
        let is_stump = |source: &&Source<'_>| {
            source.ground == Ground::OtherLayer
                && source.name.to_lowercase().ends_with(".gbr")
                && source.text.len() < 1000
                && !source.text.contains("M02")
        };
        for stump in sources.iter().filter(is_stump) {
            stump.gerber()?;
        }
        let mut board = Self::default();
        board.read_layers(&mut sources)?;
        board.read_outline(&mut sources)?;
        let unnamed = board.layers.is_empty()
            && (sources.iter()).any(|source| source.ground == Ground::OtherLayer);
        // Without its copper, a board has no pads to settle the drill format either.
        board
            .read_holes(&mut sources, import)
            .map_err(|error| match error {
                Error::Damaged(cause) if unnamed => Error::Damaged(format!("{cause}\n  {UNNAMED}")),
                error => error,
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
        self.holes.len() - self.slot_count()
    }

    /// The number of slots.
    pub fn slot_count(&self) -> usize {
        self.holes.iter().filter(|hole| hole.is_slot()).count()
    }

    /// The rectangle around the outline or, if there is none, around all layers and holes.
    pub fn bounds(&self) -> Bounds {
        let hole = |hole: &Hole| hole.path.bounds().grown(hole.diameter / 2.0);
        self.bounds.unwrap_or_else(|| {
            self.holes
                .iter()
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
                    self.layers.insert(source.role, source.gerber()?);
                    taken.insert(source.role, (source.name, source.ground));
                }
                Some(&(other, ground)) if ground == source.ground => {
                    let (name, role) = (source.name, source.role);
                    return Err(Error::Setting(format!(
                        "both {other} and {name} look like the {role} layer; keep one board in a folder, or choose with --layer FILE={role}"
                    )));
                }
                Some(_) => (source.role, source.ground) = (Role::Ignore, Ground::Superseded),
            }
        }
        Ok(())
    }

    /// Takes the best-named outline layer that goes round the pads. Altium's keep-out layer, for
    /// one, has the outline's extension but may hold anything.
    fn read_outline(&mut self, sources: &mut [Source<'_>]) -> Result<()> {
        let copper = [Side::Top, Side::Bottom]
            .into_iter()
            .filter_map(|side| self.layers.get(&Role::Copper(side)));
        let mut pads: Vec<Point> = (copper.clone())
            .flat_map(|layer| layer.image.flashes.iter().map(|flash| flash.0))
            .collect();
        if pads.is_empty() {
            pads.extend(copper.flat_map(|layer| pad_centres(&layer.image)));
        }
        let mut candidates: Vec<&mut Source<'_>> = sources
            .iter_mut()
            .filter(|source| source.role == Role::Outline)
            .collect();
        candidates.sort_by_key(|source| source.ground);
        let mut unusable = Vec::new();
        for source in candidates {
            let image = source.gerber()?.image;
            let traced = self
                .outline
                .is_none()
                .then(|| Outline::trace(image.lines.iter().map(|line| &line.0), &pads));
            match traced {
                Some(Outline { area, loose_end }) if !area.is_empty() => {
                    self.warnings.extend(loose_end.map(|Point { x, y }| {
                        format!(
                            "{}: lines that close no loop are not cut; one ends at X{x:.3} Y{y:.3}",
                            source.name
                        )
                    }));
                    self.warnings
                        .extend(pads_cut_away(source.name, &area, &pads));
                    self.bounds = Some(area.bounds());
                    self.outline = Some(area);
                }
                Some(Outline { loose_end, .. }) => {
                    let end = loose_end.map_or(String::new(), |Point { x, y }| {
                        format!(" (a line ends at X{x:.3} Y{y:.3})")
                    });
                    unusable.push(format!(
                        "{} has no closed loop round the board{end}, so no outline is cut",
                        source.name
                    ));
                    (source.role, source.ground) = (Role::Ignore, Ground::OtherLayer);
                }
                None => (source.role, source.ground) = (Role::Ignore, Ground::Superseded),
            }
        }
        if self.outline.is_none() {
            self.warnings.append(&mut unusable);
        }
        Ok(())
    }

    fn read_holes(&mut self, sources: &mut [Source<'_>], import: &Import) -> Result<()> {
        let pads = self
            .layers
            .values()
            .flat_map(|layer| pad_centres(&layer.image));
        let extent = self
            .bounds
            .unwrap_or_else(|| self.drawn_extent().grown(10.0));
        let mut evidence = Evidence::new(pads, extent, import.drill_offset);
        let (mut excellon, mut drawn) = (Vec::new(), Vec::new());
        for source in sources
            .iter_mut()
            .filter(|source| source.role == Role::Drill)
        {
            match source.format()? {
                Format::Excellon => excellon.push(&*source),
                Format::Gerber => drawn.push(source),
            }
        }
        for source in drawn {
            // By its name alone, a Gerber "drill" file may as well be a drawing of the holes.
            if source.ground == Ground::User
                || source.ground == Ground::Attribute && excellon.is_empty()
            {
                self.holes.extend(drawn_holes(source.gerber()?.image));
            } else {
                (source.role, source.ground) = (Role::Ignore, Ground::OtherLayer);
            }
        }
        // The largest file first, since its pads say most about the format of the others.
        excellon.sort_by_key(|source| std::cmp::Reverse(source.text.len()));
        for Source { name, text, .. } in excellon {
            let settled =
                DrillFile::parse(text).and_then(|file| file.settle(import.drill_format, &evidence));
            let mut drilling = settled.map_err(|fault| fault.in_file(name))?;
            self.warnings.extend(
                drilling
                    .guess
                    .take()
                    .map(|guess| format!("{name}: {guess}")),
            );
            if drilling.off_board > 0 {
                self.warnings.push(format!(
                    "{name}: {} holes lie outside the board",
                    drilling.off_board
                ));
            }
            evidence.sibling = evidence
                .sibling
                .or((drilling.on_pads() > 2).then_some(drilling.reading));
            self.holes.append(&mut drilling.holes);
        }
        Ok(())
    }
}

fn assign_roles<'a>(files: &'a [File], import: &Import) -> Result<Vec<Source<'a>>> {
    let source = |file: &'a File| {
        let text = decode(&file.bytes);
        let (role, ground) = roles::recognise(&file.name, &text);
        Source {
            name: &file.name,
            text,
            role,
            ground,
        }
    };
    let mut sources: Vec<Source<'_>> = files.iter().map(source).collect();
    for (ending, role) in &import.roles {
        let is_exact = sources.iter().any(|source| source.name == ending);
        let matches = |name: &str| {
            if is_exact {
                name == ending
            } else {
                name.to_lowercase().ends_with(&ending.to_lowercase())
            }
        };
        let mut named = sources
            .iter_mut()
            .filter(|source| matches(source.name))
            .peekable();
        if named.peek().is_none() {
            return Err(Error::Setting(format!(
                "--layer names `{ending}`, but no file's name ends in that"
            )));
        }
        named.for_each(|source| (source.role, source.ground) = (*role, Ground::User));
    }
    Ok(sources)
}

/// Notes and symbols on an outline layer make cut-outs, which show by the pads that they take.
fn pads_cut_away(name: &str, board: &Region, pads: &[Point]) -> Option<String> {
    // A plated hole has its pad in the middle of its cut-out.
    let takes = |edge: &Path, pad: Point| {
        let bounds = edge.bounds();
        bounds.contains(pad) && bounds.centre().distance(pad) > 0.1 && edge.encloses(pad)
    };
    let cut_outs = || board.shapes.iter().flat_map(|shape| &shape.holes);
    let Point { x, y } = (pads.iter()).find(|&&pad| cut_outs().any(|edge| takes(edge, pad)))?;
    Some(format!(
        "{name}: a cut-out takes the pad at X{x:.3} Y{y:.3} with it; if the layer holds more than the outline, leave it out with --layer FILE=ignore"
    ))
}

/// Flashes, and the middles of short draws and small regions, which is how long pads are made.
fn pad_centres(image: &Image) -> impl Iterator<Item = Point> {
    let is_pad = |(line, width): &&(Path, f64)| {
        (line.closed || *width >= 0.6) && line.bounds().size().length() < 5.0
    };
    let drawn = image
        .lines
        .iter()
        .filter(is_pad)
        .map(|line| line.0.bounds().centre());
    image.flashes.iter().map(|flash| flash.0).chain(drawn)
}

/// The holes of a drill layer in Gerber format: round flashes, and draws for slots.
fn drawn_holes(image: Image) -> impl Iterator<Item = Hole> {
    let round = image
        .flashes
        .into_iter()
        .filter_map(|(at, diameter)| Some((Path::open(vec![at]), diameter?)));
    round
        .chain(image.lines)
        .filter(|hole| hole.1 > 0.0)
        .map(|(path, diameter)| Hole { path, diameter })
}
