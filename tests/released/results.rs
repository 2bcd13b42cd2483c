//! What `sim` made of some jobs at the release.

use serde_json::Value;

use super::{sections, with_inputs, words};
use crate::support::{number, shared};

/// Runs each command of a fixture. The job must end on the very same steps. A planner may round
/// corners a little differently and may get faster, but hardly slower.
fn compare(fixture: &str, prepare: impl Fn(&str) -> String) {
    let sandbox = with_inputs();
    for (line, released) in sections(fixture) {
        let released: Value = serde_json::from_str(&released.concat()).unwrap();
        let args: Vec<_> = words(&line)[1..].iter().map(|word| prepare(word)).collect();
        let args: Vec<_> = args.iter().map(String::as_str).chain(["--json"]).collect();
        let now = sandbox.run(&args).json();
        for (axis, steps) in released["final_steps"].as_object().unwrap() {
            assert_eq!(&now["final_steps"][axis], steps, "{line}: {axis}");
        }
        for (key, [least, most], slack) in [
            ("marked_mm", [0.995, 1.005], 0.05),
            ("laser_pulses", [0.99, 1.01], 2.0),
            ("time_s", [0.6, 1.05], 0.002),
        ] {
            let (then, now) = (number(&released, key), number(&now, key));
            assert!(
                (then * least - slack..=then * most + slack).contains(&now),
                "{line}: {key} was {then} and is {now}"
            );
        }
    }
}

#[test]
fn the_examples_run_as_they_did() {
    compare("sim-examples.txt", str::to_owned);
}

#[test]
#[ignore = "needs the corpus"]
fn real_jobs_run_as_they_did() {
    compare("sim-corpus.txt", |word| match word.starts_with("corpus/") {
        true => shared(word),
        false => word.to_owned(),
    });
}
