//! From a drawing and its rules to marks, in an order that keeps parts in place until they are done.

use super::rules::{Mode, Rule, Settings, inventory};
use super::{Drawing, Item, Notes, join};
use crate::error::{Error, Result};
use crate::fields::Clusters;
use crate::geometry::{Bounds, Corner, FillRule, Path, Point, Region};
use crate::order::{enclosed_areas, enclosing, short_travel, tour};
use crate::writer::{Number, Writer};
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
    pub fn new(drawing: &Drawing, rules: &[Rule], defaults: &Settings) -> Result<Self> {
        rules
            .iter()
            .try_for_each(|rule| rule.selector.check(drawing))?;
        let mut members: BTreeMap<usize, Vec<&Item>> = BTreeMap::new();
        for item in &drawing.items {
            let rule = rules.iter().position(|rule| rule.selector.picks(item));
            members
                .entry(rule.unwrap_or(rules.len()))
                .or_default()
                .push(item);
        }
        let mut job = Self {
            groups: Vec::new(),
            lines: Vec::new(),
            notes: drawing.notes.clone(),
        };
        for (rule, items) in members {
            let settings = rules
                .get(rule)
                .map_or(defaults, |rule| &rule.settings)
                .clone();
            let mut area = Region::default();
            match settings.mode {
                Mode::Line => {
                    let pieces = items
                        .iter()
                        .flat_map(|item| item.paths.iter().cloned())
                        .collect();
                    let outlines = join::outlines(pieces, drawing.gap, &mut job.notes);
                    job.lines
                        .extend(outlines.into_iter().map(|path| (job.groups.len(), path)));
                }
                Mode::Fill => area = join::region(&items, drawing.gap, &mut job.notes),
                Mode::Skip => {}
            }
            let (name, (layers, colours)) = (
                rules.get(rule).map(|rule| rule.selector.to_string()),
                inventory(&items),
            );
            job.groups.push(Group {
                name,
                settings,
                objects: items.len(),
                layers,
                colours,
                area,
            });
        }
        job.allow_for_kerf();
        if job.bounds().is_empty() {
            return Err(Error::Empty("the settings leave nothing to mark".into()));
        }
        let passes = |(group, path): &(usize, Path)| {
            path.points.len() as f64 * f64::from(job.groups[*group].settings.fill.passes)
        };
        crate::fill::check_total(job.lines.iter().map(passes).sum())?;
        Ok(job)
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
        let (mut current, at) = (None, writer.position());
        let mut write = |group: usize, path: &Path| {
            if current.replace(group) != Some(group) {
                self.groups[group].begin(writer);
            }
            writer.mark(path);
            watch(group, path);
        };
        let beam = &mut Beam {
            at,
            write: &mut write,
        };
        for (index, group) in self.groups.iter().enumerate() {
            for pass in group.settings.fill.of(&group.area) {
                pass?.iter().for_each(|path| beam.mark(index, path));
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
    fn write_tour(&self, batch: &[usize], parents: &[Option<usize>], beam: &mut Beam<'_>) {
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
            for _ in 0..self.groups[group].settings.fill.passes {
                beam.mark(group, &path);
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
        beam: &mut Beam<'_>,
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
                paths.iter().for_each(|path| beam.mark(index, path));
            }
        }
        Ok(())
    }

    /// Moves each loop to the waste side. Loops that have a kerf alternate between part and hole.
    fn allow_for_kerf(&mut self) {
        const TOLERANCE_MM: f64 = 0.002;
        let kerf = |group: usize| self.groups[group].settings.kerf;
        let (cuts, kept): (Vec<_>, Vec<_>) = self
            .lines
            .drain(..)
            .partition(|(group, _)| kerf(*group) != 0.0);
        self.lines = kept;
        let (groups, paths): (Vec<usize>, Vec<Path>) = cuts.into_iter().unzip();
        let (parents, mut is_hole) = (enclosing(&paths), vec![false; paths.len()]);
        for index in by_area(&paths).into_iter().rev() {
            is_hole[index] = parents[index].is_some_and(|parent| !is_hole[parent]);
        }
        for ((group, path), is_hole) in groups.into_iter().zip(paths).zip(is_hole) {
            if path.closed {
                let distance = kerf(group) * if is_hole { -0.5 } else { 0.5 };
                let moved = Region::from_loops([&path], FillRule::NonZero)
                    .offset(distance, Corner::Round(TOLERANCE_MM));
                if !moved.is_empty() {
                    self.lines
                        .extend(moved.loops().map(|edge| (group, edge.clone())));
                    continue;
                }
            }
            self.notes.add(if path.closed {
                "an outline narrower than the kerf is cut as drawn"
            } else {
                "an open line has no waste side, so it is cut as drawn, without the kerf offset"
            });
            self.lines.push((group, path));
        }
    }
}

/// Where the last mark ended, and what takes the next.
struct Beam<'a> {
    at: Point,
    write: &'a mut dyn FnMut(usize, &Path),
}

impl Beam<'_> {
    fn mark(&mut self, group: usize, path: &Path) {
        (self.write)(group, path);
        self.at = path.end();
    }
}

impl Group {
    fn begin(&self, writer: &mut Writer<'_>) {
        let Settings {
            mode, pen, fill, ..
        } = &self.settings;
        let verb = if *mode == Mode::Fill { "fill" } else { "lines" };
        let names = self
            .name
            .clone()
            .unwrap_or_else(|| [&self.layers[..], &self.colours[..]].concat().join(" "));
        writer.comment(&format!(
            "{verb} at {} mm/s, {} x: {names}",
            Number::from(pen.speed),
            fill.passes
        ));
        writer.set_pen(*pen);
    }
}

/// Indices from the smallest path to the largest, so each comes before the loop around it.
fn by_area(paths: &[Path]) -> Vec<usize> {
    let areas = enclosed_areas(paths);
    let mut indices: Vec<usize> = (0..paths.len()).collect();
    indices.sort_by(|&a, &b| areas[a].total_cmp(&areas[b]));
    indices
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::drawing::ReadOptions;
    use crate::fields::Fields;
    use crate::fill::{Fill, Strategy};
    use crate::writer::Pen;
    use approx::assert_relative_eq;

    /// A red plate drawn as four loose lines, with a blue hole and a black logo.
    const PLATE: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="20mm" viewBox="0 0 40 20">
        <g id="Cut" fill="none" stroke="red"><path d="M0 0H40"/><path d="M0 20H40"/><path d="M0 0V20"/>
        <path d="M40 0V20.005"/><path d="M40 0H0"/></g>
        <rect x="5" y="5" width="10" height="10" fill="none" stroke="blue"/>
        <g id="Logo"><rect x="25" y="8" width="4" height="4"/></g></svg>"#;

    fn job(rules: &[&str], fields: Option<Fields>) -> Result<Job> {
        let pen = Pen {
            speed: 1.0,
            power: 1000.0,
            dynamic: true,
        };
        let mut defaults = Settings::new(pen, Fill::new(Strategy::Bidirectional, 0.5));
        defaults.fill.fields = fields;
        let rules: Result<Vec<Rule>> = rules
            .iter()
            .map(|rule| Rule::parse(rule, &defaults, 1000.0))
            .collect();
        Job::new(
            &Drawing::read(PLATE.as_bytes(), &ReadOptions::default())?,
            &rules?,
            &defaults,
        )
    }

    fn written(job: &Job) -> (String, f64) {
        let mut text = Vec::new();
        let mut writer = Writer::new(&mut text, "");
        job.write(&mut writer, |_, _| {}).unwrap();
        let marked = writer.finish().unwrap().marked_mm;
        (String::from_utf8(text).unwrap(), marked)
    }

    #[test]
    fn the_outline_waits_for_its_hole_whatever_the_order_of_the_rules() {
        for fields in [None, Fields::new(25.0, 1.0).ok()] {
            let rules = [
                "cut:speed=2,passes=2",
                "blue:speed=3",
                "Logo:fill,speed=4,power=25",
            ];
            let (text, marked) = written(&job(&rules, fields).unwrap());
            let feeds: Vec<_> = text
                .split_whitespace()
                .filter(|word| word.starts_with('F'))
                .collect();
            assert_eq!(feeds, ["F240", "F180", "F120"]);
            assert!(text.contains("F240 S250"));
            assert_relative_eq!(marked, 2.0 * 120.0 + 40.0 + 16.0 / 0.5, epsilon = 0.03);
        }
    }

    #[test]
    fn the_kerf_makes_parts_larger_and_holes_smaller() {
        let job = job(&["red:kerf=0.2", "blue:kerf=0.2", "Logo:skip"], None).unwrap();
        let widths: Vec<f64> = job
            .lines
            .iter()
            .map(|(_, path)| path.bounds().size().x)
            .collect();
        assert_relative_eq!(widths[..], [40.2, 9.8][..], epsilon = 1e-3);
        assert_eq!(job.notes(), ["a line that is drawn twice is marked once"]);
    }

    #[test]
    fn a_slip_in_a_rule_is_refused_with_the_choices() {
        let refusal = |rule| job(&[rule], None).unwrap_err().to_string();
        assert!(
            refusal("Lgo:fill")
                .contains(r##""Cut", "Logo"; its colours are: #000000, #0000ff, #ff0000"##)
        );
        assert!(refusal("red:sped=3").contains("speed="));
        assert!(refusal("red:power=150").contains("0 to 100"));
    }
}
