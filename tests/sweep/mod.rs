//! Random machines with random jobs, through the whole program. Each is refused by `check`, or
//! else right on the pins and as long as `estimate` says.

mod case;
mod faults;

use serde_json::Value;

use crate::support::{Sandbox, number};
use case::Case;

/// A case is a few short moves, so one that takes longer than this has gone wrong.
const LONGEST_S: f64 = 60.0;

/// Cases that have shown a fault each.
const ONCE_BROKEN: [u64; 8] = [43, 555, 574, 989, 2387, 2603, 2746, 2879];

#[derive(PartialEq)]
enum Verdict {
    Refused,
    Sound,
    Broken(String),
}

fn judge(sandbox: &Sandbox, case: &Case) -> Verdict {
    sandbox
        .write("machine.toml", case.machine())
        .write("job.nc", case.program());
    let run = |command| sandbox.run(&[command, "job.nc", "--machine", "machine.toml", "--json"]);
    let estimate = run("estimate");
    if estimate.status != 0 {
        return match (estimate.status, run("check").status) {
            (1, 1) => Verdict::Refused,
            _ => Verdict::Broken(format!("not refused by check: {}", estimate.stderr)),
        };
    }
    let planned_s = number(&estimate.json(), "time_s");
    if planned_s > LONGEST_S {
        return Verdict::Broken(format!("endless: {planned_s} s"));
    }
    let sim = run("sim");
    let report: Value = serde_json::from_str(&sim.stdout).unwrap_or_default();
    if sim.status != 0 {
        return Verdict::Broken(
            report["failures"][0]
                .as_str()
                .unwrap_or(&sim.stderr)
                .to_owned(),
        );
    }
    // A pause takes the host a moment, and a fibre laser's enable line leads its first mark.
    let waits = case.job.iter().filter(|line| *line == "M0").count();
    let excess_s = number(&report, "time_s") - planned_s;
    match (-1e-4..1e-3 + 0.1 * waits as f64).contains(&excess_s) {
        true => Verdict::Sound,
        false => Verdict::Broken(format!(
            "late: {excess_s} s over the estimate of {planned_s} s"
        )),
    }
}

/// Drops features and lines for as long as the case fails in the same way.
fn shrink(sandbox: &Sandbox, mut case: Case, mut fault: String) -> (Case, String) {
    let kind = |fault: &str| {
        fault
            .chars()
            .take(8)
            .filter(char::is_ascii_alphabetic)
            .collect::<String>()
    };
    let lists: [fn(&mut Case) -> &mut Vec<String>; 2] =
        [|case| &mut case.features, |case| &mut case.job];
    for list in [lists[1], lists[0]] {
        let mut chunk = list(&mut case).len();
        while chunk > 1 || (chunk == 1 && list(&mut case).len() == 1) {
            chunk = (chunk / 3).max(1);
            let (mut end, is_last) = (list(&mut case).len(), chunk == 1);
            while end > 0 {
                let (mut smaller, start) = (case.clone(), end.saturating_sub(chunk));
                list(&mut smaller).drain(start..end);
                if let Verdict::Broken(other) = judge(sandbox, &smaller)
                    && kind(&other) == kind(&fault)
                {
                    (case, fault) = (smaller, other);
                }
                end = start;
            }
            if is_last {
                break;
            }
        }
    }
    (case, fault)
}

fn sweep(seeds: impl Iterator<Item = u64>, shrinks: usize) {
    let (sandbox, mut counts) = (Sandbox::new(), [0; 3]);
    for seed in seeds {
        let case = Case::random(seed);
        match judge(&sandbox, &case) {
            Verdict::Sound => counts[0] += 1,
            Verdict::Refused => counts[1] += 1,
            Verdict::Broken(fault) => {
                counts[2] += 1;
                println!("seed {seed}: {fault}");
                if counts[2] <= shrinks {
                    let (case, fault) = shrink(&sandbox, case, fault);
                    println!("{}{}shrunk: {fault}\n", case.machine(), case.program());
                }
            }
        }
    }
    let [sound, refused, broken] = counts;
    println!("{sound} sound, {refused} refused, {broken} broken");
    assert!(broken == 0 && sound > 4 * refused);
}

#[test]
fn a_few_random_cases_keep_every_promise() {
    sweep((0..30).chain(ONCE_BROKEN), 1);
}

/// `SWEEP=5000-10000` or `SWEEP=17,40` chooses the seeds, and `SHRINK` how many faults are shrunk.
#[test]
#[ignore = "takes a minute for each thousand cases"]
fn many_random_cases_keep_every_promise() {
    let ranges = std::env::var("SWEEP").unwrap_or("60-500".into());
    let seeds = ranges.split(',').flat_map(|range| {
        let ends: Vec<u64> = range.split('-').map(|end| end.parse().unwrap()).collect();
        ends[0]..ends.get(1).copied().unwrap_or(ends[0] + 1)
    });
    sweep(
        seeds,
        std::env::var("SHRINK").map_or(3, |count| count.parse().unwrap()),
    );
}
