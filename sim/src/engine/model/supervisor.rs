//! The safety logic and the rate of time, register for register.
//!
//! It is stepped clock by clock while any register changes, which lasts a few clocks after each
//! disturbance. Then it is quiet until a timer runs out, and that time is skipped.

use super::timeline::NEVER;
use stepgate_protocol::wire::status as bit;
use stepgate_protocol::{Control, Design, Frame, Horizon};

/// What the supervisor sees on one clock.
pub struct Sensed {
    pub inputs: u32,
    /// The frame that is accepted on this clock.
    pub commit: Option<Accepted>,
    pub now: u32,
    pub idle: bool,
    /// Alarm bits raised by the other blocks.
    pub faults: u16,
}

#[derive(Clone, Copy)]
pub struct Accepted {
    control: Control,
    horizon: Horizon,
    clear: bool,
}

impl From<&Frame> for Accepted {
    fn from(frame: &Frame) -> Self {
        Self {
            control: frame.control,
            horizon: frame.horizon,
            clear: frame.clear,
        }
    }
}

/// Each array is a pipeline with its newest value first.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Registers {
    pub control: Control,
    horizon: Horizon,
    clearing: [bool; 4],
    inputs: [u32; 2],
    reached: [bool; 2],
    braking: [bool; 2],
    waiting: [bool; 2],
    starving: [bool; 2],
    pub starvations: u8,
    hits: u16,
    hit: bool,
    pub follow: bool,
    switch_alarm: bool,
    pub tripped: u16,
    open_clocks: u8,
    latched: u16,
    halt: bool,
    pub cut: bool,
    asked: bool,
    go: bool,
    pub emission_enable: bool,
    pub permit: bool,
    goal: u16,
    too_fast: bool,
    too_slow: bool,
    rates: [u16; 3],
    moving: bool,
}

impl Registers {
    pub fn clear(&self) -> bool {
        self.clearing[3]
    }

    pub fn inputs(&self) -> u32 {
        self.inputs[1]
    }

    /// As the sequencer sees it.
    pub fn waiting(&self) -> bool {
        self.waiting[1]
    }

    pub fn starving(&self) -> bool {
        self.starving[0]
    }

    pub fn horizon_tick(&self) -> u32 {
        let (Horizon::Rest(tick) | Horizon::Brake(tick)) = self.horizon;
        tick
    }

    pub fn rate(&self) -> u16 {
        self.rates[0]
    }

    /// The rate that has come through the time base's pipeline.
    pub fn advancing_rate(&self) -> u16 {
        self.rates[2]
    }

    pub fn alarms(&self) -> u16 {
        self.latched | u16::from(self.switch_alarm) << bit::SWITCH
    }

    pub fn parked(&self) -> bool {
        !self.moving && !self.asked
    }
}

/// A timer that counts down and is done when negative.
#[derive(Clone, Copy)]
struct Timer {
    value: i64,
    load: Option<i64>,
}

impl Timer {
    fn at(value: i64) -> Self {
        Self { value, load: None }
    }

    fn done(self) -> bool {
        self.value < 0
    }

    /// For how many clocks `done` stays as it is.
    fn steady_clocks(self) -> u64 {
        match self.load {
            Some(value) if (value < 0) != self.done() => 1,
            None if !self.done() => self.value.cast_unsigned() + 1,
            _ => NEVER,
        }
    }

    fn pass(&mut self, clocks: u64) {
        self.value = self
            .load
            .unwrap_or((self.value - clocks.cast_signed()).max(-1));
    }
}

pub struct Supervisor {
    pub registers: Registers,
    next: Registers,
    watchdog: Timer,
    warming: Timer,
    notch: Timer,
    filter: Timer,
    watchdog_reload: i64,
    lead_reload: i64,
    filter_reload: i64,
    switches_present: u16,
}

impl Supervisor {
    pub fn new(design: &Design) -> Self {
        let reload = |clocks: u32| i64::from(clocks) - 2;
        let lead_reload = reload(
            design
                .laser
                .and_then(|laser| laser.enable_lead_clocks)
                .unwrap_or(1),
        );
        Self {
            registers: Registers::default(),
            next: Registers::default(),
            watchdog: Timer::at(-1),
            warming: Timer::at(0),
            notch: Timer::at(0),
            filter: Timer::at(0),
            watchdog_reload: reload(design.watchdog_clocks),
            lead_reload,
            filter_reload: reload(design.switch_filter_clocks),
            switches_present: ((1_u32 << design.switches.len()) - 1) as u16,
        }
    }

    pub fn silent(&self) -> bool {
        self.watchdog.done()
    }

    /// Work out the next clock's registers, and return for how many clocks the present ones hold
    /// if `sensed` does.
    pub fn prepare(&mut self, sensed: &Sensed) -> u64 {
        let now = self.registers;
        let mut next = now;
        if let Some(frame) = sensed.commit {
            (next.control, next.horizon) = (frame.control, frame.horizon);
        }
        push(
            &mut next.clearing,
            sensed.commit.is_some_and(|frame| frame.clear),
        );
        push(&mut next.inputs, sensed.inputs);
        watch_horizon(&now, &mut next, sensed.now);
        self.watch_switches(&now, &mut next);
        latch_alarms(&now, &mut next, sensed.faults);
        self.throttle(&now, &mut next, sensed);
        self.next = next;
        if next != now {
            return 1;
        }
        [self.watchdog, self.warming, self.notch, self.filter]
            .into_iter()
            .map(Timer::steady_clocks)
            .fold(NEVER, u64::min)
    }

    /// Let at most the clocks pass that [`Supervisor::prepare`] returned.
    pub fn pass(&mut self, clocks: u64) {
        self.registers = self.next;
        for timer in [
            &mut self.watchdog,
            &mut self.warming,
            &mut self.notch,
            &mut self.filter,
        ] {
            timer.pass(clocks);
        }
    }

    fn watch_switches(&mut self, now: &Registers, next: &mut Registers) {
        next.hits = (now.inputs() as u16 ^ now.control.watch_release)
            & now.control.watch
            & self.switches_present;
        next.hit = now.hits != 0;
        next.follow = !now.hit && !now.switch_alarm;
        self.filter.load = (!now.hit).then_some(self.filter_reload);
        if now.hit && self.filter.done() && (!now.switch_alarm || now.clear()) {
            (next.switch_alarm, next.tripped) = (true, now.hits);
        } else if now.clear() {
            (next.switch_alarm, next.tripped) = (false, 0);
        }
    }

    fn throttle(&mut self, now: &Registers, next: &mut Registers, sensed: &Sensed) {
        let Control {
            armed, speed, ramp, ..
        } = now.control;
        self.watchdog.load = sensed.commit.map(|_| self.watchdog_reload);
        next.asked = speed != 0;
        next.go = now.asked && !now.halt && !self.silent() && !now.starving();
        next.emission_enable = armed && !now.cut && (now.go || now.moving);
        self.warming.load = (!now.emission_enable).then_some(self.lead_reload);
        next.permit = now.emission_enable && self.warming.done() && now.moving && !now.cut;
        next.goal = if now.go && (!armed || self.warming.done()) {
            speed
        } else {
            0
        };
        next.too_fast = !sensed.idle && now.rate() > now.goal;
        next.too_slow = !sensed.idle && now.rate() < now.goal;
        let notch = self.notch.done();
        self.notch.load = (notch || !(now.too_fast || now.too_slow))
            .then_some(i64::from(ramp.notch_clocks()) - 2);
        let rate = match now.rate() {
            _ if sensed.idle => now.goal,
            rate if notch && now.too_fast => rate - 1,
            rate if notch && now.too_slow => rate + 1,
            rate => rate,
        };
        push(&mut next.rates, rate);
        next.moving = now.rate() != 0;
    }
}

fn watch_horizon(now: &Registers, next: &mut Registers, tick: u32) {
    push(
        &mut next.reached,
        tick.wrapping_sub(now.horizon_tick()).cast_signed() >= 0,
    );
    push(&mut next.braking, matches!(now.horizon, Horizon::Brake(_)));
    push(&mut next.waiting, now.reached[1] && !now.braking[1]);
    push(&mut next.starving, now.reached[1] && now.braking[1]);
    next.starvations = now
        .starvations
        .wrapping_add((now.starving == [true, false]).into());
}

fn latch_alarms(now: &Registers, next: &mut Registers, mut raised: u16) {
    const INTERLOCKS: u16 = 0xf;
    let open = (now.inputs() >> 16) as u16;
    match now.open_clocks {
        _ if open == 0 => next.open_clocks = 0,
        16 => raised |= open,
        clocks => next.open_clocks = clocks + 1,
    }
    next.latched = if now.clear() {
        raised
    } else {
        now.latched | raised
    };
    next.halt = now.alarms() != 0;
    next.cut = now.latched & (INTERLOCKS | 1 << bit::OUT_OF_FIELD) != 0;
}

fn push<T: Copy, const N: usize>(pipeline: &mut [T; N], newest: T) {
    pipeline.copy_within(..N - 1, 1);
    pipeline[0] = newest;
}
