//! The laser's pins, read as a source reads them.

use stepgate_protocol::design::Laser;
use stepgate_protocol::{Design, Outputs, Pin};

use super::pwm::PwmDecoder;
use super::source::{ClockInput, Port};
use crate::problem::{ProblemKind, Problems};

/// The rate is judged over this many pulses, as the first of a mark may come at any time.
const RATE_WINDOW: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct LaserDecoder {
    design: Laser,
    gate: bool,
    /// A machine without a shutter has it open.
    shutter: bool,
    enabled_at: Option<u64>,
    pwm: Option<PwmDecoder>,
    pwm_high: bool,
    /// The level that the parallel port or the DAC has set.
    level: Option<f64>,
    port: Option<Port>,
    clock_input: Option<ClockInput>,
    guide: bool,
    /// When the guide beam last went off.
    guide_off_at: u64,
    /// The line that has standby pulses, their width, and when the present one began.
    standby: Option<(Pin, u64, Option<u64>)>,
    /// The last pulse in this opening of the gate, and how long the source allows until the next.
    fired_at: Option<u64>,
    longest_interval: f64,
    pub pulses: u64,
    pulse_clocks: [u64; RATE_WINDOW],
    least_window_clocks: u64,
}

impl LaserDecoder {
    /// For a source that allows pulse rates from the first of `rated_hz` to the second.
    pub fn new(design: &Design, rated_hz: [f64; 2]) -> Self {
        let ([min_pulse_hz, max_pulse_hz], options) = (rated_hz, design.options());
        let runs_free = options.clock_period_clocks > 0;
        let laser = design.laser.unwrap_or_default();
        let has_level = laser.port_clocks.is_some() || laser.dac.is_some();
        let standby_pin = match laser.pwm_hz.is_some() && !runs_free {
            true => Pin::LaserPwm,
            false => Pin::LaserPulse,
        };
        let least_interval = f64::from(design.clock_hz) / max_pulse_hz;
        Self {
            design: laser,
            gate: false,
            shutter: !design.outputs.contains(Outputs::SHUTTER),
            enabled_at: None,
            pwm: laser
                .pwm_hz
                .filter(|_| !has_level)
                .map(|hertz| PwmDecoder::new(design.clock_hz, hertz)),
            level: has_level.then_some(0.0),
            pwm_high: false,
            port: laser.port_clocks.map(|clocks| Port::new(design, clocks)),
            clock_input: runs_free.then(|| ClockInput::new(design.clock_hz, rated_hz)),
            guide: false,
            guide_off_at: 0,
            standby: (options.standby_period_clocks > 0).then_some((
                standby_pin,
                options.standby_width_clocks.into(),
                None,
            )),
            fired_at: None,
            longest_interval: 1.01 * f64::from(design.clock_hz) / min_pulse_hz,
            pulses: 0,
            pulse_clocks: [0; RATE_WINDOW],
            least_window_clocks: (least_interval * RATE_WINDOW as f64 * 0.9) as u64,
        }
    }

    pub fn gate(&self) -> bool {
        self.gate
    }

    /// The optical pulse width that the source was last sent.
    pub fn width_ns(&self) -> Option<u16> {
        self.port.as_ref()?.width_ns
    }

    /// The power from 0 to 1, while light comes out.
    #[inline]
    pub fn emission(&self) -> Option<f64> {
        let (power, dark) = match (&self.pwm, self.level) {
            (Some(pwm), _) => (pwm.duty(), pwm.is_dark()),
            (None, Some(level)) => (level, level == 0.0),
            (None, None) => (1.0, false),
        };
        (self.gate && self.shutter && !dark).then_some(power)
    }

    /// When the power changes unless an edge comes first: call [`Self::time_out`] then.
    #[inline]
    pub fn due_at(&self) -> u64 {
        self.pwm.as_ref().map_or(u64::MAX, PwmDecoder::flat_at)
    }

    pub fn time_out(&mut self) {
        self.pwm.iter_mut().for_each(PwmDecoder::flat);
    }

    pub fn set_analogue(&mut self, level: f64) {
        if self.design.port_clocks.is_none() {
            self.level = Some(level);
        }
    }

    /// Whether an edge is one of a standby pulse, which must not be longer than that.
    fn is_standby(&mut self, clock: u64, pin: Pin, level: bool, problems: &mut Problems) -> bool {
        let Some((_, width, began)) = self.standby.as_mut().filter(|it| it.0 == pin) else {
            return false;
        };
        let before = std::mem::replace(began, (level && !self.gate).then_some(clock));
        if before.is_some_and(|began| clock - began > *width) {
            let fault = "was high outside the gate for longer than a standby pulse";
            problems.note(clock, ProblemKind::Laser, pin, fault);
        }
        !self.gate
    }

    /// Takes an edge of the trigger line, and tells whether the source fires on it.
    #[inline]
    pub fn pulse(&mut self, clock: u64, level: bool, problems: &mut Problems) -> bool {
        if let Some(input) = &mut self.clock_input {
            input.edge(clock, level);
            let fires = level && self.gate;
            if fires && let Err(fault) = input.judge(clock) {
                problems.note(clock, ProblemKind::Laser, "the pulse clock", fault);
            }
            self.pulses += u64::from(fires);
            return fires;
        }
        if self.is_standby(clock, Pin::LaserPulse, level, problems) || !level {
            return false;
        }
        if !self.gate {
            let fault = "fired outside the gate";
            problems.note(clock, ProblemKind::Laser, Pin::LaserPulse, fault);
        }
        if let Some(interval) = self.fired_at.replace(clock).map(|at| clock - at)
            && interval as f64 > self.longest_interval
        {
            let hertz = 1e9 / problems.nanoseconds(interval);
            let message = format!("was {hertz:.0} Hz, below the source's limit,");
            problems.note(clock, ProblemKind::Laser, "the pulse rate", message);
        }
        let before = std::mem::replace(
            &mut self.pulse_clocks[self.pulses as usize % RATE_WINDOW],
            clock,
        );
        self.pulses += 1;
        if self.pulses > RATE_WINDOW as u64 && clock - before < self.least_window_clocks {
            let hertz = RATE_WINDOW as f64 * 1e9 / problems.nanoseconds(clock - before);
            let message = format!("was {hertz:.0} Hz, above the source's limit,");
            problems.note(clock, ProblemKind::Laser, "the pulse rate", message);
        }
        true
    }

    /// Takes an edge of any other of the laser's lines.
    #[inline]
    pub fn edge(&mut self, clock: u64, pin: Pin, level: bool, problems: &mut Problems) {
        let mut fault = None;
        match pin {
            Pin::LaserPwm => {
                self.pwm_high = level;
                if !self.is_standby(clock, pin, level, problems) {
                    fault = (level && !self.gate).then_some("rose outside the gate");
                    self.pwm.iter_mut().for_each(|pwm| pwm.edge(clock, level));
                }
            }
            Pin::LaserGate => return self.switch_gate(clock, level, problems),
            Pin::LaserEnable => self.enabled_at = level.then_some(clock),
            Pin::Shutter => self.shutter = level,
            Pin::LaserGuide => {
                (self.guide, self.guide_off_at) = (level, clock);
                fault = (level && self.gate).then_some("came on with the gate open");
            }
            _ => {}
        }
        if let Some(fault) = fault {
            problems.note(clock, ProblemKind::Laser, pin, fault);
        }
        if let Some(port) = &mut self.port {
            if let Err(fault) = port.edge(clock, pin, level) {
                problems.note(clock, ProblemKind::Laser, pin, fault);
            }
            self.level = Some(f64::from(port.latched) / 255.0);
        }
    }

    fn switch_gate(&mut self, clock: u64, open: bool, problems: &mut Problems) {
        (self.gate, self.fired_at) = (open, None);
        self.pwm.iter_mut().for_each(|pwm| pwm.gate(clock, open));
        if let Some((pin, _, began)) = &mut self.standby {
            *began = None;
            // The line may be high already, and what it does outside the gate is no duty.
            if let Some(pwm) = self.pwm.as_mut().filter(|_| *pin == Pin::LaserPwm) {
                pwm.edge(clock, open && self.pwm_high);
            }
        }
        if let Some(Err(fault)) = self.clock_input.as_ref().map(|it| it.judge(clock)) {
            problems.note(clock, ProblemKind::Laser, "the pulse clock", fault);
        }
        let lead = self.design.enable_lead_clocks.map(u64::from);
        let fault = match (lead, self.enabled_at) {
            _ if !open => None,
            _ if self.guide => Some("opened with the guide beam on".to_owned()),
            (Some(lead), at) if at.is_none_or(|at| clock - at < lead) => {
                Some("opened too soon after emission enable".to_owned())
            }
            (Some(_), Some(at)) if at < self.guide_off_at => Some(
                "opened though emission enable was not dropped after the guide beam".to_owned(),
            ),
            _ => self.port.as_ref().and_then(|port| port.allows_gate().err()),
        };
        if let Some(fault) = fault {
            problems.note(clock, ProblemKind::Laser, Pin::LaserGate, fault);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Edge = (u64, Pin, bool);

    /// Code 128 is latched, the clock runs at 10 kHz, and the gate is open for four of its pulses.
    fn sound_sequence() -> Vec<Edge> {
        let mut edges = vec![
            (10, Pin::LaserEnable, true),
            (20, Pin::LaserPower(7), true),
            (22, Pin::LaserLatch, true),
            (24, Pin::LaserLatch, false),
            (450, Pin::LaserGate, true),
            (850, Pin::LaserGate, false),
        ];
        let pulse = |at| {
            [
                (at, Pin::LaserPulse, true),
                (at + 30, Pin::LaserPulse, false),
            ]
        };
        edges.extend((1..10).flat_map(|count| pulse(100 * count)));
        edges
    }

    /// The power of each pulse, and the problems.
    fn play(mut edges: Vec<Edge>, rated_hz: [f64; 2]) -> (Vec<f64>, String) {
        let mut design = Design::new(1_000_000);
        design.laser = Some(Laser {
            port_clocks: Some(2),
            enable_lead_clocks: Some(100),
            ..Laser::default()
        });
        design.change_options(|options| options.clock_period_clocks = 100);
        let mut laser = LaserDecoder::new(&design, rated_hz);
        let (mut problems, mut powers) = (Problems::new(design.clock_hz), Vec::new());
        edges.sort();
        for (clock, pin, level) in edges {
            if pin != Pin::LaserPulse {
                laser.edge(clock, pin, level, &mut problems);
            } else if laser.pulse(clock, level, &mut problems) {
                powers.push(255.0 * laser.emission().unwrap_or(0.0));
            }
        }
        (
            powers,
            problems.list.iter().map(ToString::to_string).collect(),
        )
    }

    #[test]
    fn the_source_fires_at_the_power_that_it_last_latched() {
        let mut edges = sound_sequence();
        edges.push((550, Pin::LaserPower(0), true));
        edges.extend([(650, Pin::LaserLatch, true), (652, Pin::LaserLatch, false)]);
        let powers = vec![128.0, 128.0, 129.0, 129.0];
        assert_eq!(play(edges, [5e3, 20e3]), (powers, String::new()));
    }

    #[test]
    fn each_broken_sequence_is_named() {
        use Pin::{LaserEnable, LaserGuide, LaserLatch, LaserPower, LaserPulse};
        // The edges of these clocks are left out, and these are added.
        let cases: [(&[u64], &[Edge], &str); 10] = [
            (&[10], &[(351, LaserEnable, true)], "too soon"),
            (&[22, 24], &[], "before a power was latched"),
            (&[20], &[(21, LaserPower(7), true)], "bits had settled"),
            (&[], &[(23, LaserPower(7), false)], "before a power"),
            (&[], &[(449, LaserPower(1), true)], "still being latched"),
            (&[], &[(449, LaserLatch, true)], "still being latched"),
            (&[], &[(5, LaserGuide, true)], "guide beam on"),
            (
                &[],
                &[(5, LaserGuide, true), (11, LaserGuide, false)],
                "not dropped",
            ),
            (&[600], &[(590, LaserPulse, true)], "unsteady"),
            (&[530], &[(597, LaserPulse, false)], "duty of 97"),
        ];
        for (without, with, words) in cases {
            let mut edges = sound_sequence();
            edges.retain(|edge| !without.contains(&edge.0));
            let (_, problems) = play([&edges, with].concat(), [5e3, 20e3]);
            assert!(problems.contains(words), "{words}: {problems}");
        }
        for rated_hz in [[11e3, 20e3], [5e3, 9e3]] {
            assert!(
                play(sound_sequence(), rated_hz)
                    .1
                    .contains("outside the source's range")
            );
        }
        let mut stopped = sound_sequence();
        stopped.retain(|edge| edge.1 != LaserPulse || edge.0 < 600);
        assert!(play(stopped, [5e3, 20e3]).1.contains("not running"));
    }
}
