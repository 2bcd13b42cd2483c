//! What version 0.1.0 released. Programs and scripts written against it must keep working, so a
//! change that fails one of these tests is a break. Each holds a floor: more may be added.
//!
//! The files in `tests/fixtures/released` were recorded from that version's program.

mod api;
mod flags;
mod json;
mod results;

use std::fs;
use std::path::Path;

use crate::support::{Sandbox, repository};

/// The parts of a fixture: a line that says what to do, and the indented words that it gave.
fn sections(name: &str) -> Vec<(String, Vec<String>)> {
    let text = fs::read_to_string(repository(&format!("tests/fixtures/released/{name}"))).unwrap();
    let mut sections: Vec<(String, Vec<String>)> = Vec::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        if line.starts_with(' ') {
            let words = line.split_whitespace().map(String::from);
            sections.last_mut().unwrap().1.extend(words);
        } else if !line.is_empty() {
            sections.push((line.to_owned(), Vec::new()));
        }
    }
    assert!(!sections.is_empty(), "{name} is empty");
    sections
}

/// Each released word that is not among those `found`, with the `place` where it was.
fn missing(place: &str, released: &[String], found: &[String]) -> Vec<String> {
    let lost = released.iter().filter(|word| !found.contains(word));
    lost.map(|word| format!("{place}: {word}")).collect()
}

/// A folder with the examples, and with the fixtures' own inputs in `inputs`.
fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, source) in [
        ("examples", "examples"),
        ("inputs", "tests/fixtures/released/inputs"),
    ] {
        std::os::unix::fs::symlink(Path::new(&repository(source)), sandbox.path(name)).unwrap();
    }
    sandbox
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}
