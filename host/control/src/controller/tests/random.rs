//! An operator who does anything at any moment, judged from the pins.
//!
//! `RUNS=2000` makes more runs than the usual few, and `SEED=n` replays one.

use fastrand::Rng;
use stepgate_machine::{EngineKind, Machine};

use super::tools::SENSOR;
use super::*;

const MACHINES: [&str; 3] = ["router", "diode-laser", "galvo-stage"];
/// Seeds that meet rare cases: a restart or a stop inside the backlash, and an override in a spin-up.
const TELLING: [u64; 10] = [36, 390, 681, 747, 819, 1227, 1242, 1458, 1623, 1701];
const LENGTHS: [f64; 3] = [0.0, 3.0, 7.5];

fn machine(seed: u64, random: &mut Rng) -> Machine {
    let name = MACHINES[seed as usize % 3];
    let mut keys = Vec::from(
        [
            "inputs.door=true",
            "inputs.estop=true",
            "axis.x.limit_switches=true",
        ]
        .map(String::from),
    );
    keys.push(format!("simulation.seed={seed}"));
    keys.push(format!(
        "simulation.lost_frames={}",
        0.03 * f64::from(random.u8(..3))
    ));
    if name == "router" {
        keys.extend(["simulation.surface=-0.5", "spindle.spin_up_time=0.3"].map(String::from));
        keys.push(format!("simulation.tool_lengths={LENGTHS:?}"));
        keys.extend(SENSOR.iter().map(|key| key.replace("-20", "0.5")));
        keys.push(format!(
            "axis.y.backlash={}",
            0.05 * f64::from(random.u8(..2))
        ));
        keys.extend((seed % 12 == 6).then(|| "controller.park_z=9".to_owned()));
    }
    Machine::load(name, &keys).unwrap()
}

fn place(random: &mut Rng) -> String {
    format!("X{} Y{}", random.i32(-9..9), random.i32(-9..9))
}

fn job(random: &mut Rng, mills: bool) -> String {
    let mut text = String::from(if mills {
        "G21 G90 G53 G0 Z10\n"
    } else {
        "G21 G90\n"
    });
    let on = |random: &mut Rng| match mills {
        true => format!("M3 S{}\nG1 Z-1 F3000\n", random.u32(6000..24_000)),
        false => format!("M{} S{}\n", random.u32(3..5), random.u32(100..1000)),
    };
    text += &on(random);
    for _ in 0..random.u32(2..8) {
        let feed = random.u32(900..6000);
        text += &match random.u32(..10) {
            0..4 => format!("G1 {} F{feed}\n", place(random)),
            4 => format!("G2 I{} F{feed}\n", random.u32(1..4)),
            5 | 6 => format!("G0 {}\n", place(random)),
            7 => "M0\n".to_owned(),
            8 if mills => format!("G0 Z1\nT{} M6\n{}", random.u32(1..3), on(random)),
            _ => on(random),
        };
    }
    text + "M5\nM2\n"
}

struct Operator<'a> {
    bench: Bench<'a>,
    random: Rng,
    mills: bool,
    job: String,
    story: Vec<String>,
}

impl Operator<'_> {
    fn release_all(&mut self) {
        self.bench.door(false);
        self.bench.remote.interlock(Interlock::EmergencyStop, false);
        self.bench.remote.force_switch(Switch::Limit(0), None);
        self.bench.wait(0.02);
    }

    fn act(&mut self) {
        let (choice, time_s) = (self.random.u32(..32), self.bench.truth().time_s);
        if choice >= 26 {
            self.release_all();
        }
        let (bench, random) = (&mut self.bench, &mut self.random);
        let mut deed = format!("choice {choice}");
        // Only the controller is to blame for a cut with the spindle stopped.
        if self.mills && (3..6).contains(&choice) {
            bench.give("$J=G90 G53 Z10 F6000");
        }
        let mut give = |line: String| {
            bench.give(&line);
            deed = line;
        };
        match choice {
            0..3 => give(format!(
                "M3 S{} G90 G1 {} F6000",
                if self.mills { 9000 } else { 500 },
                place(random)
            )),
            3..6 => give(format!(
                "$J=G90 {} F{}",
                place(random),
                random.u32(600..30_000)
            )),
            6 if self.mills => give("M5 G90 G38.3 Z-13 F3000".into()),
            7 if self.mills => give("G90 G53 G0 Z10".into()),
            6 | 7 => drop(bench.session.submit(Request::TestBeam(20.0))),
            8..12 => {
                self.job = job(random, self.mills);
                deed.clone_from(&self.job);
                let task = bench.task(&self.job, Begin::Start);
                bench.session.submit(task);
            }
            12 | 13 => {
                let task = bench.task(&self.job, Begin::Resume);
                bench.session.submit(task);
            }
            14 | 15 => bench.client().hold(),
            16 => bench.client().cancel_jog(),
            17 => bench.client().stop(),
            18 => drop(
                bench
                    .client()
                    .real_time([0x18, 0x84, 0x9e, 0xa0][random.usize(..4)]),
            ),
            19 | 20 => bench.door(true),
            21 | 22 => {
                let percent = [(); 3].map(|()| random.u8(50..200));
                drop(
                    bench
                        .client()
                        .adjust(|it| [it.feed, it.rapid, it.power] = percent),
                );
            }
            23 => bench.stall(random.f64() * 0.8),
            24 => match random.u32(..3) {
                0 => bench.remote.force_switch(Switch::Limit(0), Some(true)),
                1 => bench.remote.interlock(Interlock::EmergencyStop, true),
                _ => bench.restart(),
            },
            _ => {
                drop(bench.client().resume());
                bench.give("$X");
            }
        }
        let state = bench.session.now.state;
        self.story
            .push(format!("{time_s:.4} s, in {state}: {deed:?}"));
        bench.wait(random.f64().powi(3) * 0.7);
    }
}

/// Returns the steps at the end, and what went wrong with all that led to it.
fn run(seed: u64) -> (Truth, Option<String>) {
    let mut random = Rng::with_seed(seed);
    let machine = machine(seed, &mut random);
    let mut simulator = machine.simulator(EngineKind::Model).unwrap();
    let (mills, bench) = (seed.is_multiple_of(3), Bench::on(&mut simulator, machine));
    let mut operator = Operator {
        bench,
        random,
        mills,
        job: String::new(),
        story: Vec::new(),
    };
    (0..30).for_each(|_| operator.act());
    operator.release_all();
    let (mut bench, story) = (operator.bench, operator.story);
    bench.stop();
    // Whatever has happened, the machine can be used again, and is where the controller says.
    bench.finish(if mills { "$X\nG90 G53 G0 Z10" } else { "$X" });
    bench.finish("G90 G53 G0 X3 Y2");
    let (truth, said) = (bench.truth(), bench.said());
    let mut harm = bench.harm();
    if (truth.spot[0] - 3.0).hypot(truth.spot[1] - 2.0) > 0.06 {
        harm.push(format!("it ends at {:?}", truth.spot));
    }
    let tale = || format!("SEED={seed}: {harm:#?}\n{}\n{said}", story.join("\n"));
    (truth, (!harm.is_empty()).then(tale))
}

#[test]
fn a_random_operator_does_no_harm() {
    let number = |name| {
        std::env::var(name)
            .ok()
            .map(|it| it.parse::<u64>().unwrap())
    };
    let usual = (0..number("RUNS").unwrap_or(24)).chain(TELLING).collect();
    let seeds: Vec<u64> = number("SEED").map_or(usual, |seed| vec![seed]);
    let outcome = |seed| {
        std::panic::catch_unwind(|| run(seed).1).unwrap_or(Some(format!("SEED={seed}: a panic")))
    };
    let half = |half| {
        Vec::from_iter(
            seeds
                .iter()
                .copied()
                .filter(|seed| seed % 2 == half)
                .filter_map(outcome),
        )
    };
    let tales = std::thread::scope(|scope| {
        let odd = scope.spawn(|| half(1));
        [half(0), odd.join().unwrap()].concat()
    });
    let heads = Vec::from_iter(
        tales
            .iter()
            .map(|tale| tale.lines().take(2).collect::<String>()),
    );
    assert!(tales.is_empty(), "{}\n{}", tales[0], heads.join("\n"));
}

#[test]
fn a_seed_replays_exactly() {
    for seed in 0..3 {
        assert_eq!(format!("{:?}", run(seed)), format!("{:?}", run(seed)));
    }
}
