//! What the pins showed to be wrong.

use std::fmt;

/// The kinds of [`Problem`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProblemKind {
    /// A step pulse, gap, set-up or hold was too short, so a driver could have missed it.
    StepTiming,
    /// A frame for the scanner or a DAC was malformed.
    Bus,
    /// The laser was driven when or how it must not be.
    Laser,
    /// An axis or a mirror left its travel.
    Travel,
    /// It moved too fast.
    Velocity,
    /// It changed speed too fast.
    Acceleration,
    /// The tool left the programmed path, or a mark started or ended in the wrong place.
    Path,
    /// The machine cut with its spindle stopped or slow.
    Spindle,
    /// An axis went further into a limit switch that was pressed.
    Limit,
}

/// One kind of fault on one signal or axis, as first seen.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// What kind it is.
    pub kind: ProblemKind,
    /// The pin or axis.
    pub subject: String,
    /// What was seen the first time.
    pub message: String,
    /// When that was, from the board's reset.
    pub time_s: f64,
    /// How often it happened.
    pub count: u64,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {} at {:.6} s",
            self.subject, self.message, self.time_s
        )?;
        if self.count > 1 {
            write!(f, " ({} times in all)", self.count)?;
        }
        Ok(())
    }
}

/// Keeps the first of each kind for each subject, so that memory stays bounded.
#[derive(Debug)]
pub(crate) struct Problems {
    clock_hz: f64,
    pub list: Vec<Problem>,
}

impl Problems {
    pub fn new(clock_hz: u32) -> Self {
        Self {
            clock_hz: clock_hz.into(),
            list: Vec::new(),
        }
    }

    #[cold]
    pub fn note(
        &mut self,
        clock: u64,
        kind: ProblemKind,
        subject: impl ToString,
        message: impl ToString,
    ) {
        let subject = subject.to_string();
        match self
            .list
            .iter_mut()
            .find(|known| known.kind == kind && known.subject == subject)
        {
            Some(known) => known.count += 1,
            None => {
                let (message, time_s) = (message.to_string(), clock as f64 / self.clock_hz);
                self.list.push(Problem {
                    kind,
                    subject,
                    message,
                    time_s,
                    count: 1,
                });
            }
        }
    }

    pub fn nanoseconds(&self, clocks: u64) -> f64 {
        (clocks as f64 * 1e9 / self.clock_hz).round()
    }
}
