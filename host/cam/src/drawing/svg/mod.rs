//! SVG, by usvg, which resolves units, styles, references, shapes and text.

mod guard;
mod survey;
#[cfg(test)]
mod tests;

use super::curves::cubic;
use super::fonts::Fonts;
use super::{Colour, Drawing, Inside, Item, MOST_POINTS, ReadOptions};
use crate::error::{Error, Result, positive};
use crate::geometry::{Affine, FillRule, Path, Point, Region};
use std::collections::HashMap;
use std::sync::Arc;
use usvg::tiny_skia_path::{self, PathSegment};
use usvg::{Group, Node, Paint, roxmltree};

/// Markers are copied to every vertex, which multiplies without limit, and nobody cuts them.
const NO_MARKERS: &str =
    "* { marker-start: none !important; marker-mid: none !important; marker-end: none !important }";
/// CAD programs mean the thinnest line by a width of zero, which by the standard is no line.
const HAIRLINES: &str = "* { stroke-width: 1 !important }";

pub(super) fn read(text: &str, options: &ReadOptions, drawing: &mut Drawing) -> Result<()> {
    guard::check_text(text)?;
    let parsing = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let document = roxmltree::Document::parse_with_options(text, parsing)
        .map_err(|error| Error::Damaged(format!("the SVG is not well-formed XML: {error}")))?;
    if document.root_element().tag_name().name() != "svg" {
        return Err(Error::Damaged("this is XML, but not an SVG drawing".into()));
    }
    survey::check_page(document.root_element())?;
    let mut by_id = HashMap::new();
    for node in document.descendants() {
        if let Some(id) = node.attribute("id") {
            by_id.entry(id).or_insert(node);
        }
    }
    guard::check_references(&document, &by_id)?;
    survey::note_losses(document.root_element(), &by_id, &mut drawing.notes);
    let dpi = match options.dpi {
        Some(dpi) => positive("the dpi", dpi)?,
        None => survey::dpi(&document, &mut drawing.notes),
    };

    let surveyed = drawing.notes.clone();
    draw(&document, NO_MARKERS, dpi, options, drawing)?;
    if drawing.items.is_empty() {
        drawing.notes = surveyed;
        draw(
            &document,
            &format!("{NO_MARKERS} {HAIRLINES}"),
            dpi,
            options,
            drawing,
        )?;
    }
    Ok(())
}

/// Adds what `document` shows under one more style sheet.
fn draw(
    document: &roxmltree::Document<'_>,
    style_sheet: &str,
    dpi: f64,
    options: &ReadOptions,
    drawing: &mut Drawing,
) -> Result<()> {
    let fonts = Fonts::new(&options.fonts)?;
    let settings = usvg::Options {
        dpi: dpi as f32,
        font_family: fonts.fallback.clone(),
        style_sheet: Some(style_sheet.into()),
        max_depth: 2 * guard::DEEPEST as u32,
        ..Default::default()
    };
    let tree = usvg::Tree::from_xmltree(document, &settings, &fonts.resolvers())
        .map_err(|error| Error::Damaged(format!("the SVG cannot be drawn: {error}")))?;

    // SVG counts Y down from the top of the page.
    let mm = 25.4 / dpi * options.scale;
    let page = Affine::shift(Point::new(0.0, f64::from(tree.size().height()) * mm))
        .after(Affine::scale(mm, -mm));
    let mut walker = Walker {
        drawing,
        fonts: &fonts,
        layers: survey::layers(document),
        tolerance: options.tolerance,
    };
    walker.group(
        tree.root(),
        &Context {
            to_mm: page,
            layers: Arc::new([]),
            clip: None,
        },
    )?;
    let size = Point::new(tree.size().width().into(), tree.size().height().into());
    drop_background(drawing, size * mm);
    Ok(())
}

/// Many programs paint the page white before they draw, and nobody wants that cut out.
fn drop_background(drawing: &mut Drawing, page: Point) {
    if let [first, _, ..] = &drawing.items[..]
        && matches!(first.inside, Inside::Erased(_))
        && let [edge] = &first.paths[..]
        && edge.points.len() == 4
        && edge.signed_area().abs() > 0.99 * page.x * page.y
    {
        drawing.items.remove(0);
        drawing
            .notes
            .add("not converted: the page's white background; give it a stroke to cut it");
    }
}

/// What an element inherits.
#[derive(Clone)]
struct Context {
    to_mm: Affine,
    layers: Arc<[String]>,
    clip: Option<Arc<Region>>,
}

struct Walker<'a> {
    drawing: &'a mut Drawing,
    fonts: &'a Fonts,
    layers: HashMap<&'a str, &'a str>,
    tolerance: f64,
}

impl Walker<'_> {
    fn group(&mut self, group: &Group, outer: &Context) -> Result<()> {
        if group.opacity().get() == 0.0 {
            self.drawing
                .notes
                .add("not converted: an object that is wholly transparent");
            return Ok(());
        }
        let mut context = Context {
            to_mm: outer.to_mm.after(affine(group.transform())),
            ..outer.clone()
        };
        if let Some(&name) = self.layers.get(group.id()) {
            context.layers = outer
                .layers
                .iter()
                .cloned()
                .chain([name.to_owned()])
                .collect();
        }
        for clip in std::iter::successors(group.clip_path(), |clip| clip.clip_path()) {
            let window = self.window(clip, context.to_mm)?;
            context.clip = Some(Arc::new(
                context
                    .clip
                    .map_or(window.clone(), |outer| outer.intersection(&window)),
            ));
        }
        if group.mask().is_some() || !group.filters().is_empty() {
            self.drawing
                .notes
                .add("a mask or a filter is ignored, and the object under it is kept whole");
        }
        for child in group.children() {
            match child {
                Node::Group(group) => self.group(group, &context)?,
                Node::Path(path) => self.path(path, &context)?,
                Node::Text(text) => {
                    self.fonts
                        .shortcomings(text)
                        .into_iter()
                        .for_each(|note| self.drawing.notes.add(note));
                    self.group(text.flattened(), &context)?;
                }
                Node::Image(_) => self
                    .drawing
                    .notes
                    .add("not converted: a character that is a picture"),
            }
        }
        Ok(())
    }

    /// The area that a clip path lets through.
    fn window(&mut self, clip: &usvg::ClipPath, to_mm: Affine) -> Result<Region> {
        let mut shapes = Drawing::default();
        let mut walker = Walker {
            drawing: &mut shapes,
            layers: HashMap::new(),
            ..*self
        };
        walker.group(
            clip.root(),
            &Context {
                to_mm: to_mm.after(affine(clip.transform())),
                layers: Arc::new([]),
                clip: None,
            },
        )?;
        self.drawing.spend(shapes.points)?;
        Ok(shapes.region())
    }

    fn path(&mut self, path: &usvg::Path, context: &Context) -> Result<()> {
        let stroke = path.stroke().filter(|stroke| stroke.opacity().get() > 0.0);
        let fill = path.fill().filter(|fill| fill.opacity().get() > 0.0);
        let paint = stroke
            .map(usvg::Stroke::paint)
            .or(fill.map(usvg::Fill::paint));
        let Some(paint) = paint.filter(|_| path.is_visible()) else {
            self.drawing
                .notes
                .add("not converted: an object that is hidden or has neither stroke nor fill, or a stroke of no width");
            return Ok(());
        };
        if stroke.is_some_and(|stroke| stroke.dasharray().is_some()) {
            self.drawing
                .notes
                .add("a dashed line is marked without its gaps");
        }
        let rule = match fill.map(usvg::Fill::rule) {
            Some(usvg::FillRule::EvenOdd) => FillRule::EvenOdd,
            _ => FillRule::NonZero,
        };
        let mut paths = flatten(path.data(), context.to_mm, self.tolerance);
        let flat = paths.iter().all(|path| path.points.len() < 3);
        let inside = match (fill.map(|fill| colour(fill.paint()) == [255; 3]), stroke) {
            (Some(false), _) if !flat => Inside::Painted(rule),
            (Some(true), None) if !flat => Inside::Erased(rule),
            (_, Some(_)) => Inside::Bare,
            (_, None) => {
                self.drawing
                    .notes
                    .add("not converted: a line that has no stroke");
                return Ok(());
            }
        };
        // A fill closes every subpath.
        paths
            .iter_mut()
            .for_each(|path| path.closed |= stroke.is_none());
        let mut item = Item {
            paths,
            layers: context.layers.clone(),
            colour: colour(paint),
            inside,
        };
        if let Some(window) = &context.clip {
            self.drawing
                .spend(window.loops().map(|edge| edge.points.len()).sum())?;
            item.paths.iter().try_for_each(super::check_reach)?;
            if clip(&mut item, window, stroke.is_some(), rule) {
                self.drawing
                    .notes
                    .add("an object is trimmed by a clip path");
            }
        }
        if item.paths.is_empty() {
            Ok(())
        } else {
            self.drawing.push(item)
        }
    }
}

/// Trims `item` to `window` and says whether anything went. What is wholly inside stays as it is.
fn clip(item: &mut Item, window: &Region, stroked: bool, rule: FillRule) -> bool {
    let length = |paths: &[Path]| paths.iter().map(Path::length).sum::<f64>();
    let visible = window.clip(&item.paths);
    if length(&visible) > length(&item.paths) - 1e-3 {
        return false;
    }
    if stroked && item.inside == Inside::Bare {
        item.paths = visible;
    } else {
        item.paths = Region::from_loops(&item.paths, rule)
            .intersection(window)
            .loops()
            .cloned()
            .collect();
    }
    true
}

fn colour(paint: &Paint) -> Colour {
    let first = |stops: &[usvg::Stop]| {
        stops
            .iter()
            .map(usvg::Stop::color)
            .find(|&stop| stop != usvg::Color::white())
    };
    let colour = match paint {
        Paint::Color(colour) => Some(*colour),
        Paint::LinearGradient(gradient) => first(gradient.stops()),
        Paint::RadialGradient(gradient) => first(gradient.stops()),
        Paint::Pattern(_) => None,
    };
    colour.map_or([0; 3], |colour| [colour.red, colour.green, colour.blue])
}

fn affine(transform: usvg::Transform) -> Affine {
    let point = |x: f32, y: f32| Point::new(x.into(), y.into());
    Affine {
        x: point(transform.sx, transform.ky),
        y: point(transform.kx, transform.sy),
        origin: point(transform.tx, transform.ty),
    }
}

/// Every subpath as chords. It stops once there are more points than any drawing may have.
pub(super) fn flatten(data: &tiny_skia_path::Path, to_mm: Affine, tolerance: f64) -> Vec<Path> {
    let place =
        |point: tiny_skia_path::Point| to_mm.point(Point::new(point.x.into(), point.y.into()));
    let (mut paths, mut count) = (Vec::<Path>::new(), 0);
    for segment in data.segments() {
        if let PathSegment::MoveTo(start) = segment {
            paths.push(Path::open(vec![place(start)]));
        }
        let Some(path) = paths.last_mut().filter(|_| count <= MOST_POINTS) else {
            break;
        };
        let (before, from) = (path.points.len(), path.points[path.points.len() - 1]);
        match segment {
            PathSegment::MoveTo(_) => {}
            PathSegment::LineTo(to) => path.points.push(place(to)),
            PathSegment::QuadTo(control, to) => {
                let (control, to) = (place(control), place(to));
                cubic(
                    &mut path.points,
                    [
                        from,
                        control.lerp(from, 1.0 / 3.0),
                        control.lerp(to, 1.0 / 3.0),
                        to,
                    ],
                    tolerance,
                );
            }
            PathSegment::CubicTo(a, b, to) => cubic(
                &mut path.points,
                [from, place(a), place(b), place(to)],
                tolerance,
            ),
            PathSegment::Close => path.closed = true,
        }
        count += path.points.len() - before;
    }
    paths
}
