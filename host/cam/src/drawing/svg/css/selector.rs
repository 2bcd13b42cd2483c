//! CSS selectors, as far as they can pick something in a still picture.

use super::syntax::{bracketed, split, unquoted};
use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use usvg::roxmltree::{Node, NodeId};

/// Limits on what is matched by recursion.
const MOST_COMPOUNDS: usize = 32;
const DEEPEST_BRACKETS: usize = 4;

/// Each compound selector with the combinator before it: ` `, `>`, `+` or `~`.
pub struct Selector(Vec<(char, Vec<Test>)>);

enum Test {
    Tag(String),
    Id(String),
    Class(String),
    /// With the character before the `=`, or that sign itself, and the value.
    Attribute(String, Option<(char, String)>),
    /// The place among siblings is `step` n + `first`.
    Nth {
        step: i64,
        first: i64,
        from_end: bool,
        of_type: bool,
    },
    Is(Vec<Selector>),
    /// As `Is`, with no specificity.
    Where(Vec<Selector>),
    Not(Vec<Selector>),
    Root,
    Empty,
    /// A state such as `:hover`, which a still picture is never in.
    Never,
}

impl Selector {
    /// A list with commas, or nothing if any part of it is not understood.
    pub fn list(text: &str) -> Option<Vec<Self>> {
        Self::nested_list(text, 0)
    }

    fn nested_list(text: &str, depth: usize) -> Option<Vec<Self>> {
        let parts = split(text, |character| character == ',');
        (depth <= DEEPEST_BRACKETS).then_some(())?;
        parts.iter().map(|part| Self::parse(part, depth)).collect()
    }

    fn parse(mut rest: &str, depth: usize) -> Option<Self> {
        let (mut compounds, mut combinator) = (Vec::new(), ' ');
        while compounds.len() < MOST_COMPOUNDS {
            let (mut tests, length) = (Vec::new(), rest.len());
            while !rest.is_empty()
                && !rest.starts_with(|c: char| c.is_whitespace() || ">+~".contains(c))
            {
                simple(&mut rest, depth, &mut tests)?;
            }
            if rest.len() == length {
                return None;
            }
            compounds.push((combinator, tests));
            rest = rest.trim_start();
            combinator = match rest.chars().next() {
                None => return Some(Self(compounds)),
                Some(sign @ ('>' | '+' | '~')) => {
                    rest = rest[1..].trim_start();
                    sign
                }
                Some(_) => ' ',
            };
        }
        None
    }

    /// The numbers of ids, of classes and their like, and of tags.
    pub fn specificity(&self) -> [usize; 3] {
        let weight = |test: &Test| match test {
            Test::Id(_) => [1, 0, 0],
            Test::Tag(_) => [0, 0, 1],
            Test::Where(_) => [0; 3],
            Test::Is(list) | Test::Not(list) => {
                list.iter().map(Self::specificity).max().unwrap_or_default()
            }
            _ => [0, 1, 0],
        };
        let weights = self.0.iter().flat_map(|(_, tests)| tests).map(weight);
        weights.fold([0; 3], |sum, more| [0, 1, 2].map(|i| sum[i] + more[i]))
    }

    /// An id or a class that every match has, by which rules are looked up.
    pub fn key(&self) -> Option<&str> {
        self.0.last()?.1.iter().find_map(|test| match test {
            Test::Id(name) | Test::Class(name) => Some(name.as_str()),
            _ => None,
        })
    }
}

/// Reads one simple selector off the front of `rest`.
fn simple(rest: &mut &str, depth: usize, tests: &mut Vec<Test>) -> Option<()> {
    let first = rest.chars().next()?;
    if first == '[' {
        let (inside, after) = bracketed(rest);
        *rest = after;
        tests.push(attribute(inside)?);
        return Some(());
    }
    if "*#.:".contains(first) {
        *rest = &rest[1..];
    }
    match first {
        '*' => {}
        '#' => tests.push(Test::Id(identifier(rest)?)),
        '.' => tests.push(Test::Class(identifier(rest)?)),
        ':' => {
            *rest = rest.strip_prefix(':').unwrap_or(rest);
            let (name, mut argument) = (identifier(rest)?.to_lowercase(), "");
            if rest.starts_with('(') {
                (argument, *rest) = bracketed(rest);
            }
            pseudo_class(&name, argument, depth, tests)?;
        }
        _ => tests.push(Test::Tag(identifier(rest)?)),
    }
    Some(())
}

fn identifier(rest: &mut &str) -> Option<String> {
    let (mut name, mut characters) = (String::new(), rest.chars());
    loop {
        *rest = characters.as_str();
        match characters.next() {
            Some('\\') => name.push(characters.next().filter(|c| !c.is_ascii_hexdigit())?),
            Some(c) if c.is_alphanumeric() || c == '-' || c == '_' => name.push(c),
            _ => return (!name.is_empty()).then_some(name),
        }
    }
}

fn attribute(inside: &str) -> Option<Test> {
    let mut rest = inside.trim();
    let name = identifier(&mut rest).filter(|name| !name.contains(':'))?;
    let Some((operator, value)) = rest.split_once('=') else {
        return rest.is_empty().then_some(Test::Attribute(name, None));
    };
    let operator = match operator.trim() {
        "" => '=',
        sign @ ("~" | "|" | "^" | "$" | "*") => sign.chars().next()?,
        _ => return None,
    };
    let [value] = split(value, char::is_whitespace)[..] else {
        return None;
    };
    Some(Test::Attribute(
        name,
        Some((operator, unquoted(value).into())),
    ))
}

fn pseudo_class(name: &str, argument: &str, depth: usize, tests: &mut Vec<Test>) -> Option<()> {
    let of_type = name.ends_with("-of-type");
    let nth = |[step, first]: [i64; 2], from_end| Test::Nth {
        step,
        first,
        from_end,
        of_type,
    };
    let list = || Selector::nested_list(argument, depth + 1);
    let test = match name {
        "first-child" | "first-of-type" => nth([0, 1], false),
        "last-child" | "last-of-type" => nth([0, 1], true),
        "only-child" | "only-of-type" => {
            tests.push(nth([0, 1], false));
            nth([0, 1], true)
        }
        "nth-child" | "nth-of-type" => nth(series(argument)?, false),
        "nth-last-child" | "nth-last-of-type" => nth(series(argument)?, true),
        "is" => Test::Is(list()?),
        "where" => Test::Where(list()?),
        "not" => Test::Not(list()?),
        "root" => Test::Root,
        "empty" => Test::Empty,
        "hover" | "active" | "focus" | "focus-within" | "focus-visible" | "visited" | "target"
        | "before" | "after" | "selection" => Test::Never,
        _ => return None,
    };
    tests.push(test);
    Some(())
}

/// The A and B of `An+B`.
fn series(text: &str) -> Option<[i64; 2]> {
    let text: String = text.to_lowercase().split_whitespace().collect();
    let number = |text: &str| text.parse::<i32>().ok().map(i64::from);
    Some(match (text.as_str(), text.split_once('n')) {
        ("odd", _) => [2, 1],
        ("even", _) => [2, 0],
        (_, None) => [0, number(&text)?],
        (_, Some((step, first))) => [
            number(step).or_else(|| number(&format!("{step}1")))?,
            if first.is_empty() { 0 } else { number(first)? },
        ],
    })
}

/// Matches selectors against one document, with a limit on the work.
#[derive(Default)]
pub struct Matcher {
    /// Each element's place from the start and the end, among all siblings and those of its tag.
    places: OnceCell<HashMap<NodeId, [[i64; 2]; 2]>>,
    steps: Cell<u64>,
}

impl Matcher {
    /// Whether the limit has been reached, after which nothing matches.
    pub fn is_spent(&self) -> bool {
        self.steps.get() > 100_000_000
    }

    pub fn matches(&self, selector: &Selector, node: Node<'_, '_>) -> bool {
        self.chain(&selector.0, node)
    }

    fn chain(&self, compounds: &[(char, Vec<Test>)], node: Node<'_, '_>) -> bool {
        let Some(((combinator, tests), earlier)) = compounds.split_last() else {
            return true;
        };
        self.steps.set(self.steps.get() + 1 + tests.len() as u64);
        if self.is_spent() || !tests.iter().all(|test| self.passes(test, node)) {
            return false;
        }
        let matches = |other| self.chain(earlier, other);
        let mut ancestors = std::iter::successors(node.parent_element(), Node::parent_element);
        let mut elders = std::iter::successors(Some(node), Node::prev_sibling_element).skip(1);
        match combinator {
            _ if earlier.is_empty() => true,
            '>' => ancestors.next().is_some_and(matches),
            '+' => elders.next().is_some_and(matches),
            '~' => elders.take_while(|_| !self.is_spent()).any(matches),
            _ => ancestors.any(matches),
        }
    }

    fn passes(&self, test: &Test, node: Node<'_, '_>) -> bool {
        let has_word = |words: &str, word: &str| words.split_whitespace().any(|one| one == word);
        let any = |list: &[Selector]| list.iter().any(|selector| self.matches(selector, node));
        match test {
            Test::Tag(name) => node.tag_name().name() == name,
            Test::Id(name) => node.attribute("id") == Some(name.as_str()),
            Test::Class(name) => has_word(node.attribute("class").unwrap_or_default(), name),
            Test::Attribute(name, None) => node.has_attribute(name.as_str()),
            Test::Attribute(name, Some((operator, wanted))) => {
                let wanted = wanted.as_str();
                (node.attribute(name.as_str())).is_some_and(|value| match operator {
                    '=' => value == wanted,
                    '~' => has_word(value, wanted),
                    '|' => value == wanted || value.starts_with(&format!("{wanted}-")),
                    _ if wanted.is_empty() => false,
                    '^' => value.starts_with(wanted),
                    '$' => value.ends_with(wanted),
                    _ => value.contains(wanted),
                })
            }
            &Test::Nth {
                step,
                first,
                from_end,
                of_type,
            } => {
                let places = self.places.get_or_init(|| places(node));
                let beyond =
                    places[&node.id()][usize::from(from_end)][usize::from(of_type)] - first;
                beyond == 0 || step != 0 && beyond % step == 0 && beyond / step > 0
            }
            Test::Is(list) | Test::Where(list) => any(list),
            Test::Not(list) => !any(list),
            Test::Root => node.parent_element().is_none(),
            Test::Empty => node.children().all(|child| child.is_comment()),
            Test::Never => false,
        }
    }
}

fn places(any: Node<'_, '_>) -> HashMap<NodeId, [[i64; 2]; 2]> {
    let mut places: HashMap<NodeId, [[i64; 2]; 2]> = HashMap::new();
    for parent in any.document().descendants().filter(Node::has_children) {
        let mut children: Vec<_> = parent.children().filter(Node::is_element).collect();
        for end in 0..2 {
            let mut counts = HashMap::new();
            for (place, child) in (1..).zip(&children) {
                let count = counts.entry(child.tag_name().name()).or_insert(0);
                *count += 1;
                places.entry(child.id()).or_default()[end] = [place, *count];
            }
            children.reverse();
        }
    }
    places
}
