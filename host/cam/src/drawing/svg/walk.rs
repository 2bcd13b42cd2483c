//! From usvg's tree to a drawing's objects, through clip paths, masks and patterns.

use super::shade::{self, Ground};
use crate::drawing::fonts::Fonts;
use crate::drawing::{Caveat, Drawing, Inside, Item, area, check_reach, curves};
use crate::error::Result;
use crate::geometry::{Affine, Bounds, FillRule, Path, Point, Region};
use kurbo::PathEl;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use usvg::tiny_skia_path::{self, PathSegment};
use usvg::{Group, Node, Paint};

/// Tiles overlap by this share of their size, so that rounding leaves no seam between them.
const TILE_OVERLAP: f64 = 1e-5;

/// What an element inherits.
#[derive(Clone)]
pub(super) struct Context {
    to_mm: Affine,
    layers: Arc<[String]>,
    window: Option<Rc<Region>>,
    opacity: f64,
    ground: Ground,
    /// In a pattern or a mask, a stroke stands for the area that it covers.
    strokes_cover: bool,
}

impl Context {
    pub fn new(to_mm: Affine) -> Self {
        Self {
            to_mm,
            layers: Arc::new([]),
            window: None,
            opacity: 1.0,
            ground: Ground::Paper,
            strokes_cover: false,
        }
    }

    fn narrow(&mut self, window: Region) {
        self.window = Some(Rc::new(match &self.window {
            Some(outer) => outer.intersection(&window),
            None => window,
        }));
    }
}

pub(super) struct Walker<'a> {
    pub drawing: &'a mut Drawing,
    pub fonts: &'a Fonts,
    /// The name of each layer by its group's id.
    pub layers: &'a HashMap<String, String>,
    pub tolerance: f64,
}

impl Walker<'_> {
    pub fn group(&mut self, group: &Group, outer: &Context) -> Result<()> {
        if group.opacity().get() == 0.0 {
            (self.drawing.notes).add("not converted: an object that is wholly transparent");
            return Ok(());
        }
        let mut context = Context {
            to_mm: outer.to_mm.after(affine(group.transform())),
            opacity: outer.opacity * f64::from(group.opacity().get()),
            ..outer.clone()
        };
        if let Some(name) = self.layers.get(group.id()) {
            context.layers = outer.layers.iter().chain([name]).cloned().collect();
        }
        for clip in std::iter::successors(group.clip_path(), |clip| clip.clip_path()) {
            let inside = Context::new(context.to_mm.after(affine(clip.transform())));
            context.narrow(self.window(clip.root(), &inside)?);
        }
        for mask in std::iter::successors(group.mask(), |mask| mask.mask()) {
            let inside = Context {
                ground: Ground::Mask(mask.kind()),
                strokes_cover: true,
                ..Context::new(context.to_mm)
            };
            context.narrow(rectangle(bounds(mask.rect()), context.to_mm)?);
            context.narrow(self.window(mask.root(), &inside)?);
        }
        for child in group.children() {
            match child {
                Node::Group(group) => self.group(group, &context)?,
                Node::Path(path) => self.path(path, &context)?,
                Node::Text(text) => {
                    for note in self.fonts.shortcomings(text) {
                        self.drawing.notes.add(note);
                    }
                    self.group(text.flattened(), &context)?;
                }
                Node::Image(_) => {
                    (self.drawing.notes).add("not converted: a character that is a picture");
                }
            }
        }
        Ok(())
    }

    /// The objects of `group`, which do not become part of the drawing.
    fn aside(&mut self, group: &Group, context: &Context) -> Result<Vec<Item>> {
        let before = self.drawing.items.len();
        self.group(group, context)?;
        Ok(self.drawing.items.split_off(before))
    }

    /// The area that the content of a clip path or a mask lets through.
    fn window(&mut self, content: &Group, context: &Context) -> Result<Region> {
        let items = self.aside(content, context)?;
        if items
            .iter()
            .any(|item| item.caveat == Some(Caveat::GreyMask))
        {
            self.drawing.notes.add(Caveat::GreyMask.warning());
        }
        Ok(area::painted(&items.iter().collect::<Vec<_>>()))
    }

    fn path(&mut self, path: &usvg::Path, context: &Context) -> Result<()> {
        let stroke = path.stroke().filter(|stroke| stroke.opacity().get() > 0.0);
        let fill = path.fill().filter(|fill| fill.opacity().get() > 0.0);
        let paint = (stroke.map(usvg::Stroke::paint)).or(fill.map(usvg::Fill::paint));
        let Some(paint) = paint.filter(|_| path.is_visible()) else {
            self.drawing.notes.add(
                "not converted: an object that is hidden or has neither stroke nor fill, or a stroke of no width",
            );
            return Ok(());
        };
        let paths = flatten(path.data(), context.to_mm, self.tolerance);
        paths.iter().try_for_each(check_reach)?;
        let fill = fill.filter(|_| paths.iter().any(|path| path.points.len() > 2));
        let mut item = Item::new(paths, context.layers.clone(), shade::colour(paint));
        match fill {
            Some(fill) => {
                let rule = match fill.rule() {
                    usvg::FillRule::EvenOdd => FillRule::EvenOdd,
                    usvg::FillRule::NonZero => FillRule::NonZero,
                };
                let opacity = context.opacity * f64::from(fill.opacity().get());
                if let Paint::Pattern(pattern) = fill.paint() {
                    let mut inside = Context {
                        opacity,
                        ..context.clone()
                    };
                    inside.narrow(Region::from_loops(&item.paths, rule));
                    self.pattern(pattern, &inside)?;
                    (item.inside, item.is_traced) = (Inside::Untouched, stroke.is_some());
                } else {
                    (item.inside, item.caveat) =
                        shade::effect(fill.paint(), opacity, rule, context.ground);
                }
            }
            None if stroke.is_none() => {
                self.drawing
                    .notes
                    .add("not converted: a line that has no stroke");
                return Ok(());
            }
            None if context.strokes_cover => item.inside = Inside::Untouched,
            None => item.caveat = Some(Caveat::Unpainted),
        }
        let Some(stroke) = stroke else {
            // A fill closes every subpath.
            item.paths.iter_mut().for_each(|path| path.closed = true);
            return self.add(item, context);
        };
        if stroke.dasharray().is_some() && context.ground == Ground::Paper {
            self.drawing
                .notes
                .add("a dashed line is marked without its gaps");
        }
        if context.strokes_cover {
            self.add(item, context)?;
            return self.stroke_area(path, stroke, context);
        }
        let width = f64::from(stroke.width().get()) * context.to_mm.stretch();
        item.stroke_area = width * item.paths.iter().map(Path::length).sum::<f64>();
        self.add(item, context)
    }

    fn stroke_area(
        &mut self,
        path: &usvg::Path,
        stroke: &usvg::Stroke,
        context: &Context,
    ) -> Result<()> {
        // The stroker works to a quarter of a pixel, at this many pixels to the user unit.
        let resolution = (context.to_mm.stretch() / self.tolerance / 4.0) as f32;
        let style = stroke.to_tiny_skia();
        let dashed = (style.dash.as_ref()).and_then(|dash| path.data().dash(dash, resolution));
        let Some(outline) = dashed
            .as_ref()
            .unwrap_or(path.data())
            .stroke(&style, resolution)
        else {
            return Ok(());
        };
        let paths = flatten(&outline, context.to_mm, self.tolerance);
        let mut item = Item::new(paths, context.layers.clone(), shade::colour(stroke.paint()));
        let opacity = context.opacity * f64::from(stroke.opacity().get());
        (item.inside, item.caveat) =
            shade::effect(stroke.paint(), opacity, FillRule::NonZero, context.ground);
        item.is_traced = false;
        self.add(item, context)
    }

    /// Repeats each object of a pattern's tile all over the context's window.
    fn pattern(&mut self, pattern: &usvg::Pattern, context: &Context) -> Result<()> {
        let Some(window) = context
            .window
            .as_deref()
            .filter(|window| !window.is_empty())
        else {
            return Ok(());
        };
        let (corner, size) = (bounds(pattern.rect()).min, bounds(pattern.rect()).size());
        let to_mm = (context.to_mm.after(affine(pattern.transform()))).after(Affine::shift(corner));
        let cells = to_mm.after(Affine::scale(size.x, size.y));
        let [across, down] = cells.axes();
        let spanned = cells.inverse().region(window).bounds();
        let [columns, rows] = [
            (spanned.min.x, spanned.max.x),
            (spanned.min.y, spanned.max.y),
        ]
        .map(|(low, high)| low.floor() as i32..high.ceil() as i32);
        let copies = columns.len().saturating_mul(rows.len());
        let tile = rectangle(Bounds::of([Point::default(), size]), to_mm)?;
        let middle = tile.bounds().centre();
        let inside = Context {
            to_mm,
            window: None,
            strokes_cover: true,
            ..context.clone()
        };
        for mut item in self.aside(pattern.root(), &inside)? {
            item.trim(&tile);
            let rule = item.inside.rule();
            if let Some(rule) = rule {
                item.set_area(&Region::from_loops(&item.paths, rule));
            }
            let points: usize = item.paths.iter().map(|path| path.points.len()).sum();
            self.drawing.spend(copies.saturating_mul(points.max(1)))?;
            let mut paths = Vec::new();
            for (row, column) in rows
                .clone()
                .flat_map(|row| columns.clone().map(move |x| (row, x)))
            {
                let shift = across * f64::from(column) + down * f64::from(row);
                paths.extend(item.paths.iter().cloned().map(|mut path| {
                    path.transform(|point| middle.lerp(point, 1.0 + TILE_OVERLAP) + shift);
                    path
                }));
            }
            item.paths = paths;
            if rule.is_some() {
                item.set_area(&Region::from_loops(&item.paths, FillRule::NonZero));
            }
            item.trim(window);
            item.is_in_pattern = true;
            if !item.paths.is_empty() {
                self.drawing.push(item)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, item: Item, context: &Context) -> Result<()> {
        if !item.is_traced && item.inside == Inside::Untouched {
            return Ok(());
        }
        self.drawing.push_through(item, context.window.as_deref())
    }
}

fn bounds(rect: usvg::NonZeroRect) -> Bounds {
    let corners = [(rect.left(), rect.top()), (rect.right(), rect.bottom())];
    Bounds::of(corners.map(|(x, y)| Point::new(x.into(), y.into())))
}

fn rectangle(bounds: Bounds, to_mm: Affine) -> Result<Region> {
    let region = to_mm.region(&Region::rectangle(bounds));
    region.loops().try_for_each(check_reach)?;
    Ok(region)
}

fn affine(transform: usvg::Transform) -> Affine {
    let usvg::Transform {
        sx,
        kx,
        ky,
        sy,
        tx,
        ty,
    } = transform;
    kurbo::Affine::new([sx, ky, kx, sy, tx, ty].map(f64::from)).into()
}

/// Every subpath as chords.
pub(in crate::drawing) fn flatten(
    data: &tiny_skia_path::Path,
    to_mm: Affine,
    tolerance: f64,
) -> Vec<Path> {
    let place = |point: tiny_skia_path::Point| {
        kurbo::Point::from(to_mm.point(Point::new(point.x.into(), point.y.into())))
    };
    let element = |segment| match segment {
        PathSegment::MoveTo(to) => PathEl::MoveTo(place(to)),
        PathSegment::LineTo(to) => PathEl::LineTo(place(to)),
        PathSegment::QuadTo(a, to) => PathEl::QuadTo(place(a), place(to)),
        PathSegment::CubicTo(a, b, to) => PathEl::CurveTo(place(a), place(b), place(to)),
        PathSegment::Close => PathEl::ClosePath,
    };
    curves::flatten(data.segments().map(element), tolerance)
}
