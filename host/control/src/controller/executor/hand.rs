//! Jogs that follow the hand: short lines in one direction, which come at the pace of their feed.
//!
//! A planner keeps the last stopping distance back until it knows what follows, and the board
//! needs as much again, so a planned jog would trail the hand by two stops. Here the table is the
//! bare feed up to the end of the last line, and the rate of time does both the start and the stop.
//! The planner then makes the step or two that the stop falls short.

use stepgate_gcode::{AXES, Action, Beam, Command, Feed, Move};
use stepgate_motion::Limits;
use stepgate_protocol::{Channel, Curve, Segment};

use super::pending::Hand;
use super::queue::MotionQueue;
use crate::controller::fault::{Abort, Failure};

/// A longer line gives the planner enough to look ahead at.
const LONGEST_LINE_S: f64 = 0.125;

/// The share by which the velocities of two lines may differ, for their rounded coordinates.
const SAME_VELOCITY: f64 = 1e-3;

/// A stop that is this near the end of the table has used it up.
const SPENT_S: f64 = 0.003;

impl MotionQueue {
    /// The rate of time takes up no play. So where a jog from rest turns a motor round, the planner
    /// makes its first step. Returns false if that is too much of it.
    async fn take_up_play(&mut self, motion: &mut Move) -> Result<bool, Abort> {
        let reversed = self.handle.lock().board.start().reversed;
        let ways = std::array::from_fn(|axis| motion.end[axis] - motion.start[axis]);
        let ways = self.config.kinematics.to_motors(ways);
        let shares = (0..AXES).filter_map(|index| {
            let (axis, way) = (self.config.axes[index]?, ways[index]);
            let turns = axis.backlash > 0.0 && way != 0.0 && (way < 0.0) != reversed[index];
            turns.then(|| 1.0 / (axis.steps_per_unit * way.abs()))
        });
        let share = shares.fold(0.0, f64::max);
        if share > 0.0 && share < 0.5 {
            motion.start = motion.point_at(share);
            self.go(&motion.start, |_| true, motion.feed).await?;
            self.finish().await?;
        }
        Ok(share < 0.5)
    }

    /// Takes a jog without planning it, if it is the first short line or goes on like the last.
    pub async fn follow(&mut self, motion: &mut Move) -> Result<bool, Abort> {
        let begins = self.hand.is_none() && self.is_empty();
        if begins && self.followed_seconds(motion).is_some() && !self.take_up_play(motion).await? {
            return Ok(false);
        }
        let Some(seconds) = self.followed_seconds(motion) else {
            return Ok(false);
        };
        let velocity =
            std::array::from_fn(|axis| (motion.end[axis] - motion.start[axis]) / seconds);
        let top = velocity.into_iter().map(f64::abs).fold(0.0, f64::max);
        let is_same = |hand: &Hand| {
            (0..AXES)
                .all(|axis| (velocity[axis] - hand.velocity[axis]).abs() <= SAME_VELOCITY * top)
        };
        let mut hand = match self.hand {
            Some(hand) if is_same(&hand) => hand,
            None if self.is_empty() => Hand {
                end: motion.end,
                feed: motion.feed,
                velocity,
                left_over: 0.0,
            },
            _ => return Ok(false),
        };
        let (config, tick_hz) = (self.config.clone(), self.config.design.tick_hz());
        let ticks = hand.left_over + seconds * tick_hz;
        (hand.end, hand.left_over) = (motion.end, ticks.fract());
        self.hand = Some(hand);
        self.handle
            .change(|state| (state.wanted.follows_end, state.travels) = (true, true));

        let mut segment = Segment::lasting(1);
        let motors = config.kinematics.to_motors(hand.velocity);
        for ((channel, axis), speed) in Channel::MOTORS.into_iter().zip(config.axes).zip(motors) {
            if let Some(axis) = axis {
                segment.set(
                    channel,
                    Curve::cubic(speed * axis.steps_per_unit / tick_hz, 0.0, 0.0),
                );
            }
        }
        self.take_unplanned(motion, segment, ticks as u64)?;
        Ok(true)
    }

    /// How long a jog lasts, if it can be followed. A stop at the end of the table keeps to no
    /// jerk limit.
    fn followed_seconds(&self, motion: &Move) -> Option<f64> {
        let (config, Feed::PerSecond(feed)) = (&self.config, motion.feed) else {
            return None;
        };
        let is_plain = |limits: Limits| limits.jerk.is_infinite();
        let mut seconds = motion.length() / feed.min(config.path.velocity);
        let mut can = seconds > 0.0 && motion.beam == Beam::Off && config.scanner.is_none();
        can &= is_plain(config.path) && config.wrap.is_none();
        for (index, axis) in config.axes.iter().enumerate() {
            let length = (motion.end[index] - motion.start[index]).abs();
            can &= length == 0.0 || axis.is_some_and(|axis| is_plain(axis.limits));
            seconds = seconds.max(axis.map_or(0.0, |axis| length / axis.limits.velocity));
        }
        (can && (2.0 * SPENT_S..=LONGEST_LINE_S).contains(&seconds)).then_some(seconds)
    }

    /// Whether a followed jog has come to its stop.
    pub fn hand_has_stopped(&self) -> bool {
        let state = self.handle.lock();
        let left_s =
            self.end_tick().saturating_sub(state.board.tick) as f64 / self.config.design.tick_hz();
        self.hand.is_some() && state.board.status.rate == 0 && left_s < SPENT_S
    }

    /// Lets a followed jog come to its stop, and hands what is left of it to the planner.
    pub async fn end_hand(&mut self) -> Result<(), Abort> {
        let Some(hand) = self.hand else {
            return Ok(());
        };
        self.wait_until(Self::hand_has_stopped).await?;
        self.keep_outputs();
        self.flush().await?;
        self.restart()?;
        let action = Action::Move(self.line_to(hand.end, hand.feed));
        self.plan(0, Command { line: 0, action })
            .map_err(Failure::from)?;
        self.rest();
        self.look()
    }
}
