//! `stepgate cam drawing`.

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use stepgate_cam::drawing::{Group, Job, Mode, Rule, Settings};
use stepgate_cam::fill::Strategy;
use stepgate_cam::geometry::Point;
use stepgate_cam::writer::Writer;
use stepgate_plot::{Colour, Figure, Map};

use super::output::{Output, Written};
use super::pattern::{PatternArgs, strategy};
use super::setup::{self, Setup, Work};
use super::sketch::Sketch;
use super::source::{DrawingArgs, short_name};
use super::values::signed;
use crate::cli::{ReportArgs, Usage, warn};

/// Cut, score or fill an SVG or DXF drawing
///
/// Every outline is followed, unless a rule for its layer or colour says otherwise. Fills come
/// first, and whatever lies inside an outline comes before it.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate cam drawing box.svg --speed 8 --kerf 0.15 -o box.nc \\\n    \
                        --on 'Logo:fill,speed=150,power=30' --on 'blue:speed=40,power=20,kerf=0'"
)]
pub(super) struct Args {
    /// An SVG or DXF drawing, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    output: Output,
    /// Settings for one layer or colour (repeatable): line, fill, skip, outline, speed=, power=,
    /// passes=, kerf=, hatch=, angle=, strategy=
    #[arg(long = "on", value_name = "LAYER|COLOUR:SETTINGS")]
    rules: Vec<String>,
    /// The width of the cut: outlines move outwards by half of it, and holes inwards
    #[arg(long, value_name = "MM", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    kerf: f64,
    /// The pattern of fills
    #[arg(long, value_name = "NAME", default_value = "bidirectional", value_parser = strategy())]
    strategy: Strategy,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    pattern: PatternArgs,
    #[command(flatten)]
    setup: setup::Args,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Written,
    groups: Vec<GroupReport>,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct GroupReport {
    rule: Option<String>,
    mode: &'static str,
    objects: usize,
    speed_mm_per_s: f64,
    power_percent: f64,
    passes: u32,
    layers: Vec<String>,
    colours: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.output.spare(&args.input)?;
    let setup = args.setup.load()?;
    let (rules, defaults) = settings(&args, &setup)?;
    let drawing = args.drawing.load(&args.input)?;
    let mut job =
        Job::new(&drawing, &rules, &defaults).with_context(|| args.input.display().to_string())?;
    job.notes().iter().for_each(warn);
    job.shift(setup.shift(job.bounds()));
    setup.check_speed(
        job.groups()
            .iter()
            .map(|group| group.settings.pen.speed)
            .fold(0.0, f64::max),
    );

    let name = short_name(&args.input);
    let groups: Vec<_> = job
        .groups()
        .iter()
        .map(|group| GroupReport::new(group, &setup))
        .collect();
    let title = format!("stepgate cam drawing: {name}");
    let written = args
        .output
        .write_with_picture(&title, |writer| write(&job, &name, &groups, writer))?;
    args.report.print(&Report {
        written,
        groups,
        warnings: job.notes(),
    })
}

/// The rules, and the settings of everything else.
fn settings(args: &Args, setup: &Setup<'_>) -> anyhow::Result<(Vec<Rule>, Settings)> {
    let defaults = |work| {
        let mut settings = Settings::new(setup.pen(work), args.pattern.fill(args.strategy));
        settings.kerf = args.kerf;
        settings
    };
    let parse = |text: &String| {
        let with = |work| Rule::parse(text, &defaults(work), setup.machine.max_s());
        let rule = with(Work::Lines).and_then(|rule| {
            if rule.settings.mode == Mode::Fill {
                with(Work::Areas)
            } else {
                Ok(rule)
            }
        });
        rule.map_err(|error| Usage(format!("--on {text}: {error}")))
    };
    let mut rules = args
        .rules
        .iter()
        .map(parse)
        .collect::<Result<Vec<_>, _>>()?;
    let mut rest = defaults(Work::Lines);
    for settings in rules
        .iter_mut()
        .map(|rule| &mut rule.settings)
        .chain([&mut rest])
    {
        settings.fill.fields = setup.fields(settings.pen.speed, settings.fill.passes)?;
    }
    Ok((rules, rest))
}

fn write(
    job: &Job,
    name: &str,
    groups: &[GroupReport],
    writer: &mut Writer<'_>,
) -> anyhow::Result<Figure> {
    let bounds = job.bounds();
    let mut sketches: Vec<_> = groups.iter().map(|_| Sketch::new(bounds)).collect();
    let (mut travel, mut at) = (Sketch::new(bounds), None::<Point>);
    job.write(writer, |group, path| {
        sketches[group].add(path);
        if let Some(from) = at
            .replace(path.end())
            .filter(|_| job.groups()[group].settings.mode == Mode::Line)
        {
            travel.add_line(from, path.start());
        }
    })?;
    let mut map = Map::new(name);
    map.subtitle(format!(
        "{:.2} x {:.2} mm",
        bounds.size().x,
        bounds.size().y
    ));
    travel.draw(&mut map, Colour::GREY.opacity(0.45));
    for (index, (sketch, group)) in sketches.into_iter().zip(groups).enumerate() {
        sketch.draw(&mut map, Colour::series(index));
        map.legend(group.summary(), Colour::series(index));
    }
    map.legend("travel", Colour::GREY);
    Ok(Figure::new(1).panel(map))
}

impl GroupReport {
    fn new(group: &Group, setup: &Setup<'_>) -> Self {
        let settings = &group.settings;
        Self {
            rule: group.name.clone(),
            mode: match settings.mode {
                Mode::Fill => "fill",
                Mode::Skip => "skip",
                _ => "line",
            },
            objects: group.objects,
            speed_mm_per_s: settings.pen.speed,
            power_percent: (1e4 * settings.pen.power / setup.machine.max_s()).round() / 100.0,
            passes: settings.fill.passes,
            layers: group.layers.clone(),
            colours: group.colours.clone(),
        }
    }

    fn summary(&self) -> String {
        let name = self.rule.as_deref().unwrap_or("default");
        if self.mode == "skip" {
            return format!("{name}: skipped");
        }
        let passes = if self.passes > 1 {
            format!(", {} passes", self.passes)
        } else {
            String::new()
        };
        format!(
            "{name}: {} at {} mm/s, {} %{passes}",
            self.mode, self.speed_mm_per_s, self.power_percent
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.written)?;
        for group in &self.groups {
            writeln!(f, "group     {}", group.summary())?;
            let layers = group.layers.iter().map(|layer| format!("{layer:?}"));
            let members: Vec<String> = layers.chain(group.colours.iter().cloned()).collect();
            writeln!(
                f,
                "          objects: {}, of {}",
                group.objects,
                members.join(" ")
            )?;
        }
        Ok(())
    }
}
