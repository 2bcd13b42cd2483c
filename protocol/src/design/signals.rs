//! The pins that a design has.

use super::{Design, ScannerBus};
use crate::{DacLine, Input, Outputs, Pin, Switch};

fn bits_of(mask: u16) -> impl Iterator<Item = u8> {
    (0..16).filter(move |bit| mask >> bit & 1 == 1)
}

impl Design {
    /// The bit of the gateware's input words that is high while its clock cannot be trusted.
    #[doc(hidden)]
    pub const CLOCK_LOST_BIT: usize = 31;

    /// Every output, in a fixed order.
    pub fn pins(&self) -> Vec<Pin> {
        let mut pins = Vec::new();
        let mut add = |present: bool, some: &[Pin]| pins.extend(some.iter().filter(|_| present));
        for (axis, stepper) in self.axes() {
            let axis = axis as u8;
            add(true, &[Pin::Step(axis), Pin::Dir(axis)]);
            add(
                stepper.second_motor,
                &[Pin::SecondStep(axis), Pin::SecondDir(axis)],
            );
            add(stepper.enable, &[Pin::Enable(axis)]);
        }
        if let Some(scanner) = self.scanner {
            let dac = matches!(scanner.bus, ScannerBus::Dac(_));
            add(dac, &DacLine::ALL.map(Pin::GalvoDac));
            add(
                !dac,
                &[
                    Pin::Xy2Clock,
                    Pin::Xy2Sync,
                    Pin::Xy2Data(0),
                    Pin::Xy2Data(1),
                ],
            );
            add(!dac && scanner.focus, &[Pin::Xy2Data(2)]);
        }
        if let Some(laser) = self.laser {
            add(true, &[Pin::LaserGate]);
            add(laser.pulses.is_some(), &[Pin::LaserPulse]);
            add(laser.pwm_hz.is_some(), &[Pin::LaserPwm]);
            add(laser.enable_lead_clocks.is_some(), &[Pin::LaserEnable]);
            add(laser.guide, &[Pin::LaserGuide]);
            add(
                laser.port_clocks.is_some(),
                &[0, 1, 2, 3, 4, 5, 6, 7].map(Pin::LaserPower),
            );
            add(laser.port_clocks.is_some(), &[Pin::LaserLatch]);
            add(self.outputs.contains(Outputs::SHUTTER), &[Pin::Shutter]);
        }
        add(self.aux_dac().is_some(), &DacLine::ALL.map(Pin::AuxDac));
        add(
            self.spindle_pwm_hz.is_some(),
            &[Pin::SpindleOn, Pin::SpindlePwm],
        );
        for (output, pin) in [
            (Outputs::REVERSE, Pin::SpindleReverse),
            (Outputs::MIST, Pin::Mist),
            (Outputs::FLOOD, Pin::Flood),
            (Outputs::SOURCE, Pin::LaserSource),
        ] {
            add(self.outputs.contains(output), &[pin]);
        }
        for index in 0..Outputs::AUX_COUNT {
            add(
                self.outputs.contains(Outputs::aux(index)),
                &[Pin::Aux(index)],
            );
        }
        add(true, &[Pin::Busy]);
        pins.extend(bits_of(self.options().user_outputs).map(Pin::User));
        pins
    }

    /// Every input, in a fixed order.
    pub fn inputs(&self) -> Vec<Input> {
        let mut inputs: Vec<Input> = self
            .interlocks
            .iter()
            .copied()
            .map(Input::Interlock)
            .collect();
        inputs.extend(self.switches.iter().copied().map(Input::Switch));
        for (axis, _) in self.axes().filter(|(_, stepper)| stepper.encoder.is_some()) {
            inputs.extend([Input::EncoderA(axis as u8), Input::EncoderB(axis as u8)]);
        }
        if self
            .scanner
            .is_some_and(|scanner| scanner.conveyor.is_some())
        {
            inputs.extend([Input::ConveyorA, Input::ConveyorB]);
        }
        inputs.extend(bits_of(self.options().user_inputs.into()).map(Input::User));
        inputs
    }

    /// A switch's bit in frames and statuses, or 0 if the design lacks it.
    #[doc(hidden)]
    pub fn switch_mask(&self, switch: Switch) -> u16 {
        let index = self.switches.iter().position(|&own| own == switch);
        index.map_or(0, |index| 1 << index)
    }

    /// The inputs that have a filter of their own, by [`Design::input_bit`], each with the clocks
    /// for which it must hold a new level.
    #[doc(hidden)]
    pub fn input_filters(&self) -> Vec<(usize, u32)> {
        let options = self.options();
        let filter = |input| {
            let clocks = match input {
                Input::Switch(Switch::Hold) => self.switch_filter_clocks,
                Input::Interlock(_) | Input::Switch(Switch::SecondCoupling) => {
                    options.interlock_filter_clocks
                }
                Input::Switch(_) => 0,
                _ => options.encoder_filter_clocks,
            };
            Some((self.input_bit(input)?, clocks)).filter(|_| clocks > 0)
        };
        self.inputs().into_iter().filter_map(filter).collect()
    }

    /// An input's bit in the gateware's input words, if the design has it: switches from 0,
    /// interlocks from 16, and encoder lines in pairs from 32.
    pub fn input_bit(&self, input: Input) -> Option<usize> {
        let bit = match input {
            Input::Switch(switch) => self.switches.iter().position(|&other| other == switch)?,
            Input::Interlock(which) => 16 + which as usize,
            Input::EncoderA(axis) => 32 + 2 * usize::from(axis),
            Input::EncoderB(axis) => 33 + 2 * usize::from(axis),
            Input::ConveyorA => 44,
            Input::ConveyorB => 45,
            Input::User(index) => 48 + usize::from(index),
        };
        self.inputs().contains(&input).then_some(bit)
    }
}
