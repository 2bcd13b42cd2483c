//! Moves that end at a switch. The board latches the steps at the edge and starts the stop itself,
//! so the link's delay does not matter.

use stepgate_gcode::{Action, Move, Position, ProbeResult};
use stepgate_motion::Config;
use stepgate_protocol::{Alarms, Switch};

use super::drive::tool_position;
use super::ledger::Source;
use super::mover::Mover;
use super::stop::{Alarm, Failure, Refusal, Stop, require};

/// The switches of one such move, as bits.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    /// Those that end it.
    pub goal: u16,
    /// Whether their release does, where otherwise their contact does.
    pub release: bool,
    /// Limit switches that may be pressed on the way.
    pub ignored: u16,
}

impl Mover {
    /// Carry out G38. Whether a miss is a fault is left to [`require_contact`].
    pub fn probe(
        &mut self,
        source: Source,
        motion: &Move,
        towards: bool,
    ) -> Result<ProbeResult, Failure> {
        let goal = self.switch_bits(|switch| switch == Switch::Probe);
        let missing = "the machine has no probe; set inputs.probe in the machine file";
        require(goal != 0, Refusal::UNSUPPORTED, missing)?;
        self.finish()?;
        if (self.view.status.switches & goal != 0) == towards {
            let state = if towards { "touches" } else { "is free" };
            let text = format!("the probe {state} already, before its move");
            return Err(Alarm::raise(Alarm::PROBE_START, text).into());
        }
        let watch = Watch {
            goal,
            release: !towards,
            ignored: 0,
        };
        let config = self.config().clone();
        let edge = self.seek(source, motion, watch, &config)?;
        Ok(ProbeResult {
            position: edge.unwrap_or(motion.end),
            tripped: edge.is_some(),
        })
    }

    /// From rest, run `motion` until a switch changes, and return where it did. The machine comes
    /// to rest a little beyond that, and plans on from there with `config`.
    pub(super) fn seek(
        &mut self,
        source: Source,
        motion: &Move,
        watch: Watch,
        config: &Config,
    ) -> Result<Option<Position>, Stop> {
        let limits = self.limit_bits() & !watch.ignored & !self.view.status.switches;
        let ramp = config.hold_ramp_for(motion);
        let before = self.drive.shared.ask(|exchange| {
            let before = exchange.control;
            exchange.control.watch = watch.goal | limits;
            exchange.control.watch_release = if watch.release { watch.goal } else { 0 };
            exchange.control.ramp = ramp;
            before
        });
        let allowed = std::mem::replace(&mut self.overrides_allowed, false);
        self.known = Alarms::SWITCH;
        let probe = Action::Probe {
            motion: *motion,
            towards: !watch.release,
            required: false,
        };
        let ran = self.push(source, probe).map_err(Stop::from).and_then(|()| {
            self.rest();
            self.wait_until(|mover| mover.is_done() || mover.has_tripped())
        });
        (self.known, self.overrides_allowed) = (Alarms::NONE, allowed);
        ran?;

        let edge = match self.has_tripped() {
            true => Some(self.read_edge(limits, config)?),
            false => None,
        };
        self.drive.shared.ask(|exchange| {
            exchange.control.watch = before.watch;
            exchange.control.watch_release = 0;
            exchange.control.ramp = before.ramp;
        });
        Ok(edge)
    }

    fn has_tripped(&self) -> bool {
        self.view.status.alarms.contains(Alarms::SWITCH)
    }

    fn read_edge(&mut self, limits: u16, config: &Config) -> Result<Position, Stop> {
        self.flush()?;
        let status = &self.view.status;
        if status.tripped & limits != 0 || self.alarms_beyond(Alarms::SWITCH).any() {
            return Err(Stop::Alarm(Alarm::of_board(status.alarms)));
        }
        let shared = &self.drive.shared;
        let latched = shared.start(&shared.lock(), &status.latched_steps);
        self.clear_alarms()?;
        self.known = Alarms::NONE;
        self.restart_with(config)?;
        Ok(tool_position(config, &latched))
    }
}

/// The fault of a G38.2 or G38.4 that reached its end.
pub(crate) fn require_contact(result: &ProbeResult, required: bool) -> Result<(), Stop> {
    if required && !result.tripped {
        let text = "the probe reached the end of its move without a change";
        return Err(Alarm::raise(Alarm::PROBE_MISSED, text));
    }
    Ok(())
}
