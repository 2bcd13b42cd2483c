//! The flags of every subcommand.

use super::{missing, sections, words};
use crate::support::Sandbox;

/// The flags in a short help text: `-o`, `--json`, `--output=` if it takes a value, and
/// `--engine=rtl` for each value that it lists.
fn flags(help: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in help.lines() {
        if line.starts_with("  -") || line.starts_with("      --") {
            entries.push(line.trim().to_owned());
        } else if let Some(entry) = entries.last_mut().filter(|_| line.starts_with("        ")) {
            *entry += &format!("  {}", line.trim());
        }
    }
    let mut flags = Vec::new();
    for entry in &entries {
        let head = entry.split("  ").next().unwrap();
        let value = if head.contains('<') { "=" } else { "" };
        let names = head.split([',', ' ']).filter(|word| word.starts_with('-'));
        flags.extend(names.map(|name| format!("{name}{value}")));
        if let Some((_, list)) = entry.split_once("[possible values: ") {
            let long = flags.last().unwrap().clone();
            let values = list.split(']').next().unwrap().split(", ");
            flags.extend(values.map(|value| format!("{long}{value}")));
        }
    }
    flags
}

#[test]
fn every_released_subcommand_and_flag_is_still_there() {
    let (sandbox, mut lost) = (Sandbox::new(), Vec::new());
    for (command, released) in sections("flags.txt") {
        let help = sandbox.run(&[&words(&command)[1..], &["-h"]].concat());
        lost.extend(missing(&command, &released, &flags(&help.success())));
    }
    assert!(lost.is_empty(), "{lost:#?}");
}

/// Help does not list these. A command line is read up to its `-h`, so a lost one is wrong usage.
#[test]
fn every_released_alias_is_still_taken() {
    let sandbox = Sandbox::new();
    let status = |line: &str| sandbox.run(&words(&format!("cam {line} -h"))).status;
    let strategies = "uni bi zigzag rotated turned alternating spiral spiral-inward \
                      spiral-outward checkerboard islands contour-parallel offset";
    let strategies = words(strategies).into_iter();
    let others = [
        "compare --strategy=hilbert",
        "fill --anchor=center",
        "image --mode=gray",
        "sla --hatch=0.1",
        "sla --projection=masks",
    ];
    let lines = strategies.map(|name| format!("fill --strategy={name}"));
    for line in lines.chain(others.map(String::from)) {
        assert_eq!(status(&line), 0, "{line}");
    }
    assert_eq!(status("fill --strategy=unheard-of"), 2);
}
