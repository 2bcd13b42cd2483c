//! DXF, from R12 on.
//!
//! The reader is our own because it must name each entity that it does not convert, where the
//! `dxf` crate skips those that it does not know, HATCH among them.

pub(super) mod binary;
mod clip;
mod colours;
mod records;
mod shapes;
mod survey;
#[cfg(test)]
mod tests;
mod text;

use super::fonts::Fonts;
use super::{Caveat, Colour, Drawing, Inside, Item, ReadOptions, quoted};
use crate::error::{Error, Result, positive};
use crate::geometry::{Affine, FillRule, Path, Point, Region};
use clip::Objects;
use records::Record;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use text::Typesetter;

const DEEPEST_BLOCKS: usize = 32;
/// The long side of the largest sheets that lasers cut.
const LARGEST_SHEET_MM: f64 = 3000.0;
/// What setting one character counts as, in points.
const CHARACTER_COST: usize = 100;

pub(super) fn read(text: &str, options: &ReadOptions, drawing: &mut Drawing) -> Result<()> {
    let pairs = records::pairs(text, &mut drawing.notes)?;
    let records: Vec<Record<'_>> = Record(&pairs).split(0).collect();
    let sections = |name: &'static str| {
        let all = records.chunk_by(|_, next| next.kind() != "SECTION");
        all.filter(move |section| section[0].text(2) == Some(name))
    };
    let header = sections("HEADER").flat_map(|section| section[0].split(9));
    let units = header
        .filter(|variable| variable.kind() == "$INSUNITS")
        .map(|variable| variable.integer(70))
        .next();
    let unit_mm = match (options.unit_mm, units.and_then(millimetres)) {
        (Some(unit), _) => positive("the unit", unit)?,
        (None, Some(unit)) => unit,
        (None, None) if options.is_fitted => 1.0,
        (None, None) => {
            drawing
                .notes
                .add("the DXF names no unit, so it is read in millimetres; --unit changes that");
            1.0
        }
    };
    let named = |record: Record<'_>| record.text(2).unwrap_or_default().to_uppercase();
    let table = |kind: &'static str| {
        let rows = sections("TABLES")
            .flatten()
            .filter(move |row| row.kind() == kind);
        rows.map(|&row| (named(row), row)).collect()
    };
    let mut blocks = HashMap::new();
    for block in sections("BLOCKS")
        .flat_map(|section| section.chunk_by(|_, next| next.kind() != "BLOCK"))
        .filter(|block| block[0].kind() == "BLOCK")
    {
        if blocks.insert(named(block[0]), block).is_some() {
            let name = quoted(&named(block[0]));
            (drawing.notes).add(format!(
                "the block {name} is defined twice, and the last one counts"
            ));
        }
    }
    let on_paper = sections("ENTITIES")
        .flat_map(|section| &section[1..])
        .filter(|record| !matches!(record.kind(), "ENDSEC" | "VERTEX" | "SEQEND"))
        .all(|entity| entity.integer(67) == 1);
    let tables = Tables {
        on_paper,
        layers: table("LAYER"),
        line_types: table("LTYPE"),
        blocks,
        objects: Objects::new(sections("OBJECTS").flatten().copied()),
        typesetter: Typesetter::new(Fonts::new(&options.fonts)?),
        tolerance: options.tolerance,
    };
    let scale = unit_mm * options.scale;
    let world = Context {
        to_mm: Affine::scale(scale, scale),
        layer: "0",
        colour: [0; 3],
        line_type: "",
        window: None,
        depth: 0,
    };
    for section in sections("ENTITIES") {
        tables.entities(&section[1..], &world, drawing)?;
    }
    // Many programs name their template's unit, whatever the user drew in.
    let size = drawing.bounds().size();
    if options.unit_mm.is_none()
        && !options.is_fitted
        && unit_mm > 1.0
        && size.x.max(size.y) > LARGEST_SHEET_MM
    {
        drawing.notes.add(format!(
            "the DXF names a unit of {unit_mm} mm, which makes it {:.1} m long; if it was drawn in millimetres, add --unit mm",
            size.x.max(size.y) / 1e3
        ));
    }
    Ok(())
}

/// The size of the unit with this `$INSUNITS` code.
fn millimetres(code: i64) -> Option<f64> {
    const UNITS: [f64; 16] = [
        25.4,
        304.8,
        1_609_344.0,
        1.0,
        10.0,
        1e3,
        1e6,
        25.4e-6,
        0.0254,
        914.4,
        1e-7,
        1e-6,
        1e-3,
        100.0,
        1e4,
        1e5,
    ];
    UNITS
        .get(usize::try_from(code).ok()?.checked_sub(1)?)
        .copied()
}

/// What an entity inherits from the INSERT that places it.
#[derive(Clone)]
struct Context<'a> {
    to_mm: Affine,
    layer: &'a str,
    colour: Colour,
    line_type: &'a str,
    /// What XCLIP leaves of the blocks around it.
    window: Option<Rc<Region>>,
    depth: usize,
}

/// Layers, line types and blocks by their names in capitals, as DXF ignores case.
struct Tables<'a> {
    /// Whether the model is empty, so that the sheet in paper space is the drawing.
    on_paper: bool,
    layers: HashMap<String, Record<'a>>,
    blocks: HashMap<String, &'a [Record<'a>]>,
    line_types: HashMap<String, Record<'a>>,
    objects: Objects<'a>,
    typesetter: Typesetter,
    tolerance: f64,
}

impl<'a> Tables<'a> {
    fn entities(
        &self,
        records: &'a [Record<'a>],
        outer: &Context<'a>,
        drawing: &mut Drawing,
    ) -> Result<()> {
        for run in records.chunk_by(|_, next| next.kind() == "VERTEX") {
            let entity = run[0];
            drawing.spend(1 + run.iter().map(|record| record.0.len() / 8).sum::<usize>())?;
            // In a block, an ATTDEF is only a blank for its INSERT's ATTRIB, unless it is constant.
            let is_blank =
                entity.kind() == "ATTDEF" && outer.depth > 0 && entity.integer(70) & 2 == 0;
            if is_blank || matches!(entity.kind(), "ENDSEC" | "ENDBLK" | "SEQEND" | "VIEWPORT") {
                continue;
            }
            // Inside a block, layer 0 stands for the layer of the INSERT.
            let layer = entity
                .text(8)
                .filter(|&layer| layer != "0")
                .unwrap_or(outer.layer);
            let style = self.layers.get(&layer.to_uppercase()).copied();
            let context = Context {
                layer,
                colour: colour(entity, style, outer.colour),
                line_type: match entity.text(6).unwrap_or("BYLAYER") {
                    name if name.eq_ignore_ascii_case("BYBLOCK") => outer.line_type,
                    name if name.eq_ignore_ascii_case("BYLAYER") => {
                        style.and_then(|style| style.text(6)).unwrap_or_default()
                    }
                    name => name,
                },
                ..outer.clone()
            };
            let outcome = match hidden(entity, style, layer) {
                _ if entity.integer(67) == 1 && !self.on_paper => Err("which is in paper space"),
                Some(why) => Err(why),
                None if entity.kind() == "INSERT" => self.insert(entity, context, drawing)?,
                None => self.shape(run, context, drawing)?,
            };
            if let Err(why) = outcome {
                let kind = quoted(entity.kind());
                drawing.notes.add(format!(
                    "not converted: {} on layer {}, {why}",
                    kind.trim_matches('"'),
                    quoted(layer)
                ));
            }
        }
        Ok(())
    }

    fn insert(
        &self,
        insert: Record<'a>,
        context: Context<'a>,
        drawing: &mut Drawing,
    ) -> Result<Converted> {
        let name = insert.text(2).unwrap_or_default();
        let Some(block) = self.blocks.get(&name.to_uppercase()) else {
            return Ok(Err("whose block is missing"));
        };
        const IS_EXTERNAL: i64 = 4;
        if block[0].integer(70) & IS_EXTERNAL != 0 {
            return Ok(Err("whose block is in another file"));
        }
        if context.depth == DEEPEST_BLOCKS {
            return Err(Error::TooLarge(format!(
                "the block {} is nested more than {DEEPEST_BLOCKS} levels deep, or holds itself",
                quoted(name)
            )));
        }
        let [columns, rows] = [70, 71].map(|code| insert.integer(code).max(1) as usize);
        drawing.spend(columns.saturating_mul(rows))?;
        let place = Affine::place(
            insert.point(10),
            Point::direction(insert.number(50).to_radians()),
        );
        let place = context.to_mm.after(shapes::plane(insert)).after(place);
        let size = Affine::scale(insert.number_or(41, 1.0), insert.number_or(42, 1.0));
        let content = size.after(Affine::shift(block[0].point(10) * -1.0));
        let window = self
            .objects
            .window(insert, place.after(content), &mut drawing.notes)?;
        let window = match (window, context.window.clone()) {
            (Some(own), Some(outer)) => Some(Rc::new(own.intersection(&outer))),
            (own, outer) => own.map(Rc::new).or(outer),
        };
        for copy in 0..columns * rows {
            let step = Point::new(
                (copy % columns) as f64 * insert.number(44),
                (copy / columns) as f64 * insert.number(45),
            );
            let to_mm = place.after(Affine::shift(step)).after(content);
            self.entities(
                &block[1..],
                &Context {
                    to_mm,
                    window: window.clone(),
                    depth: context.depth + 1,
                    ..context
                },
                drawing,
            )?;
        }
        Ok(Ok(()))
    }

    /// `run` is an entity and the vertices that follow it.
    fn shape(
        &self,
        run: &[Record<'a>],
        context: Context<'a>,
        drawing: &mut Drawing,
    ) -> Result<Converted> {
        const SPATIAL: i64 = 8;
        const MESH: i64 = 16 | 64;
        const SPLINE_FRAME: i64 = 16;
        let (entity, tolerance) = (run[0], self.tolerance / context.to_mm.stretch());
        let (kind, flags) = (entity.kind(), entity.integer(70));
        let closed = flags & 1 != 0;
        if matches!(kind, "TEXT" | "ATTRIB" | "MTEXT") {
            drawing.spend(
                entity
                    .all(1)
                    .chain(entity.all(3))
                    .map(|pair| pair.text.len() * CHARACTER_COST)
                    .sum(),
            )?;
            drawing
                .notes
                .add(self.typesetter.fonts.stands_in_for("any DXF style"));
        }
        let glyphs = Inside::Painted(FillRule::NonZero);
        let (paths, inside) = match kind {
            "LINE" => (Some(vec![shapes::line(entity)]), Inside::Bare),
            "ARC" | "CIRCLE" => (Some(vec![shapes::arc(entity, tolerance)]), Inside::Bare),
            "ELLIPSE" => (Some(vec![shapes::ellipse(entity, tolerance)]), Inside::Bare),
            "LWPOLYLINE" => (
                Some(vec![shapes::polyline(entity.split(10), closed, tolerance)]),
                Inside::Bare,
            ),
            "POLYLINE" if flags & MESH == 0 => {
                let vertices = run[1..]
                    .iter()
                    .copied()
                    .filter(|vertex| vertex.integer(70) & SPLINE_FRAME == 0);
                (
                    Some(vec![shapes::polyline(vertices, closed, tolerance)]),
                    Inside::Bare,
                )
            }
            "SPLINE" => (
                shapes::spline(entity, [71, 41], closed, tolerance).map(|path| vec![path]),
                Inside::Bare,
            ),
            "SOLID" | "TRACE" => (
                Some(vec![shapes::solid(entity)]),
                Inside::Painted(FillRule::EvenOdd),
            ),
            "HATCH" => (
                shapes::hatch(entity, tolerance),
                Inside::Painted(FillRule::EvenOdd),
            ),
            "TEXT" | "ATTRIB" => (
                Some(self.typesetter.text(entity, tolerance, &mut drawing.notes)),
                glyphs,
            ),
            "MTEXT" => (
                Some(
                    self.typesetter
                        .paragraphs(entity, tolerance, &mut drawing.notes),
                ),
                glyphs,
            ),
            "WIPEOUT" => return Ok(Err("so what it hides is marked")),
            "IMAGE" => return Ok(Err("which is a picture; `cam image` takes pictures")),
            "ATTDEF" | "DIMENSION" | "LEADER" | "MULTILEADER" | "MLEADER" | "TOLERANCE" => {
                return Ok(Err("which is an annotation"));
            }
            _ => return Ok(Err("which is not a plane outline")),
        };
        let Some(mut paths): Option<Vec<Path>> = paths else {
            return Ok(Err("whose curve is damaged"));
        };
        survey::note_differences(run, &paths, tolerance, &mut drawing.notes);
        if inside == Inside::Bare && self.is_dashed(context.line_type) {
            drawing
                .notes
                .add("a dashed line is marked without its gaps");
        }
        if self
            .layers
            .get(&context.layer.to_uppercase())
            .and_then(|layer| layer.text(290))
            == Some("0")
        {
            let layer = quoted(context.layer);
            (drawing.notes).add(format!(
                "the layer {layer} is set not to be plotted, but is marked"
            ));
        }
        let in_world = matches!(kind, "LINE" | "ELLIPSE" | "SPLINE" | "MTEXT")
            || kind == "POLYLINE" && flags & SPATIAL != 0;
        let to_mm = if in_world {
            context.to_mm
        } else {
            context.to_mm.after(shapes::plane(entity))
        };
        paths
            .iter_mut()
            .for_each(|path| path.transform(|point| to_mm.point(point)));
        let layers = Arc::new([text::special_characters(context.layer)]);
        let mut item = Item::new(paths, layers, context.colour);
        item.inside = inside;
        if inside != Inside::Bare && context.colour.iter().all(|&part| part >= 235) {
            // White is ink on a CAD program's dark screen, and a cover on paper.
            item.caveat = Some(Caveat::Pale);
        }
        drawing
            .push_through(item, context.window.as_deref())
            .map(Ok)
    }

    fn is_dashed(&self, line_type: &str) -> bool {
        match self.line_types.get(&line_type.to_uppercase()) {
            Some(definition) => definition.all(49).any(|dash| dash.number < 0.0),
            None => !["", "CONTINUOUS", "SOLID"].contains(&line_type.to_uppercase().as_str()),
        }
    }
}

/// Whether an entity was converted, or else why not.
type Converted = std::result::Result<(), &'static str>;

fn hidden(entity: Record<'_>, style: Option<Record<'_>>, layer: &str) -> Option<&'static str> {
    let switched_off =
        style.is_some_and(|style| style.integer(62) < 0 || style.integer(70) & 1 != 0);
    if switched_off || layer.eq_ignore_ascii_case("Defpoints") {
        Some("which is switched off, frozen or never plotted")
    } else if entity.integer(60) == 1 || entity.kind() == "ATTRIB" && entity.integer(70) & 1 != 0 {
        Some("which is invisible")
    } else if entity.kind() != "LINE" && entity.number(210).hypot(entity.number(220)) > 1e-4 {
        Some("which does not lie in the XY plane")
    } else {
        None
    }
}

fn colour(entity: Record<'_>, layer: Option<Record<'_>>, of_block: Colour) -> Colour {
    const BY_BLOCK: f64 = 0.0;
    const BY_LAYER: f64 = 256.0;
    if entity.text(420).is_some() {
        let [_, red, green, blue] = (entity.integer(420) as u32).to_be_bytes();
        return [red, green, blue];
    }
    match entity.number_or(62, BY_LAYER) {
        BY_BLOCK => of_block,
        BY_LAYER => layer.map_or([0; 3], |layer| colour(layer, None, of_block)),
        index => colours::indexed(index.abs() as i64),
    }
}
