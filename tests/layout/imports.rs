//! Which source files of a crate use items of which others.
//!
//! A name counts for the file that defines it, whatever re-exports lie between. Declaring a module
//! or re-exporting an item is no use of it, and neither is anything in a test.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's or an item's path, in words.
type Name = Vec<String>;
/// For each file, the files that it uses, each with one of the items. Files go by their modules.
pub type Imports = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Default)]
struct File {
    defined: BTreeSet<String>,
    /// What each `use` brings in, by its name here.
    brought: BTreeMap<String, Name>,
    globs: Vec<Name>,
    mentioned: BTreeSet<Name>,
}

/// Words, `::` and single signs, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let after = |text: &str, end: &str| text.find(end).map_or(text.len(), |at| at + end.len());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let hashes = text[first.len_utf8()..]
            .bytes()
            .take_while(|&byte| byte == b'#')
            .count();
        let (length, counts) = match first {
            '/' if text.starts_with("//") => (after(text, "\n"), false),
            '/' if text.starts_with("/*") => (after(text, "*/"), false),
            'r' if text[1 + hashes..].starts_with('"') => {
                let end = format!("\"{}", "#".repeat(hashes));
                (2 + hashes + after(&text[2 + hashes..], &end), false)
            }
            '"' => {
                let mut escaped = false;
                let ends = |c| {
                    !std::mem::take(&mut escaped) && {
                        escaped = c == '\\';
                        c == '"'
                    }
                };
                (2 + text[1..].find(ends).unwrap(), false)
            }
            '\'' if text.starts_with("'\\") => (3 + after(&text[3..], "'"), false),
            '\'' if text.chars().nth(2) == Some('\'') => {
                (text.char_indices().nth(2).unwrap().0 + 1, false)
            }
            ':' if text.starts_with("::") => (2, true),
            _ if is_word(first) => (text.find(|c| !is_word(c)).unwrap_or(text.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(counts.then_some(&text[..length]));
        text = &text[length..];
    }
    tokens
}

/// How many tokens the item at the start has.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let ends = |&token: &&str| {
        depth += i32::from(matches!(token, "{" | "(" | "["))
            - i32::from(matches!(token, "}" | ")" | "]"));
        depth <= 0 && matches!(token, "}" | ";")
    };
    tokens
        .iter()
        .position(ends)
        .map_or(tokens.len(), |last| last + 1)
}

impl File {
    fn parse(text: &str) -> Self {
        let (tokens, mut file) = (tokens(text), Self::default());
        let (mut at, mut depth) = (0, 0);
        while at < tokens.len() {
            let before = at.checked_sub(1).map_or("", |before| tokens[before]);
            at += match tokens[at..] {
                ["#", "[", "cfg", "(", "test", ")", "]", ref item @ ..] => 7 + item_length(item),
                ["use", next, ..] if next != "<" => {
                    let length = tokens[at..].iter().position(|&token| token == ";").unwrap();
                    file.bring(&tokens[at + 1..=at + length], matches!(before, "pub" | ")"));
                    length
                }
                [
                    "struct" | "enum" | "trait" | "type" | "fn" | "const" | "static" | "mod",
                    name,
                    ..,
                ] if name != "fn"
                    && before != "'"
                    && (depth == 0 || name.starts_with(char::is_uppercase)) =>
                {
                    file.defined.insert(name.into());
                    2
                }
                [word, ..] if word.starts_with(char::is_alphabetic) && before != "." => {
                    let parts = tokens[at + 1..]
                        .chunks_exact(2)
                        .take_while(|pair| pair[0] == "::" && pair[1] != "<");
                    let path: Name = [word]
                        .into_iter()
                        .chain(parts.map(|pair| pair[1]))
                        .map(Into::into)
                        .collect();
                    let length = 2 * path.len() - 1;
                    file.mentioned.insert(path);
                    length
                }
                _ => {
                    depth += i32::from(tokens[at] == "{") - i32::from(tokens[at] == "}");
                    1
                }
            };
        }
        file
    }

    /// Takes the tree of a `use`, up to and with its semicolon.
    fn bring(&mut self, tree: &[&str], is_reexport: bool) {
        let (mut path, mut groups, mut alias) = (Name::new(), Vec::new(), None);
        let mut tokens = tree.iter().copied();
        while let Some(token) = tokens.next() {
            match token {
                "{" => groups.push(path.len()),
                "as" => alias = tokens.next(),
                "," | "}" | ";" => {
                    let stem = groups.last().copied().unwrap_or(0);
                    if path.len() > stem {
                        let mut whole = path.clone();
                        match whole
                            .pop_if(|last| last == "*" || last == "self")
                            .as_deref()
                        {
                            Some("*") => self.globs.push(whole),
                            _ => {
                                // A trait is used without being named again.
                                self.mentioned.extend((!is_reexport).then(|| whole.clone()));
                                let name = alias.take().unwrap_or(whole.last().unwrap());
                                self.brought.insert(name.to_owned(), whole.clone());
                            }
                        }
                    }
                    if token == "}" {
                        groups.pop();
                    }
                    path.truncate(groups.last().copied().unwrap_or(0));
                }
                "::" => {}
                word => path.push(word.into()),
            }
        }
    }
}

/// The files of one crate, by their modules.
#[derive(Default)]
pub struct Crate(BTreeMap<Name, File>);

impl Crate {
    /// Reads a crate's `src` folder.
    pub fn read(folder: &Path) -> Self {
        let (mut own, mut paths) = (Self::default(), vec![folder.to_owned()]);
        while let Some(path) = paths.pop() {
            let name = path.strip_prefix(folder).unwrap().to_str().unwrap();
            if path.is_dir() {
                paths.extend(
                    fs::read_dir(&path)
                        .unwrap()
                        .map(|entry| entry.unwrap().path()),
                );
            } else if name.ends_with(".rs") && !name.contains("tests") && name != "main.rs" {
                own.add(name, &fs::read_to_string(&path).unwrap());
            }
        }
        own
    }

    /// Adds the text of a file such as `cli/mod.rs`.
    pub fn add(&mut self, name: &str, text: &str) {
        let mut module: Name = name
            .trim_end_matches(".rs")
            .split('/')
            .map(Into::into)
            .collect();
        module.pop_if(|last| last == "mod" || name == "lib.rs");
        self.0.insert(module, File::parse(text));
    }

    /// The module that defines what `path` means in `module`. Globs may lead in circles, so only
    /// so many `hops` are followed.
    fn resolve(&self, module: &[String], path: &[String], hops: u32) -> Option<Name> {
        let (file, (first, rest)) = (self.0.get(module)?, path.split_first()?);
        let child = [module, &path[..1]].concat();
        let through = |stem: &[String], rest: &[String]| {
            self.resolve(module, &[stem, rest].concat(), hops.checked_sub(1)?)
        };
        match first.as_str() {
            "crate" => self.resolve(&[], rest, hops),
            "self" => self.resolve(module, rest, hops),
            "super" => self.resolve(module.split_last()?.1, rest, hops),
            _ if self.0.contains_key(&child) && !rest.is_empty() => {
                self.resolve(&child, rest, hops)
            }
            _ if file.brought.contains_key(first) => through(&file.brought[first], rest),
            _ if self.0.contains_key(&child) => None,
            _ if file.defined.contains(first) => Some(module.to_vec()),
            _ => file.globs.iter().find_map(|glob| through(glob, path)),
        }
    }

    pub fn imports(&self) -> Imports {
        let name = |module: &[String]| [&["crate".into()], module].concat().join("::");
        let mut imports = Imports::new();
        for (module, file) in &self.0 {
            let used = imports.entry(name(module)).or_default();
            for path in &file.mentioned {
                if let Some(other) = self
                    .resolve(module, path, 6)
                    .filter(|other| other != module)
                {
                    used.entry(name(&other)).or_insert_with(|| path.join("::"));
                }
            }
        }
        imports
    }
}
