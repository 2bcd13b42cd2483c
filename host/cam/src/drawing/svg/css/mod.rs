//! Style sheets and their cascade.
//!
//! usvg's own CSS knows few selectors, and passes over the others without a word. This one names
//! every rule that it cannot apply.

mod selector;
pub(super) mod syntax;

use crate::drawing::{Notes, quoted};
use crate::error::{Error, Result};
use selector::{Matcher, Selector};
use std::collections::HashMap;
use std::rc::Rc;
use syntax::{bracketed, split, top_level, without_comments};
use usvg::roxmltree::{Document, Node};

#[derive(Clone)]
pub(super) struct Declaration {
    /// In lower case, unless it is a variable's.
    pub name: Rc<str>,
    pub value: Rc<str>,
    important: bool,
}

struct Rule {
    selector: Selector,
    specificity: [usize; 3],
    declarations: Rc<[Declaration]>,
}

/// All of a document's rules.
#[derive(Default)]
pub(super) struct Sheet {
    rules: Vec<Rule>,
    /// The rules for each id or class. Those that need neither are under the empty name.
    by_key: HashMap<String, Vec<usize>>,
    matcher: Matcher,
}

impl Sheet {
    pub fn of(document: &Document<'_>, notes: &mut Notes) -> Self {
        let mut sheet = Self::default();
        for node in document.descendants() {
            let is_linked = node.pi().is_some_and(|pi| pi.target == "xml-stylesheet")
                || node.tag_name().name() == "link" && node.attribute("rel") == Some("stylesheet");
            if is_linked {
                notes.add(OTHER_FILE);
            }
            if node.tag_name().name() == "style"
                && medium_applies(node.attribute("media").unwrap_or("all"), notes)
            {
                let parts = node.children().filter(Node::is_text);
                let text: String = parts.filter_map(|part| part.text()).collect();
                sheet.read(&without_comments(&text), true, notes);
            }
        }
        sheet
    }

    fn read(&mut self, mut rest: &str, is_outermost: bool, notes: &mut Notes) {
        loop {
            rest = rest.trim_start().trim_start_matches("<!--").trim_start();
            let is_end = |c| c == '{' || c == ';' && rest.starts_with('@');
            let Some((index, end)) = top_level(rest).find(|&(_, c)| is_end(c)) else {
                if !rest.trim().trim_end_matches("-->").is_empty() {
                    notes.add(not_understood(rest));
                }
                return;
            };
            let (prelude, block);
            (prelude, (block, rest)) = match end {
                '{' => (rest[..index].trim(), bracketed(&rest[index..])),
                _ => (rest[..index].trim(), ("", &rest[index + 1..])),
            };
            let Some(at_rule) = prelude.strip_prefix('@') else {
                self.add(prelude, block, notes);
                continue;
            };
            let length = at_rule.find(|c: char| !c.is_alphabetic() && c != '-');
            let (name, condition) = at_rule.split_at(length.unwrap_or(at_rule.len()));
            match name.to_lowercase().as_str() {
                "media" if is_outermost => {
                    if medium_applies(condition, notes) {
                        self.read(block, false, notes);
                    }
                }
                "import" => notes.add(OTHER_FILE),
                // A missing font and an animation are named where they are used.
                "font-face" | "keyframes" | "-webkit-keyframes" | "charset" | "namespace"
                | "page" => {}
                _ => notes.add(not_understood(prelude)),
            }
        }
    }

    fn add(&mut self, selectors: &str, block: &str, notes: &mut Notes) {
        let Some(selectors) = Selector::list(selectors) else {
            return notes.add(not_understood(selectors));
        };
        let declarations: Rc<[Declaration]> = declarations(block, notes).into();
        for selector in selectors {
            let key = selector.key().unwrap_or_default().to_owned();
            self.by_key.entry(key).or_default().push(self.rules.len());
            self.rules.push(Rule {
                specificity: selector.specificity(),
                selector,
                declarations: declarations.clone(),
            });
        }
    }

    /// What the rules and its `style` declare for an element, from the weakest to the strongest.
    pub fn cascade(&self, node: Node<'_, '_>, notes: &mut Notes) -> Result<Vec<Declaration>> {
        let classes = node
            .attribute("class")
            .unwrap_or_default()
            .split_whitespace();
        let keys = classes.chain(node.attribute("id")).chain([""]);
        let mut matching: Vec<usize> = (keys.filter_map(|key| self.by_key.get(key)).flatten())
            .copied()
            .filter(|&index| self.matcher.matches(&self.rules[index].selector, node))
            .collect();
        if self.matcher.is_spent() {
            return Err(Error::TooLarge(
                "the SVG's style rules take too long to match; save it with inline styles".into(),
            ));
        }
        matching.sort_by_key(|&index| (self.rules[index].specificity, index));
        matching.dedup();
        let of_rules = (matching.iter()).flat_map(|&index| self.rules[index].declarations.iter());
        let mut all: Vec<Declaration> = of_rules.cloned().collect();
        if let Some(style) = node.attribute("style") {
            all.extend(declarations(&without_comments(style), notes));
        }
        all.sort_by_key(|declaration| declaration.important);
        Ok(all)
    }
}

const OTHER_FILE: &str = "a style sheet in another file is not read";

fn not_understood(rule: &str) -> String {
    format!(
        "the style rule {} is not understood, and is ignored",
        quoted(rule.trim())
    )
}

/// The drawing is read as a screen shows it.
fn medium_applies(query: &str, notes: &mut Notes) -> bool {
    let media = query.to_lowercase();
    let is_plain = |medium: &str| matches!(medium.trim(), "" | "all" | "screen" | "only screen");
    let applies = media.split(',').any(is_plain);
    if !applies {
        notes.add(format!(
            "the style rules for {} are ignored",
            quoted(query.trim())
        ));
    }
    applies
}

fn declarations(block: &str, notes: &mut Notes) -> Vec<Declaration> {
    let declaration = |text: &str| {
        let Some((name, value)) = text.split_once(':').filter(|_| !text.contains('{')) else {
            notes.add(not_understood(text));
            return None;
        };
        let marked = (value.rsplit_once('!'))
            .filter(|(_, mark)| mark.trim().eq_ignore_ascii_case("important"));
        Some(Declaration {
            name: match name.trim() {
                variable if variable.starts_with("--") => variable.into(),
                name => name.to_lowercase().into(),
            },
            value: marked.map_or(value, |(value, _)| value).trim().into(),
            important: marked.is_some(),
        })
    };
    let parts = split(block, |character| character == ';');
    parts.into_iter().filter_map(declaration).collect()
}

/// The custom properties in force, by name.
pub(super) type Variables = HashMap<Rc<str>, Rc<str>>;

/// `value` with each `var()` replaced, or nothing if one has no value or leads back to itself.
pub(super) fn substitute(value: &str, variables: &Variables) -> Option<String> {
    const MOST_SUBSTITUTIONS: usize = 64;
    let mut value = value.to_owned();
    for _ in 0..MOST_SUBSTITUTIONS {
        let Some(start) = value.find("var(") else {
            return Some(value);
        };
        let (inside, after) = bracketed(&value[start + 3..]);
        let (name, fallback) =
            (inside.split_once(',')).map_or((inside, None), |(a, b)| (a, Some(b)));
        let found = variables
            .get(name.trim())
            .map(|found| &**found)
            .or(fallback)?;
        value = format!("{}{}{after}", &value[..start], found.trim());
    }
    None
}
