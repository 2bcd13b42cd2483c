//! Keeps the board supplied from the planner, a little ahead of the machine.

mod flush;
mod pixels;
mod play;
mod supply;

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use stepgate_gcode::{AXES, Action, Beam, Blend, Command, Feed, Move, Position, Shape};
use stepgate_motion::{Config, Milestone, Overrides, Planner, SortedProgress, Start};
use stepgate_protocol::{Outputs, Segment};

use super::pending::{Hand, Unfinished};
use super::throttle::Throttle;
use crate::controller::fault::{Abort, Failure, Refusal};
use crate::controller::handle::Handle;
use crate::controller::setup::Witness;
use crate::controller::state::State;
use crate::controller::tracker::{Modes, Note, OutputState, Source};
use crate::job::OutputCommands;

/// The most segments that wait for room on the board.
const MOST_WAITING: usize = 8192;

/// Segments planned between two looks at the board.
const BATCH: usize = 256;

/// Commands taken while earlier ones still wait to be planned, so that a sender is answered at
/// once however long its moves are.
const COMMANDS_AHEAD: u64 = 32;

/// A job is planned only this far beyond its stop, so that a higher feed begins soon.
/// Each time that the host then falls behind, that is doubled.
const PROMPT_LEAD_S: f64 = 0.05;

/// A sender's lines are planned as promptly while the planner has this much more of them in hand.
/// Twice as much is taken from the sender, in up to so many commands.
const IN_HAND_S: f64 = 1.0;
const MOST_IN_HAND: u64 = 1024;

/// What the queue last saw of the state.
#[derive(Default)]
struct View {
    now: Duration,
    tick: u64,
    reserve_ticks: u64,
    waiting: usize,
    unplanned: u64,
    unplanned_s: f64,
    released: bool,
    /// The board has confirmed all that was asked, and has run it.
    drained: bool,
    detour_due: bool,
    /// The short lead in ticks, if that applies.
    prompt_ticks: Option<u64>,
}

/// The planner and the link, as one thing that moves.
pub(super) struct MotionQueue {
    pub handle: Arc<Handle>,
    pub config: Arc<Config>,
    /// What is in force after the last command.
    pub outputs: OutputCommands,
    /// Whether time slows as the planned stretch shrinks, so that it keeps pace with a sender.
    pub throttled: bool,
    /// Whether the segments come from a table, and whether they make a detour.
    pub from_table: bool,
    pub detouring: bool,
    pub unfinished: Unfinished,
    /// Whether the spindle was started since it was last seen at speed.
    pub spindle_unconfirmed: bool,
    /// The steps that motors must make inside their backlash before the next move.
    play_left: [i32; AXES],
    /// Whether the planner has been told to come to rest, and whether it has nothing to give.
    pub resting: bool,
    exhausted: bool,
    /// Whether everything had run at the last look, and nothing was pushed since.
    empty: bool,
    planner: Planner,
    /// Whether an earlier planner had to slow the work down.
    slowed: bool,
    witness: Option<Box<dyn Witness>>,
    modes: Option<Modes>,
    /// The planner's feed override.
    feed: u8,
    pub hand: Option<Hand>,
    /// Whether the next flush keeps the outputs, and whether the last one did.
    keeps_outputs: bool,
    kept_outputs: bool,
    /// How far ahead of the machine to plan, beyond what it needs to stop.
    least_lead_ticks: u64,
    throttle: Throttle,
    /// The segments that the state has not been given, their first tick, and their end.
    batch: Vec<Segment>,
    milestones: VecDeque<(u64, Milestone)>,
    handed_tick: u64,
    end_tick: u64,
    switched: OutputState,
    last_outputs: Outputs,
    view: View,
}

/// Lets whoever steps the executor go on, until there is news.
pub(super) async fn yield_now() {
    let mut yielded = false;
    std::future::poll_fn(|_| match std::mem::replace(&mut yielded, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
}

impl MotionQueue {
    pub fn new(handle: Arc<Handle>, witness: Option<Box<dyn Witness>>) -> anyhow::Result<Self> {
        let state = handle.lock();
        let config = Arc::clone(&state.config);
        let least_lead_ticks = (state.options.lead_s * config.design.tick_hz()) as u64;
        drop(state);
        let mut queue = Self {
            planner: Planner::new(&config, &Start::default())?,
            handle,
            config,
            outputs: OutputCommands::default(),
            throttled: false,
            from_table: false,
            detouring: false,
            unfinished: Unfinished::default(),
            spindle_unconfirmed: false,
            play_left: [0; AXES],
            resting: true,
            exhausted: true,
            empty: true,
            slowed: false,
            witness,
            modes: None,
            feed: 100,
            hand: None,
            keeps_outputs: false,
            kept_outputs: false,
            least_lead_ticks,
            throttle: Throttle::new(least_lead_ticks / 2),
            batch: Vec::new(),
            milestones: VecDeque::new(),
            handed_tick: 0,
            end_tick: 0,
            switched: OutputState::default(),
            last_outputs: Outputs::NONE,
            view: View::default(),
        };
        queue.restart()?;
        Ok(queue)
    }

    /// Where the last pushed move ends.
    pub fn position(&self) -> Position {
        self.hand
            .map_or_else(|| self.planner.position(), |hand| hand.end)
    }

    /// Whether any work has lost speed since this was last asked.
    pub fn was_slowed(&mut self) -> bool {
        std::mem::take(&mut self.slowed) || !self.planner.slowdowns().is_empty()
    }

    /// The next batch of step-and-scan has got this far before.
    pub fn skip_marks(&mut self, progress: SortedProgress) {
        self.planner.skip_marks(progress);
    }

    /// The operator's time at the last look.
    pub fn now(&self) -> Duration {
        self.view.now
    }

    /// The next commands were read in these modes.
    #[inline]
    pub fn set_modes(&mut self, modes: &Modes) {
        if self.modes.as_ref() != Some(modes) {
            self.modes = Some(*modes);
            self.note(Note::Modes(*modes));
        }
    }

    /// Lets a note take effect once all that was pushed has run.
    pub fn note(&mut self, note: Note) {
        let mut state = self.handle.lock();
        match self.empty {
            true => state.take_note(note),
            false => state.tracker.note(note),
        }
    }

    /// Takes a command, once there is room for it.
    pub async fn push(&mut self, source: Source, action: Action) -> Result<(), Failure> {
        let (serial, line) = (self.admit(source, &action).await?, source.line);
        Ok(self.plan(serial, Command { line, action })?)
    }

    /// Waits for room, and gives a command its serial number.
    async fn admit(&mut self, source: Source, action: &Action) -> Result<u64, Failure> {
        if self.hand.is_some() {
            Box::pin(self.end_hand()).await?;
        }
        while !self.has_room()? {
            self.wait().await?;
        }
        if self.spindle_unconfirmed && action.motion().is_some() {
            self.confirm_spindle().await?;
        }
        let mut state = self.handle.lock();
        let serial = match self.detouring {
            true => 0,
            false => state.tracker.enter(source, action),
        };
        if self.modes.is_some_and(|modes| !modes.modal.overrides) {
            state.overrides_barred_to = state.tracker.last();
        }
        if !self.detouring {
            state.feeds.enter(serial, action, &self.config);
            state.coolant.enter(serial, action);
        }
        state.travels |= action.motion().is_some();
        // The guide beam and emission exclude each other.
        state.wanted.control.guide &= !action.emits();
        Ok(serial)
    }

    /// Gives the planner a command under its serial number.
    pub fn plan(&mut self, serial: u64, mut command: Command) -> Result<(), Refusal> {
        let line = std::mem::replace(&mut command.line, serial as u32);
        let refusal = |error| Refusal::new(Refusal::UNSUPPORTED, format!("{error}"));
        (self.resting, self.exhausted, self.empty) = (false, false, false);
        self.planner.push(&command).map_err(refusal)?;
        if command.action.motion().is_some() {
            self.finish_play();
        }
        command.line = line;
        if let Some(witness) = &mut self.witness {
            witness.command(&command);
        }
        self.outputs.note(&command.action);
        if let Action::Spindle { speed, .. } = command.action {
            self.spindle_unconfirmed = self.outputs.spindle_turns();
            if let Some(action) = self.wait_for_override(serial, speed) {
                let line = serial as u32;
                (self.planner.push(&Command { line, action })).map_err(refusal)?;
            }
        }
        // Only a spindle makes detours.
        if self.config.spindle.is_some() && serial != 0 {
            self.unfinished.commands.push_back((serial, command));
        }
        Ok(())
    }

    /// The planner waits for the programmed speed. This is what a raised one takes beyond that.
    fn wait_for_override(&mut self, serial: u64, speed: f64) -> Option<Action> {
        let spindle = self
            .config
            .spindle
            .as_ref()
            .filter(|_| self.outputs.spindle_turns())?;
        let mut state = self.handle.lock();
        let before = state.spin_ups.back().map(|&(_, percent)| percent);
        let percent = before.unwrap_or(state.overrides_in_force().power);
        // A spin-up of the controller's own has no number, and takes place in the running command.
        let serial = serial.max(state.tracker.running);
        state.spin_ups.push_back((serial, percent));
        let share = (speed.max(spindle.min_s) / spindle.max_s).min(1.0);
        let seconds =
            ((share * f64::from(percent) / 100.0).min(1.0) - share) * spindle.spin_up_time;
        (seconds > 0.0).then_some(Action::Dwell {
            seconds,
            beam: Beam::Off,
        })
    }

    /// Takes a command of the controller's own making.
    pub async fn act(&mut self, action: Action) -> Result<(), Abort> {
        Ok(self.push(Source::default(), action).await?)
    }

    /// A line from the last move's end, with the beam off.
    pub fn line_to(&self, end: Position, feed: Feed) -> Move {
        Move {
            start: self.position(),
            end,
            shape: Shape::Line,
            feed,
            blend: Blend::ExactStop,
            beam: Beam::Off,
        }
    }

    /// Moves the chosen axes to `target`.
    pub async fn go(
        &mut self,
        target: &Position,
        axes: impl Fn(usize) -> bool,
        feed: Feed,
    ) -> Result<(), Abort> {
        let here = self.position();
        let end: [f64; AXES] = std::array::from_fn(|i| if axes(i) { target[i] } else { here[i] });
        if end == here {
            return Ok(());
        }
        self.act(Action::Move(self.line_to(end, feed))).await
    }

    /// Takes a move that is `ticks` of `segment`, with the outputs as they are.
    pub fn take_unplanned(
        &mut self,
        motion: &Move,
        mut segment: Segment,
        mut ticks: u64,
    ) -> Result<(), Abort> {
        if let Some(witness) = &mut self.witness {
            witness.command(&Command {
                line: 0,
                action: Action::Move(*motion),
            });
        }
        (segment.outputs, self.empty) = (self.switched.outputs, false);
        while ticks > 0 {
            segment.ticks = ticks.min(u16::MAX.into()) as u16;
            ticks -= u64::from(segment.ticks);
            self.add(segment.clone());
        }
        self.hand_over()
    }

    /// The tick at which all that is planned ends.
    pub fn end_tick(&self) -> u64 {
        self.end_tick
    }

    /// No more commands are coming for now: end the path at rest.
    pub fn rest(&mut self) {
        if !self.resting {
            self.planner.rest();
            self.throttle.rest();
            (self.resting, self.exhausted) = (true, false);
        }
    }

    /// Whether the machine will soon reach the end of a path that is waiting for more commands.
    pub fn is_running_out(&self) -> bool {
        self.exhausted && !self.resting && self.margin_ticks() < self.lead_ticks() / 2
    }

    /// Whether everything had run at the last look, and nothing was pushed since.
    pub fn is_empty(&self) -> bool {
        self.empty
    }

    /// Whether everything has run, and the board has confirmed all that was asked.
    pub fn is_done(&self) -> bool {
        self.resting && self.exhausted && self.view.drained
    }

    /// Comes to rest, and waits until everything has run.
    pub async fn finish(&mut self) -> Result<(), Abort> {
        if self.hand.is_some() {
            Box::pin(self.end_hand()).await?;
        }
        self.rest();
        self.wait_until(Self::is_done).await
    }

    pub async fn wait_until(&mut self, mut done: impl FnMut(&Self) -> bool) -> Result<(), Abort> {
        loop {
            self.has_room()?;
            if done(self) {
                return Ok(());
            }
            self.wait().await?;
        }
    }

    /// Waits for news, and makes any detour that the hold asks for.
    pub async fn wait(&mut self) -> Result<(), Abort> {
        match std::mem::take(&mut self.view.detour_due) {
            true => Box::pin(self.detour()).await?,
            false => yield_now().await,
        }
        Ok(())
    }

    /// Waits until a spindle that reports its speed has got to it.
    pub async fn confirm_spindle(&mut self) -> Result<(), Abort> {
        self.spindle_unconfirmed = false;
        let at_speed = |queue: &Self| queue.handle.lock().spindle_at_speed();
        if at_speed(self).is_some() && self.handle.lock().guards("spindle wait") {
            self.finish().await?;
            self.wait_until(|queue| at_speed(queue) != Some(false))
                .await?;
        }
        Ok(())
    }

    /// Waits until the board has done what was asked, and `done`. Only the link's end is an error.
    pub async fn settle(&mut self, done: impl Fn(&State) -> bool) -> Result<(), Abort> {
        loop {
            {
                let state = self.handle.lock();
                if state.link_ended {
                    return Err(Abort::Link);
                }
                if state.is_current() && done(&state) {
                    return Ok(());
                }
            }
            yield_now().await;
        }
    }

    /// Takes note of the board and of the operator.
    pub fn look(&mut self) -> Result<(), Abort> {
        let mut state = self.handle.lock();
        if state.link_ended {
            return Err(Abort::Link);
        }
        if state.interrupt.is_some() {
            return Err(Abort::Interrupted);
        }
        self.view = View {
            now: state.operator_now,
            tick: state.board.tick,
            reserve_ticks: state.board.reserve_ticks,
            prompt_ticks: (state.options.is_prompt && !self.from_table).then(|| {
                let ticks = (PROMPT_LEAD_S * self.config.design.tick_hz()) as u64;
                (ticks << state.board.link.underruns.min(8)).min(self.least_lead_ticks)
            }),
            waiting: state.wanted.segments.len(),
            unplanned: if self.detouring {
                0
            } else {
                state.tracker.unplanned()
            },
            unplanned_s: (state.feeds).unplanned_s(self.end_tick, self.config.design.tick_hz()),
            released: state.wanted.release,
            drained: state.is_current() && state.board.drained,
            detour_due: !self.detouring && state.wants_detour(),
        };
        if !self.empty && self.is_done() && !self.detouring {
            (self.empty, state.travels) = (true, false);
            state.wanted.sources = [false; 2];
            for note in state.tracker.complete() {
                state.take_note(note);
            }
        }
        let (oldest, Unfinished { commands, outputs }) =
            (state.tracker.oldest(), &mut self.unfinished);
        while let Some((_, done)) = commands.pop_front_if(|command| command.0 < oldest) {
            outputs.note(&done.action);
        }
        let (overrides, speed) = (state.overrides_in_force(), state.wanted.control.speed);
        let running = state.tracker.running;
        (state.spin_ups).retain(|&(serial, _)| !self.empty && serial >= running);
        let feed = overrides.feed.max(100);
        let is_new = std::mem::replace(&mut self.feed, feed) != feed;
        state.feeds.plan_with(feed, self.end_tick);
        drop(state);
        if is_new {
            let feed = f64::from(feed) / 100.0;
            self.planner.set_overrides(Overrides {
                feed,
                ..Overrides::default()
            });
        }
        let wanted = self.speed();
        if wanted != speed {
            (self.handle).change(|state| state.wanted.control.speed = wanted);
            self.view.drained = false;
        }
        Ok(())
    }
}
