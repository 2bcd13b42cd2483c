//! The layout of the code, as docs/code.md gives it.

use std::collections::BTreeMap;
use std::fs;

use crate::support::repository;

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

fn may_use(user: &str, used: &str) -> bool {
    let (_, allowed) = MAY_USE.iter().find(|(folder, _)| *folder == user).unwrap();
    (allowed.iter()).any(|&next| next == used || may_use(next, used))
}

fn manifest(folder: &str) -> toml::Table {
    let text = fs::read_to_string(repository(&format!("{folder}/Cargo.toml")));
    text.unwrap().parse().unwrap()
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
