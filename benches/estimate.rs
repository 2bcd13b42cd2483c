//! `estimate` on jobs that take the machine long, beside the same jobs a hundred times as fast.

use crate::support::{best_of_each, compare, stepgate};

pub fn run() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for machine in ["diode-laser", "galvo-stage"] {
        for (what, lines) in [
            ("a slow mark", ["G1 X300 F6", "G1 X300 F600"]),
            ("a long dwell", ["G4 P3000", "G4 P30"]),
        ] {
            let [mut slow, mut fast] = lines.map(|line| {
                let job = folder.path().join(line);
                std::fs::write(&job, format!("M3 S100\n{line}\nM2\n")).expect("a writable folder");
                let mut command = stepgate(&["estimate", &job.to_string_lossy(), "-m", machine]);
                command.stderr(std::process::Stdio::null());
                command
            });
            let [slow, fast] = best_of_each(3, [&mut slow, &mut fast]);
            compare(
                &format!("{what} on {machine}, 3,000 s"),
                &slow,
                "the same in 30 s",
                &fast,
            );
        }
    }
}
