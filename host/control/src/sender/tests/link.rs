//! Flow control, and a link that fails.

use std::time::Duration;
use stepgate_gcode::Reader;
use stepgate_protocol::{Channel, Curve, Ending, FULL_SPEED, LinkError};
use stepgate_protocol::{Design, Link, Ramp, Segment};
use stepgate_sim::Simulator;

use crate::sender::*;
use stepgate_machine::{EngineKind, Machine};

fn machine(name: &str, keys: &[&str]) -> (Machine, Simulator) {
    let machine = Machine::load(name, &[&["link.spi_clock=25e6"], keys].concat()).unwrap();
    let simulator = machine.simulator(EngineKind::Model).unwrap();
    (machine, simulator)
}

/// Stalls the host four times a second, and looks at the beam after each stall that has stopped
/// the machine.
struct Witness<'a> {
    simulator: &'a mut Simulator,
    random: fastrand::Rng,
    next_stall: Duration,
    long_stalls: u32,
}

impl Link for Witness<'_> {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        if self.elapsed() >= self.next_stall {
            let seconds = 1e-3 * 1e4_f64.powf(self.random.f64());
            self.wait(Duration::from_secs_f64(seconds))?;
            if seconds > 0.6 {
                let now = self.simulator.snapshot();
                assert!(!now.gate && now.emission.is_none(), "{now:?}");
                self.long_stalls += 1;
            }
            self.next_stall = self.elapsed() + Duration::from_secs_f64(self.random.f64() / 2.0);
        }
        self.simulator.transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.simulator.wait(duration)
    }

    fn elapsed(&self) -> Duration {
        self.simulator.elapsed()
    }
}

#[test]
fn a_thousand_runs_with_faults_and_stalls_end_on_the_exact_step() {
    let (mut long_stalls, mut go_backs, mut starvations, mut still_s) = (0, 0, 0, 0.0_f64);
    for seed in 0..1000 {
        let keys = [
            &format!("simulation.seed={seed}"),
            "simulation.corrupt_frames=0.034",
            "simulation.lost_frames=0.033",
            "simulation.repeated_frames=0.033",
            "laser.pwm_frequency=1000",
        ];
        let machine = Machine::load("diode-laser", &keys).unwrap();
        let mut rig = machine.rig();
        // The smallest queue, so that a short job needs flow control and can starve.
        rig.design.queue_words = 1024;
        let design = rig.design.clone();
        let engine = stepgate_sim::engine::Model::new(&design, stepgate_sim::engine::Detail::Words);
        let mut simulator = Simulator::new(Box::new(engine), rig);

        let mut random = fastrand::Rng::with_seed(seed);
        let (mut job, mut end) = ("M3 S500 F3000\n".to_owned(), [0; 2]);
        for _ in 0..40 {
            end = end.map(|steps: i64| steps + random.i64(-40..=80));
            job += &format!("G1 X{} Y{}\n", end[0] as f64 / 80.0, end[1] as f64 / 80.0);
        }
        let mut planner = machine.planner().unwrap();
        let ramp = planner.hold_ramp();
        for command in Reader::new(job.as_bytes(), machine.gcode_config()) {
            planner.push(&command.unwrap()).unwrap();
        }
        let mut link = Witness {
            simulator: &mut simulator,
            next_stall: Duration::from_secs_f64(random.f64() / 2.0),
            random,
            long_stalls: 0,
        };
        let mut sender = Sender::connect(&mut link, &design, ramp).unwrap();
        sender.start().unwrap();
        while let Some(segment) = planner.pull() {
            sender.feed(&segment).unwrap();
        }
        sender.finish().unwrap();
        go_backs += sender.counts().1;
        starvations += u32::from(sender.status().starvations);
        long_stalls += link.long_stalls;

        let pins = simulator.finish().unwrap();
        assert_eq!(pins.end.steps[..2], end, "seed {seed}");
        assert!(pins.problems.is_empty(), "seed {seed}: {:?}", pins.problems);
        still_s = still_s.max(pins.end.longest_still_beam_s);
    }
    println!("{long_stalls} long stalls, {go_backs} go-backs, {starvations} starvations");
    println!("the beam stayed on one step for at most {still_s} s");
    // The last step of a ramp takes some hundredths of a second.
    assert!(still_s < 0.1, "{still_s}");
    assert!(long_stalls > 300 && go_backs > 1000 && starvations > 10);
}

/// A still raster at `rate` pixels a second, in the densest segments that there are.
fn pixels(design: &Design, rate: f64, count: usize) -> impl Iterator<Item = Segment> + use<> {
    let ticks = (24.0 * design.tick_hz() / rate) as u16;
    (0..count).map(move |index| {
        let mut segment = Segment::lasting(ticks);
        segment.set_pixels(&[128; 24]);
        if index == 0 {
            segment.laser.restart = true;
            segment.set(
                Channel::Pixel,
                Curve::cubic(24.0 / f64::from(ticks), 0.0, 0.0),
            );
        }
        if index == count - 1 {
            segment.ending = Ending::Rest;
        }
        segment
    })
}

fn short_ramp(design: &Design) -> Ramp {
    Ramp::lasting(0.005, design.clock_hz)
}

#[test]
fn two_million_pixels_a_second_flow_without_starving() {
    let (machine, mut link) = machine("diode-laser", &[]);
    let design = machine.design();
    let table = pixels(&design, 2e6, 80_000).map(Ok::<_, SendError>);
    let status = stream(&mut link, &design, short_ramp(&design), table).unwrap();
    assert_eq!(status.starvations, 0);
    assert!((link.finish().unwrap().time_s - 0.96).abs() < 1e-3);
}

#[test]
fn a_table_too_dense_for_a_whole_stop_runs_slower_and_never_dry() {
    let (machine, mut link) = machine("diode-laser", &[]);
    let design = machine.design();
    // The queue holds 0.1 s of it, and a stop from full speed takes 1 s of table.
    let table = pixels(&design, 1e6, 20_000).map(Ok::<_, SendError>);
    let status = stream(
        &mut link,
        &design,
        Ramp::lasting(2.0, design.clock_hz),
        table,
    )
    .unwrap();
    assert!(!status.alarms.any());
    assert_eq!(status.tick, 20_000 * 18);
    let slowdown = link.finish().unwrap().time_s / 0.48;
    assert!((3.0..6.0).contains(&slowdown), "{slowdown}");
}

#[test]
fn a_busy_link_is_nearly_all_payload_and_a_hold_still_starts_within_a_millisecond() {
    let (machine, mut link) = machine("diode-laser", &[]);
    let design = machine.design();
    let mut sender = Sender::connect(&mut link, &design, short_ramp(&design)).unwrap();
    sender.start().unwrap();
    let (start, mut longest) = (sender.link().elapsed(), Duration::ZERO);
    for segment in pixels(&design, 6e6, 1 << 20).take(40_000) {
        sender.push(&segment);
        while !sender.wants_more() {
            let before = sender.link().elapsed();
            let wait = sender.service().unwrap();
            longest = longest.max(sender.link().elapsed() - before);
            sender.link().wait(wait).unwrap();
        }
    }
    let busy = sender.link().elapsed() - start;
    let share = sender.outbox.sent.bytes as f64 * 8.0 / 25e6 / busy.as_secs_f64();
    // At worst the hold is asked for just as the longest transfer has begun.
    let (asked, rate) = (sender.link().elapsed(), sender.status().rate);
    sender.control.speed = 0;
    sender.service().unwrap();
    let latency = longest + sender.link().elapsed() - asked;
    sender.service().unwrap();
    sender.service().unwrap();
    assert!(sender.status().rate < rate);
    println!("payload {share:.3} of the link; the hold arrives in {latency:?}");
    assert!(rate > 0 && share > 0.95 && latency < Duration::from_millis(1));
    sender.wait_until(Sender::is_held).unwrap();
    assert!(!sender.status().alarms.any());
}

#[test]
fn a_deep_queue_needs_few_transfers_and_keeps_the_watchdog_fed() {
    let (machine, mut link) = machine("diode-laser", &[]);
    let design = machine.design();
    let mut sender = Sender::connect(&mut link, &design, short_ramp(&design)).unwrap();
    sender.start().unwrap();
    let mut segment = Segment::lasting(60_000);
    segment.ending = Ending::Rest;
    (0..125).for_each(|_| sender.feed(&segment).unwrap());
    sender.finish().unwrap();
    assert_eq!(sender.status().rate, FULL_SPEED);
    assert!(sender.counts().0 < 400, "{:?}", sender.counts());
    assert!((link.finish().unwrap().time_s - 10.0).abs() < 1e-3);
}

#[test]
fn a_wrong_bitstream_a_deaf_board_and_bad_tables_are_named() {
    let (laser, mut link) = machine("diode-laser", &[]);
    let (design, other) = (laser.design(), machine("router", &[]).0.design());
    let ramp = Ramp::lasting(2.0, design.clock_hz);
    let fault = |link: &mut dyn Link, design: &Design, table: Vec<Segment>| {
        let table = table.into_iter().map(Ok::<_, SendError>);
        stream(link, design, ramp, table).unwrap_err().to_string()
    };
    assert!(fault(&mut link, &other, vec![]).contains("does not match the machine file"));
    assert!(fault(&mut link, &design, vec![Segment::lasting(9)]).contains("ends in motion"));

    struct NoMosi(Simulator);
    impl Link for NoMosi {
        fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
            self.0.transfer(&vec![0; out.len()], back)
        }
        fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
            self.0.wait(duration)
        }
        fn elapsed(&self) -> Duration {
            self.0.elapsed()
        }
    }
    assert!(fault(&mut NoMosi(link), &design, vec![]).contains("MOSI"));
}
