//! The one front end of both planners. It checks each command, keeps the job's modal state, and
//! tells a [`Core`] what to plan. A core refuses nothing, so the checks also work without one.

mod envelope;

use stepgate_gcode::{
    Action, Beam, Command, Feed, Move, PixelLine, Position, Process, PulseMode, Shape,
};
use stepgate_protocol::{Ending, Outputs, Switch};

pub(crate) use envelope::Envelope;

use crate::dispatch::{Core, Pulses};
use crate::outputs::Switches;
use crate::process::{ProcessSettings, PulseTiming};
use crate::source::SourceRules;
use crate::{Config, Error, SpindleConfig, Start, Surface};

/// A longer move or dwell is surely a mistake, and its table would fill a disk.
const LONGEST_SECONDS: f64 = 1e6;

pub(crate) struct Front {
    pub envelope: Envelope,
    has_laser: bool,
    has_second_source: bool,
    sources: Option<[ProcessSettings; 2]>,
    inputs: Vec<Switch>,
    spindle: Option<SpindleConfig>,
    timing: PulseTiming,
    surface: Surface,
    source: SourceRules,
    /// The machine's own settings, to which the end of a job returns.
    defaults: ProcessSettings,

    /// These are as the commands so far leave them.
    pub position: Position,
    pub line: u32,
    settings: ProcessSettings,
    /// The most triggers a second with these settings.
    most_triggers: f64,
    switches: Switches,
    has_moved: bool,
}

impl Front {
    pub fn new(config: &Config, start: &Start) -> Result<Self, Error> {
        config.check()?;
        let envelope = Envelope::new(config, start)?;
        let (settings, timing) = (ProcessSettings::of(config), PulseTiming::of(config));
        let checked = envelope.check_settings(&settings, 0);
        checked.map_err(|error| Error::Config(error.to_string()))?;
        let source = SourceRules::of(config);
        if config.laser.is_some() {
            source.check(&settings).map_err(Error::Config)?;
        }
        Ok(Self {
            position: match &envelope {
                Envelope::Steppers(_) => config.position_at(start),
                Envelope::Scanner(setup) => setup.start_position(),
            },
            envelope,
            has_laser: config.laser.is_some(),
            has_second_source: config.design.outputs.contains(Outputs::SOURCE),
            sources: ProcessSettings::of_sources(config),
            inputs: config.design.switches.clone(),
            spindle: config.spindle,
            timing,
            surface: config.surface,
            defaults: settings,
            source,
            line: 0,
            settings,
            most_triggers: timing.most_triggers(settings.burst),
            switches: Switches::default(),
            has_moved: false,
        })
    }

    /// Checks a command and passes it on. One that is refused changes nothing.
    #[inline]
    pub fn push(&mut self, command: &Command, core: &mut impl Core) -> Result<(), Error> {
        let line = command.line;
        if let Action::Move(motion) = &command.action {
            let mut spare = None;
            self.travel(self.checked(motion, &mut spare, line)?, line, core);
        } else {
            self.act(&command.action, line, core)?;
        }
        self.line = line;
        Ok(())
    }

    /// The same for each move of a raster's line. If all of it can be marked, so can each part.
    pub fn push_pixels(&mut self, pixels: &PixelLine, core: &mut impl Core) -> Result<(), Error> {
        let whole = &pixels.whole;
        let checked = self
            .checked(whole, &mut None, pixels.line)
            .map(|it| it == whole);
        if whole.start != self.position || !checked.unwrap_or(false) {
            return pixels.moves().try_for_each(|(line, motion)| {
                let action = Action::Move(motion);
                self.push(&Command { line, action }, core)
            });
        }
        core.travel_pixels(pixels);
        (self.position, self.has_moved) = (whole.end, true);
        self.line = pixels.line_of(pixels.pixels.len() - 1);
        Ok(())
    }

    /// Dispatches anything but a move.
    fn act(&mut self, action: &Action, line: u32, core: &mut impl Core) -> Result<(), Error> {
        match *action {
            Action::Probe { motion, .. } => {
                let beam = Beam::Off;
                let (dark, mut spare) = (Move { beam, ..motion }, None);
                let motion = self.checked(&dark, &mut spare, line)?;
                self.envelope.check_probe(motion, line)?;
                core.rest(Ending::Rest, self.line);
                core.probe(motion, line);
                (self.position, self.has_moved) = (motion.end, true);
                core.rest(Ending::Rest, line);
            }
            Action::Dwell { seconds, beam } => {
                check_duration("the dwell", seconds, line)?;
                core.dwell(seconds, self.checked_beam(beam, 0.0, line)?, line);
            }
            Action::Pulses {
                count,
                power,
                on_the_fly,
            } => {
                self.need_laser(line)?;
                if self.source.runs_free {
                    let what =
                        "a free-running pulse clock cannot fire counted pulses; use a dwell (G4)";
                    return Err(Error::Unsupported {
                        line,
                        what: what.to_owned(),
                    });
                }
                self.check_pulses(PulseMode::FixedRate, line)?;
                let counted = ProcessSettings::at_fixed_rate(self.settings);
                (self.source.check_lowest_rate(&counted, 0.0))
                    .map_err(|what| Error::OutOfRange { line, what })?;
                let seconds = f64::from(count) / self.settings.pulse_rate;
                check_duration("the train of pulses", seconds, line)?;
                let pulses = Pulses {
                    count,
                    power,
                    on_the_fly,
                };
                core.fire(pulses, line);
            }
            Action::Pause(_) | Action::Capture => core.rest(Ending::Pause, line),
            Action::Wait(wait) => {
                if !self.inputs.contains(&Switch::Aux(wait.input)) {
                    let what = format!("M66 reads in{}, which the machine lacks", wait.input);
                    let what = what + "; inputs.aux says how many general inputs there are";
                    return Err(Error::Unsupported { line, what });
                }
                core.rest(Ending::Rest, line);
            }
            Action::Process(Process::Source(source)) => {
                if source > u8::from(self.has_second_source) {
                    let what = format!("the machine has no laser source {source}");
                    return Err(Error::Unsupported { line, what });
                }
                self.switches.set(Outputs::SOURCE, source == 1);
                core.switch(self.switches, None, line);
                if let Some(sources) = self.sources {
                    let (mut settings, own) = (self.settings, &sources[usize::from(source)]);
                    settings.take_source(own);
                    self.defaults.take_source(own);
                    self.change_settings(settings, line, core);
                }
            }
            Action::Process(process) => {
                self.need_laser(line)?;
                let mut settings = self.settings;
                settings.apply(process);
                self.envelope.check_settings(&settings, line)?;
                (self.source.check(&settings)).map_err(|what| Error::OutOfRange { line, what })?;
                self.change_settings(settings, line, core);
            }
            Action::Overrides(allowed) => core.allow_overrides(allowed, line),
            Action::Message(_) => {}
            Action::End => {
                core.rest(Ending::Rest, self.line);
                core.end_job();
                self.switch(action, line, core);
                self.change_settings(self.defaults, line, core);
                core.allow_overrides(true, line);
                core.rest(Ending::Rest, line);
            }
            _ => self.switch(action, line, core),
        }
        Ok(())
    }

    #[inline(always)]
    fn travel(&mut self, motion: &Move, line: u32, core: &mut impl Core) {
        core.travel(motion, line);
        (self.position, self.has_moved) = (motion.end, true);
    }

    fn switch(&mut self, action: &Action, line: u32, core: &mut impl Core) {
        let wait_s = self.switches.apply(action, self.spindle.as_ref());
        core.switch(self.switches, wait_s, line);
    }

    fn change_settings(&mut self, settings: ProcessSettings, line: u32, core: &mut impl Core) {
        let change = [&self.settings, &settings];
        if let Some(seconds) = self.source.change(change, &mut self.switches.source) {
            // A laser delay must not carry the last mark into the change.
            core.rest(Ending::Rest, line);
            core.switch(self.switches, Some(seconds), line);
        }
        self.settings = settings;
        self.most_triggers = self.timing.most_triggers(settings.burst);
        core.change_settings(settings, line);
    }

    fn need_laser(&self, line: u32) -> Result<(), Error> {
        if self.has_laser {
            return Ok(());
        }
        let what = "this needs a laser, and the machine has none in use".to_owned();
        Err(Error::Unsupported { line, what })
    }

    #[inline(always)]
    fn check_pulses(&self, mode: PulseMode, line: u32) -> Result<(), Error> {
        let is_too_fast = mode == PulseMode::FixedRate
            && self.settings.pulse_rate > self.most_triggers * (1.0 + 1e-9);
        match mode == PulseMode::Continuous || (self.timing.has_output() && !is_too_fast) {
            true => Ok(()),
            false => Err(self.cannot_pulse(line)),
        }
    }

    #[cold]
    fn cannot_pulse(&self, line: u32) -> Error {
        if !self.timing.has_output() {
            let what = "pulses need a trigger output, and the machine has none".to_owned();
            return Error::Unsupported { line, what };
        }
        let bursts = match self.settings.burst {
            1 => String::new(),
            pulses => format!(" in bursts of {pulses}"),
        };
        let what = format!(
            "the pulse rate is {} Hz, but the laser allows {:.0} Hz{bursts}",
            self.settings.pulse_rate, self.most_triggers
        );
        Error::OutOfRange { line, what }
    }

    #[inline(always)]
    fn checked_beam(&self, beam: Beam, feed: f64, line: u32) -> Result<Beam, Error> {
        if !self.has_laser || beam == Beam::Off {
            return Ok(Beam::Off);
        }
        if !self.source.runs_free {
            self.check_pulses(self.settings.mode, line)?;
            let checked = self.source.check_lowest_rate(&self.settings, feed);
            checked.map_err(|what| Error::OutOfRange { line, what })?;
        }
        Ok(beam)
    }

    /// The move as it will be run, if the machine can. It is in `spare` if that differs.
    #[inline(always)]
    fn checked<'a>(
        &self,
        mut motion: &'a Move,
        spare: &'a mut Option<Move>,
        line: u32,
    ) -> Result<&'a Move, Error> {
        let is_rapid = motion.feed == Feed::Rapid;
        let feed = match motion.feed {
            Feed::PerSecond(speed) => speed,
            Feed::Duration(seconds) => motion.length() / seconds,
            Feed::Rapid => 0.0,
        };
        let beam = self.checked_beam(if is_rapid { Beam::Off } else { motion.beam }, feed, line)?;
        let keeps_its_start = match self.envelope {
            // The look-ahead shifts a curve, which keeps its shape.
            Envelope::Steppers(_) => motion.shape != Shape::Line,
            // With a calibration, the mirrors' zero is not quite where a job thinks that it starts.
            Envelope::Scanner(_) => !self.has_moved && beam != Beam::Off,
        };
        let start = if keeps_its_start {
            motion.start
        } else {
            self.position
        };
        if start != motion.start || beam != motion.beam {
            motion = spare.insert(Move {
                start,
                beam,
                ..*motion
            });
        }
        self.envelope.check_move(motion, &self.settings, line)?;
        let length = self.surface.fed_length(motion);
        let seconds = match motion.feed {
            Feed::PerSecond(speed) if length > 0.0 => length / speed,
            Feed::Duration(seconds) => seconds,
            _ => 0.0,
        };
        check_duration("at its feed the move", seconds, line)?;
        if beam != Beam::Off && self.settings.mode == PulseMode::Synchronised {
            let seconds = length / (self.settings.pulse_pitch * self.most_triggers);
            check_duration("at the laser's highest pulse rate the move", seconds, line)?;
        }
        Ok(motion)
    }
}

#[inline]
fn check_duration(what: &str, seconds: f64, line: u32) -> Result<(), Error> {
    if (0.0..=LONGEST_SECONDS).contains(&seconds) {
        return Ok(());
    }
    let what = format!("{what} takes {seconds:.3e} s, and the most is {LONGEST_SECONDS} s");
    Err(Error::OutOfRange { line, what })
}
