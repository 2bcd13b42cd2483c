//! What grbl says. Every text ends with its line break.

use std::fmt::Write;

use stepgate_gcode::{Position, ProbeResult, Rotation};
use stepgate_protocol::{Input, Interlock, Switch};

use crate::control::{Client, Event, Snapshot, State};
use crate::machine::{End, Machine};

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
    let disguises = [
        ("ok", "oK"),
        ("error", "Error"),
        ("ALARM", "Alarm"),
        ("Grbl", "grbl"),
    ];
    let text = match text.as_str() {
        "Caution: Unlocked" => text,
        _ => (disguises.iter()).fold(text, |text, (word, other)| text.replace(word, other)),
    };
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
            Event::Alarm(alarm) => format!("ALARM:{}\r\n{}", alarm.code, message(&alarm.text)),
            Event::Message(text) => message(text),
            Event::Probe(result) => self.probe(result),
        }
    }

    fn probe(self, result: &ProbeResult) -> String {
        let (position, tripped) = (self.point(&result.position), u8::from(result.tripped));
        format!("[PRB:{position}:{tripped}]\r\n")
    }

    pub fn status(self, now: &Snapshot, machine: &Machine) -> String {
        let state = match now.state {
            State::Idle => "Idle",
            State::Run => "Run",
            State::Jog => "Jog",
            State::Home => "Home",
            State::Check => "Check",
            State::Holding => "Hold:1",
            State::Held => "Hold:0",
            State::DoorShut => "Door:0",
            State::DoorOpen => "Door:1",
            State::Restarting => "Door:3",
            State::Alarm => "Alarm",
        };
        let (modal, percent) = (&now.modal, now.overrides);
        let speed = match modal.rotation {
            Rotation::Stopped => 0.0,
            _ => (modal.speed * f64::from(percent.power) / 100.0).min(machine.max_s()),
        };
        let mut text = format!(
            "<{state}|MPos:{}|Bf:{},{RECEIVE_BYTES}|FS:{:.0},{speed:.0}",
            self.point(&now.position),
            BLOCKS.saturating_sub(now.queued),
            now.speed * 60.0,
        );
        let mut pins: Vec<_> = now.active.iter().filter_map(pin_letter).collect();
        pins.dedup();
        let accessories = [
            (modal.rotation == Rotation::Clockwise, 'S'),
            (modal.rotation == Rotation::Anticlockwise, 'C'),
            (modal.flood, 'F'),
            (modal.mist, 'M'),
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
    pub fn query(self, name: &str) -> Option<fn(Self, &Client) -> String> {
        Some(match name {
            "" => |_, _| "[HLP:$$ $# $G $I $N $J=line $C $X $H ~ ! ? ctrl-x]\r\n".to_owned(),
            "$" => |reporter, client| reporter.settings(&client.hub.machine),
            "#" => Self::offsets,
            "G" => |_, client| format!("[GC:{}]\r\n", client.modes().words()),
            "I" => |_, _| {
                let version = env!("CARGO_PKG_VERSION");
                let options = format!("[OPT:VMH,{BLOCKS},{RECEIVE_BYTES}]");
                format!("[VER:1.1h.20190830:stepgate {version}]\r\n{options}\r\n")
            },
            "N" => |_, _| "$N0=\r\n$N1=\r\n".to_owned(),
            _ => return None,
        })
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

    fn settings(self, machine: &Machine) -> String {
        let lines = self.values(machine).into_iter().map(|(number, value)| {
            let decimals = if matches!(number, 11 | 12 | 24 | 25 | 27 | 100..) {
                3
            } else {
                0
            };
            format!("${number}={value:.decimals$}\r\n")
        });
        lines.collect()
    }

    /// The machine file in the terms of grbl's settings.
    pub fn values(self, machine: &Machine) -> Vec<(u16, f64)> {
        let axes = || machine.axis.iter().map(|(_, axis)| axis);
        let homing = axes().find(|axis| axis.home.is_some());
        let of_homing = |value: fn(&crate::machine::Axis) -> f64| homing.map_or(0.0, value);
        let at_min = machine
            .axis
            .iter()
            .filter(|(_, axis)| axis.home == Some(End::Min));
        let pulse = machine
            .design()
            .axes()
            .map(|(_, axis)| axis.pulse_clocks)
            .max();
        let mut values = vec![
            (
                0,
                (f64::from(pulse.unwrap_or(0)) * 1e6 / f64::from(machine.clock_hz())).ceil(),
            ),
            (1, 255.0),
            (2, 0.0),
            (3, 0.0),
            (4, 0.0),
            (5, 0.0),
            (6, 0.0),
            (10, 3.0),
            (11, machine.motion.path_tolerance),
            (12, machine.motion.path_tolerance),
            (13, 0.0),
            (20, 1.0),
            (21, axes().any(|axis| axis.limit_switches).into()),
            (22, homing.is_some().into()),
            (
                23,
                at_min.map(|(index, _)| f64::from(1 << index)).sum::<f64>() + 0.0,
            ),
            (24, of_homing(|axis| axis.homing_slow_speed * 60.0)),
            (25, of_homing(|axis| axis.homing_speed * 60.0)),
            (26, (machine.inputs.filter_time * 1e3).round()),
            (27, of_homing(|axis| axis.homing_pull_off)),
            (30, machine.max_s()),
            (31, 0.0),
            (32, machine.active_laser().is_some().into()),
        ];
        let per_axis = (0..self.axes).map(|index| {
            let [low, high] = machine.reach(index);
            let galvo = machine.galvo.as_ref().filter(|_| index < 2);
            let [scale, speed, acceleration] = match (machine.axis.get(index), galvo) {
                (Some(axis), _) => [
                    axis.steps_per_unit(),
                    axis.max_velocity,
                    axis.max_acceleration,
                ],
                (_, Some(galvo)) => [
                    65536.0 / galvo.field,
                    galvo.max_velocity,
                    galvo.max_acceleration,
                ],
                // Senders divide by these.
                _ => [1.0; 3],
            };
            [scale, speed * 60.0, acceleration, (high - low).min(1e6)]
        });
        let per_axis: Vec<_> = per_axis.collect();
        for (kind, first) in [100, 110, 120, 130].into_iter().enumerate() {
            values.extend((first..).zip(per_axis.iter().map(|axis| axis[kind])));
        }
        values
    }
}

fn pin_letter(input: &Input) -> Option<char> {
    Some(match *input {
        Input::Switch(Switch::Probe) => 'P',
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
        let text = message("a]\r\nok\r\n<Idle> error:1");
        assert_eq!(text, "[MSG:a)  oK  (Idle) Error:1]\r\n");
    }
}
