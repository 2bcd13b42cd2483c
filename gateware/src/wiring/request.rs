//! One signal on its way to a pad, and the rules that it must keep by itself.

use stepgate_protocol::Pin;

use super::settings::Setting;
use crate::board::{Board, Pad, PadKind, SHIFT_BITS};
use crate::family::Pull;
use crate::signal::{LinkLine, ShiftLine, Signal};

/// The pad of a signal that is left out.
pub(super) const UNCONNECTED: &str = "none";

/// Why the signals cannot be put on the board.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {message}")]
#[non_exhaustive]
pub struct WiringError {
    /// The machine file's key that is at fault.
    pub key: String,
    /// What is wrong with it.
    pub message: String,
}

pub(super) fn fault(signal: impl std::fmt::Display, message: String) -> WiringError {
    let key = format!("pins.{signal}");
    WiringError { key, message }
}

#[derive(Clone)]
pub(super) struct Request<'a> {
    pub signal: Signal,
    pub setting: Setting,
    pub pad: Option<&'a Pad>,
    /// The signal whose pad it takes, which is usually itself.
    pub leader: Signal,
}

/// Whether a laser or a spindle may be connected to this pad, as its default.
pub(super) fn is_a_tool_s(pad: &Pad) -> bool {
    let mut signals = pad.signals.iter().flat_map(|name| Signal::named(name));
    signals.any(Signal::is_hazard)
}

impl<'a> Request<'a> {
    pub fn new(signal: Signal) -> Self {
        Self {
            signal,
            setting: Setting::default(),
            pad: None,
            leader: signal,
        }
    }

    /// Reads one entry of `[pins]`.
    pub fn read(name: &str, setting: &Setting, board: &'a Board) -> Result<Self, String> {
        let mut request = Self::new(Signal::named(name)?);
        request.setting = setting.clone();
        let Some(name) = &setting.pad else {
            return Ok(request);
        };
        if name == UNCONNECTED {
            return match request.signal {
                Signal::Output(_) => Ok(request),
                Signal::Shift(_) => Err("the shift registers need this line".to_owned()),
                _ => Err(format!("only an output can be \"{UNCONNECTED}\"")),
            };
        }
        if name.eq_ignore_ascii_case(&board.chip.oscillator_pad) {
            return Err(format!("pad {name} is the {}'s clock", board.name()));
        }
        let mut pads = board.pads.iter().chain(SHIFT_BITS.iter());
        request.pad = pads.find(|pad| pad.is_called(name));
        if request.pad.is_none() {
            request.leader = Signal::named(name).map_err(|hint| no_such_pad(name, &hint, board))?;
            request.setting.pad = None;
        }
        Ok(request)
    }

    pub fn is_waiting(&self) -> bool {
        self.pad.is_none() && self.setting.pad.is_none() && self.leader == self.signal
    }

    pub fn shares_with(&self, other: &Self) -> bool {
        self.leader == other.leader || self.pad.is_some() && self.pad == other.pad
    }

    /// An input's pull is towards its active level where the FPGA can, so a broken wire trips.
    pub fn pull(&self, board: &Board) -> Pull {
        let pulls_down = self.setting.invert && board.family().has_pull_downs();
        self.setting.pull.unwrap_or(match self.signal {
            _ if self.pad.is_some_and(|pad| pad.shift_bit().is_some()) => Pull::None,
            signal if signal.is_interlock() && pulls_down => Pull::Down,
            signal => usual_pull(signal),
        })
    }

    pub fn check(&self, board: &Board) -> Result<(), String> {
        if self.pull(board) == Pull::Down && !board.family().has_pull_downs() {
            return Err(
                "the iCE40 has no pull-downs; fit a resistor and set pull = \"external\"".into(),
            );
        }
        self.pad.map_or(Ok(()), |pad| self.check_pad(pad))?;
        match self.signal.is_interlock() {
            true => self.check_interlock(board),
            false => Ok(()),
        }
    }

    fn check_pad(&self, pad: &Pad) -> Result<(), String> {
        let (signal, is_input) = (self.signal, self.signal.is_input());
        let is_shifted = pad.shift_bit().is_some();
        Err(match pad.kind {
            _ if pad.is_led() && !matches!(signal, Signal::Output(_)) => {
                format!("pad {pad} is an LED, which only an output can use")
            }
            _ if is_shifted && !signal.is_slow() => format!(
                "{signal} needs a pad of the FPGA; only switches, buttons, enables, coolant and \
                 general inputs and outputs can be on a shift register"
            ),
            PadKind::ShiftOut(_) if is_input => {
                "an input needs a 74HC165, as in \"hc165.0\"".into()
            }
            PadKind::ShiftIn(_) if !is_input => {
                "an output needs a 74HC595, as in \"hc595.0\"".into()
            }
            _ if is_shifted && matches!(self.setting.pull, Some(Pull::Up | Pull::Down)) => {
                "a shift register has no pulls; leave `pull` out and fit a resistor".into()
            }
            _ if matches!(signal, Signal::Output(Pin::User(_))) && is_a_tool_s(pad) => format!(
                "pad {pad} is the board's pad for {}, which a module of your own cannot drive",
                pad.signals.join(" or ")
            ),
            _ => return Ok(()),
        })
    }

    fn check_interlock(&self, board: &Board) -> Result<(), String> {
        let (rail, safe) = match self.setting.invert {
            true => ("ground", Pull::Down),
            false => ("3.3 V", Pull::Up),
        };
        let resistor = format!("fit a resistor to {rail} and say so with pull = \"external\"");
        match (self.pull(board), self.pad) {
            (Pull::External, _) => Ok(()),
            (pull, _) if pull != safe => Err(format!(
                "a broken wire would not open this interlock; use a contact that is normally \
                 closed to ground, with neither invert nor pull, or {resistor}"
            )),
            (_, Some(pad)) if pad.kind == PadKind::Loaded => Err(format!(
                "other parts of the {} load pad {pad}, so a broken wire might not open this \
                 interlock; choose another pad, or {resistor}",
                board.name()
            )),
            _ => Ok(()),
        }
    }
}

pub(super) fn usual_pull(signal: Signal) -> Pull {
    match signal {
        Signal::Input(_) | Signal::Link(LinkLine::Select) | Signal::Shift(ShiftLine::In) => {
            Pull::Up
        }
        _ => Pull::None,
    }
}

fn no_such_pad(name: &str, hint: &str, board: &Board) -> String {
    let lower = name.to_lowercase();
    if ["595", "165"].iter().any(|part| lower.contains(part)) {
        return format!(
            "there is no `{name}`; shift registers have \"hc595.0\" to \"hc595.31\" and \
             \"hc165.0\" to \"hc165.31\""
        );
    }
    if name.contains('_') {
        return format!("`{name}` is no pad, and an {hint}");
    }
    let pads: Vec<_> = board.pads.iter().map(Pad::to_string).collect();
    let (board, pads) = (board.name(), pads.join(", "));
    format!("the {board} has no pad `{name}`; it has {pads}")
}
