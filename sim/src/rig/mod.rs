//! The virtual machine that the board's pins are wired to.

mod belt;
mod encoders;
mod limits;
mod lines;
mod mechanics;
mod optics;
mod rotaries;
mod spindle;
mod surface;
mod switches;

pub(crate) use belt::{Belt, Parts};
pub(crate) use encoders::Encoders;
pub use limits::Limits;
pub(crate) use lines::Lines;
pub(crate) use mechanics::Mechanics;
pub(crate) use optics::Servo;
pub use optics::{Distortion, Lens, Mirrors};
pub use rotaries::Rotaries;
pub use spindle::Spindle;
pub use surface::{HeightMap, Surface, TouchPlate};
pub(crate) use switches::Switches;

use stepgate_protocol::{Design, Input, Interlock};

use crate::LinkFaults;

/// A board's design and the machine around it. Lengths are millimetres, or degrees on A, B and C.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rig {
    /// The gateware.
    pub design: Design,
    /// The SPI clock.
    pub spi_hz: u32,
    /// What each motor of the design drives.
    pub axes: [Axis; 6],
    /// Whether the X motor travels X + Y, and the Y motor X - Y.
    pub core_xy: bool,
    /// The scanner, if the design has one.
    pub mirrors: Mirrors,
    /// The round work on A, B and C.
    #[doc(hidden)]
    pub rotaries: Rotaries,
    /// The belt under it.
    pub conveyor: Conveyor,
    /// The share by which its speed swings to either side.
    #[doc(hidden)]
    pub belt_wander: f64,
    /// How long one swing takes.
    #[doc(hidden)]
    pub belt_wander_period_s: f64,
    /// When the start input is pulsed, in rising order of seconds from the board's reset.
    #[doc(hidden)]
    pub triggers_s: Vec<f64>,
    /// How far the belt runs from a pulse of the start input until that part's job must begin.
    #[doc(hidden)]
    pub trigger_distance: f64,
    /// The lowest pulse rate that the source allows.
    #[doc(hidden)]
    pub min_pulse_hz: f64,
    /// The width of the laser's spot, for the dose map.
    pub spot_diameter: f64,
    /// The same for marks without pulses, if another source makes those.
    pub steady_spot_diameter: Option<f64>,
    /// The highest pulse rate that the source allows.
    pub max_pulse_hz: f64,
    /// The cutter's width in the picture. Without one the path is drawn thin.
    pub tool_diameter: Option<f64>,
    /// The true length of each tool, from tool 0 on.
    pub tool_lengths: Vec<f64>,
    /// The spindle, if jobs use it.
    pub spindle: Option<Spindle>,
    /// What the probe can touch.
    pub surface: Surface,
    /// Interlocks that open, each with the seconds from the board's reset.
    pub interlock_trips: Vec<(Interlock, f64)>,
    /// Each set of inputs that are on one pad, which is active while any of them is.
    pub shared_inputs: Vec<Vec<Input>>,
    /// Whether a step is a problem while its driver's enable line is off.
    pub needs_enables: bool,
    /// What goes wrong between the host and the board.
    pub faults: LinkFaults,
}

impl Rig {
    /// A faultless machine at zero, with one step to a millimetre and no limits.
    pub fn new(design: Design) -> Self {
        Self {
            spi_hz: design.max_spi_hz().min(25_000_000),
            design,
            axes: [Axis::default(); 6],
            core_xy: false,
            mirrors: Mirrors::default(),
            rotaries: Rotaries::default(),
            conveyor: Conveyor::default(),
            belt_wander: 0.0,
            belt_wander_period_s: 1.0,
            triggers_s: Vec::new(),
            trigger_distance: 0.0,
            min_pulse_hz: 0.0,
            spot_diameter: 0.05,
            steady_spot_diameter: None,
            max_pulse_hz: f64::INFINITY,
            tool_diameter: None,
            tool_lengths: Vec::new(),
            spindle: None,
            surface: Surface::default(),
            interlock_trips: Vec::new(),
            shared_inputs: Vec::new(),
            needs_enables: false,
            faults: LinkFaults::default(),
        }
    }

    pub(crate) fn clock_hz(&self) -> f64 {
        self.design.clock_hz.into()
    }

    pub(crate) fn clocks(&self, seconds: f64) -> u64 {
        (seconds * self.clock_hz()).round() as u64
    }

    /// The level that `triggers_s` gives the start input on `clock`, and when that next changes.
    pub(crate) fn trigger_at(&self, clock: u64) -> (bool, u64) {
        let width = u64::from(self.design.switch_filter_clocks) + self.clocks(1e-3);
        let past = (self.triggers_s).partition_point(|&at| self.clocks(at) + width <= clock);
        match self.triggers_s.get(past).map(|&at| self.clocks(at)) {
            Some(rise) if rise <= clock => (true, rise + width),
            rise => (false, rise.unwrap_or(u64::MAX)),
        }
    }

    /// The size of one of the mirrors' codes.
    pub(crate) fn code_mm(&self) -> f64 {
        self.design.scanner.map_or(0.0, |scanner| {
            self.mirrors.field / f64::from(1 << scanner.bus.code_bits())
        })
    }

    /// What whole steps, codes and counts can add to the distance from the path. A job's end is
    /// rounded to a step and so is each position on the way there, which makes two half steps.
    pub(crate) fn rounding_mm(&self) -> f64 {
        let mut each = [
            self.code_mm(),
            self.code_mm(),
            self.code_mm() * self.mirrors.focus_range / self.mirrors.field,
        ];
        for (index, _) in self.design.axes().filter(|&(index, _)| index < 3) {
            let axis = &self.axes[index];
            // Backlash is taken up in whole steps too.
            each[index] += if axis.backlash > 0.0 { 1.5 } else { 1.0 } / axis.steps_per_unit;
        }
        for (flat, each) in each.iter_mut().enumerate().take(2) {
            *each += self.rotary_step_mm(flat, 1.5);
        }
        let [x, y] = self.conveyor.mm_per_count;
        each.into_iter().fold(0.0, f64::hypot) + x.hypot(y)
    }

    /// What a step of each rotary axis comes to along X or Y. One with backlash counts `with_play`.
    fn rotary_step_mm(&self, flat: usize, with_play: f64) -> f64 {
        let rotaries = self.axes[3..].iter().zip(self.rotaries.mm_per_degree);
        let steps = |axis: &Axis| if axis.backlash > 0.0 { with_play } else { 1.0 };
        (rotaries.map(|(axis, mm)| steps(axis) * mm[flat] / axis.steps_per_unit)).sum()
    }

    /// The most that the tool jumps by in one step or code, along any of the first `axes` axes.
    pub(crate) fn resolution_mm(&self, axes: usize) -> f64 {
        let steps = self.design.axes().filter(|&(index, _)| index < axes);
        steps
            .map(|(index, _)| 1.0 / self.axes[index].steps_per_unit)
            .chain([0, 1].map(|flat| self.rotary_step_mm(flat, 1.0)))
            .fold(0.0, f64::max)
            + self.code_mm()
    }
}

/// What a motor drives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Axis {
    /// The scale.
    pub steps_per_unit: f64,
    /// What the axis can stand. A limit switch sits just outside each end of the travel.
    pub limits: Limits,
    /// Where the home switch sits. It is active there and beyond.
    pub home: HomeSwitch,
    /// Whether it takes the place of the limit switch at its end.
    pub home_is_limit: bool,
    /// Where the axis really is when the board's count is zero.
    pub start: f64,
    /// The play between motor and carriage. At the start it is taken up towards higher values.
    pub backlash: f64,
    /// How far the second motor's side starts ahead of the first's.
    pub skew: f64,
    /// The seconds from the board's reset after which the motor no longer follows its steps.
    pub stalls_at: Option<f64>,
}

impl Default for Axis {
    fn default() -> Self {
        Self {
            steps_per_unit: 1.0,
            limits: Limits::NONE,
            home: HomeSwitch::Below(0.0),
            home_is_limit: false,
            start: 0.0,
            backlash: 0.0,
            skew: 0.0,
            stalls_at: None,
        }
    }
}

/// Where a home switch is active.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum HomeSwitch {
    /// At this coordinate and below.
    Below(f64),
    /// At this coordinate and above.
    Above(f64),
    /// Between these two, as a sensor that the axis can pass.
    Between(f64, f64),
}

/// A belt that carries the work at a steady speed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conveyor {
    /// How far it moves in X and Y for each count of its encoder.
    pub mm_per_count: [f64; 2],
    /// Counts a second. Below zero it runs backwards.
    pub count_hz: f64,
}
