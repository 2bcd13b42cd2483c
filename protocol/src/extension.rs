//! The header words that a frame of version 2 has beyond those of version 1.

use crate::segment::Outputs;
use crate::start::StartOn;

/// The words' places in the header, and the bits of the option word.
pub mod layout {
    #![allow(missing_docs)]
    pub const MAGIC: u16 = 0xa502;
    pub const HEADER_WORDS: usize = 16;
    pub const WORDS: usize = 5;

    pub const MARGINS: usize = 0;
    pub const HARD_STOPS: usize = 1;
    pub const FORCED: usize = 2;
    pub const FORCED_ON: usize = 4;
    pub const KEEP_OUTPUTS: usize = 6;
    pub const RETRACT: usize = 7;
    pub const PARKING: usize = 8;
    pub const IDLE_SOURCES: usize = 14;
    pub const AIMING: usize = 12;
    pub const START_ON: usize = 10;
}

/// More settings that every frame states afresh. A frame of version 1 states the default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extension {
    /// The rate of time changes no faster than the running segment's [`crate::Margin`] allows.
    /// A stop of the board's own then ignores the frame's ramp.
    pub margins: bool,
    /// An emergency stop or a following error ends the steps at once, and an emergency stop drops
    /// the enable lines.
    pub hard_stops: bool,
    /// The watched switches that end the steps at once.
    pub hard_switches: u16,
    /// The factor on the laser's power and the spindle's speed, in units of [`Self::UNITY`].
    pub power_scale: u16,
    /// The factor on the rate of time by which a steady beam dims, in the same units. The beam
    /// gets no brighter than at full speed.
    pub dimming_gain: u16,
    /// Those of mist and flood that do not follow the table.
    pub forced: Outputs,
    /// Those of `forced` that are on.
    pub forced_on: Outputs,
    /// A flush leaves the spindle, the coolant and the auxiliary outputs as they are.
    pub keep_outputs: bool,
    /// With a flush: by how many ticks the table leads the mirrors against all else. The board
    /// keeps that lead in real time until the next flush. See [`crate::Design::most_lag_ticks`].
    pub lag_ticks: u16,
    /// Without a flush: drop the payload, and the queue from this word on, counted from the last
    /// flush. An earlier frame's horizon must have kept the engine from getting there.
    pub retract: Option<u16>,
    /// With a coupling input for each of two laser sources: those that will not emit, and so need
    /// not be coupled.
    pub idle_sources: [bool; 2],
    /// On a design that parks: the door's alarm lets time run. It still cuts the laser and the spindle.
    pub parking: bool,
    /// While the guide beam is on and the laser is not armed, an open door stops nothing.
    pub aiming: bool,
    /// What a table waits for. It must be stated before the table's first segment is sent.
    pub start_on: StartOn,
}

impl Default for Extension {
    fn default() -> Self {
        Self {
            margins: false,
            hard_stops: false,
            hard_switches: 0,
            power_scale: Self::UNITY,
            dimming_gain: Self::UNITY,
            forced: Outputs::NONE,
            forced_on: Outputs::NONE,
            keep_outputs: false,
            lag_ticks: 0,
            retract: None,
            idle_sources: [false; 2],
            parking: false,
            aiming: false,
            start_on: StartOn::Horizon,
        }
    }
}

/// Mist and flood are neighbours.
const COOLANT_SHIFT: u32 = Outputs::MIST.bits().trailing_zeros();

impl Extension {
    /// The factor that changes nothing.
    pub const UNITY: u16 = 4096;

    /// The most payload bytes in a frame of version 2.
    pub const MAX_PAYLOAD: usize = 507 * 8;

    /// `outputs` with the forced ones in place.
    pub fn force(&self, outputs: Outputs) -> Outputs {
        let forced = self.forced.bits();
        Outputs::from_bits(outputs.bits() & !forced | self.forced_on.bits() & forced)
    }

    pub(crate) fn encode(&self, flush: bool) -> [u16; layout::WORDS] {
        let coolant = |outputs: Outputs| outputs.bits() >> COOLANT_SHIFT & 3;
        let retract = self.retract.filter(|_| !flush);
        // The three share the last word.
        let (start_on, operand) = match (self.start_on, retract) {
            (StartOn::Count(count), None) if !flush => (self.start_on, count),
            (StartOn::Count(_), _) => (StartOn::Nothing, retract.unwrap_or(self.lag_ticks)),
            (other, _) => (other, retract.unwrap_or(self.lag_ticks)),
        };
        let options = u16::from(self.margins) << layout::MARGINS
            | u16::from(self.hard_stops) << layout::HARD_STOPS
            | coolant(self.forced) << layout::FORCED
            | coolant(self.forced_on) << layout::FORCED_ON
            | u16::from(self.parking) << layout::PARKING
            | u16::from(self.keep_outputs) << layout::KEEP_OUTPUTS
            | u16::from(self.idle_sources[0]) << layout::IDLE_SOURCES
            | u16::from(self.idle_sources[1]) << (layout::IDLE_SOURCES + 1)
            | u16::from(self.aiming) << layout::AIMING
            | start_on.mode() << layout::START_ON
            | u16::from(retract.is_some()) << layout::RETRACT;
        [
            options,
            self.hard_switches,
            self.power_scale,
            self.dimming_gain,
            operand,
        ]
    }

    pub(crate) fn decode(words: [u16; layout::WORDS], flush: bool) -> Self {
        let [options, hard_switches, power_scale, dimming_gain, operand] = words;
        let option = |bit: usize| options >> bit & 1 == 1;
        let coolant = |at: usize| Outputs::from_bits((options >> at & 3) << COOLANT_SHIFT);
        Self {
            margins: option(layout::MARGINS),
            hard_stops: option(layout::HARD_STOPS),
            hard_switches,
            power_scale,
            dimming_gain,
            forced: coolant(layout::FORCED),
            forced_on: coolant(layout::FORCED_ON),
            parking: option(layout::PARKING),
            keep_outputs: option(layout::KEEP_OUTPUTS),
            idle_sources: [0, 1].map(|source| option(layout::IDLE_SOURCES + source)),
            aiming: option(layout::AIMING),
            start_on: StartOn::decode(options >> layout::START_ON, operand),
            lag_ticks: if flush { operand } else { 0 },
            retract: (option(layout::RETRACT) && !flush).then_some(operand),
        }
    }
}
