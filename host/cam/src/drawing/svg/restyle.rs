//! Writes an SVG again without CSS, so that usvg meets only attributes that it is known to read.

use super::attributes::{Attributes, escaped, geometry, settle_percentages, viewport};
use super::css::{Sheet, Variables, substitute};
use super::guard::{MOST_EXPANDED_BYTES, by_id, href, too_large};
use super::properties::{Kind, MISSING_PAINT, Verdict};
use super::survey::{self, INKSCAPE, MADE_ID, SVG};
use super::transform::{self, Frame};
use crate::drawing::{Notes, quoted};
use crate::error::Result;
use kurbo::{Affine, Rect};
use std::borrow::Cow;
use std::collections::HashMap;
use usvg::roxmltree::{Document, NS_XML_URI, Node, NodeId};

/// An SVG in which every style is an attribute.
#[derive(Default)]
pub(super) struct Plain {
    pub text: String,
    /// The name of each layer by its group's id.
    pub layers: HashMap<String, String>,
    /// The elements that still lack their transform, because it depends on their size.
    pub probes: Vec<Probe>,
    pub notes: Notes,
}

/// A group in the plain SVG that holds a copy of one element, to be measured.
pub(super) struct Probe {
    pub element: NodeId,
    pub id: String,
    pub with_stroke: bool,
}

/// `boxes` holds the sizes of the elements that earlier probes have measured.
pub(super) fn restyle(
    document: &Document<'_>,
    dpi: f64,
    boxes: &HashMap<NodeId, Rect>,
) -> Result<Plain> {
    let mut plain = Plain::default();
    let mut styler = Styler {
        sheet: Sheet::of(document, &mut plain.notes),
        by_id: by_id(document),
        has_copies: (document.descendants()).any(|node| node.tag_name().name() == "use"),
        boxes,
        late_probes: String::new(),
        plain,
    };
    let frame = Frame {
        rect: Rect::new(0.0, 0.0, 100.0, 100.0),
        dpi,
    };
    styler.element(document.root_element(), &Variables::new(), frame, true)?;
    Ok(styler.plain)
}

struct Styler<'a> {
    sheet: Sheet,
    by_id: HashMap<&'a str, Node<'a, 'a>>,
    has_copies: bool,
    boxes: &'a HashMap<NodeId, Rect>,
    /// The probes of elements that are not drawn where they stand.
    late_probes: String,
    plain: Plain,
}

impl<'a> Styler<'a> {
    /// `is_drawn` says whether a group beside this element would be drawn.
    fn element(
        &mut self,
        node: Node<'a, 'a>,
        inherited: &Variables,
        frame: Frame,
        is_drawn: bool,
    ) -> Result<()> {
        let (tag, root) = (node.tag_name(), node.document().root_element());
        let is_svg = [None, Some(SVG), root.tag_name().namespace()].contains(&tag.namespace());
        let tag = tag.name();
        if !is_svg || matches!(tag, "style" | "link" | "metadata" | "title" | "desc") {
            return Ok(());
        }
        let (mut attributes, mut variables) = (self.attributes(node), Cow::Borrowed(inherited));
        self.apply_styles(node, &mut attributes, &mut variables)?;
        let unmeasured = self.resolve_transform(node, &mut attributes, frame);
        self.identify(node, &mut attributes, unmeasured.is_some());
        attributes.gather_font();
        settle_percentages(node, &mut attributes, frame);

        let text = &mut self.plain.text;
        text.extend(["<", tag]);
        for (name, value) in &attributes.0 {
            text.extend([" ", name, "=\"", &escaped(value), "\""]);
        }
        text.push('>');
        if text.len() > MOST_EXPANDED_BYTES {
            return Err(too_large("styles"));
        }
        let inner = viewport(tag, &attributes, frame);
        let draws_children = is_drawn && matches!(tag, "svg" | "g" | "a");
        let probes_before = self.plain.probes.len();
        for child in node.children() {
            if child.is_element() {
                self.element(child, &variables, inner, draws_children)?;
            } else if child.is_text() && matches!(tag, "text" | "tspan" | "textPath" | "a") {
                self.plain.text += &escaped(child.text().unwrap_or_default());
            }
        }
        if node == root {
            self.plain.text += &self.late_probes;
        }
        self.plain.text.extend(["</", tag, ">"]);

        // Its size is known only once everything inside it has its own transform.
        if let Some(with_stroke) = unmeasured.filter(|_| self.plain.probes.len() == probes_before) {
            let id = format!("{MADE_ID}probe-{}", node.id().get());
            let target = escaped(attributes.get("id").unwrap_or_default());
            *match is_drawn {
                true => &mut self.plain.text,
                false => &mut self.late_probes,
            } += &format!(r##"<g id="{id}"><use href="#{target}"/></g>"##);
            self.plain.probes.push(Probe {
                element: node.id(),
                id,
                with_stroke,
            });
        }
        Ok(())
    }

    /// The element's own attributes, without those of other programs.
    fn attributes(&mut self, node: Node<'a, 'a>) -> Attributes {
        let mut attributes = Attributes::default();
        for attribute in node.attributes() {
            let (name, value) = (attribute.name(), attribute.value());
            match (attribute.namespace(), Kind::of(name)) {
                (Some(NS_XML_URI), _) if name == "space" => attributes.set("xml:space", value),
                (Some(_), _) => {}
                _ if matches!(name, "style" | "class" | "href") => {}
                // Text has a `rotate` and filters a `scale` that are no styles.
                (None, None | Some(Kind::Transform)) => attributes.set(name, value),
                (None, Some(kind)) => self.declare(name, value.trim(), kind, &mut attributes),
            }
        }
        // Any other link is a picture or leads out of the file, and neither is followed.
        if let Some(link) = href(node).filter(|link| link.starts_with('#')) {
            attributes.set("href", link);
        }
        attributes
    }

    fn apply_styles(
        &mut self,
        node: Node<'a, 'a>,
        attributes: &mut Attributes,
        variables: &mut Cow<'_, Variables>,
    ) -> Result<()> {
        let cascade = self.sheet.cascade(node, &mut self.plain.notes)?;
        let (custom, declarations): (Vec<_>, Vec<_>) =
            (cascade.into_iter()).partition(|declaration| declaration.name.starts_with("--"));
        if !custom.is_empty() && self.has_copies && node.parent_element().is_some() {
            (self.plain.notes).add("a copy made by <use> keeps the CSS variables of its original");
        }
        for variable in custom {
            variables.to_mut().insert(variable.name, variable.value);
        }
        for declaration in declarations {
            let name = &*declaration.name;
            match (Kind::of(name), substitute(&declaration.value, variables)) {
                (Some(Kind::Harmless), _) => {}
                (Some(Kind::Transform), Some(value)) => {
                    attributes.set(&format!("css-{name}"), value.to_lowercase());
                }
                (Some(kind), Some(value)) => self.declare(name, &value, kind, attributes),
                (None, Some(value)) if geometry(node, name, &value, attributes) => {}
                _ => self.not_understood(name, &declaration.value),
            }
        }
        Ok(())
    }

    fn declare(&mut self, name: &str, value: &str, kind: Kind, attributes: &mut Attributes) {
        match kind.judge(value, &self.by_id) {
            Verdict::Keep(value) if name.starts_with("background") => {
                if value
                    .parse()
                    .is_ok_and(|colour: svgtypes::Color| colour.alpha > 0)
                {
                    attributes.set("background-color", value);
                }
            }
            Verdict::Keep(value) => attributes.set(name, value),
            Verdict::Harmless => {}
            Verdict::Lost(warning) => {
                if warning == MISSING_PAINT {
                    attributes.set(name, "none");
                }
                self.plain.notes.add(warning);
            }
            Verdict::NotUnderstood => self.not_understood(name, value),
        }
    }

    fn not_understood(&mut self, name: &str, value: &str) {
        let style = quoted(&format!("{name}: {value}"));
        (self.plain.notes).add(format!(
            "the style {style} is not understood, and is ignored"
        ));
    }

    /// Makes one matrix of all that moves the element. If that needs its size, which is not known
    /// yet, it stays where it is, and the result says whether the size includes the stroke.
    fn resolve_transform(
        &mut self,
        node: Node<'a, 'a>,
        attributes: &mut Attributes,
        mut frame: Frame,
    ) -> Option<bool> {
        let target = match node.tag_name().name() {
            "pattern" => "patternTransform",
            "linearGradient" | "radialGradient" => "gradientTransform",
            _ => "transform",
        };
        let styles = ["translate", "rotate", "scale", "transform"]
            .map(|name| Some((name, attributes.take(&format!("css-{name}"))?)));
        let reference = attributes
            .take("transform-box")
            .filter(|name| name != "view-box");
        let is_root = node.parent_element().is_none();
        let is_styled = styles.iter().any(Option::is_some);
        if !is_styled && (attributes.get(target).is_none() || reference.is_none()) {
            return None;
        }
        let written = attributes.take(target);
        let origin = match reference.filter(|_| !is_root && target == "transform") {
            Some(reference) => {
                let Some(&rect) = self.boxes.get(&node.id()) else {
                    return Some(matches!(reference.as_str(), "stroke-box" | "border-box"));
                };
                frame.rect = rect;
                Some(attributes.take("transform-origin").unwrap_or("0 0".into()))
            }
            // usvg applies an origin in the viewport by itself.
            None => None,
        };
        let mut maps = [Affine::IDENTITY; 4];
        if let Some(written) = written {
            match transform::attribute(&written) {
                Some(map) => maps[3] = map,
                None => self.not_understood(target, &written),
            }
        }
        for (map, style) in maps.iter_mut().zip(styles) {
            let Some((name, value)) = style else { continue };
            let mut is_strict = true;
            match frame.property(name, &value, &mut is_strict) {
                Some(found) => *map = found,
                None => {
                    self.not_understood(name, &value);
                    continue;
                }
            }
            if !is_strict {
                let style = quoted(&format!("{name}: {value}"));
                (self.plain.notes).add(format!(
                    "the style {style} is applied, though browsers ignore it for want of units"
                ));
            }
        }
        let mut map = maps[0] * maps[1] * maps[2] * maps[3];
        if let Some(origin) = origin {
            match frame.about(map, &origin) {
                Some(moved) => map = moved,
                None => self.not_understood("transform-origin", &origin),
            }
        }
        let [a, b, c, d, e, f] = map.as_coeffs();
        attributes.set(target, format!("matrix({a} {b} {c} {d} {e} {f})"));
        None
    }

    /// Gives a layer, or an element that `needs_id`, an id of its own. Links mean the first
    /// element that has an id, so the others lose theirs.
    fn identify(&mut self, node: Node<'a, 'a>, attributes: &mut Attributes, needs_id: bool) {
        if attributes
            .get("id")
            .is_some_and(|id| self.by_id.get(id) != Some(&node))
        {
            attributes.take("id");
        }
        let name = node.attribute((INKSCAPE, "label")).or(survey::name(node));
        let is_layer = node.tag_name().name() == "g"
            && (node.attribute((INKSCAPE, "groupmode")) == Some("layer")
                || node.parent() == Some(node.document().root_element()));
        let layer = name.filter(|_| is_layer);
        if attributes.get("id").is_none() && (needs_id || layer.is_some()) {
            attributes.set("id", format!("{MADE_ID}{}", node.id().get()));
        }
        if let Some((id, layer)) = attributes.get("id").zip(layer) {
            self.plain.layers.insert(id.into(), layer.into());
        }
        if let Some(name) = name.filter(|&name| attributes.get("id") != Some(name)) {
            attributes.set("data-name", name);
        }
    }
}
