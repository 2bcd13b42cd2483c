//! The JSON keys of every command and of every HTTP route.

use serde_json::Value;

use super::{missing, sections, with_inputs, words};
use crate::gateware::mock_tools;
use crate::serve::serve;
use crate::support::Outcome;

/// Each value's path, alone and with its type: `job.line`, `job.line:number`, `axes[].name`.
/// A fixture has the bare path where the released value was null.
fn keys(path: &str, value: &Value, found: &mut Vec<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            let path = format!("{path}[]");
            items.iter().for_each(|item| keys(&path, item, found));
            "list"
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                let path = format!("{path}.{key}");
                keys(path.trim_start_matches('.'), field, found);
            }
            "object"
        }
    };
    for key in [path.to_owned(), format!("{path}:{kind}")] {
        if !found.contains(&key) {
            found.push(key);
        }
    }
}

fn lost_keys(place: &str, released: &[String], answer: &str) -> Vec<String> {
    let value = serde_json::from_str(answer).unwrap_or_else(|_| panic!("{place}: {answer}"));
    let mut found = Vec::new();
    keys("", &value, &mut found);
    missing(place, released, &found)
}

#[test]
fn every_command_still_gives_its_released_keys() {
    let (sandbox, mut lost) = (with_inputs(), Vec::new());
    for (line, released) in sections("json-keys.txt") {
        let words = words(&line);
        let mut command = sandbox.command(&words[1..]);
        if words[1] == "gateware" {
            mock_tools(&sandbox, &mut command, 50.0, b"bits");
        }
        let outcome = Outcome::of(command.arg("--json"));
        // These two report and then fail: one finds no board, and one leaves the travel.
        let status = i32::from(words[1] == "doctor" || line.contains("too-far.nc"));
        assert_eq!(outcome.status, status, "{line}: {}", outcome.stderr);
        lost.extend(lost_keys(&line, &released, &outcome.stdout));
    }
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn every_route_still_answers_with_its_released_status_and_keys() {
    let (sandbox, mut lost) = (with_inputs(), Vec::new());
    let mut sections = sections("routes.txt").into_iter();
    let (start, _) = sections.next().unwrap();
    let server = serve(&sandbox, &words(&start)[2..]);
    for (line, released) in sections {
        match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
            ["until", key, value] => {
                drop(server.until(|now| now.pointer(key) == Some(&value.into())))
            }
            [status, method, route, ref body @ ..] => {
                let body = body.concat().replace("\\n", "\n");
                let (got, answer) = server.request(&format!("{method} {route}"), &[], &body);
                assert_eq!(got.to_string(), status, "{line}: {answer}");
                lost.extend(lost_keys(&line, &released, &answer));
            }
            _ => panic!("cannot read {line:?}"),
        }
    }
    assert!(lost.is_empty(), "{lost:#?}");
}
