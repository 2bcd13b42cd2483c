//! The one check behind `check`, the console and every run. What passes it, the planner takes.

use anyhow::{Context, anyhow, bail};
use stepgate_gcode::{Action, Command, Feed, Interpreter, Pause, PixelLine};
use stepgate_machine::Machine;
use stepgate_motion::{Checker, Planner, Start};

use super::file::{Job, Progress};
use super::schedule::Schedule;
use super::script::{History, Script};
use super::statistics::JobStatistics;
use super::table;

pub(crate) const NO_CAPTURE_COMMAND: &str =
    "M750 needs controller.capture_command in the machine file";
pub(crate) const NO_PROBE: &str = "the machine has no probe; set inputs.probe in the machine file";

/// A job, and the state that it is checked from.
pub struct Check<'a> {
    machine: &'a Machine,
    job: &'a Job,
    interpreter: Interpreter,
    pub(crate) start: Start,
    pub(crate) history: History,
    /// The speed of a conveyor that the job will be planned for, if not the machine file's.
    pub(crate) belt_speed: Option<f64>,
    /// Whether to plan the job too, which tells its time and where it loses speed.
    pub plans: bool,
    /// Whether M750 must have its command. A simulation runs none.
    pub captures: bool,
    /// Whether the visitor must see each pixel of a raster, which takes several times as long.
    pub visits_pixels: bool,
}

/// What a check found, up to any fault.
#[derive(Default)]
pub struct Checked {
    /// Lengths, extents and tools.
    pub statistics: JobStatistics,
    /// What was tolerated, and where a planned job loses speed.
    pub warnings: Vec<String>,
    /// Why the job cannot run.
    pub fault: Option<anyhow::Error>,
    pub(crate) commands: u64,
    /// Whether it cuts with the tool that it finds fitted.
    pub(crate) cuts_before_change: bool,
    pub(crate) schedule: Option<Schedule>,
}

impl Checked {
    /// The job's time, if it was planned.
    pub fn time_s(&self) -> Option<f64> {
        let schedule = self.schedule.as_ref().filter(|_| self.fault.is_none());
        schedule.map(|schedule| schedule.total_s)
    }

    /// Fails if the job cannot run.
    pub fn passed(mut self) -> anyhow::Result<Self> {
        self.fault.take().map_or(Ok(self), Err)
    }
}

#[expect(clippy::large_enum_variant, reason = "there is one for each job")]
enum Planning {
    Rules(Checker),
    Whole(Planner, Schedule),
}

impl<'a> Check<'a> {
    /// For a machine whose motors stand at zero.
    pub fn new(machine: &'a Machine, job: &'a Job, interpreter: Interpreter) -> Self {
        Self {
            machine,
            job,
            interpreter,
            start: Start::default(),
            history: History::default(),
            belt_speed: None,
            plans: false,
            captures: true,
            visits_pixels: true,
        }
    }

    /// Reads the whole job. `visit` sees each command with its place, and may end the check.
    pub fn run(
        &self,
        progress: &(impl Progress + Clone),
        visit: impl FnMut(&Command, u64) -> anyhow::Result<()>,
    ) -> Checked {
        let mut checked = Checked {
            statistics: JobStatistics::new(self.machine),
            ..Checked::default()
        };
        let read = self.job.is_table().and_then(|is_table| match is_table {
            true => self.read_table(progress, &mut checked),
            false => self.read_gcode(progress, visit, &mut checked),
        });
        checked.fault = read.err();
        checked
    }

    fn read_table(
        &self,
        progress: &(impl Progress + Clone),
        checked: &mut Checked,
    ) -> anyhow::Result<()> {
        let tick_hz = self.machine.design().tick_hz();
        let schedule = checked.schedule.insert(Schedule::default());
        checked.cuts_before_change = true;
        table::read(self.machine, self.job, progress, |segment| {
            schedule.pulled(segment, tick_hz);
            Ok(())
        })
    }

    fn read_gcode(
        &self,
        progress: &(impl Progress + Clone),
        mut visit: impl FnMut(&Command, u64) -> anyhow::Result<()>,
        checked: &mut Checked,
    ) -> anyhow::Result<()> {
        let (machine, name) = (self.machine, self.job.name());
        let config = machine.job_config(self.belt_speed);
        let tick_hz = config.design.tick_hz();
        let mut planning = match self.plans {
            true => {
                let mut planner = Planner::new(&config, &self.start)?;
                planner.begin_part();
                Planning::Whole(planner, Schedule::default())
            }
            false => Planning::Rules(Checker::new(&config, &self.start)?),
        };
        let mut script = Script::new(self.job, self.interpreter.clone(), progress);
        // An offset may have been set in the middle of a raster's line.
        let by_lines = !self.visits_pixels && self.history.touch_offs.is_empty();
        let mut pixels = PixelLine::default();
        while script.advance_with(&self.history)? {
            let command = &script.command;
            visit(command, script.index())?;
            checked.statistics.add(command);
            // Once out of travel, the rest is read only to say how far the job goes.
            if checked.statistics.outside_travel.is_empty() {
                let taken = planning.take(command, script.index(), tick_hz);
                taken.map_err(|error| refusal(name, command, &error))?;
            }
            match command.action {
                Action::Move(ref motion) => {
                    let first_tool = checked.statistics.tools.is_empty();
                    checked.cuts_before_change |= first_tool && motion.feed != Feed::Rapid;
                }
                _ => (self.equipment(&command.action, script.interpreter()))
                    .with_context(|| format!("{name}:{}", command.line))?,
            }
            script.pass(self.machine, &self.history);
            if by_lines && let Some(first) = script.advance_pixels(&mut pixels) {
                script.trail.note(&pixels.whole);
                checked.statistics.add_pixels(&pixels);
                if checked.statistics.outside_travel.is_empty() {
                    let taken = planning.take_pixels(&pixels, first, tick_hz);
                    taken.map_err(|error| refusal(name, &script.command, &error))?;
                }
            }
        }
        checked.commands = script.count;
        let warnings = script.interpreter().warnings().iter();
        checked.warnings = warnings.map(ToString::to_string).collect();
        if let Planning::Whole(planner, schedule) = planning {
            let slowdowns = planner.slowdowns();
            (checked.warnings).extend(slowdowns.iter().map(ToString::to_string));
            checked.schedule = Some(schedule);
        }
        checked.statistics.within_travel(name)
    }

    /// Refuses what the planner takes and the controller cannot do.
    fn equipment(&self, action: &Action, interpreter: &Interpreter) -> anyhow::Result<()> {
        let machine = self.machine;
        match *action {
            Action::Capture if self.captures && machine.controller.capture_command.is_empty() => {
                bail!(NO_CAPTURE_COMMAND)
            }
            Action::Probe { .. } if !machine.inputs.probe => bail!(NO_PROBE),
            Action::Pause(Pause::Tool(tool)) if !machine.is_laser_tool(tool) => {
                check_macro(machine, interpreter.for_tool_changer(), &self.start).map(drop)
            }
            _ => Ok(()),
        }
    }
}

/// Opens and checks the tool changer's macro, if the machine has one.
pub(crate) fn check_macro(
    machine: &Machine,
    interpreter: Interpreter,
    start: &Start,
) -> anyhow::Result<Option<Job>> {
    let Some(path) = &machine.tool_change.macro_file else {
        return Ok(None);
    };
    let job = Job::open(&machine.resolve(path)).context("tool_change.macro")?;
    // An M6 in the macro only says that the change is done.
    let mut plain = machine.clone();
    plain.tool_change = Default::default();
    let mut check = Check::new(&plain, &job, interpreter);
    check.start = *start;
    check.run(&(), |_, _| Ok(())).passed()?;
    Ok(Some(job))
}

/// The planner's refusal, with the file and the line.
pub(super) fn refusal(
    job_name: &str,
    command: &Command,
    error: &stepgate_motion::Error,
) -> anyhow::Error {
    let line = error.line().unwrap_or(command.line);
    anyhow!("{job_name}:{line}: {error}")
}

impl Planning {
    #[inline]
    fn take(
        &mut self,
        command: &Command,
        index: u64,
        tick_hz: f64,
    ) -> Result<(), stepgate_motion::Error> {
        match self {
            Self::Rules(checker) => checker.check(command),
            Self::Whole(planner, schedule) => {
                planner.push(command)?;
                schedule.follow(planner, (command.line, index), tick_hz);
                Ok(())
            }
        }
    }

    fn take_pixels(
        &mut self,
        pixels: &PixelLine,
        first: u64,
        tick_hz: f64,
    ) -> Result<(), stepgate_motion::Error> {
        match self {
            Self::Rules(checker) => checker.check_pixels(pixels),
            Self::Whole(planner, schedule) => {
                planner.push_pixels(pixels)?;
                schedule.follow(planner, (pixels.line, first), tick_hz);
                Ok(())
            }
        }
    }
}
