//! Measuring a command's processor time and peak memory.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

/// What one run of a command cost.
#[derive(Clone, Debug)]
pub struct Cost {
    /// User and system time together, which other load on the computer hardly changes.
    pub cpu_s: f64,
    /// Time by the clock.
    pub wall_s: f64,
    /// The largest resident set. Linux counts this process's own at the fork, so keep that small.
    pub peak_mib: f64,
    /// What the command printed.
    pub stdout: String,
}

impl Cost {
    /// The number under `key` of the JSON that the command printed.
    pub fn number(&self, key: &str) -> f64 {
        let report: serde_json::Value = serde_json::from_str(&self.stdout).expect("a JSON report");
        report[key]
            .as_f64()
            .unwrap_or_else(|| panic!("no number {key:?} in {report:#}"))
    }

    /// Prints one row.
    pub fn print(&self, label: &str) {
        println!(
            "{label:<44} {:>9.4} s CPU {:>8.1} MiB",
            self.cpu_s, self.peak_mib
        );
    }
}

/// The optimised program with these arguments.
pub fn stepgate(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stepgate"));
    command.args(args);
    command
}

/// Runs a command once. It must succeed.
#[expect(clippy::zombie_processes, reason = "wait4 reaps the child")]
pub fn measure(command: &mut Command) -> Cost {
    let start = Instant::now();
    let spawned = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
    let mut pipe = child.stdout.take().expect("a pipe");
    let mut stdout = Vec::new();
    // Only the first mebibyte is kept, so that this process stays small.
    pipe.by_ref()
        .take(1 << 20)
        .read_to_end(&mut stdout)
        .expect("a readable pipe");
    io::copy(&mut pipe, &mut io::sink()).expect("a readable pipe");
    let mut status = 0;
    // SAFETY: `rusage` is plain data, and both pointers outlive the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        usage
    };
    assert_eq!(status, 0, "{command:?} failed");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 * 1e-6;
    Cost {
        cpu_s: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        wall_s: start.elapsed().as_secs_f64(),
        peak_mib: usage.ru_maxrss as f64 / 1024.0,
        stdout: String::from_utf8_lossy(&stdout).into_owned(),
    }
}

/// The cheapest of several runs.
pub fn best_of(runs: usize, command: &mut Command) -> Cost {
    let [best] = best_of_each(runs, [command]);
    best
}

/// The cheapest run of each command. They take turns, so that all meet the same load.
pub fn best_of_each<const N: usize>(runs: usize, mut commands: [&mut Command; N]) -> [Cost; N] {
    let mut best = commands.each_mut().map(|command| measure(command));
    for _ in 1..runs {
        for (best, command) in best.iter_mut().zip(&mut commands) {
            let cost = measure(command);
            if cost.cpu_s < best.cpu_s {
                *best = cost;
            }
        }
    }
    best
}

/// Prints both costs and their ratios.
pub fn compare(label: &str, cost: &Cost, baseline_label: &str, baseline: &Cost) {
    cost.print(label);
    baseline.print(baseline_label);
    let (time, memory) = (
        cost.cpu_s / baseline.cpu_s,
        cost.peak_mib / baseline.peak_mib,
    );
    println!("{:<44} {time:>9.3} x     {memory:>8.2} x", "  ratio");
}

/// The full path of a file of this repository.
pub fn repository(path: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path.display().to_string()
}

/// The full path of a file in `../shared`, such as `corpus/gcode/NAME`.
pub fn shared(path: &str) -> String {
    repository(&format!("../shared/{path}"))
}
