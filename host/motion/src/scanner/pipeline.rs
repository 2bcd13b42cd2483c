//! The stages from checked tasks to segments, run a little at a time.
//!
//! Tasks → [`Path`] → blocks → [`StageWaits`] → [`Lookahead`] → pieces → [`Wobbler`] → [`Gating`] →
//! [`StageSplit`] → [`JerkFilter`] → [`Compiler`] → segments.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_gcode::{Beam, Blend, Feed, Move, Shape};
use stepgate_protocol::{Channel, Ending, Outputs, Segment};

use super::abridge::Abridger;
use super::beam::{Gating, Lookahead, Path, Sight, Wobbler, chords};
use super::piece::{OutputState, PROMPT_S, Piece, Point, STAGE};
use super::setup::Setup;
use super::stage::{JerkFilter, StageSplit, StageWaits};
use super::table::Compiler;
use crate::Overrides;
use crate::dispatch::Pulses;
use crate::milestone::{Milestone, Milestones, SortedProgress};
use crate::outputs::Switches;
use crate::process::ProcessSettings;
use crate::raster::{Found, PixelRun};
use crate::slowdown::Slowdown;

/// A longer piece, or an arc of more chords, is planned in parts, to bound the memory.
const LONGEST_PIECE_S: f64 = 0.1;
const MOST_CHORDS: f64 = 4096.0;

pub(super) enum Task {
    Move(Move, Option<Arc<PixelRun>>),
    Probe(Move),
    /// A jump that takes the stage to a field, and the earliest line that waits for a later one.
    Shift(Move, [f64; 2], Option<u32>),
    Dwell(f64, Beam),
    Fire(Pulses),
    Switch(Switches),
    /// The next move's place in a sorted batch.
    Sorted([u32; 2], SortedProgress),
    Settings(ProcessSettings),
    /// Whether the operator's overrides count.
    Adjustable(bool),
    Rest(Ending),
}

pub(super) struct Pipeline {
    setup: Arc<Setup>,
    pub overrides: Overrides,
    is_adjustable: bool,
    milestones: Option<Milestones>,
    sorted: Option<([u32; 2], SortedProgress)>,
    tasks: VecDeque<(u32, Task)>,
    /// Nothing more comes out until a task goes in.
    is_drained: bool,
    path: Path,
    waits: Option<StageWaits>,
    lookahead: Lookahead,
    pub abridger: Option<Abridger>,
    pieces: VecDeque<Piece>,
    /// The rest that follows the pieces.
    resting: Option<(Point, Ending)>,
    /// The outputs and the spindle that the table rests with, until something moves.
    at_rest: Option<(Outputs, f64)>,
    wobbler: Option<Wobbler>,
    gating: Gating,
    split: StageSplit,
    jerk_filter: Option<JerkFilter>,
    compiler: Compiler,
}

impl Pipeline {
    pub fn new(
        setup: Arc<Setup>,
        settings: ProcessSettings,
        start: Point,
        units: &[i64; Channel::COUNT],
        abridged: bool,
    ) -> Self {
        let mut pipeline = Self {
            overrides: Overrides::default(),
            is_adjustable: true,
            milestones: None,
            sorted: None,
            tasks: VecDeque::new(),
            is_drained: false,
            path: Path::new(setup.clone(), settings, start),
            waits: None,
            lookahead: Lookahead::new(setup.limits_with(None)),
            abridger: None,
            pieces: VecDeque::new(),
            resting: None,
            at_rest: Some((Outputs::NONE, 0.0)),
            wobbler: None,
            gating: Gating::default(),
            split: StageSplit::new(setup.clone(), &start),
            jerk_filter: JerkFilter::new(&setup),
            compiler: Compiler::new(setup.clone(), units),
            setup,
        };
        pipeline.abridger =
            Abridger::new(&pipeline.setup, pipeline.split.cell_s).filter(|_| abridged);
        pipeline.start_afresh([start[STAGE], start[STAGE + 1]]);
        pipeline
    }

    pub fn push(&mut self, line: u32, task: Task) {
        self.tasks.push_back((line, task));
        self.is_drained = false;
    }

    pub fn push_move(&mut self, (line, motion, pixels): Found) {
        self.push(line, Task::Move(motion, pixels));
    }

    pub fn serve_controller(&mut self, prompt: bool) {
        self.milestones = Some(Milestones::default());
        self.compiler.is_prompt = prompt && !self.setup.is_synchronous();
        self.split.is_prompt = self.compiler.is_prompt;
        self.start_afresh(self.split.stage_position());
    }

    /// The next milestone before the tick `end`, with its own.
    #[inline]
    pub fn take_milestone(&mut self, end: u64) -> Option<(u64, Milestone)> {
        let (tick, number) = self.compiler.milestones.pop_front_if(|it| it.0 < end)?;
        Some((tick, self.milestones.as_mut()?.take(number)?))
    }

    pub fn slowdowns(&self) -> Vec<Slowdown> {
        [&self.path.slowdowns.0[..], &self.split.slowdowns.0[..]].concat()
    }

    pub fn take_carried_off(&mut self) -> Option<(u32, f64)> {
        self.compiler.carried_off.take()
    }

    #[inline]
    pub fn pull(&mut self) -> Option<Segment> {
        // While a raster's line is gathered, every pixel asks in vain.
        if self.is_drained { None } else { self.work() }
    }

    fn work(&mut self) -> Option<Segment> {
        loop {
            if let Some(segment) = self.compiler.pull() {
                return Some(segment);
            }
            if let Some(piece) = self.next_piece() {
                self.play(Some(piece));
            } else if let Some((point, ending)) = self.resting.take() {
                self.come_to_rest(&point, ending);
            } else {
                self.is_drained = self.tasks.is_empty();
                let (line, task) = self.tasks.pop_front()?;
                self.run(line, task);
            }
        }
    }

    fn next_piece(&mut self) -> Option<Piece> {
        match self.pieces.front_mut()? {
            long if long.seconds > 2.0 * LONGEST_PIECE_S => Some(long.take_front(LONGEST_PIECE_S)),
            _ => self.pieces.pop_front(),
        }
    }

    fn run(&mut self, line: u32, task: Task) {
        let path = &mut self.path;
        path.state.line = line;
        path.overrides = self.overrides;
        if !self.is_adjustable || matches!(task, Task::Probe(_)) {
            (path.overrides.feed, path.overrides.rapid) = (1.0, 1.0);
        }
        if let Task::Sorted(lines, progress) = task {
            self.sorted = Some((lines, progress));
        }
        if let Some(milestones) = &mut self.milestones {
            let (feed, sorted) = (path.overrides.feed, self.sorted);
            path.state.milestone = milestones.number(Milestone { feed, sorted });
        }
        let is_prompt = self.compiler.is_prompt && !path.has_shot();
        let rounding = self.setup.rounding;
        let is_too_long = |motion: &Move, is_run: bool| match motion.feed {
            Feed::PerSecond(speed)
                if is_prompt && !is_run && motion.length() > speed * PROMPT_S =>
            {
                true
            }
            _ => {
                matches!(motion.shape, Shape::Arc { .. }) && chords(motion, rounding) > MOST_CHORDS
            }
        };
        path.overrides.feed *= self.setup.scanner.gearing();
        match task {
            Task::Move(motion, pixels) => match is_too_long(&motion, pixels.is_some())
                .then(|| halves(&motion))
                .flatten()
            {
                Some([first, second]) => {
                    self.tasks.push_front((line, Task::Move(second, None)));
                    self.tasks.push_front((line, Task::Move(first, None)));
                }
                None => path.travel(&motion, pixels),
            },
            Task::Probe(motion) => path.travel(&motion, None),
            Task::Shift(motion, stage, postponed) => {
                path.state.postponed = postponed;
                path.shift(&motion, self.setup.within_travel(stage));
            }
            Task::Dwell(seconds, beam) => {
                if !matches!(beam, Beam::Constant(_)) {
                    path.close_shutter();
                }
                path.dwell(seconds, beam);
            }
            Task::Fire(pulses) => path.fire(pulses),
            Task::Switch(switches) => {
                let shutter = path.state.outputs.contains(Outputs::SHUTTER);
                path.state.outputs = switches.outputs.with(Outputs::SHUTTER, shutter);
                (path.state.spindle, path.state.source) = (switches.spindle, switches.source);
            }
            Task::Settings(settings) => {
                path.settings = settings;
                if self.at_rest.is_some() {
                    self.start_afresh(self.split.stage_position());
                }
            }
            Task::Sorted(..) => {}
            Task::Adjustable(allowed) => self.is_adjustable = allowed,
            Task::Rest(ending) => self.resting = Some((path.rest(), ending)),
        }
        let mut queue = |piece| self.pieces.push_back(piece);
        let mut emit = |piece| match &mut self.abridger {
            Some(abridger) => abridger.push(piece, self.wobbler.is_some(), &mut queue),
            None => queue(piece),
        };
        let mut plan = |block| self.lookahead.push(block, &mut emit);
        for block in self.path.blocks.drain(..) {
            self.at_rest = None;
            match &mut self.waits {
                Some(waits) => waits.push(block, &mut plan),
                None => plan(block),
            }
        }
        if self.resting.is_some() {
            self.waits
                .iter_mut()
                .for_each(|waits| waits.flush(&mut plan));
            self.lookahead.flush(&mut emit);
            if let Some(abridger) = &mut self.abridger {
                abridger.flush(&mut queue);
            }
        }
    }

    /// Send a piece down the stages. Without one, the gating hands on what it holds.
    fn play(&mut self, piece: Option<Piece>) {
        let mut compile = |piece: Piece| self.compiler.push(&piece);
        let mut jerk_filter = |piece| match &mut self.jerk_filter {
            Some(jerk_filter) => jerk_filter.push(piece, &mut compile),
            None => compile(piece),
        };
        let mut split = |piece| self.split.push(piece, &mut jerk_filter);
        let Some(piece) = piece else {
            return self.gating.flush(&mut split);
        };
        let mut gate = |piece| self.gating.push(piece, &mut split);
        match &mut self.wobbler {
            Some(wobbler) => wobbler.push(piece, &mut gate),
            None => gate(piece),
        }
    }

    fn come_to_rest(&mut self, point: &Point, ending: Ending) {
        let state: OutputState = self.path.state.dark();
        let outputs = Some((state.outputs, state.spindle));
        if self.at_rest == outputs && ending == Ending::Rest {
            return;
        }
        let settling_s = self.wobbler.as_ref().map_or(0.0, Wobbler::settling_s);
        if self.path.settings.laser_delays_s()[1] < 0.0 {
            // The last mark's end must be known before its pieces go on.
            self.play(Some(Piece::still(point, 1e-9, state.clone())));
        }
        self.play(None);
        let seconds = settling_s.max(self.gating.afterglow_s());
        if seconds > 0.0 {
            self.play(Some(Piece::still(point, seconds, state.clone())));
            self.play(None);
        }
        let mut compile = |piece: Piece| self.compiler.push(&piece);
        self.split.flush(&mut |piece| match &mut self.jerk_filter {
            Some(jerk_filter) => jerk_filter.push(piece, &mut compile),
            None => compile(piece),
        });
        if let (Some(abridger), Some(filter)) = (&mut self.abridger, &self.jerk_filter) {
            abridger.round_to_knots(filter.filled_s, filter.knot_s, state.line);
        }
        self.jerk_filter
            .iter_mut()
            .for_each(|jerk_filter| jerk_filter.flush(&mut compile));
        self.compiler.rest(&state, ending);
        self.at_rest = outputs;
        self.start_afresh(self.split.stage_position());
    }

    /// At rest, set the stages up for the present settings.
    fn start_afresh(&mut self, stage: [f64; 2]) {
        let (setup, settings) = (&self.setup, &self.path.settings);
        let half_field = setup.half_field_with(settings);
        self.waits = setup
            .is_synchronous()
            .then(|| StageWaits::new(&setup.stage, half_field, stage));
        self.lookahead = Lookahead::new(setup.limits_with(settings.wobble.as_ref()));
        if self.compiler.is_prompt {
            self.lookahead.patience_s = PROMPT_S / 2.0;
        }
        self.wobbler =
            (settings.wobble).map(|wobble| Wobbler::new(wobble, setup.full_limits.surface));
        self.gating = Gating::new(settings.laser_delays_s());
        self.path.sight = Sight(stage);
    }
}

/// The two halves of a line or an arc.
fn halves(motion: &Move) -> Option<[Move; 2]> {
    let mut half = *motion;
    match &mut half.shape {
        Shape::Line => {}
        Shape::Arc { sweep, .. } => *sweep /= 2.0,
        Shape::Spline { .. } => return None,
    }
    if let Feed::Duration(seconds) = &mut half.feed {
        *seconds /= 2.0;
    }
    let (mut first, mut second) = (half, half);
    (first.end, first.blend) = (motion.point_at(0.5), Blend::Within(None));
    second.start = first.end;
    Some([first, second])
}
