//! What `cam text` and `cam code` share.

use std::fmt;
use std::path::PathBuf;

use stepgate_cam::fill::Strategy;
use stepgate_cam::label::{Content, Counter, Label, Template, Values};

use super::output::{Output, Written};
use super::pattern::{PatternArgs, strategy};
use super::setup::{self, PassArgs};
use super::source::{blame, read};
use super::values::signed;
use crate::cli::{ReportArgs, Usage, warn};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct LabelArgs {
    /// What to mark. {serial}, {serial:6}, {date}, {time} and {date:%d.%m.%y} change with each run
    text: String,
    #[command(flatten)]
    output: Output,
    /// Turn it anticlockwise about its anchor
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    rotate: f64,
    /// Put this job's work first, to make one job of both. It may be the output file
    #[arg(long, value_name = "JOB")]
    after: Option<PathBuf>,
    /// The counter that {serial} comes from; jobs that name the same one share its numbers [default: serial]
    #[arg(long, value_name = "NAME")]
    counter: Option<String>,
    /// The lowest serial number; a counter that is past it goes on from where it is [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..1 << 53))]
    start: Option<u64>,
    /// The pattern and order of the marks
    #[arg(long, value_name = "NAME", default_value = "bidirectional", value_parser = strategy())]
    strategy: Strategy,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    setup: setup::Args,
    #[command(flatten)]
    passes: PassArgs,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Written,
    /// As the first run would have it now.
    text: String,
    module_mm: Option<f64>,
    is_template: bool,
    counter: Option<Counter>,
    warnings: Vec<String>,
}

impl LabelArgs {
    /// The hatch is no wider than the spot, nor than `widest_hatch`, unless one is given.
    pub(super) fn run(self, content: Content, widest_hatch: f64) -> anyhow::Result<()> {
        let mut setup = self.setup.load()?;
        self.passes.apply(&mut setup);
        let mut template = match &self.after {
            Some(path) => Template::parse(&stepgate_gcode::decode_text(&read(path)?))
                .map_err(|error| blame(path, error))?,
            None => Template::default(),
        };
        let old = template.counter.as_ref();
        let counter = Counter {
            name: (self.counter.or(old.map(|it| it.name.clone()))).unwrap_or("serial".into()),
            start: self.start.or(old.map(|it| it.start)).unwrap_or(1),
        };
        let spot = setup
            .machine
            .active_laser()
            .map(|laser| laser.spot_diameter);
        let hatch = spot.unwrap_or(0.1).min(widest_hatch).clamp(0.005, 0.1);
        let fill = self.pattern.fill_or(hatch, self.strategy, &setup);
        let (values, what) = (
            Values::now(counter.start),
            (&*self.text, content, self.rotate),
        );
        let (label, marked) = Label::new(what, fill, &setup, &values, self.after.is_some())
            .map_err(|error| match error {
                stepgate_cam::Error::Usage(message) => Usage(message).into(),
                error => anyhow::Error::new(error),
            })?;
        marked.warnings.iter().for_each(warn);
        template.push(label.clone(), counter)?;
        let mut file = Vec::new();
        template.save(&mut file)?;
        let job = |writer: &mut stepgate_cam::writer::Writer<'_>| Ok(label.write(&values, writer)?);
        let written = (self.output).write_instead(&setup.machine, "", job, Some(&file))?;
        self.report.print(&Report {
            written,
            text: marked.text,
            module_mm: marked.module_mm,
            is_template: template.is_variable(),
            counter: template.counter,
            warnings: marked.warnings,
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}text      {:?}", self.written, self.text)?;
        if let Some(module) = self.module_mm {
            writeln!(f, "module    {module:.3} mm")?;
        }
        if self.is_template {
            writeln!(f, "template  its variables are filled in for each run")?;
        }
        self.counter.iter().try_for_each(|Counter { name, start }| {
            writeln!(
                f,
                "counter   {name:?}, from {start} or from where it stands"
            )
        })
    }
}
