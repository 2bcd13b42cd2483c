//! What grbl says. Every text ends with its line break.

use std::fmt::Write;

use stepgate_gcode::{Position, ProbeResult, Rotation};
use stepgate_protocol::{Input, Interlock, Switch};

use stepgate_control::controller::{Alarm, Client, Event, Mode, Query, Snapshot, grbl_settings};

use crate::machine::Machine;

pub(super) const BANNER: &str = "\r\nGrbl 1.1h ['$' for help]\r\n";
const LOCKED: &str = "[MSG:'$H'|'$X' to unlock]\r\n";

/// The receive buffer that senders are told of. More is taken without harm.
const RECEIVE_BYTES: usize = 1024;
const BLOCKS: usize = 35;

/// Writes the reports of one machine.
#[derive(Clone, Copy)]
pub(super) struct Reporter {
    /// X, Y and Z, and on to the last rotary axis.
    axes: usize,
}

/// Text that cannot pass for a report or an answer, since some senders only search a line for
/// their key words.
pub(super) fn message(text: &str) -> String {
    let plain = |c: char| match c {
        '[' | '<' => '(',
        ']' | '>' => ')',
        ' '..='~' => c,
        _ => ' ',
    };
    let text: String = text.chars().map(plain).take(240).collect();
    let disguises = [("error", "Error"), ("ALARM", "Alarm"), ("Grbl", "grbl")];
    let mut text = (disguises.iter()).fold(text, |text, (word, other)| text.replace(word, other));
    // LaserGRBL takes these two letters, in any case and anywhere in a line, for an answer.
    while let Some(at) = text.to_ascii_lowercase().find("ok") {
        text.insert(at + 1, '-');
    }
    format!("[MSG:{text}]\r\n")
}

impl Reporter {
    pub fn new(machine: &Machine) -> Self {
        let last = machine.axis.iter().map(|(index, _)| index + 1).max();
        Self {
            axes: last.unwrap_or(0).max(3),
        }
    }

    fn point(self, position: &Position) -> String {
        // Adding zero keeps the sign off a value that rounds to nothing.
        let rounded = |value: &f64| format!("{:.3}", (value * 1e3).round() / 1e3 + 0.0);
        let values: Vec<_> = position[..self.axes].iter().map(rounded).collect();
        values.join(",")
    }

    pub fn greeting(self, snapshot: &Snapshot) -> String {
        let alarm = snapshot.alarm.as_ref();
        let locked = alarm.map_or(String::new(), |alarm| message(&alarm.text) + LOCKED);
        format!("{BANNER}{locked}")
    }

    pub fn event(self, event: &Event) -> String {
        match event {
            Event::Reset { locked: false } => BANNER.to_owned(),
            Event::Reset { locked: true } => format!("{BANNER}{LOCKED}"),
            Event::Alarm(alarm) => {
                // grbl's own 10 is a fault of homing, and it has none above.
                let code = Some(alarm.code).filter(|&code| code < Alarm::INTERLOCK);
                format!(
                    "ALARM:{}\r\n{}",
                    code.unwrap_or(Alarm::JOB),
                    message(&alarm.text)
                )
            }
            Event::Message(text) => message(text),
            Event::Probe(result) => self.probe(result),
            Event::ToolFitted(_) => String::new(),
        }
    }

    fn probe(self, result: &ProbeResult) -> String {
        let (position, tripped) = (self.point(&result.position), u8::from(result.tripped));
        format!("[PRB:{position}:{tripped}]\r\n")
    }

    pub fn status(self, now: &Snapshot, unanswered_bytes: usize) -> String {
        let state = match now.state {
            Mode::Idle => "Idle",
            // As in grbl, whose senders know a dwell by that.
            Mode::Run if now.dwelling => "Idle",
            Mode::Run => "Run",
            Mode::Jog => "Jog",
            Mode::Home => "Home",
            Mode::Check => "Check",
            Mode::Holding => "Hold:1",
            Mode::Held => "Hold:0",
            Mode::DoorShut => "Door:0",
            Mode::DoorOpen => "Door:1",
            Mode::Restarting => "Door:3",
            Mode::Alarm => "Alarm",
        };
        let percent = now.overrides;
        let mut text = format!(
            "<{state}|MPos:{}|Bf:{},{}|FS:{:.0},{:.0}",
            self.point(&now.position),
            BLOCKS.saturating_sub(now.planned as usize),
            RECEIVE_BYTES.saturating_sub(unanswered_bytes),
            now.speed * 60.0,
            now.s,
        );
        let mut pins: Vec<_> = now.active.iter().filter_map(pin_letter).collect();
        pins.dedup();
        let accessories = [
            (now.rotation == Rotation::Clockwise, 'S'),
            (now.rotation == Rotation::Anticlockwise, 'C'),
            (now.flood, 'F'),
            (now.mist, 'M'),
        ];
        let accessories = accessories.iter().filter_map(|&(on, c)| on.then_some(c));
        let fields = [
            ("Pn", String::from_iter(pins)),
            ("WCO", self.point(&now.work_offset)),
            (
                "Ov",
                format!("{},{},{}", percent.feed, percent.rapid, percent.power),
            ),
            ("A", accessories.collect()),
        ];
        for (name, value) in fields.iter().filter(|field| !field.1.is_empty()) {
            let _ = write!(text, "|{name}:{value}");
        }
        text + ">\r\n"
    }

    /// The answer to a `$` line that only asks, without its `ok`.
    pub fn report(self, query: Query, client: &Client) -> String {
        match query {
            Query::Help => {
                "[HLP:$$ $# $G $I $N $x=val $J=line $C $X $H ~ ! ? ctrl-x]\r\n".to_owned()
            }
            Query::Settings => self.settings(client),
            Query::Offsets => self.offsets(client),
            Query::Modes => format!("[GC:{}]\r\n", client.modes().words()),
            Query::Version => {
                let version = env!("CARGO_PKG_VERSION");
                let options = format!("[OPT:VMH,{BLOCKS},{RECEIVE_BYTES}]");
                format!("[VER:1.1h.20190830:stepgate {version}]\r\n{options}\r\n")
            }
            Query::StartUpLines => "$N0=\r\n$N1=\r\n".to_owned(),
        }
    }

    fn offsets(self, client: &Client) -> String {
        let (stored, probe) = client.offsets();
        let systems = (54..60).zip(&stored.systems);
        let others = [(28, &stored.g28), (30, &stored.g30), (92, &stored.g92)];
        let lines = systems.chain(others);
        let lines = lines.map(|(code, position)| format!("[G{code}:{}]\r\n", self.point(position)));
        let tool = client.modes().tool_offset[2] + 0.0;
        format!(
            "{}[TLO:{tool:.3}]\r\n{}",
            String::from_iter(lines),
            self.probe(&probe)
        )
    }

    fn settings(self, client: &Client) -> String {
        let values = grbl_settings(&client.handle.machine(), self.axes, client.snapshot().laser);
        let lines = values.into_iter().map(|(number, value)| {
            let fine = matches!(number, 11 | 12 | 24 | 25 | 27 | 100..);
            let decimals = if fine { 3 } else { 0 };
            format!("${number}={value:.decimals$}\r\n")
        });
        lines.collect()
    }
}

fn pin_letter(input: &Input) -> Option<char> {
    Some(match *input {
        Input::Switch(Switch::Probe | Switch::ToolSetter) => 'P',
        Input::Switch(Switch::Hold) => 'H',
        Input::Switch(Switch::Start) => 'S',
        Input::Switch(Switch::Home(axis) | Switch::SecondHome(axis) | Switch::Limit(axis)) => {
            b"XYZABC"[usize::from(axis)].into()
        }
        Input::Interlock(Interlock::Door) => 'D',
        Input::Interlock(_) => 'R',
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::message;

    #[test]
    fn a_comment_cannot_pass_for_an_answer() {
        let text = message("a]\r\nok\r\n<Idle> error:1 BROKEN");
        assert_eq!(text, "[MSG:a)  o-k  (Idle) Error:1 BRO-KEN]\r\n");
    }
}
