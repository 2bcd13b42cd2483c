//! Which signal is on which pad.
//!
//! A signal goes where `[pins]` puts it, else on its default pad of the board, else on a spare
//! one. So the common signals stay where they are when a machine gains or loses a part.

mod settings;
mod table;

use stepgate_protocol::{Design, Pin};

pub(crate) use crate::signal::{LinkLine, Signal};
pub use settings::PinSettings;
pub(crate) use settings::Pull;
use settings::Setting;
pub use table::Connection;

use crate::board::{Board, Family, Pad, PadKind};

/// The pad of a signal that is left out.
const UNCONNECTED: &str = "none";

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

/// Every signal of a design with its pad. It displays as the wiring table.
#[derive(Clone, Debug)]
pub struct Wiring {
    pub(crate) board: Board,
    pub(crate) wires: Vec<Wire>,
    unconnected: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub signal: Signal,
    pub pad: Pad,
    pub invert: bool,
    pub pull: Pull,
    /// False for an output that `[pins]` places and the design lacks. It is held at rest, because
    /// something may well be connected to it.
    pub used: bool,
}

/// A signal on its way to a pad.
struct Request<'a> {
    signal: Signal,
    setting: Setting,
    pad: Option<&'a Pad>,
}

impl PinSettings {
    /// Checks all that does not depend on the rest of the machine.
    pub fn check(&self, board: &Board) -> Result<(), WiringError> {
        self.requests(board).map(drop)
    }

    fn requests<'a>(&self, board: &'a Board) -> Result<Vec<Request<'a>>, WiringError> {
        let mut requests: Vec<Request> = Vec::new();
        for (name, entry) in &self.0 {
            let fault = |message| fault(name, message);
            let mut request = Request::new(Signal::named(name).map_err(fault)?);
            request.setting = entry.0.clone();
            request.pad = request.chosen_pad(board).map_err(fault)?;
            request.check(board).map_err(fault)?;
            if let Some(pad) = request.pad
                && let Some(other) = requests.iter().find(|other| other.pad == Some(pad))
            {
                let other = other.signal;
                return Err(fault(format!("pad {pad} is taken by pins.{other}")));
            }
            requests.push(request);
        }
        Ok(requests)
    }
}

fn fault(signal: impl std::fmt::Display, message: String) -> WiringError {
    let key = format!("pins.{signal}");
    WiringError { key, message }
}

impl Request<'_> {
    fn new(signal: Signal) -> Self {
        Self {
            signal,
            setting: Setting::default(),
            pad: None,
        }
    }

    fn is_waiting(&self) -> bool {
        self.pad.is_none() && self.setting.pad.is_none()
    }

    fn chosen_pad<'a>(&self, board: &'a Board) -> Result<Option<&'a Pad>, String> {
        let Some(name) = &self.setting.pad else {
            return Ok(None);
        };
        if name == UNCONNECTED {
            return match self.signal {
                Signal::Output(_) => Ok(None),
                _ => Err(format!("only an output can be \"{UNCONNECTED}\"")),
            };
        }
        if name.eq_ignore_ascii_case(&board.oscillator_pad) {
            return Err(format!("pad {name} is the {}'s clock", board.name()));
        }
        let pad = board.pads.iter().find(|pad| pad.is_called(name));
        pad.map(Some).ok_or_else(|| {
            let pads: Vec<_> = board.pads.iter().map(Pad::to_string).collect();
            let (board, pads) = (board.name(), pads.join(", "));
            format!("the {board} has no pad `{name}`; it has {pads}")
        })
    }

    /// An input's pull is towards its active level where the FPGA can, so a broken wire trips.
    fn pull(&self, board: &Board) -> Pull {
        let can_pull_down = board.family() != Family::Ice40;
        self.setting.pull.unwrap_or(match self.signal {
            Signal::Link(LinkLine::Select) => Pull::Up,
            Signal::Input(_)
                if self.signal.is_interlock() && self.setting.invert && can_pull_down =>
            {
                Pull::Down
            }
            Signal::Input(_) => Pull::Up,
            _ => Pull::None,
        })
    }

    fn check(&self, board: &Board) -> Result<(), String> {
        let (pull, invert) = (self.pull(board), self.setting.invert);
        let (rail, safe) = if invert {
            ("ground", Pull::Down)
        } else {
            ("3.3 V", Pull::Up)
        };
        let resistor = format!("fit a resistor to {rail} and say so with pull = \"external\"");
        if pull == Pull::Down && board.family() == Family::Ice40 {
            return Err(
                "the iCE40 has no pull-downs; fit a resistor and set pull = \"external\"".into(),
            );
        }
        if let Some(pad) = self.pad.filter(|pad| pad.is_led())
            && !matches!(self.signal, Signal::Output(_))
        {
            return Err(format!("pad {pad} is an LED, which only an output can use"));
        }
        if !self.signal.is_interlock() || pull == Pull::External {
            return Ok(());
        }
        if pull != safe {
            return Err(format!(
                "a broken wire would not open this interlock; use a contact that is normally \
                 closed to ground, with neither invert nor pull, or {resistor}"
            ));
        }
        match self.pad {
            Some(pad) if pad.kind == PadKind::Loaded => Err(format!(
                "other parts of the {} load pad {pad}, so a broken wire might not open this \
                 interlock; choose another pad, or {resistor}",
                board.name()
            )),
            _ => Ok(()),
        }
    }
}

impl Wiring {
    /// Puts every signal of `design` on a pad of `board`.
    pub fn assign(
        board: &Board,
        design: &Design,
        settings: &PinSettings,
    ) -> Result<Self, WiringError> {
        let signals = Signal::of(design);
        let mut requests = settings.requests(board)?;
        for &signal in &signals {
            if requests.iter().all(|request| request.signal != signal) {
                requests.push(Request::new(signal));
            }
        }
        requests.retain(|request| signals.contains(&request.signal) || !request.is_waiting());
        let place = |signal| signals.iter().position(|&other| other == signal);
        requests.sort_by_key(|request| place(request.signal).unwrap_or(usize::MAX));

        take_default_pads(board, &mut requests);
        take_spare_pads(board, &mut requests)?;

        let (mut wires, mut unconnected) = (Vec::new(), Vec::new());
        for request in requests {
            let (signal, used) = (request.signal, signals.contains(&request.signal));
            request.check(board).map_err(|why| fault(signal, why))?;
            match request.pad {
                Some(pad) if used || !signal.is_input() => wires.push(Wire {
                    signal,
                    pad: pad.clone(),
                    invert: request.setting.invert != (pad.kind == PadKind::LedLow),
                    pull: request.pull(board),
                    used,
                }),
                None if used => unconnected.push(signal),
                _ => {}
            }
        }
        Ok(Self {
            board: board.clone(),
            wires,
            unconnected,
        })
    }

    /// All that the wiring puts into a bitstream, for [`Design::wiring`].
    pub fn fingerprint(&self) -> String {
        let board = &self.board;
        let mut text = format!(
            "{} {} {}@{}",
            board.device, board.package, board.oscillator_pad, board.oscillator_hz
        );
        for wire in &self.wires {
            let not = if wire.invert { "!" } else { "" };
            text += &format!(" {}={not}{}/{}", wire.signal, wire.pad.pad, wire.pull);
        }
        text
    }
}

fn is_free(pad: &Pad, requests: &[Request]) -> bool {
    requests.iter().all(|request| request.pad != Some(pad))
}

fn take_default_pads<'a>(board: &'a Board, requests: &mut [Request<'a>]) {
    for pad in &board.pads {
        let waiting = |name: &String| {
            let wanted = Signal::named(name).ok()?;
            let mut requests = requests.iter();
            requests.position(|request| request.is_waiting() && request.signal == wanted)
        };
        if let Some(index) = pad.signals.iter().find_map(waiting)
            && is_free(pad, requests)
        {
            requests[index].pad = Some(pad);
        }
    }
}

fn take_spare_pads<'a>(board: &'a Board, requests: &mut [Request<'a>]) -> Result<(), WiringError> {
    let mut spare: Vec<&Pad> = board.pads.iter().collect();
    spare.retain(|pad| !pad.is_led() && is_free(pad, requests));
    // A laser or a spindle may still be connected to its default pad, so those go last.
    spare.sort_by_cached_key(|pad| {
        let mut signals = pad.signals.iter().flat_map(|name| Signal::named(name));
        (signals.any(Signal::is_hazard), !pad.signals.is_empty())
    });
    let mut waiting: Vec<_> = requests.iter_mut().collect();
    waiting.retain(|request| request.is_waiting() && request.signal != Signal::Output(Pin::Busy));
    // Inputs first: fewer pads will do for them.
    waiting.sort_by_key(|request| !request.signal.is_input());
    let mut left_over = Vec::new();
    for request in waiting {
        let suits = |pad: &&Pad| !request.signal.is_input() || pad.kind == PadKind::Free;
        match spare.iter().position(suits) {
            Some(index) => request.pad = Some(spare.remove(index)),
            None => left_over.push(request.signal.to_string()),
        }
    }
    if left_over.is_empty() {
        return Ok(());
    }
    let loaded: Vec<_> = spare.iter().map(|pad| pad.marking()).collect();
    let advice = match loaded.as_slice() {
        [] => String::new(),
        _ => format!(
            " Still free, but loaded by other parts of the board, are {}: move outputs there in [pins].",
            loaded.join(", ")
        ),
    };
    Err(WiringError {
        key: "board".to_owned(),
        message: format!(
            "the {} has no pad left for {}.{advice} Leave out outputs that you do not connect, as \
             in pins.z_enable = \"{UNCONNECTED}\", or choose a board with more pads, such as \"ulx3s\"",
            board.name(),
            left_over.join(", ")
        ),
    })
}

#[cfg(test)]
mod tests;
