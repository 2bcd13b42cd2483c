//! `stepgate-protocol`.

use stepgate_protocol::design::{
    Dac, DesignError, Encoder, Laser, Pulses, Scanner, ScannerBus, Stepper,
};
use stepgate_protocol::{
    Alarms, Backlog, Channel, Control, Curve, DacLine, Design, Ending, FRACTION_BITS, FULL_SPEED,
    Frame, FrameError, Horizon, Input, Interlock, LaserState, Link, LinkError, Outputs, Pin, Ramp,
    Segment, SegmentError, Status, StatusError, Switch, TICK_CLOCKS, TableError, TableInfo,
    TableReader, TableWriter, Track,
};

use super::*;

const _: [u32; 2] = [FRACTION_BITS, TICK_CLOCKS];
const _: u16 = FULL_SPEED;
const _: fn(stepgate_protocol::design::Design) -> Design = identity;
const _: fn(String) -> LinkError = LinkError;
implements! { &'static mut dyn Link: Link }
implements! { TableError: From<io::Error> }
implements! { TableReader<Source>: Iterator<Item = Result<Segment, TableError>> }

implements! { Channel: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Send, Sync }
exhaustive! { Channel: X, Y, Z, A, B, C, MirrorX, MirrorY, Focus, Power, Trigger, Pixel, Spindle }
const _: usize = Channel::COUNT;
const _: [Channel; 13] = Channel::ALL;
const _: [Channel; 6] = Channel::MOTORS;
const _: [Channel; 3] = Channel::MIRRORS;
const _: f64 = Channel::MIRROR_UNITS;
const_fn! { Channel::index(a: Channel) -> usize }

implements! { Curve: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { Curve: velocity: i64, acceleration: i64, jerk: i64 }
const _: Curve = Curve::REST;
const _: f64 = Curve::MAX_SPEED;
const _: fn(f64, f64, f64) -> Curve = Curve::cubic;
const _: fn(f64, f64, f64) -> Curve = Curve::level;

implements! { Track: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
const _: fn(i64) -> Track = Track::at;
const _: fn(&mut Track, Curve) = Track::load;
const _: fn(&mut Track, u32, f64, f64, f64) -> Curve = Track::aim;
const _: fn(&mut Track, u16) = Track::advance;
const _: fn(&Track) -> Curve = Track::curve;
const _: fn(&Track) -> f64 = Track::position;
const _: fn(&Track) -> i64 = Track::nearest;

implements! { Control: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { Control:
    speed: u16, ramp: Ramp, armed: bool, guide: bool, motors: bool, watch: u16, watch_release: u16,
    locked: u16,
}

implements! { Frame: Clone, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { Frame:
    sequence: u16, control: Control, horizon: Horizon, clear: bool, flush: bool, payload: Vec<u8>,
}
const _: usize = Frame::MAX_BYTES;
const _: usize = Frame::MAX_PAYLOAD;
const _: fn(&Frame) -> usize = Frame::wire_bytes;
const _: fn(&Frame, usize, &mut Vec<u8>) = Frame::encode;
const _: fn(&[u8]) -> Result<Frame, FrameError> = Frame::decode;

implements! { FrameError: Debug, PartialEq, Eq, StdError, Send, Sync }
variants! { FrameError: NotAFrame, Truncated, Corrupt }

implements! { Backlog: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
const _: fn(&mut Backlog, &Segment) = Backlog::push;
const _: fn(&Backlog) -> u64 = Backlog::end_tick;
const _: fn(&Backlog, Ramp) -> Horizon = Backlog::horizon;
const _: fn(&Backlog, Ramp, u16) -> Horizon = Backlog::horizon_from;

implements! { Horizon: Clone, Copy, Debug, PartialEq, Eq, Default, Send, Sync }
exhaustive! { Horizon: Rest(u32), Brake(u32) }

implements! { Ramp: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
const _: fn(f64, u32) -> Ramp = Ramp::lasting;
const _: fn(Ramp) -> u32 = Ramp::notch_clocks;
const _: fn(Ramp) -> u32 = Ramp::reserve_ticks;
const _: fn(Ramp, u16) -> u32 = Ramp::reserve_ticks_from;

implements! { LinkError: Debug, StdError, Send, Sync }

implements! { DacLine: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Send, Sync }
exhaustive! { DacLine: Clock, Data, Select, Load }
const _: [DacLine; 4] = DacLine::ALL;

implements! { Input: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Send, Sync }
variants! { Input:
    Interlock(Interlock), Switch(Switch), EncoderA(u8), EncoderB(u8), ConveyorA, ConveyorB,
}

implements! { Interlock: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Send, Sync }
exhaustive! { Interlock: EmergencyStop, Door, Coupling, LaserAlarm }
const _: [Interlock; 4] = Interlock::ALL;

implements! { Pin: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Send, Sync }
variants! { Pin:
    Step(u8), Dir(u8), SecondStep(u8), SecondDir(u8), Enable(u8), Busy, LaserGate, LaserPulse,
    LaserPwm, LaserEnable, LaserGuide, Shutter, LaserLatch, LaserSource, LaserPower(u8), SpindleOn,
    SpindleReverse, SpindlePwm, Mist, Flood, Aux(u8), Xy2Clock, Xy2Sync, Xy2Data(u8),
    GalvoDac(DacLine), AuxDac(DacLine),
}
const_fn! { Pin::bit(a: Pin) -> usize }
const_fn! { Pin::reset_level(a: Pin) -> bool }

implements! { Switch: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Send, Sync }
variants! { Switch: Home(u8), SecondHome(u8), Limit(u8), Probe }

implements! { Ending: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
exhaustive! { Ending: Moving, Rest, Pause }

implements! { LaserState: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { LaserState: gate: bool, pulsed: bool, restart: bool, raster: bool, extra_pulses: u8 }

implements! { Outputs: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
const _: Outputs = Outputs::NONE;
const _: Outputs = Outputs::SPINDLE;
const _: Outputs = Outputs::REVERSE;
const _: Outputs = Outputs::MIST;
const _: Outputs = Outputs::FLOOD;
const _: Outputs = Outputs::SHUTTER;
const _: Outputs = Outputs::TRACK;
const _: Outputs = Outputs::SOURCE;
const _: u8 = Outputs::AUX_COUNT;
const_fn! { Outputs::aux(a: u8) -> Outputs }
const_fn! { Outputs::contains(a: Outputs, b: Outputs) -> bool }
const_fn! { Outputs::with(a: Outputs, b: Outputs, c: bool) -> Outputs }
const_fn! { Outputs::bits(a: Outputs) -> u16 }
const_fn! { Outputs::from_bits(a: u16) -> Outputs }

implements! { Segment: Clone, Debug, PartialEq, Eq, Send, Sync }
fields! { Segment:
    ticks: u16, delay_clocks: u8, laser: LaserState, outputs: Outputs, ending: Ending, line: u32,
}
const _: usize = Segment::MAX_PIXELS;
const _: usize = Segment::PIXEL_BUFFER;
const _: fn(u16) -> Segment = Segment::lasting;
const _: fn(&mut Segment, Channel, Curve) = Segment::set;
const _: fn(&Segment, Channel) -> Option<Curve> = Segment::curve;
const _: fn(&Segment) -> Option<(Channel, Curve)> = |segment| segment.curves().next();
const _: fn(&mut Segment, &[u8]) -> usize = Segment::set_pixels;
const _: fn(&Segment) -> &[u8] = Segment::pixels;
const _: fn(&Segment) -> usize = Segment::words;
const _: fn(&Segment, &mut Vec<u8>) = Segment::encode;
const _: fn(&mut &[u8]) -> Result<Segment, SegmentError> = Segment::decode;

implements! { SegmentError: Debug, PartialEq, Eq, StdError, Send, Sync }
variants! { SegmentError: Truncated, BadHeader }

implements! { Alarms: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
const _: Alarms = Alarms::NONE;
const _: Alarms = Alarms::SWITCH;
const _: Alarms = Alarms::FOLLOWING_ERROR;
const _: Alarms = Alarms::STEP_OVERRUN;
const _: Alarms = Alarms::OUT_OF_FIELD;
const _: Alarms = Alarms::UNDERRUN;
const_fn! { Alarms::interlock(a: Interlock) -> Alarms }
const_fn! { Alarms::any(a: Alarms) -> bool }
const_fn! { Alarms::contains(a: Alarms, b: Alarms) -> bool }
const_fn! { Alarms::bits(a: Alarms) -> u16 }
const_fn! { Alarms::from_bits(a: u16) -> Alarms }

implements! { Status: Clone, Debug, Default, PartialEq, Eq, Send, Sync }
fields! { Status:
    next_sequence: u16, queued_words: u16, tick: u32, rate: u16, idle: bool, starving: bool,
    starvations: u8, silent: bool, alarms: Alarms, open_interlocks: u8, switches: u16,
    tripped: u16, steps: [i32; 6], latched_steps: [i32; 6], following_errors: [i32; 6],
    mirrors: [i16; 3],
}
const _: usize = Status::MAX_BYTES;
const _: fn(&Design) -> usize = Status::wire_bytes;
const _: fn(&Design, u32, &[u8]) -> Result<Status, StatusError> = Status::decode;
const _: fn(&Status, &Design, u32) -> Vec<u8> = Status::encode;

implements! { StatusError: Debug, PartialEq, Eq, StdError, Send, Sync }
variants! { StatusError:
    Stuck { high: bool }, BitLate, Corrupt, Version(u8), WrongDesign { found: u32, expected: u32 },
}

implements! { TableError: Debug, StdError, Send, Sync }
variants! { TableError: NotATable, Newer(u16), Truncated(u64), Damaged(u64), Io(io::Error) }

implements! { TableInfo: Clone, Copy, Debug, Default, PartialEq, Send, Sync }
literal! { TableInfo: clock_hz: u32, scales: [f64; Channel::COUNT], start: [i64; Channel::COUNT] }

implements! { TableReader<Source>: Send, Sync }
const _: fn(&[u8]) -> bool = TableReader::recognises;
const _: fn(Source) -> Result<TableReader<Source>, TableError> = TableReader::<Source>::new;
const _: fn(&TableReader<Source>) -> &TableInfo = TableReader::<Source>::info;

implements! { TableWriter<Sink>: Send, Sync }
const _: fn(Sink, &TableInfo) -> io::Result<TableWriter<Sink>> = TableWriter::<Sink>::new;
const _: fn(&mut TableWriter<Sink>, &Segment) -> io::Result<()> = TableWriter::<Sink>::push;
const _: fn(TableWriter<Sink>) -> io::Result<u64> = TableWriter::<Sink>::finish;

implements! { Design: Clone, Debug, PartialEq, Eq, Send, Sync }
literal! { Design:
    clock_hz: u32, queue_words: u16, watchdog_clocks: u32, steppers: [Option<Stepper>; 6],
    scanner: Option<Scanner>, laser: Option<Laser>, spindle_pwm_hz: Option<u32>, outputs: Outputs,
    interlocks: Vec<Interlock>, switches: Vec<Switch>, switch_filter_clocks: u32, wiring: String,
}
const _: fn(&Design) -> Result<(), DesignError> = Design::check;
const _: fn(u32) -> Design = Design::new;
const _: fn(&Design) -> u32 = Design::hash;
const _: fn(&Design) -> Option<(usize, &Stepper)> = |design| design.axes().next();
const _: fn(&Design) -> usize = Design::mirrors;
const _: fn(&Design) -> Option<Dac> = Design::aux_dac;
const _: fn(&Design) -> f64 = Design::tick_hz;
const _: fn(&Design) -> u32 = Design::xy2_half_clocks;
const _: fn(&Design) -> u32 = Design::dac_half_clocks;
const _: fn(&Design, u32) -> u32 = Design::pwm_increment;
const _: fn(&Design) -> u32 = Design::mirror_delay_clocks;
const _: fn(&Design) -> u32 = Design::max_spi_hz;
const _: fn(&Design) -> Vec<Pin> = Design::pins;
const _: fn(&Design) -> Vec<Input> = Design::inputs;
const _: fn(&Design, Input) -> Option<usize> = Design::input_bit;

implements! { DesignError: Debug, PartialEq, StdError, Send, Sync }

implements! { Stepper: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
literal! { Stepper:
    pulse_clocks: u32, setup_clocks: u32, hold_clocks: u32, second_motor: bool, enable: bool,
    encoder: Option<Encoder>,
}
const_fn! { Stepper::with_timing(a: u32) -> Stepper }

implements! { Encoder: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
literal! { Encoder: step_weight: u16, count_weight: u16, limit: u32 }

implements! { Scanner: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { Scanner: bus: ScannerBus, focus: bool, conveyor: Option<[i32; 2]> }

implements! { ScannerBus: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
exhaustive! { ScannerBus: Xy2, Xy2Wide, Dac(Dac) }
const_fn! { ScannerBus::code_bits(a: ScannerBus) -> u32 }

implements! { Dac: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
exhaustive! { Dac: Mcp4922, Ad5689 }
const_fn! { Dac::code_bits(a: Dac) -> u32 }
const_fn! { Dac::word_bits(a: Dac) -> u32 }
const_fn! { Dac::commands(a: Dac) -> [u32; 2] }

implements! { Laser: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync }
literal! { Laser:
    pwm_hz: Option<u32>, pulses: Option<Pulses>, dac: Option<Dac>, port_clocks: Option<u32>,
    enable_lead_clocks: Option<u32>, guide: bool,
}

implements! { Pulses: Clone, Copy, Debug, PartialEq, Eq, Send, Sync }
literal! { Pulses: width_clocks: u32, gap_clocks: u32 }
