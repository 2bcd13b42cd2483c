//! Finding the place at which to take a job up, and getting the machine there.

use anyhow::{bail, ensure};
use stepgate_gcode::{Action, Blend, Command, Feed, Move, Pause, Position, Process, Shape};
use stepgate_motion::Config;

use super::Controller;
use super::script::Script;
use super::settings::Settings;
use super::stop::Stop;
use super::store::Record;
use crate::machine::Machine;

/// The record is at most this much of the job behind the place where the machine stopped.
const SEARCH_S: f64 = 5.0;

/// So much of the path is worked twice, for the sake of no gap.
const OVERLAP_MM: f64 = 0.2;

/// The speed at which a spindle goes back into the cut, if the job has given none.
const PLUNGE_MM_PER_S: f64 = 2.0;

/// A place in a job.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Place {
    /// The commands before it.
    pub command: u64,
    /// The share of the next command's move that is before it too.
    pub fraction: f64,
}

/// What the skipped part of a job leaves in force.
pub(super) struct Skipped {
    /// The command to begin with, cut to the place.
    pub first: Command,
    settings: Settings,
    at: Position,
    highest_z: f64,
    /// The slowest feed so far, which is the one that the job plunges at.
    slowest: Option<f64>,
    tool: Option<u32>,
}

/// Whether the machine's position tells how far a job is. Wobble, skywriting and a scan offset take
/// it off its move, and maybe onto a later one.
pub(super) fn keeps_to_path(config: &Config) -> bool {
    let raster = config.raster;
    config.scanner.is_none() && raster.scan_offset == 0.0 && raster.scan_delay == 0.0
}

/// Where a recorded job goes on: where the machine came to rest if that is known and on the path,
/// and otherwise at the last command that was surely reached.
pub(super) fn locate(
    mut script: Script,
    machine: &Machine,
    record: &Record,
) -> Result<Place, Stop> {
    let mut place = Place {
        command: record.done,
        fraction: 0.0,
    };
    let (mut moves, mut searched_s, mut previous) = (0, 0.0, record.done);
    while record.stopped_there
        && searched_s < SEARCH_S
        && let Some(command) = script.next()?
    {
        let index = script.count - 1;
        if index < record.done {
            script.pass(&command.action, machine, record)?;
            continue;
        }
        let motion = match &command.action {
            Action::Move(motion) => motion,
            Action::Probe { .. } | Action::Pause(_) | Action::Capture => break,
            _ => continue,
        };
        // If the path comes by more than once, the first time is the safe guess.
        if let Some(fraction) = passes(motion, &record.position, nearness(machine, motion)) {
            let fraction = fraction - OVERLAP_MM / motion.length().max(OVERLAP_MM);
            // A corner begins in the move before.
            place = match fraction > 0.0 {
                true => Place {
                    command: index,
                    fraction,
                },
                false => Place {
                    command: previous,
                    fraction: 0.0,
                },
            };
            break;
        }
        (moves, previous) = (moves + 1, index);
        if let (3.., Feed::PerSecond(speed)) = (moves, motion.feed) {
            searched_s += motion.length() / speed;
        }
    }
    Ok(place)
}

/// How far from a move the machine can be while it runs it.
fn nearness(machine: &Machine, motion: &Move) -> f64 {
    let steps = machine
        .axis
        .iter()
        .map(|(_, axis)| 1.0 / axis.steps_per_unit());
    let tolerance = match motion.blend {
        Blend::Within(Some(tolerance)) => tolerance,
        _ => 0.0,
    };
    tolerance.max(machine.motion.path_tolerance) + 2.0 * steps.fold(0.0, f64::max)
}

/// The first fraction of a move that is within `near` of `point`, as nearly as its chords tell.
fn passes(motion: &Move, point: &Position, near: f64) -> Option<f64> {
    let chords = match motion.shape {
        Shape::Line => 1,
        _ => (motion.length() / near).clamp(1.0, 1e5) as u32,
    };
    let at = |chord: u32| motion.point_at(f64::from(chord) / f64::from(chords));
    (0..chords).find_map(|chord| {
        let (from, to) = (at(chord), at(chord + 1));
        let sum = |term: &dyn Fn(usize) -> f64| (0..point.len()).map(term).sum::<f64>();
        let squared = sum(&|i| (to[i] - from[i]).powi(2)).max(f64::MIN_POSITIVE);
        let along = (sum(&|i| (point[i] - from[i]) * (to[i] - from[i])) / squared).clamp(0.0, 1.0);
        let apart = sum(&|i| (from[i] + along * (to[i] - from[i]) - point[i]).powi(2));
        (apart <= near * near).then(|| (f64::from(chord) + along) / f64::from(chords))
    })
}

/// The rest of a move from `fraction` on. A spline stays whole.
fn cut(mut motion: Move, fraction: f64) -> Move {
    if fraction > 0.0 && !matches!(motion.shape, Shape::Spline { .. }) {
        motion.start = motion.point_at(fraction);
        if let Shape::Arc { sweep, .. } = &mut motion.shape {
            *sweep *= 1.0 - fraction;
        }
        if let Feed::Duration(seconds) = &mut motion.feed {
            *seconds *= 1.0 - fraction;
        }
    }
    motion
}

/// Read `script` up to `place`.
pub(super) fn skip(
    script: &mut Script,
    place: Place,
    machine: &Machine,
    record: &Record,
) -> anyhow::Result<Skipped> {
    let mut settings = Settings::default();
    if record.source != 0 {
        settings.note(&Action::Process(Process::Source(record.source)));
    }
    let (mut at, mut highest_z) = (record.start, record.start[2]);
    let (mut slowest, mut tool, mut tapping) = (None::<f64>, None, false);
    while let Some(mut command) = script.next()? {
        let arrived = script.count > place.command;
        match &mut command.action {
            Action::Move(motion) | Action::Probe { motion, .. } => {
                if let Feed::PerSecond(speed) = motion.feed {
                    slowest = Some(slowest.map_or(speed, |slowest| slowest.min(speed)));
                }
                highest_z = highest_z.max(motion.bounds().max[2]);
                at = motion.end;
                if arrived {
                    *motion = cut(*motion, place.fraction);
                    at = motion.start;
                }
            }
            Action::Pause(Pause::Tool(number)) => tool = Some(*number).filter(|_| !arrived),
            Action::Tapping(on) if !arrived => tapping = *on,
            _ => {}
        }
        if arrived {
            let line = command.line;
            ensure!(
                !tapping,
                "line {line} is in a tapping move; start before it"
            );
            return Ok(Skipped {
                first: command,
                settings,
                at,
                highest_z,
                slowest,
                tool,
            });
        }
        settings.note(&command.action);
        ensure!(
            script.pass(&command.action, machine, record)?,
            "what follows depends on the probe at line {}; start before it",
            command.line
        );
        if let Action::Probe { .. } | Action::Pause(_) = command.action {
            at = script.interpreter().position();
        }
    }
    bail!("the job ends before the place to start from")
}

impl Controller {
    /// Rise clear of the work, cross, switch on what was on, and come down with the beam off.
    pub(super) fn approach(&mut self, skipped: &Skipped) -> Result<(), Stop> {
        let line = skipped.first.line;
        self.hub.say(match skipped.tool {
            Some(tool) => format!("going on from line {line}, with tool {tool}"),
            None => format!("going on from line {line}"),
        });
        let cuts = self.hub.machine.active_laser().is_none();
        self.cross(&skipped.at, skipped.highest_z)?;
        for action in skipped.settings.actions() {
            self.mover.act(action.clone())?;
        }
        let plunge = Feed::PerSecond(skipped.slowest.unwrap_or(PLUNGE_MM_PER_S));
        let feed = if cuts { plunge } else { Feed::Rapid };
        self.mover.go(&skipped.at, |_| true, feed)?;
        self.mover.finish()
    }
}
