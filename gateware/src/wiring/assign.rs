//! Giving every signal a pad.
//!
//! A signal goes where `[pins]` puts it, else on its default pad of the board, else on a spare
//! one. So the common signals stay where they are when a machine gains or loses a part.

use stepgate_protocol::{Design, Pin};

use super::request::{Request, UNCONNECTED, WiringError, fault, is_a_tool_s};
use super::{PinSettings, Wire, Wiring, chain_bits};
use crate::board::{Board, Pad, PadKind};
use crate::modules::UserModules;
use crate::signal::{ShiftLine, Signal};

impl Wiring {
    /// Puts every signal of `design` on a pad of `board`.
    pub fn assign(
        board: &Board,
        design: &Design,
        settings: &PinSettings,
        modules: &UserModules,
    ) -> Result<Self, WiringError> {
        let (mut signals, mut requests) = (Signal::of(design), settings.requests(board)?);
        if let Some(fed) = requests.iter().find(|it| modules.feed(it.signal)) {
            let why = "a module drives this input, so it has no pad".to_owned();
            return Err(fault(fed.signal, why));
        }
        signals.retain(|&signal| !modules.feed(signal));
        requests.retain(|request| {
            let is_placed = request.setting.pad.is_some();
            signals.contains(&request.signal)
                || matches!(request.signal, Signal::Shift(_))
                || is_placed && (request.pad).is_none_or(|pad| pad.shift_bit().is_none())
                || is_placed && !request.signal.is_input()
        });
        let pads = requests.iter().filter_map(|request| request.pad);
        signals.extend(ShiftLine::needed(chain_bits(pads)));
        requests.retain(|request| signals.contains(&request.signal) || !request.is_waiting());
        for &signal in &signals {
            if requests.iter().all(|request| request.signal != signal) {
                requests.push(Request::new(signal));
            }
        }
        let place = |signal| signals.iter().position(|&other| other == signal);
        requests.sort_by_key(|request| place(request.signal).unwrap_or(usize::MAX));

        take_default_pads(board, &mut requests);
        take_spare_pads(board, &mut requests)?;
        take_leaders_pads(&mut requests)?;

        let (mut wires, mut unconnected) = (Vec::<Wire>::new(), Vec::new());
        for request in &requests {
            let (signal, used) = (request.signal, signals.contains(&request.signal));
            request.check(board).map_err(|why| fault(signal, why))?;
            match request.pad {
                Some(pad) if used || !signal.is_input() => {
                    // A shared pad needs the pull of its interlock.
                    let guards = |it: &&Request| it.pad == Some(pad) && it.signal.is_interlock();
                    let pull = requests.iter().find(guards).unwrap_or(request).pull(board);
                    let first = wires.iter().find(|wire| wire.pad == *pad);
                    wires.push(Wire {
                        signal,
                        pad: pad.clone(),
                        owner: first.map_or(signal, |first| first.signal),
                        invert: request.setting.invert != (pad.kind == PadKind::LedLow),
                        pull,
                        used,
                    });
                }
                None if used => unconnected.push(signal),
                _ => {}
            }
        }
        Ok(Self {
            board: board.clone(),
            wires,
            modules: modules.clone(),
            unconnected,
        })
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
    spare.sort_by_cached_key(|pad| (is_a_tool_s(pad), !pad.signals.is_empty()));
    let mut waiting: Vec<_> = requests.iter_mut().collect();
    waiting.retain(|request| request.is_waiting() && request.signal != Signal::Output(Pin::Busy));
    // Those that need a clean pad go first.
    waiting.sort_by_key(|Request { signal, .. }| {
        [
            signal.is_input(),
            signal.is_hazard(),
            signal.drives_a_tool(),
        ]
        .map(|it| !it)
    });
    let mut left_over = Vec::new();
    for request in waiting {
        let signal = request.signal;
        let first = |suits: fn(&Pad) -> bool| spare.iter().position(|pad| suits(pad));
        let clean = first(|pad| pad.kind == PadKind::Free);
        let found = match signal {
            _ if signal.is_input() => clean,
            _ if signal.drives_a_tool() => {
                (clean.filter(|&index| !is_a_tool_s(spare[index]))).or(first(|_| true))
            }
            Signal::Output(Pin::User(_)) => first(|pad| !is_a_tool_s(pad)),
            _ => first(|_| true),
        };
        match found {
            Some(index) => request.pad = Some(spare.remove(index)),
            None => left_over.push(signal.to_string()),
        }
    }
    match left_over.is_empty() {
        true => Ok(()),
        false => Err(too_few_pads(board, &left_over, &spare)),
    }
}

fn take_leaders_pads(requests: &mut [Request]) -> Result<(), WiringError> {
    for index in 0..requests.len() {
        let Request { signal, leader, .. } = requests[index];
        if leader != signal && requests[index].setting.pad.is_none() {
            let found = requests.iter().find(|other| other.signal == leader);
            let why = || fault(signal, format!("this machine has no `{leader}`"));
            requests[index].pad = found.ok_or_else(why)?.pad;
        }
    }
    Ok(())
}

fn too_few_pads(board: &Board, left_over: &[String], spare: &[&Pad]) -> WiringError {
    let loaded = spare.iter().filter(|pad| pad.kind == PadKind::Loaded);
    let loaded: Vec<_> = loaded.map(|pad| pad.marking()).collect();
    let advice = match loaded.as_slice() {
        [] => String::new(),
        _ => format!(
            " Still free, but loaded by other parts of the board, are {}: move outputs there in [pins].",
            loaded.join(", ")
        ),
    };
    WiringError {
        key: "board".to_owned(),
        message: format!(
            "the {} has no pad left for {}.{advice} In [pins] you can share a pad (x_limit = \
             \"x_home\", y_enable = \"x_enable\"), put slow signals on shift registers (flood = \
             \"hc595.0\", start = \"hc165.0\") and leave outputs out (z_enable = \
             \"{UNCONNECTED}\"). Or choose a board with more pads, such as \"colorlight-i5\"",
            board.name(),
            left_over.join(", ")
        ),
    }
}
