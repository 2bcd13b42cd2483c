//! From a drawing and its rules to marks, in an order that keeps parts in place until they are done.

use super::rules::{Mode, Rule, Settings, inventory};
use super::{Drawing, Inside, Item, Notes, Profile, area, join, kerf};
use crate::error::{Error, Result};
use crate::fields::Clusters;
use crate::geometry::{Bounds, Path, Point, Region};
use crate::order::{by_area, enclosing, short_travel, tour};
use crate::writer::{Number, Pen, Writer};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The objects that share one rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The rule's layer or colour, or nothing for the objects that no rule picks.
    pub name: Option<String>,
    /// How they are marked.
    pub settings: Settings,
    /// How many there are.
    pub objects: usize,
    /// The first few of their layers.
    pub layers: Vec<String>,
    /// The first few of their colours.
    pub colours: Vec<String>,
    /// How a spindle cuts them.
    pub profile: Option<Profile>,
    area: Region,
}

/// Everything that is to be marked. Fills come first, then lines in the order of their rules,
/// except that no outline is cut before all that lies inside it.
#[derive(Clone, Debug)]
pub struct Job {
    groups: Vec<Group>,
    /// Each line with the index of its group.
    lines: Vec<(usize, Path)>,
    notes: Notes,
}

impl Job {
    /// Each object follows the first of `rules` that picks it, or else `defaults`.
    pub fn new<'a>(drawing: &'a Drawing, rules: &[Rule], defaults: &Settings) -> Result<Self> {
        rules
            .iter()
            .try_for_each(|rule| rule.selector.check(drawing))?;
        let owners = owners(drawing, rules, defaults);
        let mut members: BTreeMap<usize, Vec<&Item>> = BTreeMap::new();
        for (item, owner) in drawing.items.iter().zip(&owners) {
            owner
                .iter()
                .for_each(|&rule| members.entry(rule).or_default().push(item));
        }
        let mut job = Self {
            groups: Vec::new(),
            lines: Vec::new(),
            notes: drawing.notes.clone(),
        };
        for (index, items) in members {
            let rule = rules.get(index);
            let settings = rule.map_or(defaults, |rule| &rule.settings).clone();
            let mut area = Region::default();
            match settings.mode {
                Mode::Line => job.add_lines(&items, drawing.gap),
                Mode::Fill => {
                    // White hides what lies under it, whichever rule it follows itself.
                    let coat = |(item, owner): (&'a Item, &Option<usize>)| {
                        let is_own = *owner == Some(index);
                        let caveat = rule.map_or(item.caveat, |rule| rule.selector.caveat(item));
                        let mut coat = Cow::Borrowed(item);
                        if !is_own && item.erases() {
                            coat.to_mut().stroke_area = 0.0;
                        } else if is_own && caveat != item.caveat {
                            coat.to_mut().caveat = caveat;
                        }
                        (is_own || item.erases()).then_some(coat)
                    };
                    let coats: Vec<_> =
                        drawing.items.iter().zip(&owners).filter_map(coat).collect();
                    let coats: Vec<&Item> = coats.iter().map(|coat| &**coat).collect();
                    area = area::to_fill(&coats, drawing.gap, &mut job.notes);
                }
                Mode::Skip => {}
            }
            let (layers, colours) = inventory(&items);
            job.groups.push(Group {
                name: rule.map(|rule| rule.selector.to_string()),
                profile: profile(&settings)?,
                settings,
                objects: items.len(),
                layers,
                colours,
                area,
            });
        }
        let settings: Vec<&Settings> = job.groups.iter().map(|group| &group.settings).collect();
        job.lines = kerf::allow_for(job.lines, &settings, &mut job.notes);
        job.note_milling();
        if job.bounds().is_empty() {
            let causes: String = job
                .notes()
                .iter()
                .map(|note| format!("\n  {note}"))
                .collect();
            return Err(Error::Empty(format!(
                "the settings leave nothing to mark{causes}"
            )));
        }
        let passes = |(group, path): &(usize, Path)| {
            path.points.len() as f64 * f64::from(job.groups[*group].passes())
        };
        crate::fill::check_total(job.lines.iter().map(passes).sum())?;
        Ok(job)
    }

    /// Adds the lines of the next group.
    fn add_lines(&mut self, items: &[&Item], gap: f64) {
        let traced = || items.iter().filter(|item| item.is_traced);
        if traced().any(|item| item.is_in_pattern) {
            self.notes.add("every shape of a fill pattern is traced");
        }
        let pieces = traced()
            .flat_map(|item| item.paths.iter().cloned())
            .collect();
        let outlines = join::outlines(pieces, gap, &mut self.notes).into_iter();
        self.lines
            .extend(outlines.map(|path| (self.groups.len(), path)));
    }

    fn note_milling(&mut self) {
        let mut cutters = Vec::new();
        for (group, path) in &self.lines {
            let Group {
                profile: Some(profile),
                settings,
                ..
            } = &self.groups[*group]
            else {
                continue;
            };
            let (diameter, size) = (settings.kerf.abs(), path.bounds().size());
            if diameter > 0.0 && !cutters.contains(&diameter) {
                cutters.push(diameter);
            }
            let leaves_a_piece = path.closed && size.x.min(size.y) > 1.5 * diameter;
            if leaves_a_piece && profile.tabs > 0 && profile.tabs_on(path) == 0 {
                self.notes
                    .add("an outline is too short for a tab, so the piece inside it comes loose");
            }
        }
        if cutters.len() > 1 {
            self.notes
                .add("the rules have different kerfs, but the job never changes its cutter");
        } else if cutters.is_empty() && self.groups.iter().any(|group| group.profile.is_some()) {
            self.notes.add("the cutter's centre follows the lines; --kerf with its diameter keeps parts at their size");
        }
    }

    /// The groups, in the order of their rules.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// What could not be converted, and what had to be assumed or changed.
    pub fn notes(&self) -> Vec<String> {
        self.notes.lines()
    }

    /// The smallest rectangle around all marks.
    pub fn bounds(&self) -> Bounds {
        let lines = self.lines.iter().map(|(_, path)| path.bounds());
        lines
            .chain(self.groups.iter().map(|group| group.area.bounds()))
            .fold(Bounds::EMPTY, Bounds::union)
    }

    /// Moves the whole job.
    pub fn shift(&mut self, by: Point) {
        let areas = self
            .groups
            .iter_mut()
            .flat_map(|group| group.area.loops_mut());
        areas
            .chain(self.lines.iter_mut().map(|(_, path)| path))
            .for_each(|path| path.transform(|point| point + by));
    }

    /// Writes the marks, and shows each to `watch` with the index of its group.
    pub fn write(
        &self,
        writer: &mut Writer<'_>,
        mut watch: impl FnMut(usize, &Path),
    ) -> Result<()> {
        let beam = &mut Beam {
            groups: &self.groups,
            current: None,
            at: writer.position(),
            writer,
            watch: &mut watch,
        };
        for (index, group) in self.groups.iter().enumerate() {
            let Settings { fill, pen, .. } = &group.settings;
            for (pass, parts) in (0..).zip(fill.hatch_and_outline(&group.area)) {
                for (paths, pen) in parts?.iter().zip(fill.pens(*pen)) {
                    for path in paths {
                        beam.mark_with(pen, index, path, pass);
                    }
                }
            }
        }
        let paths: Vec<Path> = self.lines.iter().map(|(_, path)| path.clone()).collect();
        let parents = enclosing(&paths);
        // An outline waits for the last group that has anything inside it.
        let mut turns: Vec<(usize, usize)> =
            self.lines.iter().map(|&(group, _)| (group, 0)).collect();
        for index in by_area(&paths) {
            if let Some(parent) = parents[index] {
                turns[parent] = (
                    turns[parent].0.max(turns[index].0),
                    turns[parent].1.max(turns[index].1 + 1),
                );
            }
        }
        let mut batches: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        turns
            .iter()
            .enumerate()
            .for_each(|(index, turn)| batches.entry(turn.0).or_default().push(index));
        for batch in batches.values() {
            let field = |&index: &usize| self.groups[self.lines[index].0].settings.fill.fields;
            if batch.iter().any(|index| field(index).is_some()) {
                self.write_by_fields(batch, &turns, beam)?;
            } else {
                self.write_tour(batch, &parents, beam);
            }
        }
        Ok(())
    }

    /// Each path gets all its passes before the next.
    fn write_tour(&self, batch: &[usize], parents: &[Option<usize>], beam: &mut Beam<'_, '_>) {
        let paths = batch
            .iter()
            .map(|&index| self.lines[index].1.clone())
            .collect();
        let parents: Vec<_> = batch
            .iter()
            .map(|&index| batch.binary_search(&parents[index]?).ok())
            .collect();
        for (index, mut path) in tour(paths, &parents, beam.at) {
            let group = self.lines[batch[index]].0;
            if let Some(profile) = &self.groups[group].profile {
                beam.mill(group, &path, profile);
                continue;
            }
            for pass in 0..self.groups[group].passes() {
                beam.mark(group, &path, pass);
                if !path.closed {
                    path.reverse();
                }
            }
        }
    }

    /// Level by level from the inside out, because clusters pay no heed to nesting.
    fn write_by_fields(
        &self,
        batch: &[usize],
        turns: &[(usize, usize)],
        beam: &mut Beam<'_, '_>,
    ) -> Result<()> {
        let mut levels: BTreeMap<(usize, usize), Vec<Path>> = BTreeMap::new();
        for &index in batch {
            let (group, path) = &self.lines[index];
            levels
                .entry((turns[index].1, *group))
                .or_default()
                .push(path.clone());
        }
        for ((_, index), paths) in levels {
            let (group, paths) = (&self.groups[index], short_travel(paths, beam.at));
            for pass in 0..group.settings.fill.passes {
                let paths = match group.settings.fill.fields {
                    Some(fields) => {
                        fields.arrange(paths.clone(), Clusters::Tiles, pass, beam.at)?
                    }
                    None => paths.clone(),
                };
                paths.iter().for_each(|path| beam.mark(index, path, pass));
            }
        }
        Ok(())
    }
}

/// The index of each object's rule, which is one past the last for those that follow `defaults`.
///
/// White paint that no rule picks belongs to none, if it only makes a hole in a fill.
fn owners(drawing: &Drawing, rules: &[Rule], defaults: &Settings) -> Vec<Option<usize>> {
    let picker = |item| rules.iter().position(|rule| rule.selector.picks(item));
    let owners: Vec<usize> = (drawing.items.iter())
        .map(|item| picker(item).unwrap_or(rules.len()))
        .collect();
    let painted = |mode: Mode| {
        let in_mode = |owner: usize| {
            rules
                .get(owner)
                .map_or(defaults, |rule| &rule.settings)
                .mode
                == mode
        };
        (drawing.items.iter().zip(&owners))
            .filter(|&(item, &owner)| matches!(item.inside, Inside::Painted(_)) && in_mode(owner))
            .fold(Bounds::EMPTY, |all, (item, _)| all.union(item.bounds()))
    };
    let (filled, traced) = (painted(Mode::Fill), painted(Mode::Line));
    let owner = |(item, &owner): (&Item, &usize)| {
        let is_spare_white = item.erases() && item.stroke_area == 0.0 && owner == rules.len();
        let only_hides = is_spare_white
            && (!item.is_traced && !item.is_in_pattern
                || filled.meets(item.bounds()) && !traced.meets(item.bounds()));
        (!only_hides).then_some(owner)
    };
    drawing.items.iter().zip(&owners).map(owner).collect()
}

fn profile(settings: &Settings) -> Result<Option<Profile>> {
    match (&settings.milling, settings.mode) {
        (Some(_), Mode::Fill) => Err(Error::Setting(
            "a spindle cuts outlines only, so no rule can fill".into(),
        )),
        (Some(milling), Mode::Line) => (milling.profile(
            settings.kerf.abs(),
            settings.pen.speed,
            settings.fill.passes,
        ))
        .map(Some),
        _ => Ok(None),
    }
}

impl Group {
    /// How often each of its lines is followed.
    pub fn passes(&self) -> u32 {
        self.profile
            .map_or(self.settings.fill.passes, |profile| profile.passes)
    }
}

/// Writes paths, each with the settings of its group.
struct Beam<'a, 'b> {
    groups: &'a [Group],
    current: Option<usize>,
    /// Where the last path ended.
    at: Point,
    writer: &'a mut Writer<'b>,
    watch: &'a mut dyn FnMut(usize, &Path),
}

impl Beam<'_, '_> {
    fn mark(&mut self, group: usize, path: &Path, pass: u32) {
        self.mark_with(self.groups[group].settings.pen, group, path, pass);
    }

    fn mark_with(&mut self, pen: Pen, group: usize, path: &Path, pass: u32) {
        self.take_up(group);
        self.writer.set_pen(pen);
        (self.writer).lower_focus(self.groups[group].settings.z_step * f64::from(pass));
        self.writer.mark(path);
        (self.watch)(group, path);
        self.at = path.end();
    }

    fn mill(&mut self, group: usize, path: &Path, profile: &Profile) {
        let speed = self
            .current
            .map(|current| self.groups[current].settings.pen.power);
        let settings = &self.groups[group].settings;
        if speed.is_none() {
            self.writer
                .comment("For a spindle. Z0 is the top of the work.");
            profile.lift(self.writer);
        }
        self.take_up(group);
        if speed != Some(settings.pen.power) {
            (self.writer).code(format_args!("M3 S{}", Number::from(settings.pen.power)));
            if settings.spin_up > 0.0 {
                (self.writer).code(format_args!("G4 P{}", Number::from(settings.spin_up)));
            }
        }
        self.at = profile.cut(path, self.writer);
        (self.watch)(group, path);
    }

    fn take_up(&mut self, index: usize) {
        if self.current.replace(index) == Some(index) {
            return;
        }
        let (group, settings) = (&self.groups[index], &self.groups[index].settings);
        let verb = if settings.mode == Mode::Fill {
            "fill"
        } else {
            "lines"
        };
        let names = (group.name.clone())
            .unwrap_or_else(|| [&group.layers[..], &group.colours[..]].concat().join(" "));
        let speed = Number::from(settings.pen.speed);
        (self.writer).comment(&format!(
            "{verb} at {speed} mm/s, {} x: {names}",
            group.passes()
        ));
        self.writer.set_pen(settings.pen);
        (self.writer).set_air(settings.air_output.filter(|_| settings.wants_air));
    }
}
