//! SVG, in three steps. `restyle` turns all CSS into plain attributes, usvg resolves units,
//! references, shapes and text, and `walk` makes objects of the result.

mod attributes;
mod css;
mod guard;
mod properties;
mod restyle;
mod shade;
#[cfg(test)]
mod style_tests;
mod survey;
#[cfg(test)]
mod tests;
mod transform;
mod walk;

pub(super) use walk::flatten;

use super::fonts::Fonts;
use super::{Drawing, Inside, ReadOptions};
use crate::error::{Error, Result, positive};
use crate::geometry::{Affine, Bounds, Point};
use restyle::{Plain, restyle};
use std::borrow::Cow;
use std::collections::HashMap;
use usvg::roxmltree::{self, Document};
use walk::{Context, Walker};

/// CAD programs mean the thinnest line by a width of zero, which by the standard is no line.
const HAIRLINES: &str = "* { stroke-width: 1 !important }";
/// Each level of transforms that depend on their object's size takes one more reading.
const DEEPEST_BOXES: usize = 8;
const MOST_UNDECLARED_PREFIXES: usize = 16;

pub(super) fn read(text: &str, options: &ReadOptions, drawing: &mut Drawing) -> Result<()> {
    guard::check_text(text)?;
    let mut text = Cow::Borrowed(text);
    for _ in 0..MOST_UNDECLARED_PREFIXES {
        let prefix = match parse(&text) {
            Err(roxmltree::Error::UnknownNamespace(prefix, _)) => prefix,
            parsed => return read_document(&parsed.map_err(ill_formed)?, options, drawing),
        };
        text = guard::declare(&text, &prefix, survey::namespace(&prefix)).into();
    }
    read_document(&parse(&text).map_err(ill_formed)?, options, drawing)
}

fn parse(text: &str) -> std::result::Result<Document<'_>, roxmltree::Error> {
    let parsing = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    Document::parse_with_options(text, parsing)
}

fn ill_formed(error: roxmltree::Error) -> Error {
    Error::Damaged(format!("the SVG is not well-formed XML: {error}"))
}

fn read_document(
    source: &Document<'_>,
    options: &ReadOptions,
    drawing: &mut Drawing,
) -> Result<()> {
    if source.root_element().tag_name().name() != "svg" {
        return Err(Error::Damaged("this is XML, but not an SVG drawing".into()));
    }
    let (usual_dpi, author) = survey::dpi(source);
    let reader = Reader {
        dpi: positive("the dpi", options.dpi.unwrap_or(usual_dpi))?,
        fonts: Fonts::new(&options.fonts)?,
        options,
    };
    let plain = reader.plain(source)?;
    drawing.notes.extend(plain.notes);
    let document = parse(&plain.text).map_err(ill_formed)?;
    let root = document.root_element();
    survey::check_page(root)?;
    survey::note_losses(root, &guard::by_id(&document), &mut drawing.notes);
    if options.dpi.is_none() && !options.is_fitted && !survey::has_true_size(root) {
        drawing.notes.add(format!(
            "the drawing is in pixels, read at {usual_dpi} to the inch as in {author}; --dpi changes that"
        ));
    }

    let surveyed = drawing.notes.clone();
    let mut page = reader.draw(&reader.tree(&document, None)?, &plain.layers, drawing)?;
    if drawing.items.is_empty() {
        drawing.notes = surveyed;
        page = reader.draw(
            &reader.tree(&document, Some(HAIRLINES))?,
            &plain.layers,
            drawing,
        )?;
    }
    drop_background(drawing, page);
    let slack = 1e-3 * page.x.max(page.y);
    let (page, all) = (
        Bounds::of([Point::default(), page]).grown(slack),
        drawing.bounds(),
    );
    if page.union(all) != page {
        (drawing.notes)
            .add("some of the drawing lies off its page, where a viewer hides it; it is kept");
    }
    Ok(())
}

struct Reader<'a> {
    options: &'a ReadOptions,
    fonts: Fonts,
    dpi: f64,
}

impl Reader<'_> {
    /// Restyles the document until every element that needs it has been measured.
    fn plain(&self, source: &Document<'_>) -> Result<Plain> {
        let mut boxes = HashMap::new();
        for _ in 0..=DEEPEST_BOXES {
            let plain = restyle(source, self.dpi, &boxes)?;
            if plain.probes.is_empty() {
                return Ok(plain);
            }
            let tree = self.tree(&parse(&plain.text).map_err(ill_formed)?, None)?;
            let (mut groups, mut to_visit) = (HashMap::new(), vec![tree.root()]);
            while let Some(group) = to_visit.pop() {
                groups.insert(group.id(), group);
                to_visit.extend(group.children().iter().filter_map(|child| match child {
                    usvg::Node::Group(group) => Some(&**group),
                    _ => None,
                }));
            }
            for probe in plain.probes {
                // What is not drawn has no size, and its transform does not matter.
                let found =
                    groups
                        .get(probe.id.as_str())
                        .and_then(|group| match probe.with_stroke {
                            true => group.stroke_bounding_box(),
                            false => group.bounding_box(),
                        });
                let sides =
                    found.map(|rect| [rect.left(), rect.top(), rect.right(), rect.bottom()]);
                let [left, top, right, bottom] = sides.unwrap_or_default().map(f64::from);
                boxes.insert(probe.element, kurbo::Rect::new(left, top, right, bottom));
            }
        }
        Err(Error::TooLarge(format!(
            "the SVG nests transform-box more than {DEEPEST_BOXES} levels deep"
        )))
    }

    fn tree(&self, document: &Document<'_>, style_sheet: Option<&str>) -> Result<usvg::Tree> {
        guard::check_references(document)?;
        let settings = usvg::Options {
            dpi: self.dpi as f32,
            font_family: self.fonts.fallback.clone(),
            style_sheet: style_sheet.map(String::from),
            max_depth: 2 * guard::DEEPEST as u32,
            ..Default::default()
        };
        usvg::Tree::from_xmltree(document, &settings, &self.fonts.resolvers())
            .map_err(|error| Error::Damaged(format!("the SVG cannot be drawn: {error}")))
    }

    /// Adds what `tree` shows, and gives the size of its page.
    fn draw(
        &self,
        tree: &usvg::Tree,
        layers: &HashMap<String, String>,
        drawing: &mut Drawing,
    ) -> Result<Point> {
        let mm = 25.4 / self.dpi * self.options.scale;
        let page = Point::new(tree.size().width().into(), tree.size().height().into()) * mm;
        // SVG counts Y down from the top of the page.
        let to_mm = Affine::shift(Point::new(0.0, page.y)).after(Affine::scale(mm, -mm));
        let mut walker = Walker {
            drawing,
            fonts: &self.fonts,
            layers,
            tolerance: self.options.tolerance,
        };
        walker.group(tree.root(), &Context::new(to_mm))?;
        Ok(page)
    }
}

/// Many programs paint the page white before they draw, and nobody wants that cut out.
fn drop_background(drawing: &mut Drawing, page: Point) {
    while let [first, _, ..] = &drawing.items[..]
        && matches!(first.inside, Inside::Erased(_))
        && first.stroke_area == 0.0
        && let [edge] = &first.paths[..]
        && edge.points.len() == 4
        && edge.signed_area().abs() > 0.99 * page.x * page.y
    {
        drawing.items.remove(0);
        (drawing.notes)
            .add("not converted: the page's white background; give it a stroke to cut it");
    }
}
