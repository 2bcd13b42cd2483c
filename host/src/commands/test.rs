//! `stepgate test`.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::Serialize;
use stepgate_control::simulation::{TestCase, find_scenarios, junit};

use crate::cli::{OutputFile, Progress, ReportArgs, human_time};
use crate::machine::EngineKind;

/// Run scenario files on the simulated machine
///
/// A scenario works the machine as an operator would, and says what it must do then. The exit status
/// is 1 if one fails.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  stepgate test examples/scenarios --junit results.xml")]
pub(super) struct Args {
    /// Scenario files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write the results for a CI service
    #[arg(long, value_name = "F.xml")]
    junit: Option<PathBuf>,
    /// What simulates the FPGA [default: what each scenario says, or the model]
    #[arg(long, value_enum)]
    engine: Option<EngineKind>,
    /// Write each scenario's position and power over time into this folder
    #[arg(long, value_name = "DIR")]
    traces: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Serialize)]
struct Report {
    passed: usize,
    failed: usize,
    scenarios: Vec<TestCase>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut paths = Vec::new();
    for path in &args.paths {
        let found = find_scenarios(path)?;
        ensure!(!found.is_empty(), "{} holds no scenario", path.display());
        paths.extend(found);
    }
    let results = args.junit.as_deref().map(OutputFile::create).transpose()?;
    let progress = Progress::new("Testing", paths.len() as u64);
    let mut scenarios = Vec::new();
    for path in &paths {
        let trace = args
            .traces
            .as_deref()
            .map(|it| trace_of(path, it))
            .transpose()?;
        scenarios.push(TestCase::run(path, args.engine, |simulator| {
            if let Some(file) = &trace {
                simulator.record_trace(file.handle()?, 0.001);
            }
            Ok(())
        }));
        trace.map_or(Ok(()), OutputFile::commit)?;
        progress.set(scenarios.len() as u64);
    }
    progress.clear();
    if let Some(mut file) = results {
        file.write_all(junit(&scenarios).as_bytes())?;
        file.commit()?;
    }
    let passed = scenarios.iter().filter(|case| case.passed()).count();
    let failed = scenarios.len() - passed;
    args.report.print(&Report {
        passed,
        failed,
        scenarios,
    })?;
    ensure!(failed == 0, "{failed} of {} scenarios failed", paths.len());
    Ok(())
}

/// A file that is named after the scenario's whole path, so that no two meet.
fn trace_of(scenario: &Path, folder: &Path) -> anyhow::Result<OutputFile> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let name = scenario
        .with_extension("csv")
        .to_string_lossy()
        .replace('/', "-");
    OutputFile::create(&folder.join(name.trim_start_matches(['.', '-'])))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for case in &self.scenarios {
            if case.passed() {
                writeln!(f, "ok      {} ({})", case.scenario, human_time(case.time_s))?;
                continue;
            }
            writeln!(f, "FAILED  {}", case.scenario)?;
            let lines = case.log.iter().chain(&case.error).chain(&case.failures);
            lines
                .into_iter()
                .try_for_each(|line| writeln!(f, "        {line}"))?;
        }
        writeln!(f, "{} passed, {} failed", self.passed, self.failed)
    }
}
