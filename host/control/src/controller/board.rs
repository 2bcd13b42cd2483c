//! The board as the link last saw it, and where that puts the tool.

use std::time::Duration;

use serde::Serialize;
use stepgate_gcode::{AXES, Position};
use stepgate_motion::{Config, Start};
use stepgate_protocol::{Alarms, Channel, Interlock, Status};

use super::backlash::{Backlash, Play};

/// Over a shorter time the steps are too few to show the speed.
const SPEED_WINDOW: Duration = Duration::from_millis(100);

pub(super) const DOOR: Alarms = Alarms::interlock(Interlock::Door);

/// How well the link works.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct LinkFigures {
    pub transfers: u64,
    /// How often the sender had to go back.
    pub retransmissions: u64,
    /// How often the board had to slow down in a job for lack of data.
    pub underruns: u64,
    /// The least motion that the board's queue has held in the middle of the last job.
    pub lowest_queue_s: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Board {
    pub status: Status,
    pub tick: u64,
    /// How much of the end of its queue it keeps back for a stop.
    pub reserve_ticks: u64,
    /// Whether it has confirmed all that was asked of it.
    pub settled: bool,
    /// Whether every segment has run.
    pub drained: bool,
    /// Whether it has table that it may run.
    pub primed: bool,
    /// Whether time is told to stand, and does.
    pub held: bool,
    /// Whether it has stood since it last was, although later frames are not confirmed yet.
    pub stands: bool,
    /// Whether the hold button has acted, and no guard has seen that yet.
    pub button_hold: bool,
    /// The speed along the path, in millimetres a second.
    pub speed: f64,
    /// Machine steps less the board's own count. Homing sets it.
    pub origin: [i64; AXES],
    pub link: LinkFigures,
    pub backlash: Backlash,
    /// The start of the present speed window, the last position and the path since the start.
    window: (Duration, Option<Position>, f64),
}

impl Board {
    /// A board whose motors last stood as `play` says, if that is known.
    pub fn found(config: &Config, status: &Status, play: Option<Play>) -> Self {
        Self {
            backlash: Backlash::found(config, status, play),
            status: status.clone(),
            drained: true,
            ..Self::default()
        }
    }

    /// Takes a status, whose count of ticks is `self.tick`.
    pub fn update(&mut self, config: &Config, status: &Status, now: Duration) {
        // A hard stop lets the table run on without its steps.
        let stepped = if status.aborted { 0 } else { self.tick };
        self.backlash.follow(stepped, &status.steps);
        self.status.clone_from(status);

        let position = self.position(config);
        let (since, last, path) = &mut self.window;
        let before = last.replace(position).unwrap_or(position);
        let squares = (0..3).map(|axis| (position[axis] - before[axis]).powi(2));
        *path += squares.sum::<f64>().sqrt();
        if status.idle || status.rate == 0 {
            (self.speed, *since, *path) = (0.0, now, 0.0);
        } else if now >= *since + SPEED_WINDOW {
            self.speed = *path / (now - *since).as_secs_f64();
            (*since, *path) = (now, 0.0);
        }
    }

    pub fn is_open(&self, which: Interlock) -> bool {
        self.status.open_interlocks >> which as u8 & 1 == 1
    }

    /// Whether an interlock has cut the laser and the spindle.
    pub fn is_cut(&self) -> bool {
        let latched = |which| self.status.alarms.contains(Alarms::interlock(which));
        Interlock::ALL.into_iter().any(latched)
    }

    /// The planner's start for a machine whose board counts `steps`, once each motor is at
    /// one side of its backlash.
    pub fn start_at(&self, steps: &[i32; AXES]) -> Start {
        let mut start = Start::default();
        for (axis, left) in self.backlash.left().into_iter().enumerate() {
            start.units[axis] = i64::from(steps[axis]) + i64::from(left) + self.origin[axis];
        }
        start.reversed = self.backlash.reversed();
        for (channel, units) in Channel::MIRRORS.iter().zip(self.status.mirrors) {
            start.units[channel.index()] = units.into();
        }
        start
    }

    pub fn start(&self) -> Start {
        self.start_at(&self.status.steps)
    }

    /// The tool's machine coordinates.
    pub fn position(&self, config: &Config) -> Position {
        tool_position(config, &self.start())
    }

    /// Where the motors alone put the carriages.
    pub fn carriages(&self, config: &Config) -> Position {
        config.carriages_at(&self.start())
    }
}

/// Where the motors and the mirrors together put the tool.
pub(super) fn tool_position(config: &Config, start: &Start) -> Position {
    let mut position = config.position_at(start);
    if let Some(scanner) = &config.scanner {
        let units = Channel::MIRRORS.map(|channel| start.units[channel.index()]);
        for (coordinate, shift) in position.iter_mut().zip(scanner.deflection(units)) {
            *coordinate += shift;
        }
    }
    position
}
