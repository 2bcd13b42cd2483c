//! A drawing and its rules, as a job for one machine.

use super::Fit;
use super::sketch::Sketch;
use crate::drawing::{Drawing, Group, Job, Milling, Mode, ReadOptions, Rule, Selector, Settings};
use crate::error::{Error, Result};
use crate::fill::{Fill, Strategy};
use crate::geometry::Point;
use crate::setup::{Setup, Work};
use crate::target::Tool;
use crate::writer::{Pulses, Writer};
use stepgate_plot::{Colour, Figure, Map};

/// How long a spindle gets to reach its speed, if the machine file does not say.
const USUAL_SPIN_UP_S: f64 = 5.0;

/// How a drawing is read, and which part of it.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// Units, tolerances and fonts.
    pub read: ReadOptions,
    /// The layers or colours to keep. If there are none, everything is kept.
    pub only: Vec<String>,
}

impl Source {
    pub(super) fn load(&self, bytes: &[u8], fit: Fit) -> Result<Drawing> {
        let selectors: Vec<Selector> = self.only.iter().map(|name| name.as_str().into()).collect();
        let read = |options: &ReadOptions| {
            let mut drawing = Drawing::read(bytes, options)?;
            if !selectors.is_empty() {
                drawing.keep(&selectors)?;
            }
            Ok(drawing)
        };
        let drawing = read(&self.read)?;
        if fit == Fit::default() {
            return Ok(drawing);
        }
        let factor = fit.factor(drawing.bounds().size()).ok_or_else(|| {
            Error::Setting("the drawing is flat along the side whose size is given".into())
        })?;
        // It is read again, so that its curves keep their tolerance at the new size.
        let mut options = self.read.clone();
        (options.scale, options.is_fitted) = (options.scale * factor, true);
        read(&options)
    }
}

/// What to do with a drawing.
#[derive(Clone, Debug)]
pub struct DrawingOptions {
    /// How it is read.
    pub source: Source,
    /// Settings by layer or colour, such as `Logo:fill,speed=200,power=30`. The first match counts.
    pub rules: Vec<String>,
    /// The width of the cut, which for a spindle is the cutter's diameter.
    pub kerf: f64,
    /// The pattern of fills, and the passes of everything.
    pub fill: Fill,
    /// How a spindle cuts.
    pub milling: Milling,
}

impl Default for DrawingOptions {
    fn default() -> Self {
        Self {
            source: Source::default(),
            rules: Vec::new(),
            kerf: 0.0,
            fill: Fill::new(Strategy::Bidirectional, 0.1),
            milling: Milling::default(),
        }
    }
}

/// A drawing that is ready to be written.
#[derive(Clone, Debug)]
pub struct DrawingJob {
    job: Job,
    max_s: f64,
    /// What was left out, assumed or changed.
    pub warnings: Vec<String>,
}

impl DrawingJob {
    /// Reads, checks and places a drawing.
    pub fn new(bytes: &[u8], fit: Fit, options: &DrawingOptions, setup: &Setup) -> Result<Self> {
        let (rules, defaults) = settings(options, setup)?;
        let mut job = Job::new(&options.source.load(bytes, fit)?, &rules, &defaults)?;
        let mut warnings = job.notes();
        for group in job
            .groups()
            .iter()
            .filter(|group| group.settings.mode != Mode::Skip)
        {
            check(group, setup, &mut warnings)?;
        }
        job.shift(setup.shift(job.bounds(), &mut warnings));
        Ok(Self {
            job,
            max_s: setup.target.max_s,
            warnings,
        })
    }

    /// The objects of each rule.
    pub fn groups(&self) -> &[Group] {
        self.job.groups()
    }

    /// Writes the job, and gives its preview under the title `name`.
    pub fn write(&self, name: &str, writer: &mut Writer<'_>) -> Result<Figure> {
        let (bounds, groups) = (self.job.bounds(), self.groups());
        let mut sketches: Vec<_> = groups.iter().map(|_| Sketch::new(bounds)).collect();
        let (mut travel, mut at) = (Sketch::new(bounds), None::<Point>);
        self.job.write(writer, |group, path| {
            sketches[group].add(path);
            let is_line = groups[group].settings.mode == Mode::Line;
            if let Some(from) = at.replace(path.end()).filter(|_| is_line) {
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
            map.legend(self.summary(group), Colour::series(index));
        }
        map.legend("travel", Colour::GREY);
        Ok(Figure::new(1).panel(map))
    }

    /// A group's power, or its spindle's speed, in per cent.
    pub fn percent(&self, group: &Group) -> f64 {
        (1e4 * group.settings.pen.power / self.max_s).round() / 100.0
    }

    /// One line that says how a group is worked.
    pub fn summary(&self, group: &Group) -> String {
        let (name, settings) = (group.name.as_deref().unwrap_or("default"), &group.settings);
        let (mode, speed) = (settings.mode, settings.pen.speed);
        let mut parts = vec![match group.profile {
            _ if mode == Mode::Skip => return format!("{name}: skipped"),
            Some(profile) => format!(
                "{name}: {} mm deep at {speed} mm/s, {:.0} rpm",
                profile.depth, settings.pen.power
            ),
            None => format!(
                "{name}: {} at {speed} mm/s, {} %",
                mode.name(),
                self.percent(group)
            ),
        }];
        let (passes, tabs) = (
            group.passes(),
            group.profile.map_or(0, |profile| profile.tabs),
        );
        let pulses = settings.pen.pulses;
        parts.extend(pulses.rate.map(|hertz| format!("{} kHz", hertz / 1e3)));
        parts.extend(pulses.width.map(|nanoseconds| format!("{nanoseconds} ns")));
        parts.extend((passes > 1).then(|| format!("{passes} passes")));
        parts.extend((tabs > 0).then(|| format!("up to {tabs} tabs")));
        parts.extend(
            (settings.z_step > 0.0).then(|| format!("Z down {} mm a pass", settings.z_step)),
        );
        parts.extend(settings.wants_air.then(|| "air".into()));
        parts.join(", ")
    }
}

/// The rules, and the settings of everything else.
fn settings(options: &DrawingOptions, setup: &Setup) -> Result<(Vec<Rule>, Settings)> {
    let (tool, has_options) = (setup.target.tool, options.milling != Milling::default());
    if has_options && matches!(tool, Tool::Laser(_)) {
        return Err(Error::Setting(format!(
            "depth, tabs and safe height are for a spindle, and {} drives a laser; \
             --passes and --z-step take a laser deeper",
            setup.target.name
        )));
    }
    let mills = has_options || matches!(tool, Tool::Spindle { .. });
    let defaults = |work| {
        let mut settings = Settings::new(setup.pen(work), options.fill.clone());
        (settings.kerf, settings.z_step) = (options.kerf, setup.z_step);
        (settings.wants_air, settings.air_output) = (setup.air, setup.target.air);
        settings.milling = mills.then(|| options.milling.clone());
        if tool != (Tool::Spindle { waits: true }) {
            settings.spin_up = USUAL_SPIN_UP_S;
        }
        settings
    };
    let parse = |text: &String| {
        let with = |work| Rule::parse(text, &defaults(work), setup.target.max_s);
        let rule = with(Work::Lines).and_then(|rule| match rule.settings.mode {
            Mode::Fill => with(Work::Areas),
            _ => Ok(rule),
        });
        rule.map_err(|error| Error::Usage(format!("--on {text}: {error}")))
    };
    let mut rules = options
        .rules
        .iter()
        .map(parse)
        .collect::<Result<Vec<_>>>()?;
    let mut rest = defaults(Work::Lines);
    // What one rule sets must be set back for the others.
    let set = (rules.iter()).fold(Pulses::default(), |all, rule| {
        all.or(rule.settings.pen.pulses)
    });
    let own = setup.own_pulses();
    let usual = Pulses {
        rate: set.rate.and(own.rate),
        width: set.width.and(own.width),
    };
    for settings in (rules.iter_mut().map(|rule| &mut rule.settings)).chain([&mut rest]) {
        settings.pen.pulses = settings.pen.pulses.or(usual);
        settings.fill.fields = setup.fields(settings.pen.speed, settings.fill.passes)?;
    }
    Ok((rules, rest))
}

/// Refuses what the machine cannot do, or not without harm.
fn check(group: &Group, setup: &Setup, warnings: &mut Vec<String>) -> Result<()> {
    let (settings, target) = (&group.settings, &setup.target);
    setup.air(settings.wants_air)?;
    let Some(profile) = group.profile else {
        for pen in settings.fill.pens(settings.pen) {
            setup.check_beam(pen, warnings)?;
        }
        return setup.check_descent(settings.z_step, settings.fill.passes);
    };
    setup.check_speed(settings.pen.speed, warnings);
    setup.check_pulses(settings.pen.pulses)?;
    let refusal = if profile.stroke() > target.z_travel {
        format!(
            "the cutter needs {} mm of Z, from the safe height to the depth, but {} has {}",
            profile.stroke(),
            target.name,
            target.z_travel
        )
    } else if !(1.0..=target.max_s).contains(&settings.pen.power) {
        format!(
            "the spindle of {} runs at up to {} rpm, and cannot cut at {:.0}",
            target.name, target.max_s, settings.pen.power
        )
    } else if settings.z_step != 0.0 || settings.fill.fields.is_some() {
        "fields and --z-step are for a laser; a spindle takes --step-down".into()
    } else {
        return Ok(());
    };
    Err(Error::Setting(refusal))
}
