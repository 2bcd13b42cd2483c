//! `[pins]` as a whole: which signals are on one pad, and which may be.

use stepgate_protocol::{Design, Input, Pin, Switch};

use super::request::{Request, WiringError, fault};
use super::settings::PinSettings;
use crate::board::Board;
use crate::signal::{ShiftLine, Signal};

impl PinSettings {
    /// Checks all that does not depend on the rest of the machine.
    pub fn check(&self, board: &Board) -> Result<(), WiringError> {
        self.requests(board).map(drop)
    }

    /// Each set of two or more inputs of `design` that are on one pad.
    pub fn shared_inputs(&self, board: &Board, design: &Design) -> Vec<Vec<Input>> {
        let (requests, inputs) = (self.requests(board).unwrap_or_default(), design.inputs());
        let mut sets: Vec<Vec<Input>> = Vec::new();
        for request in &requests {
            let together = requests.iter().filter(|other| other.shares_with(request));
            let set: Vec<_> = together
                .filter_map(|other| match other.signal {
                    Signal::Input(input) if inputs.contains(&input) => Some(input),
                    _ => None,
                })
                .collect();
            if set.len() > 1 && !sets.contains(&set) {
                sets.push(set);
            }
        }
        sets
    }

    /// The signals whose `invert` is wrong for a machine that has just the lines of `inverted`
    /// active low. Without that list `[pins]` is believed, except where a protocol fixes the levels.
    pub fn miswired(
        &self,
        board: &Board,
        design: &Design,
        inverted: Option<&[String]>,
    ) -> Result<Vec<String>, String> {
        let listed = inverted.unwrap_or_default().iter();
        let listed =
            listed.map(|name| Signal::named(name).map_err(|why| format!("`{name}`: {why}")));
        let listed: Vec<_> = listed.collect::<Result<_, _>>()?;
        let requests = self.requests(board).unwrap_or_default();
        let is_wrong = |signal: &Signal| {
            let own = requests.iter().find(|request| request.signal == *signal);
            let invert = own.is_some_and(|own| own.setting.invert);
            if inverted.is_none() {
                return invert && signal.is_bus();
            }
            let together = |other: &&Request| own.is_some_and(|own| own.shares_with(other));
            let mut mates = requests.iter().filter(together);
            invert != (listed.contains(signal) || mates.any(|it| listed.contains(&it.signal)))
        };
        let chains = super::chain_bits(requests.iter().filter_map(|request| request.pad));
        let signals = Signal::of(design)
            .into_iter()
            .chain(ShiftLine::needed(chains));
        Ok(signals.filter(is_wrong).map(|it| it.to_string()).collect())
    }

    /// The entries, checked. One that names another signal has taken over that one's settings.
    pub(super) fn requests<'a>(&self, board: &'a Board) -> Result<Vec<Request<'a>>, WiringError> {
        let mut requests = Vec::new();
        for (name, entry) in &self.0 {
            requests.push(Request::read(name, &entry.0, board).map_err(|why| fault(name, why))?);
        }
        for index in 0..requests.len() {
            let signal = requests[index].signal;
            follow(&mut requests, index).map_err(|why| fault(signal, why))?;
        }
        // The fault is that of the entry which names the other signal.
        requests.sort_by_key(|request| request.leader != request.signal);
        for (index, request) in requests.iter().enumerate() {
            let fault = |why| fault(request.signal, why);
            request.check(board).map_err(fault)?;
            for other in requests[..index]
                .iter()
                .filter(|it| it.shares_with(request))
            {
                check_pair(request, other).map_err(fault)?;
            }
        }
        Ok(requests)
    }
}

/// Leads a request to the signal at the end of its chain of names.
fn follow(requests: &mut Vec<Request>, index: usize) -> Result<(), String> {
    let mut leader = requests[index].clone();
    for _ in 0..=requests.len() {
        if leader.leader == leader.signal {
            let request = &mut requests[index];
            let own = std::mem::replace(&mut request.setting, leader.setting);
            request.setting.invert |= own.invert;
            request.setting.pull = own.pull.or(request.setting.pull);
            (request.leader, request.pad) = (leader.signal, leader.pad);
            return Ok(());
        }
        let next = requests.iter().find(|other| other.signal == leader.leader);
        leader = match next.cloned() {
            Some(next) => next,
            None => {
                requests.push(Request::new(leader.leader));
                Request::new(leader.leader)
            }
        };
    }
    Err("the signals name each other in a circle".to_owned())
}

fn check_pair(request: &Request, other: &Request) -> Result<(), String> {
    let (ours, theirs) = (&request.setting, &other.setting);
    let (signal, pad) = (other.signal, request.pad);
    let pad = pad.map_or("that pad".to_owned(), |pad| format!("pad {pad}"));
    if let Err(why) = may_share(request.signal, signal) {
        return Err(format!("{pad} is taken by pins.{signal}; {why}"));
    }
    if (ours.invert, ours.pull) != (theirs.invert, theirs.pull) {
        return Err(format!(
            "it shares {pad} with pins.{signal}, so both need the same `invert` and `pull`"
        ));
    }
    Ok(())
}

fn may_share(one: Signal, other: Signal) -> Result<(), &'static str> {
    use Switch::{Aux, DriveFault, Hold, Home, Limit, Probe, SecondHome, ToolSetter};
    let inputs = match (one, other) {
        (Signal::Output(Pin::Enable(_)), Signal::Output(Pin::Enable(_))) => return Ok(()),
        (Signal::Input(one), Signal::Input(other)) => [one.min(other), one.max(other)],
        _ => return Err("only inputs, or enable outputs, can share a pad"),
    };
    let stops = |input: &Input| {
        matches!(
            input,
            Input::Interlock(_) | Input::Switch(Limit(_) | DriveFault | Hold)
        )
    };
    match inputs {
        [Input::Switch(Home(one)), Input::Switch(SecondHome(other))] if one == other => {
            Err("squaring a gantry needs a line for each of its two switches")
        }
        [
            Input::Switch(Home(_) | SecondHome(_)),
            Input::Switch(Home(_) | SecondHome(_) | Limit(_)),
        ]
        | [
            Input::Switch(Home(_) | Probe),
            Input::Switch(Probe | ToolSetter),
        ]
        | [_, Input::Switch(Aux(_)) | Input::User(_)]
        | [
            Input::EncoderA(_) | Input::EncoderB(_),
            Input::ConveyorA | Input::ConveyorB,
        ] => Ok(()),
        _ if inputs.iter().all(stops) => Ok(()),
        _ => Err("the controller could not tell these two apart"),
    }
}
