//! Step and direction, read as a motor driver reads them.

use stepgate_protocol::Pin;
use stepgate_protocol::design::Stepper;

use crate::problem::{ProblemKind, Problems};

/// Counts one motor's steps and holds their timing to the driver's needs.
#[derive(Clone, Debug)]
pub(crate) struct StepDecoder {
    pin: Pin,
    timing: Stepper,
    pub steps: i64,
    high: bool,
    forward: bool,
    stepped_at: Option<u64>,
    turned_at: Option<u64>,
}

impl StepDecoder {
    pub fn new(pin: Pin, timing: Stepper) -> Self {
        Self {
            pin,
            timing,
            steps: 0,
            high: false,
            forward: false,
            stepped_at: None,
            turned_at: None,
        }
    }

    /// Takes an edge of the step line, and returns the change of the count.
    #[inline]
    pub fn step(&mut self, clock: u64, level: bool, problems: &mut Problems) -> i64 {
        let what = if level {
            "a gap between steps"
        } else {
            "a step pulse"
        };
        self.require(
            what,
            self.stepped_at,
            clock,
            self.timing.pulse_clocks,
            problems,
        );
        (self.high, self.stepped_at) = (level, Some(clock));
        if !level {
            return 0;
        }
        self.require(
            "a direction set-up",
            self.turned_at,
            clock,
            self.timing.setup_clocks,
            problems,
        );
        let change = if self.forward { 1 } else { -1 };
        self.steps += change;
        change
    }

    /// Takes an edge of the direction line.
    pub fn direction(&mut self, clock: u64, level: bool, problems: &mut Problems) {
        let pulse_end = if self.high {
            Some(clock)
        } else {
            self.stepped_at
        };
        self.require(
            "a direction hold",
            pulse_end,
            clock,
            self.timing.hold_clocks,
            problems,
        );
        (self.forward, self.turned_at) = (level, Some(clock));
    }

    #[inline]
    fn require(
        &self,
        what: &str,
        since: Option<u64>,
        clock: u64,
        least: u32,
        problems: &mut Problems,
    ) {
        if let Some(since) = since
            && clock - since < u64::from(least)
        {
            let [seen, needed] =
                [clock - since, least.into()].map(|clocks| problems.nanoseconds(clocks));
            let message = format!("had {what} of {seen} ns where the driver needs {needed} ns");
            problems.note(clock, ProblemKind::StepTiming, self.pin, message);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Edges are a clock and `S`, `s`, `D` or `d`, for a rise or fall of step or direction.
    fn decode(edges: &[(u64, char)]) -> (i64, Option<String>) {
        let timing = Stepper {
            setup_clocks: 20,
            hold_clocks: 5,
            ..Stepper::with_timing(10)
        };
        let (mut decoder, mut problems) = (
            StepDecoder::new(Pin::Step(0), timing),
            Problems::new(1_000_000_000),
        );
        for &(clock, edge) in edges {
            match edge {
                'S' | 's' => _ = decoder.step(clock, edge == 'S', &mut problems),
                _ => decoder.direction(clock, edge == 'D', &mut problems),
            }
        }
        (
            decoder.steps,
            problems.list.pop().map(|problem| problem.message),
        )
    }

    #[test]
    fn timing_at_the_limit_passes_and_one_clock_less_does_not() {
        let edges = [
            (1, 'D'),
            (21, 'S'),
            (31, 's'),
            (41, 'S'),
            (51, 's'),
            (56, 'd'),
            (76, 'S'),
        ];
        assert_eq!(decode(&edges), (1, None));
        for (index, fault) in [
            (1, "set-up of 19 ns"),
            (2, "pulse of 9 ns"),
            (3, "steps of 9 ns"),
            (5, "hold of 4 ns"),
        ] {
            let mut early = edges;
            early[index].0 -= 1;
            assert!(
                decode(&early)
                    .1
                    .is_some_and(|message| message.contains(fault)),
                "{fault}"
            );
        }
    }
}
