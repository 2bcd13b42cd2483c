//! The safety logic and the rate of time, register for register.
//!
//! It is stepped clock by clock while any register changes, which lasts a few clocks after each
//! disturbance. Then it is quiet until a timer runs out, and that time is skipped.

use super::filter::InputFilters;
use super::lag::RateLine;
use super::timeline::NEVER;
use stepgate_protocol::wire::status as bit;
use stepgate_protocol::{Control, Design, Extension, Frame, Horizon, Interlock, Margin, Switch};

/// What the supervisor sees on one clock.
pub struct Sensed {
    pub clock: u64,
    pub inputs: u32,
    /// Those of them that have a filter of their own, behind it.
    pub filtered: u32,
    /// The frame that is accepted on this clock.
    pub commit: Option<Accepted>,
    pub now: u32,
    pub idle: bool,
    pub flush: bool,
    pub margin: Margin,
    /// Alarm bits raised by the other blocks.
    pub faults: u16,
}

#[derive(Clone, Copy)]
pub struct Accepted {
    control: Control,
    extension: Extension,
    horizon: Horizon,
    clear: bool,
}

impl Accepted {
    pub fn new(frame: &Frame, extension: Extension) -> Self {
        Self {
            extension,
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
    pub extension: Extension,
    horizon: Horizon,
    clearing: [bool; 4],
    inputs: [u32; 2],
    filtered: [u32; 2],
    pub button_hold: bool,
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
    limit_hit: bool,
    limit: bool,
    open_clocks: u8,
    latched: u16,
    halt: bool,
    pub cut: bool,
    was_cut: bool,
    pub cut_tick: u32,
    pub inhibit: bool,
    pub aborted: bool,
    asked: bool,
    urgent: bool,
    go: bool,
    pub emission_enable: bool,
    pub permit: bool,
    goal: u16,
    too_fast: bool,
    too_slow: bool,
    band: u8,
    codes: [u8; 3],
    margin_ready: bool,
    pub rate: u16,
    engine_rates: [u16; 3],
    mirror_rates: [u16; 3],
    stalled: bool,
    pub settling: bool,
    moving: bool,
    /// The door raises no alarm, and the laser cannot be armed.
    door_passes: bool,
    pub barred: bool,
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

    pub fn engine_rate(&self) -> u16 {
        self.engine_rates[0]
    }

    /// The rate that has come through the time base's pipeline.
    pub fn advancing_rate(&self) -> u16 {
        self.engine_rates[2]
    }

    /// The same for the mirrors' time base.
    pub fn mirror_rate(&self) -> u16 {
        self.mirror_rates[2]
    }

    pub fn is_ramping(&self) -> bool {
        self.too_fast || self.too_slow
    }

    pub fn enables_motors(&self) -> bool {
        self.control.motors && !self.stops_hard(bit::EMERGENCY_STOP)
    }

    fn stops_hard(&self, alarms: u16) -> bool {
        self.extension.hard_stops && self.latched & alarms != 0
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
    limit_filter: Timer,
    /// Counts from the last notch, and whether one is on this clock.
    since_notch: (u64, bool),
    pub rate_line: Option<RateLine>,
    watchdog_reload: i64,
    lead_reload: i64,
    filter_reload: i64,
    switches_present: u16,
    has_door_pass: bool,
    guards: Guards,
}

/// The bits of the inputs that act whatever a frame watches.
struct Guards {
    filtered: u32,
    blanks: bool,
    parks: bool,
    hold: u32,
    drive_fault: u16,
    second_coupling: u32,
}

impl Guards {
    fn new(design: &Design) -> Self {
        Self {
            filtered: InputFilters::new(design).mask(),
            blanks: design.options().interlock_filter_clocks > 0,
            parks: design.options().parks,
            hold: design.switch_mask(Switch::Hold).into(),
            drive_fault: design.switch_mask(Switch::DriveFault),
            second_coupling: design.switch_mask(Switch::SecondCoupling).into(),
        }
    }

    /// The interlocks that `levels` open.
    fn open(&self, levels: u32, now: &Registers) -> u16 {
        const COUPLING: u16 = 1 << Interlock::Coupling as u16;
        let [first_idle, second_idle] = now.extension.idle_sources;
        let excused = u16::from(self.second_coupling != 0 && first_idle) * COUPLING;
        let second = u16::from(levels & self.second_coupling != 0 && !second_idle) * COUPLING;
        (levels >> 16) as u16 & !excused | second
    }
}

impl Supervisor {
    pub fn new(design: &Design) -> Self {
        let reload = |clocks: u32| i64::from(clocks) - 2;
        let lead_reload = reload(design.warm_up_clocks());
        Self {
            registers: Registers::default(),
            next: Registers::default(),
            watchdog: Timer::at(-1),
            warming: Timer::at(0),
            notch: Timer::at(0),
            filter: Timer::at(0),
            limit_filter: Timer::at(0),
            since_notch: (1 << 20, false),
            rate_line: design.scanner.map(|_| RateLine::default()),
            watchdog_reload: reload(design.watchdog_clocks),
            lead_reload,
            has_door_pass: design.options().aims_with_door_open,
            filter_reload: reload(design.switch_filter_clocks),
            switches_present: ((1_u32 << design.switches.len()) - 1) as u16,
            guards: Guards::new(design),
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
            next.extension = frame.extension;
        }
        push(
            &mut next.clearing,
            sensed.commit.is_some_and(|frame| frame.clear),
        );
        push(&mut next.inputs, sensed.inputs);
        push(&mut next.filtered, sensed.filtered);
        next.button_hold = now.filtered[1] & self.guards.hold != 0
            || now.button_hold && !(sensed.commit.is_some() && now.parked());
        watch_horizon(&now, &mut next, sensed.now);
        self.watch_switches(&now, &mut next);
        if self.has_door_pass {
            pass_door(&now, &mut next);
        }
        let lasting = now.inputs() & (now.filtered[1] | !self.guards.filtered);
        let open = self.guards.open(lasting, &now) & !(u16::from(now.door_passes) << 1);
        latch_alarms(&now, &mut next, sensed, open);
        let parks = self.guards.parks && now.extension.parking;
        let halting = now.alarms() & !(u16::from(parks) << Interlock::Door as u16);
        next.halt = halting != 0 || now.aborted || now.button_hold;
        self.scale_time(&now, &mut next, sensed);
        let margin_wait = self.time_margin(&now, &mut next, sensed.margin);
        let lag_wait = self.hand_on_rate(&now, &mut next, sensed.clock);
        self.next = next;
        if next != now {
            return 1;
        }
        [
            self.watchdog,
            self.warming,
            self.notch,
            self.filter,
            self.limit_filter,
        ]
        .into_iter()
        .map(Timer::steady_clocks)
        .fold(margin_wait.min(lag_wait), u64::min)
    }

    /// Let at most the clocks pass that [`Supervisor::prepare`] returned.
    pub fn pass(&mut self, clocks: u64) {
        self.registers = self.next;
        let (since, notch) = &mut self.since_notch;
        *since = if *notch { 1 } else { *since } + clocks;
        for timer in [
            &mut self.watchdog,
            &mut self.warming,
            &mut self.notch,
            &mut self.filter,
            &mut self.limit_filter,
        ] {
            timer.pass(clocks);
        }
    }

    fn watch_switches(&mut self, now: &Registers, next: &mut Registers) {
        next.hits = (now.inputs() as u16 ^ now.control.watch_release)
            & now.control.watch
            & self.switches_present
            | now.inputs() as u16 & self.guards.drive_fault;
        next.hit = now.hits != 0;
        next.follow = !now.hit && !now.switch_alarm;
        self.filter.load = (!now.hit).then_some(self.filter_reload);
        if now.hit && self.filter.done() && (!now.switch_alarm || now.clear()) {
            (next.switch_alarm, next.tripped) = (true, now.hits);
        } else if now.clear() {
            (next.switch_alarm, next.tripped) = (false, 0);
        }
        let limits = now.hits & now.extension.hard_switches;
        next.limit_hit = limits != 0;
        self.limit_filter.load = (!now.limit_hit).then_some(self.filter_reload);
        if now.limit_hit && self.limit_filter.done() {
            next.limit = true;
            next.tripped |= limits;
        } else if now.clear() {
            next.limit = false;
        }
    }

    fn scale_time(&mut self, now: &Registers, next: &mut Registers, sensed: &Sensed) {
        let Control {
            armed, speed, ramp, ..
        } = now.control;
        let armed = armed && !now.barred;
        self.watchdog.load = sensed.commit.map(|_| self.watchdog_reload);
        next.asked = speed != 0;
        next.go = now.asked && !now.halt && !self.silent() && !now.starving();
        next.urgent = now.extension.margins && (now.halt || self.silent() || now.starving());
        next.emission_enable = armed && !now.cut && (now.go || now.moving);
        self.warming.load = (!now.emission_enable).then_some(self.lead_reload);
        next.permit =
            now.emission_enable && self.warming.done() && now.moving && !now.stalled && !now.cut;
        next.permit &= !self.guards.blanks || self.guards.open(now.inputs(), now) == 0;
        next.goal = if now.go && (!armed || self.warming.done()) {
            speed
        } else {
            0
        };
        next.too_fast = !sensed.idle && now.rate > now.goal;
        next.too_slow = !sensed.idle && now.rate < now.goal;
        let notch = self.notch.done() && now.margin_ready && now.is_ramping();
        self.since_notch.1 = notch;
        self.notch.load = match notch || !now.is_ramping() {
            true => Some(i64::from(ramp.notch_clocks()) - 2),
            false => now.urgent.then_some(-1),
        };
        next.rate = match now.rate {
            _ if sensed.idle => now.goal,
            rate if notch && now.too_fast => rate - 1,
            rate if notch => rate + 1,
            rate => rate,
        };
        next.moving = now.rate != 0 || now.settling;
    }

    /// Returns the clocks until the margin allows a notch, if it does not yet.
    fn time_margin(&self, now: &Registers, next: &mut Registers, margin: Margin) -> u64 {
        next.band = Margin::band(now.rate, now.too_slow) as u8;
        let code = margin.0[usize::from(now.band)];
        push(
            &mut next.codes,
            if now.is_ramping() { code } else { u8::MAX },
        );
        let (since, notch) = self.since_notch;
        let wait = u64::from(Margin::notch_clocks(now.codes[2])).saturating_sub(since);
        next.margin_ready = !now.extension.margins || (!notch && wait == 0);
        if now.extension.margins && wait > 0 {
            wait
        } else {
            NEVER
        }
    }

    /// Returns the clocks until a scanner's delay line next has something to do.
    fn hand_on_rate(&mut self, now: &Registers, next: &mut Registers, clock: u64) -> u64 {
        let Some(line) = &mut self.rate_line else {
            push(&mut next.engine_rates, next.rate);
            return NEVER;
        };
        let wait = line.run(clock, now.rate);
        push(&mut next.mirror_rates, line.early);
        push(&mut next.engine_rates, line.late);
        next.stalled = line.lag_ticks > 0 && now.engine_rate() == 0;
        next.settling = line.is_settling();
        wait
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

fn pass_door(now: &Registers, next: &mut Registers) {
    let aiming = now.extension.aiming && now.control.guide && !now.control.armed;
    next.door_passes = aiming && !now.emission_enable && !now.permit;
    next.barred = next.door_passes || now.barred && now.inputs() >> 17 & 1 == 1;
}

fn latch_alarms(now: &Registers, next: &mut Registers, sensed: &Sensed, open: u16) {
    let mut raised = sensed.faults;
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
    next.inhibit = now.aborted || now.limit || now.stops_hard(bit::HARD);
    next.aborted = !sensed.flush && (now.aborted || (now.inhibit && !sensed.idle));
    next.cut = now.latched & bit::CUTTING != 0 || now.inhibit;
    next.was_cut = now.cut;
    if now.cut && !now.was_cut {
        next.cut_tick = sensed.now;
    }
}

fn push<T: Copy, const N: usize>(pipeline: &mut [T; N], newest: T) {
    pipeline.copy_within(..N - 1, 1);
    pipeline[0] = newest;
}
