//! Refuses an SVG that would exhaust the stack or the memory, before it is expanded.

use crate::error::{Error, Result};
use std::collections::HashMap;
use usvg::roxmltree::{Document, Node, NodeId};

pub(super) const DEEPEST: usize = 200;
pub(super) const MOST_EXPANDED_BYTES: usize = 2 * crate::drawing::MOST_BYTES;
/// What an element costs beside its attributes, so that half a million reach the limit.
const ELEMENT_BYTES: usize = 512;
/// The same for a character of text, which becomes an outline.
const CHARACTER_BYTES: usize = 1024;

fn too_deep() -> Error {
    Error::TooLarge(format!("the SVG is nested more than {DEEPEST} levels deep"))
}

pub(super) fn too_large(cause: &str) -> Error {
    Error::TooLarge(format!(
        "the SVG expands to more than {} MiB through its {cause}",
        MOST_EXPANDED_BYTES >> 20
    ))
}

/// Checks nesting and entities on the bare text, because the XML parser itself recurses.
pub(super) fn check_text(text: &str) -> Result<()> {
    let (mut rest, mut depth, mut longest_entity) = (text, 0usize, 0);
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        if let Some((open, close)) = opaque.into_iter().find(|(open, _)| rest.starts_with(open)) {
            rest = rest[open.len()..]
                .split_once(close)
                .map_or("", |(_, after)| after);
            continue;
        }
        let (tag, after) = rest.split_at(tag_length(rest));
        if let Some(entity) = tag.strip_prefix("<!ENTITY") {
            if entity.contains(['<', '&'])
                || entity
                    .split_whitespace()
                    .take(3)
                    .any(|word| word == "SYSTEM" || word == "PUBLIC")
            {
                return Err(Error::Damaged(
                    "the SVG declares an entity that holds markup or names another file; only plain text is allowed".into(),
                ));
            }
            longest_entity = longest_entity.max(entity.len());
        } else if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with("<!") && !tag.ends_with("/>") {
            depth += 1;
        }
        if depth > DEEPEST {
            return Err(too_deep());
        }
        rest = after;
    }
    if longest_entity.saturating_mul(text.matches('&').count()) > MOST_EXPANDED_BYTES {
        return Err(too_large("entities"));
    }
    Ok(())
}

/// Up to the `>` that ends a tag, or the `[` that opens a document type's declarations.
fn tag_length(text: &str) -> usize {
    let mut quote = None;
    for (i, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'>' | b'[') => return i + 1,
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    text.len()
}

/// `text` with a namespace declared on its root. Fragments that were copied out of an editor's
/// file keep their prefixes, and lose the declarations.
pub(super) fn declare(text: &str, prefix: &str, namespace: &str) -> String {
    let mut rest = text;
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        if !rest.starts_with("<!") && !rest.starts_with("<?") {
            let name = rest.find([' ', '\t', '\r', '\n', '/', '>']);
            rest = &rest[name.unwrap_or(rest.len())..];
            break;
        }
        rest = match rest.strip_prefix("<!--") {
            Some(comment) => comment.split_once("-->").map_or("", |(_, after)| after),
            None => &rest[tag_length(rest)..],
        };
    }
    let before = &text[..text.len() - rest.len()];
    format!(r#"{before} xmlns:{prefix}="{namespace}"{rest}"#)
}

/// The first element that has each id.
pub(super) fn by_id<'a>(document: &'a Document<'a>) -> HashMap<&'a str, Node<'a, 'a>> {
    let mut by_id = HashMap::new();
    for node in document.descendants() {
        if let Some(id) = node.attribute("id") {
            by_id.entry(id).or_insert(node);
        }
    }
    by_id
}

/// Checks the size and depth that the document has once every reference is followed.
pub(super) fn check_references<'a>(document: &'a Document<'a>) -> Result<()> {
    Expansion {
        by_id: &by_id(document),
        known: HashMap::new(),
    }
    .of(document.root_element(), 0)
    .map(drop)
}

/// Where an element's `href` points, in either of its spellings. The one without a prefix wins.
pub(super) fn href<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    node.attributes()
        .filter(|attribute| attribute.name() == "href")
        .min_by_key(|attribute| attribute.namespace().is_some())
        .map(|attribute| attribute.value().trim())
}

struct Expansion<'a, 'b> {
    by_id: &'b HashMap<&'a str, Node<'a, 'a>>,
    /// Bytes and levels below each element.
    known: HashMap<NodeId, (usize, usize)>,
}

impl<'a> Expansion<'a, '_> {
    /// A cycle of references ends at the limit of depth.
    fn of(&mut self, node: Node<'a, 'a>, depth: usize) -> Result<(usize, usize)> {
        let known = self.known.get(&node.id()).copied();
        if depth + known.map_or(0, |(_, levels)| levels) > DEEPEST {
            return Err(Error::TooLarge(format!(
                "{}, or refers to itself",
                too_deep()
            )));
        }
        if let Some(known) = known {
            return Ok(known);
        }
        let values = || node.attributes().map(|attribute| attribute.value());
        let mut bytes = ELEMENT_BYTES + values().map(str::len).sum::<usize>();
        if matches!(node.tag_name().name(), "text" | "tspan" | "textPath") {
            let words = node
                .children()
                .filter(Node::is_text)
                .filter_map(|child| child.text());
            bytes += CHARACTER_BYTES
                * words
                    .map(|words| {
                        words
                            .trim()
                            .len()
                            .min(MOST_EXPANDED_BYTES / CHARACTER_BYTES)
                    })
                    .sum::<usize>();
        }
        let urls = values()
            .flat_map(|value| value.split("url(").skip(1))
            .filter_map(|url| url.split(')').next());
        let targets = urls.chain(href(node).filter(|_| node.tag_name().name() != "a"));
        let by_id = self.by_id;
        let referenced = targets.filter_map(|target| {
            by_id.get(target.trim_matches([' ', '"', '\'']).strip_prefix('#')?)
        });
        let mut levels = 0;
        for part in node
            .children()
            .filter(Node::is_element)
            .chain(referenced.copied())
        {
            let (more, below) = self.of(part, depth + 1)?;
            (bytes, levels) = (bytes + more, levels.max(below + 1));
            if bytes > MOST_EXPANDED_BYTES {
                return Err(too_large("elements, text and references"));
            }
        }
        self.known.insert(node.id(), (bytes, levels));
        Ok((bytes, levels))
    }
}
