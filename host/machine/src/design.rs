//! Which gateware blocks a machine needs, and their constants in clocks.

use stepgate_protocol::design::{self, Dac, Encoder, Pulses, Scanner, ScannerBus, Stepper};
use stepgate_protocol::{Design, Interlock, Outputs};

use super::{
    AXIS_NAMES, Axis, DacPart, Galvo, GalvoProtocol, KeyError, Kinematics, Laser, Machine, require,
};

/// Long enough for the common opto-isolated drivers.
const USUAL_STEP_WIDTH_S: f64 = 2.5e-6;
/// The largest term of the ratio of encoder counts to steps that the gateware takes.
const MAX_ENCODER_WEIGHT: u16 = 2047;

impl Machine {
    /// The gateware's system clock.
    pub fn clock_hz(&self) -> u32 {
        self.fpga().clock_hz()
    }

    /// The gateware that this machine needs.
    pub fn design(&self) -> Design {
        let mut design = Design::new(self.clock_hz());
        design.watchdog_clocks = self.clocks(self.link.watchdog);
        design.switch_filter_clocks = self.clocks(self.inputs.filter_time);
        for (index, axis) in self.axis.iter() {
            design.steppers[index] = Some(self.stepper(index, axis));
        }
        design.scanner = self.galvo.as_ref().map(|galvo| self.scanner_block(galvo));
        design.laser = self.laser.as_ref().map(|laser| self.laser_block(laser));
        design.spindle_pwm_hz = self
            .spindle
            .as_ref()
            .map(|spindle| spindle.pwm_frequency.round() as u32);
        design.outputs = self.output_pins();
        let inputs = &self.inputs;
        let wired = [
            inputs.estop,
            inputs.door,
            inputs.coupling,
            inputs.laser_alarm,
        ];
        design.interlocks = present(wired.into_iter().zip(Interlock::ALL)).collect();
        design.switches = self.switches();
        self.fit_to_board(&mut design);
        self.add_filters(&mut design);
        self.set_source_options(&mut design);
        design
    }

    /// The fewest whole clocks that last this long, and at least one.
    pub(super) fn clocks(&self, seconds: f64) -> u32 {
        // The slack keeps a time that is whole clocks, but for rounding, from gaining one.
        ((seconds * f64::from(self.clock_hz()) - 1e-3).ceil() as u32).max(1)
    }

    /// The most steps a second that an axis's motor is asked for.
    pub(super) fn top_step_rate(&self, index: usize, axis: &Axis) -> f64 {
        let speed = |axis: &Axis| {
            axis.max_velocity
                .min(self.motion.max_velocity.unwrap_or(f64::INFINITY))
        };
        let coupled = self.motion.kinematics == Kinematics::CoreXy && index < 2;
        let other = self
            .axis
            .get(index ^ 1)
            .filter(|_| coupled)
            .map_or(0.0, speed);
        let own = if index < 3 {
            speed(axis)
        } else {
            axis.max_velocity
        };
        (own + other) * axis.steps_per_unit()
    }

    fn stepper(&self, index: usize, axis: &Axis) -> Stepper {
        let pulse_clocks = axis
            .step_width
            .map(|width| self.clocks(width))
            .unwrap_or_else(|| {
                // Halving, so that a small change of speed seldom needs a new bitstream.
                let room = 0.45 * f64::from(self.clock_hz()) / self.top_step_rate(index, axis);
                let mut widths =
                    (0..16).map(|halvings| self.clocks(USUAL_STEP_WIDTH_S) >> halvings);
                widths
                    .find(|&clocks| f64::from(clocks) <= room)
                    .unwrap_or(0)
                    .max(1)
            });
        let or_as_pulse =
            |time: Option<f64>| time.map_or(pulse_clocks, |seconds| self.clocks(seconds));
        Stepper {
            pulse_clocks,
            setup_clocks: or_as_pulse(axis.direction_setup),
            hold_clocks: or_as_pulse(axis.direction_hold),
            second_motor: axis.second_motor,
            enable: axis.enable,
            encoder: encoder(axis),
        }
    }

    /// What the builder should know of the gateware's choices.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<String> {
        let shortened = |(index, axis): (usize, &Axis)| {
            let clocks = self.stepper(index, axis).pulse_clocks;
            let us = f64::from(clocks) * 1e6 / f64::from(self.clock_hz());
            (axis.step_width.is_none() && clocks < self.clocks(USUAL_STEP_WIDTH_S)).then(|| {
                format!(
                    "axis.{}: its top speed shortens the step pulses to {us:.2} µs, and many \
                     drivers need 2.5 µs. Set step_width to what yours takes, or lower max_velocity",
                    AXIS_NAMES[index]
                )
            })
        };
        self.axis.iter().filter_map(shortened).collect()
    }

    fn scanner_block(&self, galvo: &Galvo) -> Scanner {
        let shift = |mm: f64| (mm / galvo.field * f64::from(1 << 28)).round() as i32;
        Scanner {
            bus: match galvo.protocol {
                GalvoProtocol::Xy2 => ScannerBus::Xy2,
                GalvoProtocol::Xy2Wide => ScannerBus::Xy2Wide,
                GalvoProtocol::Mcp4922 => ScannerBus::Dac(Dac::Mcp4922),
                GalvoProtocol::Ad5689 => ScannerBus::Dac(Dac::Ad5689),
            },
            focus: galvo.focus_range.is_some(),
            conveyor: self
                .conveyor
                .as_ref()
                .map(|conveyor| galvo.optics().to_head(conveyor.mm_per_count()).map(shift)),
        }
    }

    fn laser_block(&self, laser: &Laser) -> design::Laser {
        let width_clocks = self.clocks(laser.pulse_width);
        let burst_clocks = self.clocks(1.0 / laser.burst_rate.unwrap_or(laser.max_pulse_rate));
        let gap_clocks = burst_clocks.saturating_sub(width_clocks).clamp(1, 1 << 16);
        design::Laser {
            pwm_hz: laser
                .pwm_output
                .then_some(laser.pwm_frequency.round() as u32),
            pulses: laser.pulse_output.then_some(Pulses {
                width_clocks,
                gap_clocks,
            }),
            dac: laser.power_dac.map(|part| match part {
                DacPart::Mcp4922 => Dac::Mcp4922,
                DacPart::Ad5689 => Dac::Ad5689,
            }),
            port_clocks: laser.parallel_port.then(|| self.clocks(laser.latch_time)),
            enable_lead_clocks: laser.enable_lead().map(|seconds| self.clocks(seconds)),
            guide: laser.guide,
        }
    }

    fn output_pins(&self) -> Outputs {
        let laser = self.laser.as_ref();
        let named = [
            (
                self.spindle.as_ref().is_some_and(|spindle| spindle.reverse),
                Outputs::REVERSE,
            ),
            (self.outputs.mist, Outputs::MIST),
            (self.outputs.flood, Outputs::FLOOD),
            (laser.is_some_and(|laser| laser.shutter), Outputs::SHUTTER),
            (
                laser.is_some_and(|laser| laser.second_source),
                Outputs::SOURCE,
            ),
        ];
        let all = present(named).chain((0..self.outputs.aux).map(Outputs::aux));
        all.fold(Outputs::NONE, |outputs, output| outputs.with(output, true))
    }

    /// Whether the gateware can do what the keys ask.
    pub(super) fn check_design(&self) -> Result<(), KeyError> {
        self.check_inputs()?;
        let design = self.design();
        for (index, axis) in self.axis.iter() {
            let key = |name: &str| format!("axis.{}.{name}", AXIS_NAMES[index]);
            let stepper = self.stepper(index, axis);
            let (wanted, possible) = (
                self.top_step_rate(index, axis),
                f64::from(design.clock_hz / 2) / f64::from(stepper.pulse_clocks),
            );
            let message = format!(
                "the top speed needs {wanted:.0} steps a second, but the step pulses allow {possible:.0}"
            );
            require(
                wanted <= possible,
                key(if axis.step_width.is_some() {
                    "step_width"
                } else {
                    "max_velocity"
                }),
                message,
            )?;
            let message = format!(
                "counts to steps must be a ratio of whole numbers up to {MAX_ENCODER_WEIGHT}"
            );
            require(
                axis.encoder_resolution.is_none() || stepper.encoder.is_some(),
                key("encoder_resolution"),
                message,
            )?;
        }
        let most = Outputs::AUX_COUNT;
        require(
            self.outputs.aux <= most,
            "outputs.aux",
            format!("can be at most {most}"),
        )?;
        require(
            self.conveyor.is_none() || self.galvo.is_some(),
            "conveyor",
            "needs a [galvo] to follow it",
        )?;
        let most = design.max_spi_hz();
        let spi_is_sane = (1e5..=f64::from(most)).contains(&self.link.spi_clock);
        require(
            spi_is_sane,
            "link.spi_clock",
            format!("must be from 100000 to {most} Hz"),
        )?;
        require(
            self.link.watchdog >= 0.02,
            "link.watchdog",
            "must be at least 0.02 s",
        )?;
        check_by_key(&design)?;
        design
            .check()
            .map_err(|error| KeyError::new("", error.to_string()))
    }
}

/// Adds the constants to a bare design one by one, so that a refusal names its key.
fn check_by_key(whole: &Design) -> Result<(), KeyError> {
    let mut design = Design::new(whole.clock_hz);
    let mut add = |key: &str, part: &dyn Fn(&mut Design)| {
        part(&mut design);
        design
            .check()
            .map_err(|error| KeyError::new(key, error.to_string()))
    };
    add("board", &|_| ())?;
    add("link.watchdog", &|d| {
        d.watchdog_clocks = whole.watchdog_clocks
    })?;
    add("inputs.filter_time", &|d| {
        d.switch_filter_clocks = whole.switch_filter_clocks
    })?;
    add("spindle.pwm_frequency", &|d| {
        d.spindle_pwm_hz = whole.spindle_pwm_hz
    })?;
    for (index, stepper) in whole.steppers.into_iter().enumerate() {
        let Some(stepper) = stepper else { continue };
        let timed = |pulse_clocks, setup_clocks, hold_clocks| Stepper {
            pulse_clocks,
            setup_clocks,
            hold_clocks,
            encoder: None,
            ..stepper
        };
        for (key, part) in [
            ("step_width", timed(stepper.pulse_clocks, 1, 1)),
            ("direction_setup", timed(1, stepper.setup_clocks, 1)),
            ("direction_hold", timed(1, 1, stepper.hold_clocks)),
            ("max_following_error", stepper),
        ] {
            let key = format!("axis.{}.{key}", AXIS_NAMES[index]);
            add(&key, &|d| d.steppers[index] = Some(part))?;
        }
    }
    let fixed = whole.scanner.map(|scanner| Scanner {
        conveyor: None,
        ..scanner
    });
    add("galvo.protocol", &|d| d.scanner = fixed)?;
    add("conveyor.counts_per_mm", &|d| d.scanner = whole.scanner)?;
    let laser = whole.laser.unwrap_or_default();
    add("laser.pwm_frequency", &|d| {
        d.laser.get_or_insert_default().pwm_hz = laser.pwm_hz
    })?;
    add("laser.pulse_width", &|d| {
        d.laser.get_or_insert_default().pulses = laser.pulses
    })?;
    add("laser.latch_time", &|d| {
        d.laser.get_or_insert_default().port_clocks = laser.port_clocks
    })?;
    add("laser.enable_lead", &|d| d.laser = whole.laser)
}

pub(super) fn present<T>(items: impl IntoIterator<Item = (bool, T)>) -> impl Iterator<Item = T> {
    items
        .into_iter()
        .filter_map(|(present, item)| present.then_some(item))
}

/// The check of an axis's encoder, if it has one whose ratio to the steps is exact.
/// Any rounding would add up over the travel and trip it.
fn encoder(axis: &Axis) -> Option<Encoder> {
    let counts_per_step = axis.encoder_resolution? / axis.steps_per_unit();
    (1..=MAX_ENCODER_WEIGHT).find_map(|count_weight| {
        let counts = counts_per_step * f64::from(count_weight);
        let step_weight = counts.round();
        let exact = (counts / step_weight - 1.0).abs() < 1e-7
            && step_weight <= f64::from(MAX_ENCODER_WEIGHT);
        let limit = (axis.max_following_error * axis.steps_per_unit() * step_weight).ceil() as u32;
        exact.then_some(Encoder {
            step_weight: step_weight as u16,
            count_weight,
            limit,
        })
    })
}
