//! M740 to M751: this controller's own words for the laser process.

use std::ops::RangeInclusive;

use super::Core;
use crate::error::{Fault, Outcome};
use crate::syntax::{Block, Group};
use crate::{Action, Delay, ErrorKind, Process, PulseMode, Rotation, Wobble};

const MOST_PULSES: u32 = 1_000_000;

fn missing(block: &Block, letter: u8, what: &str) -> Fault {
    let number = block.number(Group::Process).unwrap_or(0);
    let message = format!("M{number} needs {} for {what}", char::from(letter));
    let spot = block.code_spot(Group::Process);
    Fault::new(ErrorKind::MissingWord, spot, message, "add it to this line")
}

fn within(
    block: &Block,
    letter: u8,
    value: f64,
    range: RangeInclusive<f64>,
    what: &str,
) -> Outcome<f64> {
    if range.contains(&value) {
        return Ok(value);
    }
    let message = format!("{what} must be from {} to {}", range.start(), range.end());
    Err(block.fault(ErrorKind::OutOfRange, letter, message, "correct the number"))
}

fn real(
    block: &mut Block,
    letter: u8,
    scale: f64,
    range: RangeInclusive<f64>,
    what: &str,
) -> Outcome<f64> {
    let value = block
        .take(letter)
        .ok_or_else(|| missing(block, letter, what))?;
    within(block, letter, value * scale, range, what)
}

fn whole_p(block: &mut Block, range: RangeInclusive<u32>, what: &str) -> Outcome<u32> {
    let value = block
        .take_whole(b'P', u32::MAX)?
        .ok_or_else(|| missing(block, b'P', what))?;
    let range = f64::from(*range.start())..=f64::from(*range.end());
    within(block, b'P', value.into(), range, what).map(|_| value)
}

fn choice<T: Copy>(block: &mut Block, options: &[T], what: &str) -> Outcome<T> {
    whole_p(block, 0..=options.len() as u32 - 1, what).map(|index| options[index as usize])
}

impl Core {
    /// The settings, which apply to a move on the same line.
    pub(super) fn set_process(&mut self, block: &mut Block) -> Outcome {
        use {Delay::*, PulseMode::*};
        let unit = self.state.modal.mm_per_unit();
        let setting = match block.number(Group::Process) {
            Some(740) => Process::Mode(choice(
                block,
                &[Continuous, FixedRate, Synchronised],
                "the pulse mode",
            )?),
            Some(741) => Process::Pitch(real(block, b'P', unit, 1e-5..=1e3, "the pitch in mm")?),
            Some(742) => Process::Rate(real(block, b'P', 1.0, 1e-3..=1e8, "the rate in hertz")?),
            Some(743) => Process::Burst(whole_p(block, 1..=MOST_PULSES, "the burst's pulses")?),
            Some(744) => Process::Wobble(match whole_p(block, 0..=2, "the wobble's shape")? {
                0 => None,
                shape => Some(Wobble {
                    figure_eight: shape == 2,
                    diameter: real(block, b'Q', unit, 1e-5..=1e3, "the wobble's width in mm")?,
                    frequency: real(block, b'R', 1.0, 1e-3..=1e6, "the wobble's hertz")?,
                }),
            }),
            Some(745) => Process::Skywriting(match whole_p(block, 0..=1, "off or on")? {
                0 => None,
                _ => Some(real(block, b'Q', 1.0, 0.0..=180.0, "the corner's degrees")?),
            }),
            Some(747) => {
                let delay = choice(
                    block,
                    &[LaserOn, LaserOff, Jump, Mark, Corner],
                    "the delay's kind",
                )?;
                // The laser may lead the mirrors, but a rest cannot be negative.
                let least = if matches!(delay, LaserOn | LaserOff) {
                    -1.0
                } else {
                    0.0
                };
                Process::Delay(
                    delay,
                    real(block, b'Q', 1.0, least..=1.0, "the delay in seconds")?,
                )
            }
            Some(749) => Process::Source(whole_p(block, 0..=255, "the laser source")? as u8),
            Some(751) => {
                let what = "the pulse width in nanoseconds";
                Process::OpticalWidth(whole_p(block, 1..=u16::MAX.into(), what)? as u16)
            }
            _ => return Ok(()),
        };
        self.emit(Action::Process(setting))
    }

    /// Pulses and pictures, which happen at the end of a move on the same line.
    pub(super) fn fire(&mut self, block: &mut Block) -> Outcome {
        let code = match block.code(Group::Process) {
            Some(code) if code.number == 750 => return self.emit(Action::Capture),
            Some(code) if matches!(code.number, 746 | 748) => code,
            _ => return Ok(()),
        };
        if !self.laser {
            let (message, help) = ("this machine has no laser to fire", "choose one that has");
            return Err(Fault::new(ErrorKind::Unsupported, code.spot, message, help));
        }
        if self.state.modal.rotation == Rotation::Stopped {
            let (message, help) = (
                "pulses while the laser is off",
                "give M3 first, and M5 after",
            );
            return Err(Fault::new(ErrorKind::MissingWord, code.spot, message, help));
        }
        let count = whole_p(block, 1..=MOST_PULSES, "the number of pulses")?;
        self.emit(Action::Pulses {
            count,
            power: self.state.modal.speed,
            on_the_fly: code.number == 748,
        })
    }
}
