//! TEXT and MTEXT as outlines. Each line is set by usvg, as SVG text is.

use super::records::Record;
use super::shapes::plane;
use crate::drawing::fonts::Fonts;
use crate::drawing::{Notes, svg};
use crate::geometry::{Affine, Path, Point};

/// Baselines of MTEXT are this many capital heights apart.
const LINE_PITCH: f64 = 5.0 / 3.0;
/// The depth of descenders, in capital heights.
const DESCENT: f64 = 0.3;

pub(super) struct Typesetter {
    pub fonts: Fonts,
    /// The height of a capital as usvg sets it, by which DXF measures text.
    capital: f64,
}

impl Typesetter {
    pub fn new(fonts: Fonts) -> Self {
        let mut setter = Self {
            fonts,
            capital: 1.0,
        };
        let outline = setter.set("H").map(|text| text.flattened().bounding_box());
        setter.capital = outline
            .flatten()
            .map_or(700.0, |bounds| bounds.height().into());
        setter
    }

    /// A TEXT or an ATTRIB, in its own plane.
    pub fn text(&self, entity: Record<'_>, tolerance: f64, notes: &mut Notes) -> Vec<Path> {
        let words = special_characters(entity.all(1).next().map_or("", |pair| pair.text));
        let width = self.width(&words);
        let (across, up) = (
            entity.integer(72),
            entity.integer(if entity.kind() == "TEXT" { 73 } else { 74 }),
        );
        let mut size = Point::new(entity.number_or(41, 1.0), 1.0) * entity.number(40);
        let (mut origin, mut direction) = (
            entity.point(10),
            Point::direction(entity.number(50).to_radians()),
        );
        let mut anchor = Point::default();
        let (second, span) = (entity.point(11), entity.point(11).distance(origin));
        if matches!(across, 3 | 5) && span > 0.0 && width > 0.0 {
            // Stretched between two points: 3 keeps the letters' proportions, 5 their height.
            direction = (second - origin) * (1.0 / span);
            size = Point::new(
                span / width,
                if across == 3 {
                    size.y * span / width / size.x
                } else {
                    size.y
                },
            );
        } else if (across, up) != (0, 0) && entity.text(11).is_some() {
            origin = second;
            anchor.x = width
                * match across {
                    1 | 4 => 0.5,
                    2 => 1.0,
                    _ => 0.0,
                };
            anchor.y = match (across, up) {
                (4, _) | (_, 2) => 0.5,
                (_, 1) => -DESCENT,
                (_, 3) => 1.0,
                _ => 0.0,
            };
        }
        let mirror = [2, 4].map(|bit| {
            if entity.integer(71) & bit == 0 {
                1.0
            } else {
                -1.0
            }
        });
        let slant = Affine::from(kurbo::Affine::skew(
            entity.number(51).to_radians().tan(),
            0.0,
        ));
        let place = Affine::place(origin, direction)
            .after(slant)
            .after(Affine::scale(size.x * mirror[0], size.y * mirror[1]))
            .after(Affine::shift(anchor * -1.0));
        self.outline(&words, place, tolerance, notes)
    }

    /// An MTEXT, in world coordinates.
    pub fn paragraphs(&self, entity: Record<'_>, tolerance: f64, notes: &mut Notes) -> Vec<Path> {
        // Column data repeat the entity's codes.
        let entity = entity.until(101);
        let source: String = entity
            .all(3)
            .chain(entity.all(1))
            .map(|pair| pair.text)
            .collect();
        let (height, plain) = (
            entity.number(40),
            without_formatting(&special_characters(&source)),
        );
        let lines: Vec<String> = plain
            .lines()
            .flat_map(|line| self.wrap(line, entity.number(41) / height))
            .collect();
        let direction = match entity.point(11) {
            axis if axis.length() > 0.0 => axis * (1.0 / axis.length()),
            _ => plane(entity).point(Point::direction(entity.number(50).to_radians())),
        };
        // Seen from behind, it is a mirror image.
        let size = Affine::scale(height, height * plane(entity).determinant());
        let place = Affine::place(entity.point(10), direction).after(size);
        // The nine attachment points run from top left to bottom right.
        let attachment = entity.integer(71).clamp(1, 9) - 1;
        let pitch = LINE_PITCH * entity.number_or(44, 1.0);
        let top = (1.0 + pitch * (lines.len() as f64 - 1.0)) * (attachment / 3) as f64 / 2.0;
        let set = |(row, line): (usize, &String)| {
            let start = Point::new(
                -self.width(line) * (attachment % 3) as f64 / 2.0,
                top - 1.0 - pitch * row as f64,
            );
            self.outline(line, place.after(Affine::shift(start)), tolerance, notes)
        };
        lines.iter().enumerate().flat_map(set).collect()
    }

    fn wrap(&self, paragraph: &str, room: f64) -> Vec<String> {
        if !(room > 0.0 && self.width(paragraph) > room) {
            return vec![paragraph.into()];
        }
        let (mut lines, mut used) = (vec![String::new()], 0.0);
        for word in paragraph.split_inclusive(' ') {
            if used > 0.0 && used + self.width(word.trim_end()) > room {
                lines.push(String::new());
                used = 0.0;
            }
            used += self.width(word);
            lines
                .last_mut()
                .into_iter()
                .for_each(|line| line.push_str(word));
        }
        lines.iter().map(|line| line.trim_end().into()).collect()
    }

    /// In capital heights.
    fn width(&self, words: &str) -> f64 {
        self.set(words)
            .and_then(|text| usvg::Node::Text(text).bounding_box())
            .map_or(0.0, |bounds| f64::from(bounds.right()) / self.capital)
    }

    fn outline(&self, words: &str, place: Affine, tolerance: f64, notes: &mut Notes) -> Vec<Path> {
        let Some(text) = self.set(words) else {
            return Vec::new();
        };
        self.fonts
            .shortcomings(&text)
            .into_iter()
            .for_each(|note| notes.add(note));
        let place = place.after(Affine::scale(1.0 / self.capital, -1.0 / self.capital));
        let outline = |node: &usvg::Node| match node {
            usvg::Node::Path(path) => svg::flatten(path.data(), place, tolerance),
            _ => Vec::new(),
        };
        text.flattened()
            .children()
            .iter()
            .flat_map(outline)
            .collect()
    }

    fn set(&self, words: &str) -> Option<Box<usvg::Text>> {
        let printable = words.chars().map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        });
        let escaped: String = printable.map(|c| format!("&#{};", u32::from(c))).collect();
        let svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"><text xml:space="preserve"
               font-family="sans-serif" font-size="1000">{escaped}</text></svg>"#
        );
        let tree =
            usvg::Tree::from_str(&svg, &usvg::Options::default(), &self.fonts.resolvers()).ok()?;
        match tree.root().children().first()? {
            usvg::Node::Text(text) => Some(text.clone()),
            _ => None,
        }
    }
}

/// Replaces `%%d` and its kin, and `\U+00E9`.
pub(super) fn special_characters(source: &str) -> String {
    let (mut text, mut rest) = (String::new(), source);
    while let Some(first) = rest.chars().next() {
        let unicode =
            || char::from_u32(u32::from_str_radix(rest.strip_prefix("\\U+")?.get(..4)?, 16).ok()?);
        let (character, length) = match rest.strip_prefix("%%").and_then(|code| code.chars().next())
        {
            Some('d' | 'D') => (Some('°'), 3),
            Some('c' | 'C') => (Some('Ø'), 3),
            Some('p' | 'P') => (Some('±'), 3),
            Some('%') => (Some('%'), 3),
            Some('u' | 'U' | 'o' | 'O') => (None, 3),
            _ => unicode().map_or((Some(first), first.len_utf8()), |character| {
                (Some(character), 7)
            }),
        };
        text.extend(character);
        rest = &rest[length..];
    }
    text
}

fn without_formatting(source: &str) -> String {
    let (mut text, mut characters) = (String::new(), source.chars());
    while let Some(character) = characters.next() {
        match character {
            '{' | '}' => {}
            '\\' => match characters.next() {
                Some('P' | 'N') => text.push('\n'),
                Some('~') => text.push('\u{a0}'),
                Some('L' | 'l' | 'O' | 'o' | 'K' | 'k') | None => {}
                Some(code) if code.is_ascii_alphabetic() => {
                    let argument: String = characters.by_ref().take_while(|&c| c != ';').collect();
                    // A stacked fraction is content, where the other codes are style.
                    if code == 'S' {
                        text.push_str(&argument.replace(['^', '#'], "/"));
                    }
                }
                Some(literal) => text.push(literal),
            },
            _ => text.push(character),
        }
    }
    text
}
