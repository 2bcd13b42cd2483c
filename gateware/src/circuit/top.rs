//! The whole design: the generator that picks its blocks, and the wires between them.

use super::accessories::Accessories;
use super::engine::start_gate::StartGate;
use super::engine::{
    adder::Adder, output_latch::OutputLatch, queue::Queue, sequencer::Sequencer, timebase::Timebase,
};
use super::laser::{door::DoorPass, head::LaserHead};
use super::link::{
    receiver::Receiver, reporter::Reporter, settings::Settings, snapshot::Snapshot, spi::SpiSlave,
};
use super::motor::axis::Axis;
use super::safety::clock_watch::ClockWatch;
use super::safety::{
    alarms::AlarmLatch, filter::InputFilter, guards::GuardInputs, horizon::HorizonWatch,
    switches::SwitchWatch, time_scale::TimeScale, watchdog::Watchdog,
};
use super::scanner::{dac::DacPort, lag::LagLine, mirror::Mirror, xy2::Xy2};
use crate::circuit::prelude::*;
use stepgate_protocol::design::ScannerBus;
use stepgate_protocol::wire::status;
use stepgate_protocol::{Design, Pin};

#[derive(LogicBlock, Default)]
pub struct Top {
    pub clock: Signal<In, Clock>,
    /// Low between transfers. Data is read as it rises.
    pub spi_sck: Signal<In, Clock>,
    /// Valid on the rising edge of `spi_sck`.
    pub spi_mosi: Signal<In, bool>,
    /// Low for the whole of a transfer.
    pub spi_cs_n: Signal<In, bool>,
    /// Changes on the falling edge of `spi_sck`, and is low while `spi_cs_n` is high.
    pub spi_miso: Signal<Out, bool>,
    /// See `Design::input_bit`.
    pub inputs: [Signal<In, Bits<32>>; 2],
    /// See `Pin::bit`.
    pub outputs: [Signal<Out, Bits<32>>; 3],
    magic: Fixed<Bits<16>>,
    version_and_length: Fixed<Bits<16>>,
    hash: Fixed<Bits<32>>,
    wired: Fixed<Bits<32>>,
    enable_pins: Fixed<Bits<32>>,
    chain: Signal<Local, Bits<16>>,
    headings: Signal<Local, Bits<16>>,
    /// The rate of the engine's time, and whether it is above zero behind the mirrors' lag.
    rate: Signal<Local, Bits<13>>,
    settling: Signal<Local, bool>,
    /// The door has been let pass, so the laser cannot be armed.
    barred: Signal<Local, bool>,
    movements: [Signal<Local, Bits<18>>; 3],
    cut_high: Reg<Bits<16>>,
    cut_low: Reg<Bits<16>>,
    raw_switches: Reg<Bits<32>>,
    switch_levels: Reg<Bits<32>>,
    raw_encoders: Reg<Bits<32>>,
    encoder_lines: Reg<Bits<32>>,
    spi: SpiSlave,
    receiver: Receiver,
    settings: Settings,
    report: Snapshot,
    last_report: Snapshot,
    reporter: Reporter,
    queue: Queue,
    timebase: Timebase,
    sequencer: Sequencer,
    adder: Adder,
    latch: OutputLatch,
    horizon: HorizonWatch,
    switches: SwitchWatch,
    guards: GuardInputs,
    encoders: InputFilter,
    alarms: AlarmLatch,
    watchdog: Watchdog,
    clock_watch: ClockWatch,
    time_scale: TimeScale,
    /// From the last axis to the first, as the status chain runs.
    axes: Vec<Axis>,
    lag: Vec<LagLine>,
    mirrors: Vec<Mirror>,
    xy2: Vec<Xy2>,
    galvo_dac: Vec<DacPort>,
    aux_dac: Vec<DacPort>,
    laser: Vec<LaserHead>,
    door_pass: Vec<DoorPass>,
    start_gate: Vec<StartGate>,
    accessories: Accessories,
    _focus_on_dac: usize,
}

impl Top {
    pub fn new(design: &Design) -> Self {
        let status_words = status::words(design);
        let wired = design
            .inputs()
            .into_iter()
            .filter_map(|input| design.input_bit(input))
            .chain([Design::CLOCK_LOST_BIT]);
        let dac_port = |dac| DacPort::new(dac, design.dac_half_clocks());
        let mut top = Self {
            magic: fixed(status::MAGIC.to_bits()),
            version_and_length: fixed((usize::from(status::VERSION) << 8 | status_words).to_bits()),
            hash: fixed(design.hash().to_bits()),
            wired: fixed(wrapped(wired.map(|bit| 1_i64 << bit).sum::<i64>())),
            enable_pins: fixed(wrapped(
                (0..6).map(|axis| 1 << Pin::Enable(axis).bit()).sum::<u32>(),
            )),
            receiver: Receiver::new(design.queue_words),
            report: Snapshot::new(status::FIXED_WORDS),
            last_report: Snapshot::new(status::LAST_WORDS),
            alarms: AlarmLatch::new(design),
            reporter: Reporter::new(status_words),
            queue: Queue::new(design.queue_words),
            sequencer: Sequencer::new(),
            adder: Adder::new(),
            latch: OutputLatch::new(),
            switches: SwitchWatch::new(design),
            guards: GuardInputs::new(design),
            encoders: InputFilter::new(design, 1),
            watchdog: Watchdog::new(design.watchdog_clocks),
            time_scale: TimeScale::new(design),
            axes: design
                .axes()
                .map(|(number, stepper)| Axis::new(number, stepper))
                .collect(),
            aux_dac: design.aux_dac().map(dac_port).into_iter().collect(),
            laser: design
                .laser
                .map(|laser| LaserHead::new(design, laser))
                .into_iter()
                .collect(),
            door_pass: Vec::from_iter(design.options().aims_with_door_open.then(DoorPass::default)),
            start_gate: Vec::from_iter(design.has_start_gate().then(|| StartGate::new(design))),
            accessories: Accessories::new(design),
            ..Self::default()
        };
        top.axes.reverse();
        if let Some(scanner) = design.scanner {
            let shift = |line: usize| {
                scanner
                    .conveyor
                    .and_then(|shifts| shifts.get(line).copied())
            };
            top.lag
                .push(LagLine::new(design.mirrors(), design.lag_line_depth()));
            top.mirrors = (0..design.mirrors())
                .map(|line| Mirror::new(scanner.bus.code_bits(), shift(line)))
                .collect();
            if let ScannerBus::Dac(dac) = scanner.bus {
                top.galvo_dac.push(dac_port(dac));
                top._focus_on_dac = scanner.focus.into();
            } else {
                top.xy2.push(Xy2::new(
                    design.mirrors(),
                    scanner.bus == ScannerBus::Xy2Wide,
                    design.xy2_half_clocks(),
                ));
            }
        }
        top.connect_all();
        top
    }

    /// Simulate a change on the SPI lines, which reaches no other block before the next clock.
    pub fn settle_spi(&mut self) {
        self.update();
        self.spi.update_all();
        self.spi.update();
        self.spi_miso.next = self.spi.miso.val();
    }
}

impl Logic for Top {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, raw_switches, switch_levels);
        dff_setup!(self, clock, raw_encoders, encoder_lines);
        clock!(
            self, clock, spi, receiver, settings, report, reporter, queue, timebase, sequencer,
            adder, latch
        );
        clock!(self, clock, horizon, switches, alarms, watchdog);
        clock!(self, clock, time_scale, accessories);
        dff_setup!(self, clock, cut_high, cut_low);
        clock!(self, clock, last_report, guards, encoders, clock_watch);
        // Inputs come from outside the clock's domain.
        self.raw_switches.d.next = self.inputs[0].val() & self.wired.val();
        self.switch_levels.d.next = self.raw_switches.q.val();
        self.raw_encoders.d.next = self.inputs[1].val();
        self.encoder_lines.d.next = self.raw_encoders.q.val();
        self.encoders.word.next = self.encoder_lines.q.val();

        // Frames.
        self.spi.sck.next = self.spi_sck.val();
        self.spi.mosi.next = self.spi_mosi.val();
        self.spi.cs_n.next = self.spi_cs_n.val();
        self.spi.reply.next = self.reporter.reply.val();
        self.spi_miso.next = self.spi.miso.val();
        self.receiver.start.next = self.spi.start.val();
        self.receiver.strobe.next = self.spi.strobe.val();
        self.receiver.word.next = self.spi.word.val();
        self.receiver.parked.next = self.time_scale.parked.val();
        self.receiver.consumed.next = self.sequencer.consumed.val();
        self.receiver.retract.next = self.settings.retract.val();
        self.receiver.operand.next = self.settings.operand.val();
        self.settings.strobe.next = self.spi.strobe.val();
        self.settings.word.next = self.spi.word.val();
        self.settings.place.next = self.receiver.place.val();
        self.settings.commit.next = self.receiver.commit.val();
        self.queue.write.next = self.receiver.write.val();
        self.queue.write_at.next = self.receiver.write_at.val();
        self.queue.write_data.next = self.spi.word.val();

        // The engine. With a scanner, its rate trails that of the mirrors.
        self.rate.next = self.time_scale.rate.val();
        self.settling.next = false;
        self.time_scale.stalled.next = false;
        for i in 0..self.lag.len() {
            self.lag[i].clock.next = self.clock.val();
            self.lag[i].flush.next = self.receiver.flush.val();
            self.lag[i].lag.next = self.settings.operand.val();
            self.lag[i].rate.next = self.time_scale.rate.val();
            self.lag[i].tick.next = self.timebase.tick.val();
            self.lag[i].computed.next = self.adder.movement.val();
            self.lag[i].ready.next = self.adder.ready.val().get_bits::<3>(6);
            self.rate.next = self.lag[i].late_rate.val();
            self.settling.next = self.lag[i].settling.val();
            self.time_scale.stalled.next = self.lag[i].stalled.val();
        }
        self.queue.read.next = self.sequencer.read.val();
        self.queue.read_at.next = self.sequencer.read_at.val();
        self.timebase.rate.next = self.rate.val();
        self.sequencer.tick.next = self.timebase.tick.val();
        self.sequencer.flush.next = self.receiver.flush.val();
        self.sequencer.waiting.next = self.horizon.waiting.val();
        self.sequencer.committed.next = self.receiver.committed.val();
        self.sequencer.word.next = self.queue.low.val();
        self.adder.order.next = self.sequencer.order.val();
        self.adder.high.next = self.queue.high.val();
        self.adder.low.next = self.queue.low.val();
        self.latch.soon.next = self.timebase.soon.val();
        self.latch.index.next = self.timebase.index.val();
        self.latch.flush.next = self.receiver.flush.val();
        self.latch.keep_outputs.next = self.settings.keep_outputs.val();
        self.latch.computing.next = self.sequencer.computing.val();
        self.latch.header.next = self.sequencer.header.val();
        self.latch.word.next = self.queue.high.val();
        self.latch.pixels.next = self.sequencer.pixels.val();

        // Safety.
        self.horizon.now_high.next = self.sequencer.now_high.val();
        self.horizon.now_low.next = self.sequencer.now_low.val();
        self.horizon.horizon_high.next = self.settings.horizon_high.val();
        self.horizon.horizon_low.next = self.settings.horizon_low.val();
        self.horizon.brake.next = self.settings.brake.val();
        self.switches.switches.next = self.switch_levels.q.val().get_bits::<16>(0);
        self.switches.watch.next = self.settings.watch.val();
        self.switches.watch_release.next = self.settings.watch_release.val();
        self.switches.hard.next = self.settings.hard_switches.val();
        self.switches.clear.next = self.settings.clear.val();
        self.guards.levels.next = self.switch_levels.q.val();
        self.guards.idle_sources.next = self.settings.idle_sources.val();
        self.guards.commit.next = self.receiver.commit.val();
        self.guards.parked.next = self.time_scale.parked.val();
        self.time_scale.blank.next = self.guards.blank.val();
        self.alarms.open.next = self.guards.open.val();
        self.alarms.parking.next = self.settings.parking.val();
        self.alarms.hold.next = self.guards.hold.val();
        self.alarms.switch_alarm.next = self.switches.alarm.val();
        self.alarms.underrun.next = self.sequencer.underrun.val();
        self.alarms.clear.next = self.settings.clear.val();
        self.clock_watch.lost.next = self.switch_levels.q.val().get_bit(31);
        self.clock_watch.clear.next = self.settings.clear.val();
        self.alarms.limit.next = self.switches.limit.val() || self.clock_watch.alarm.val();
        self.alarms.flush.next = self.receiver.flush.val();
        self.alarms.idle.next = self.sequencer.idle.val();
        self.alarms.hard_stops.next = self.settings.hard_stops.val();
        self.alarms.motors.next = self.settings.motors.val();
        if self.alarms.cut_begins.val() {
            self.cut_high.d.next = self.sequencer.now_high.val();
            self.cut_low.d.next = self.sequencer.now_low.val();
        }
        self.watchdog.commit.next = self.receiver.commit.val();
        self.time_scale.silent.next = self.watchdog.silent.val();
        self.time_scale.speed.next = self.settings.speed.val();
        self.time_scale.ramp.next = self.settings.ramp.val();
        self.time_scale.armed.next = self.settings.armed.val();
        self.time_scale.halt.next = self.alarms.halt.val();
        self.time_scale.cut.next = self.alarms.cut.val();
        self.time_scale.starving.next = self.horizon.starving.val();
        self.time_scale.idle.next = self.sequencer.idle.val();
        self.time_scale.margins.next = self.settings.margins.val();
        self.time_scale.load_margin.next = self.sequencer.margin.val();
        self.time_scale.high.next = self.queue.high.val();
        self.time_scale.low.next = self.queue.low.val();
        self.time_scale.settling.next = self.settling.val();
        self.barred.next = false;
        for i in 0..self.door_pass.len() {
            self.door_pass[i].clock.next = self.clock.val();
            self.door_pass[i].door_open.next = self.switch_levels.q.val().get_bit(17);
            self.door_pass[i].aiming.next = self.settings.aiming.val() && self.settings.guide.val();
            self.door_pass[i].armed.next = self.settings.armed.val();
            self.door_pass[i].emission_enable.next = self.time_scale.emission_enable.val();
            self.door_pass[i].permit.next = self.time_scale.permit.val();
            self.barred.next = self.door_pass[i].barred.val();
            self.time_scale.armed.next = self.settings.armed.val() && !self.barred.val();
            self.alarms.open.next = self.guards.open.val() & self.door_pass[i].heeded.val();
        }

        // Mirrors.
        for i in 0..3 {
            self.movements[i].next = 0.into();
        }
        for i in 0..self.lag.len() {
            self.movements[0].next = self.lag[i].x.val();
            self.movements[1].next = self.lag[i].y.val();
            self.movements[2].next = self.lag[i].z.val();
        }
        self.alarms.out_of_field.next = false;
        self.chain.next = self.last_report.head.val();
        for i in 0..self.mirrors.len() {
            self.mirrors[i].clock.next = self.clock.val();
            self.mirrors[i].advance.next = self.lag[0].mirror_advance.val();
            self.mirrors[i].tick.next = self.lag[0].mirror_tick.val();
            self.mirrors[i].flush.next = self.receiver.flush.val();
            self.mirrors[i].computed.next = self.movements[i].val();
            self.mirrors[i].ready.next = self.lag[0].primed.val();
            self.mirrors[i].conveyor_lines.next = self.encoders.steady.val().get_bits::<2>(12);
            self.mirrors[i].tracking.next = self.latch.switched.val().get_bit(5);
            self.mirrors[i].take.next = self.spi.start.val();
            self.mirrors[i].shift.next = self.spi.strobe.val();
            self.mirrors[i].tail.next = self.last_report.head.val();
            if self.mirrors[i].lost.val() && self.latch.gate.val() {
                self.alarms.out_of_field.next = true;
            }
        }
        for i in 1..self.mirrors.len() {
            self.mirrors[i - 1].tail.next = self.mirrors[i].head.val();
            self.chain.next = self.mirrors[0].head.val();
        }
        self.outputs[2].next = 0.into();
        for bus in 0..self.xy2.len() {
            self.xy2[bus].clock.next = self.clock.val();
            self.xy2[bus].x.next = self.mirrors[0].code.val();
            self.xy2[bus].y.next = self.mirrors[1].code.val();
            self.xy2[bus].z.next = 0.into();
            for focus in 2..self.mirrors.len() {
                self.xy2[bus].z.next = self.mirrors[focus].code.val();
            }
            self.outputs[2].next = self.xy2[bus].pins.val();
        }
        for bus in 0..self.galvo_dac.len() {
            self.galvo_dac[bus].clock.next = self.clock.val();
            self.galvo_dac[bus].a.next = self.mirrors[0].code.val().get_bits::<16>(2);
            self.galvo_dac[bus].b.next = self.mirrors[1].code.val().get_bits::<16>(2);
            self.outputs[2].next = self.galvo_dac[bus].pins.val() << 8;
        }
        for bus in 0..self.aux_dac.len() {
            self.aux_dac[bus].clock.next = self.clock.val();
            self.aux_dac[bus].a.next = 0.into();
            self.aux_dac[bus].b.next = 0.into();
            for i in 0..self.laser.len() {
                self.aux_dac[bus].a.next = self.laser[i].power.val();
            }
            for focus in 2..(2 + self._focus_on_dac) {
                self.aux_dac[bus].b.next = self.mirrors[focus].code.val().get_bits::<16>(2);
            }
            self.outputs[2].next = self.outputs[2].val() | (self.aux_dac[bus].pins.val() << 12);
        }

        // Motors.
        self.alarms.following_error.next = false;
        self.alarms.step_overrun.next = false;
        self.headings.next = 0.into();
        self.outputs[0].next = bits::<32>(0).replace_bit(30, self.latch.busy.val());
        if self.alarms.enable.val() {
            self.outputs[0].next = self.outputs[0].val() | self.enable_pins.val();
        }
        for i in 0..self.axes.len() {
            self.axes[i].clock.next = self.clock.val();
            self.axes[i].advance.next = self.timebase.advance.val();
            self.axes[i].tick.next = self.timebase.tick.val();
            self.axes[i].flush.next = self.receiver.flush.val();
            self.axes[i].computed.next = self.adder.movement.val();
            self.axes[i].ready.next = self.adder.ready.val();
            self.axes[i].locked.next = self.settings.locked.val();
            self.axes[i].encoder_lines.next = self.encoders.steady.val();
            self.axes[i].follow.next = self.switches.follow.val();
            self.axes[i].clear.next = self.settings.clear.val();
            self.axes[i].inhibit.next = self.alarms.inhibit.val();
            self.axes[i].take.next = self.spi.start.val();
            self.axes[i].shift.next = self.spi.strobe.val();
            self.axes[i].tail.next = self.chain.val();
            self.chain.next = self.axes[i].head.val();
            self.headings.next = self.headings.val() | self.axes[i].heading.val();
            self.outputs[0].next = self.outputs[0].val() | self.axes[i].pins.val();
            if self.axes[i].following_error.val() {
                self.alarms.following_error.next = true;
            }
            if self.axes[i].overrun.val() {
                self.alarms.step_overrun.next = true;
            }
        }

        // The laser and the other outputs.
        self.accessories.tick.next = self.timebase.tick.val();
        self.accessories.flush.next =
            self.receiver.flush.val() && !self.settings.keep_outputs.val();
        self.accessories.computed.next = self.adder.movement.val();
        self.accessories.ready.next = self.adder.ready.val().get_bit(12);
        self.accessories.switched.next = self.latch.switched.val();
        self.accessories.coolant.next = self.settings.coolant.val();
        self.accessories.power_scale.next = self.settings.power_scale.val();
        self.accessories.cut.next = self.alarms.cut.val();
        self.outputs[1].next = bit_cast::<32, 16>(self.accessories.pins.val()) << 16;
        for i in 0..self.laser.len() {
            self.laser[i].clock.next = self.clock.val();
            self.laser[i].advance.next = self.timebase.advance.val();
            self.laser[i].tick.next = self.timebase.tick.val();
            self.laser[i].flush.next = self.receiver.flush.val();
            self.laser[i].computed.next = self.adder.movement.val();
            self.laser[i].ready.next = self.adder.ready.val().get_bits::<4>(9);
            self.laser[i].pixels.next = self.sequencer.pixels.val();
            self.laser[i].pixels_at.next = self.latch.pixels_at.val();
            self.laser[i].first_pixels.next = self.latch.first_pixels.val();
            self.laser[i].high.next = self.queue.high.val();
            self.laser[i].low.next = self.queue.low.val();
            self.laser[i].gate.next = self.latch.gate.val();
            self.laser[i].pulsed.next = self.latch.pulsed.val();
            self.laser[i].restart.next = self.latch.restart.val();
            self.laser[i].raster.next = self.latch.raster.val();
            self.laser[i].extra_pulses.next = self.latch.extra_pulses.val();
            self.laser[i].shutter.next = self.latch.switched.val().get_bit(4);
            self.laser[i].guide.next = self.settings.guide.val() && !self.watchdog.silent.val();
            self.laser[i].rate.next = self.rate.val();
            self.laser[i].power_scale.next = self.settings.power_scale.val();
            self.laser[i].dimming_gain.next = self.settings.dimming_gain.val();
            self.laser[i].emission_enable.next = self.time_scale.emission_enable.val();
            self.laser[i].permit.next = self.time_scale.permit.val();
            self.laser[i].cut.next = self.alarms.cut.val();
            self.laser[i].barred.next = self.barred.val() || self.watchdog.silent.val();
            self.outputs[1].next = self.outputs[1].val() | self.laser[i].pins.val();
        }

        // The status.
        self.reporter.start.next = self.spi.start.val();
        self.reporter.strobe.next = self.spi.strobe.val();
        self.reporter.head.next = self.report.head.val();
        self.report.take.next = self.spi.start.val();
        self.report.shift.next = self.spi.strobe.val();
        self.report.tail.next = self.chain.val();
        self.report.values[0].next = self.magic.val();
        self.report.values[1].next = self.version_and_length.val();
        self.report.values[2].next = self.hash.val().get_bits::<16>(16);
        self.report.values[3].next = self.hash.val().get_bits::<16>(0);
        self.report.values[4].next = (bit_cast::<16, 9>(self.alarms.alarms.val()) << 4)
            .replace_bit(0, self.sequencer.idle.val())
            .replace_bit(1, self.horizon.starving.val())
            .replace_bit(2, self.watchdog.silent.val())
            .replace_bit(14, self.clock_watch.alarm.val())
            .replace_bit(3, self.alarms.aborted.val())
            .replace_bit(13, self.settling.val());
        self.report.values[5].next = (bit_cast::<16, 8>(self.horizon.starvations.val()) << 8)
            | bit_cast::<16, 4>(self.switch_levels.q.val().get_bits::<4>(16))
                .replace_bit(4, self.guards.hold.val());
        self.report.values[6].next = self.receiver.next_number.val();
        self.report.values[7].next = bit_cast::<16, 15>(self.receiver.queued.val());
        self.report.values[8].next = self.sequencer.now_high.val();
        self.report.values[9].next = self.sequencer.now_low.val();
        self.report.values[10].next =
            bit_cast::<16, 13>(self.time_scale.rate.val()) | self.headings.val();
        self.report.values[11].next = self.switch_levels.q.val().get_bits::<16>(0);
        self.report.values[12].next = self.switches.tripped.val();
        self.last_report.take.next = self.spi.start.val();
        self.last_report.shift.next = self.spi.strobe.val();
        self.last_report.tail.next = 0.into();
        self.last_report.values[0].next = self.cut_high.q.val();
        self.last_report.values[1].next = self.cut_low.q.val();
        for i in 0..self.start_gate.len() {
            self.start_gate[i].clock.next = self.clock.val();
            self.start_gate[i].switches.next = self.switch_levels.q.val().get_bits::<16>(0);
            self.start_gate[i].conveyor_lines.next = self.encoders.steady.val().get_bits::<2>(12);
            self.start_gate[i].tracking.next = self.latch.switched.val().get_bit(5);
            self.start_gate[i].mode.next = self.settings.start_on.val();
            self.start_gate[i].target.next = self.settings.start_count.val();
            self.start_gate[i].rate.next = self.time_scale.rate.val();
            self.start_gate[i].flush.next = self.receiver.flush.val();
            self.start_gate[i].take.next = self.spi.start.val();
            self.start_gate[i].shift.next = self.spi.strobe.val();
            self.last_report.tail.next = self.start_gate[i].head.val();
            self.sequencer.waiting.next =
                self.horizon.waiting.val() || self.start_gate[i].holding.val();
        }
    }
}
