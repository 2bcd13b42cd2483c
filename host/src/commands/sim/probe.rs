//! G38 against the virtual machine's surface.

use anyhow::ensure;
use stepgate_gcode::{Command, Move, ProbeResult};
use stepgate_motion::{Planner, Start};
use stepgate_protocol::{Alarms, Channel, Switch};

use super::run::Run;
use crate::sender::{SendError, Sender};
use stepgate_control::job::Motors;

impl Run<'_> {
    /// Runs a probing move until the board latches the probe's edge, and plans on from its stop.
    pub fn probe(
        &mut self,
        command: &Command,
        motion: &Move,
        towards: bool,
        required: bool,
    ) -> anyhow::Result<ProbeResult> {
        let (config, place) = (
            self.machine.motion_config(),
            format!("{}:{}", self.program.job().name(), command.line),
        );
        let bit = config
            .design
            .switches
            .iter()
            .position(|&switch| switch == Switch::Probe)
            .map_or(0, |bit| 1 << bit);
        self.planner.rest();
        self.feed_planned()?;
        self.sender.drain()?;
        let (before, usual) = (self.motors.clone(), self.sender.control);
        let state = if towards { "touches" } else { "is free" };
        ensure!(
            (self.sender.status().switches & bit != 0) != towards,
            "{place}: the probe {state} already, before its move"
        );

        self.sender.control.ramp = config.hold_ramp_for(motion);
        self.sender.control.watch |= bit;
        self.sender.control.watch_release = if towards { 0 } else { bit };
        let ran = self.plan(command).and_then(|()| {
            self.planner.rest();
            self.feed_planned()?;
            Ok(self.sender.drain()?)
        });
        let status = self.sender.status().clone();
        match ran {
            Ok(()) => {
                ensure!(
                    !required,
                    "{place}: the probe reached the end of its move without a change"
                );
                self.sender.control = usual;
                return Ok(ProbeResult {
                    position: motion.end,
                    tripped: false,
                });
            }
            Err(error)
                if status.tripped == bit
                    && matches!(error.downcast_ref(), Some(SendError::Alarm(Alarms::SWITCH))) => {}
            Err(error) => return Err(error),
        }

        let start_at = |motors: &Motors| {
            let mut start = Start::default();
            start.reversed = motors.reversed;
            start.units[..6].copy_from_slice(&motors.steps());
            start.units[Channel::MirrorX.index()..][..3]
                .copy_from_slice(&status.mirrors.map(i64::from));
            start
        };
        self.motors = before.moved_to(status.steps);
        self.planner = Planner::new(&config, &start_at(&self.motors))?;
        self.sender.control = stepgate_protocol::Control { speed: 0, ..usual };
        self.sender.wait_until(Sender::is_settled)?;
        self.sender.start()?;
        // The stop has switched the outputs off.
        for action in self.settings.clone().into_iter().flatten() {
            self.plan(&Command {
                line: command.line,
                action,
            })?;
        }
        let position = config.position_at(&start_at(&before.moved_to(status.latched_steps)));
        Ok(ProbeResult {
            position,
            tripped: true,
        })
    }
}
