//! The layout of the code, as docs/code.md gives it.

mod imports;

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::path::Path;

use crate::support::repository;
use imports::{Crate, Imports};

/// Each crate's folder, and the folders of the crates that it may use. A crate may also use what
/// those may. `host` holds the front ends, and is in nobody's list.
const MAY_USE: [(&str, &[&str]); 12] = [
    ("protocol", &[]),
    ("plot", &[]),
    ("host/files", &[]),
    ("gateware", &["protocol"]),
    ("sim", &["gateware", "plot", "host/files"]),
    ("host/gcode", &["host/files"]),
    ("host/motion", &["protocol", "host/gcode"]),
    ("host/machine", &["sim", "host/motion"]),
    ("host/control", &["host/machine"]),
    ("host/analysis", &["host/machine"]),
    ("host/cam", &["plot", "host/files"]),
    ("host", &["host/control", "host/analysis", "host/cam"]),
];

/// The modules of `host` that talk to a user or a client. Only the command line starts them.
const FRONT_ENDS: [&str; 4] = ["commands", "cli", "grbl", "web"];

fn may_use(user: &str, used: &str) -> bool {
    let (_, allowed) = MAY_USE.iter().find(|(folder, _)| *folder == user).unwrap();
    (allowed.iter()).any(|&next| next == used || may_use(next, used))
}

fn manifest(folder: &str) -> toml::Table {
    let text = fs::read_to_string(repository(&format!("{folder}/Cargo.toml")));
    text.unwrap().parse().unwrap()
}

fn imports_of(folder: &str) -> Imports {
    Crate::read(Path::new(&repository(&format!("{folder}/src")))).imports()
}

#[test]
fn each_crate_uses_only_those_below_it() {
    let mut folders = BTreeMap::new();
    for member in manifest(".")["workspace"]["members"].as_array().unwrap() {
        let folder = member.as_str().unwrap().to_owned();
        let is_known = MAY_USE.iter().any(|(known, _)| *known == folder);
        assert!(is_known, "{folder} has no place in the layout");
        let name = manifest(&folder)["package"]["name"]
            .as_str()
            .unwrap()
            .to_owned();
        folders.insert(name, folder);
    }
    for user in folders.values() {
        let manifest = manifest(user);
        let targets = manifest.get("target").and_then(toml::Value::as_table);
        let targets = targets
            .into_iter()
            .flatten()
            .filter_map(|(_, table)| table.as_table());
        for (kind, table) in targets.chain([&manifest]).flatten() {
            let table = table.as_table().filter(|_| kind.ends_with("dependencies"));
            for used in table
                .into_iter()
                .flatten()
                .filter_map(|(name, _)| folders.get(name))
            {
                // A crate's tests may take their inputs from any library.
                let in_tests = kind == "dev-dependencies" && used != "host";
                assert!(may_use(user, used) || in_tests, "{user} uses {used}");
            }
        }
    }
}

#[test]
fn nothing_imports_a_front_end() {
    let top = |module: &str| module.split("::").nth(1).unwrap_or("").to_owned();
    let mut found = Vec::new();
    for (module, used) in imports_of("host") {
        for (other, item) in used {
            let (from, to) = (top(&module), top(&other));
            if FRONT_ENDS.contains(&to.as_str()) && from != to && from != "commands" {
                found.push(format!("{module} uses {item} of {other}"));
            }
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

/// The shortest circle through each file that is in one, but not through an earlier such file.
fn circles(imports: &Imports) -> Vec<String> {
    let circle = |start: &String| {
        let (mut ways, mut seen) = (VecDeque::from([(start, start.clone())]), vec![]);
        while let Some((module, way)) = ways.pop_front() {
            for (next, item) in &imports[module] {
                let way = format!("{way} -> {next} ({item})");
                if next == start {
                    return Some(way);
                } else if next > start && !seen.contains(&next) {
                    seen.push(next);
                    ways.push_back((next, way));
                }
            }
        }
        None
    };
    imports.keys().filter_map(circle).collect()
}

#[test]
fn a_circle_is_seen_through_reexports_and_globs_but_not_in_tests_or_text() {
    let found = |second: &str| {
        let mut own = Crate::default();
        own.add("lib.rs", "mod a; mod b; pub use a::{A, inner::*};");
        own.add(
            "a/mod.rs",
            "pub mod inner; use crate::b::{self, B as C}; pub struct A(C);",
        );
        own.add("a/inner.rs", "pub fn deep() -> super::A { '\"'; loop {} }");
        own.add("b.rs", &format!("pub struct B; {second}"));
        circles(&own.imports()).len()
    };
    for text in [
        "use crate::A;",
        "fn f() { super::a::A::new() }",
        "use super::*; fn f(_: A) {}",
        "use crate::{a::{inner as i}}; fn f() { i::deep() }",
        "fn f() { crate::deep() }",
    ] {
        assert_eq!(found(text), 1, "{text}");
    }
    for text in [
        "// crate::A\nconst S: &str = \"\\\" crate::A\";",
        "#[cfg(test)] mod tests { use crate::A; }",
        "pub use crate::A;",
        "use super::*; fn f() { x.deep() }",
    ] {
        assert_eq!(found(text), 0, "{text}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut found = Vec::new();
    for (folder, _) in MAY_USE {
        let circles = circles(&imports_of(folder));
        found.extend(circles.iter().map(|circle| format!("{folder}: {circle}")));
    }
    assert!(found.is_empty(), "{found:#?}");
}
