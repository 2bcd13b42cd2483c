//! Random machines, and random jobs for them.

use fastrand::Rng;

/// A machine file and a job, as lines that a shrinker may drop.
#[derive(Clone)]
pub struct Case {
    /// Each entry is one feature of the machine: the keys that make sense only together.
    pub features: Vec<String>,
    /// The keys that make the machine what it is.
    pub basis: String,
    pub job: Vec<String>,
}

struct Dice(Rng);

impl Dice {
    /// Evenly spread in the logarithm, with three digits.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        format!("{:.2e}", low * (high / low).powf(self.0.f64()))
            .parse()
            .unwrap()
    }

    fn signed(&mut self, most: f64) -> f64 {
        (2.0 * self.0.f64() - 1.0) * most
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.0.u32(..count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }
}

/// What a job must know of its machine.
#[derive(Default)]
struct Traits {
    has_laser: bool,
    has_scanner: bool,
    has_z: bool,
    has_a: bool,
    /// Half the width of the work, and a usual feed in millimetres a second.
    half: f64,
    feed: f64,
}

impl Case {
    pub fn random(seed: u64) -> Self {
        let dice = &mut Dice(Rng::with_seed(seed));
        let mut case = Self {
            features: Vec::new(),
            basis: String::new(),
            job: Vec::new(),
        };
        let kind = dice.0.u8(..10);
        let (has_scanner, has_stage) = (kind >= 5, kind != 5 && kind != 6);
        let mut traits = Traits {
            has_laser: kind >= 2,
            has_scanner,
            has_z: kind < 2 || dice.one_in(3),
            has_a: dice.one_in(6),
            half: dice.between(1.0, 15.0),
            feed: dice.between(20.0, 300.0),
        };
        case.basis = format!(
            "board = \"ulx3s\"\nmotion.path_tolerance = {}\n",
            dice.between(0.003, 0.1)
        );
        for (name, is_there) in [
            ("x", has_stage),
            ("y", has_stage),
            ("z", traits.has_z),
            ("a", traits.has_a),
        ] {
            if is_there {
                case.add_axis(dice, name);
            }
        }
        case.maybe(dice, if has_stage { 5 } else { 0 }, |_| {
            "motion.kinematics = \"corexy\"".into()
        });
        if case
            .features
            .last()
            .is_some_and(|last| last.contains("corexy"))
        {
            // The two motors of a CoreXY pull the same kind of belt.
            let steps = |name: &str| {
                case.basis
                    .lines()
                    .find(|line| line.starts_with(name))
                    .unwrap()
            };
            let like_x = steps("axis.x.steps").replace(".x.", ".y.");
            case.basis = case.basis.replace(steps("axis.y.steps"), &like_x);
        }
        case.maybe(dice, 8, |_| "motion.ramp = \"half-sine\"".into());
        case.maybe(dice, 8, |dice| {
            format!("link.spi_clock = {}", dice.between(1e6, 2e7))
        });
        if has_scanner {
            case.add_scanner(dice, has_stage, &mut traits);
        } else {
            case.maybe(dice, 4, |dice| {
                format!("motion.max_acceleration = {}", dice.between(300.0, 8000.0))
            });
            case.maybe(dice, 6, |dice| {
                format!("motion.max_velocity = {}", dice.between(30.0, 300.0))
            });
            case.maybe(dice, 8, |dice| {
                format!("motion.max_jerk = {}", dice.between(1e4, 1e6))
            });
        }
        if traits.has_laser {
            case.add_laser(dice);
        }
        case.add_job(dice, &traits);
        case
    }

    /// Adds a feature in one of `count` cases, or never for zero.
    fn maybe(&mut self, dice: &mut Dice, count: u32, keys: impl FnOnce(&mut Dice) -> String) {
        if count > 0 && dice.one_in(count) {
            self.features.push(keys(dice));
        }
    }

    fn add_axis(&mut self, dice: &mut Dice, name: &str) {
        let unit = if name == "a" { "degree" } else { "mm" };
        let (steps, speed) = (
            dice.pick(&[40, 80, 200, 400, 1000]),
            dice.between(30.0, 400.0),
        );
        let acceleration = dice.between(300.0, 12_000.0);
        self.basis += &format!(
            "axis.{name}.steps_per_{unit} = {steps}\naxis.{name}.max_velocity = {speed}\n\
             axis.{name}.max_acceleration = {acceleration}\naxis.{name}.travel = [-500, 500]\n"
        );
        self.maybe(dice, 4, |dice| {
            format!("axis.{name}.backlash = {}", dice.between(0.01, 0.3))
        });
        self.maybe(dice, 7, |dice| {
            format!(
                "axis.{name}.max_jerk = {}",
                acceleration * dice.between(10.0, 300.0)
            )
        });
        self.maybe(dice, 10, |dice| {
            format!(
                "axis.{name}.max_deceleration = {}",
                acceleration * dice.between(0.5, 2.0)
            )
        });
        self.maybe(dice, 4, |dice| {
            let (kind, hertz) = (dice.pick(&["zv", "mzv", "ei"]), dice.between(20.0, 120.0));
            format!("axis.{name}.shaper = \"{kind}\"\naxis.{name}.shaper_frequency = {hertz}")
        });
    }

    fn add_scanner(&mut self, dice: &mut Dice, has_stage: bool, traits: &mut Traits) {
        let (field, speed) = (
            dice.pick(&[30.0, 50.0, 110.0]),
            dice.between(2000.0, 15_000.0),
        );
        let (usable, acceleration) = (0.8 * field, dice.between(2e5, 3e7));
        self.basis += &format!(
            "galvo.field = {field}\ngalvo.usable_field = {usable}\ngalvo.max_velocity = {speed}\n\
             galvo.max_acceleration = {acceleration}\n"
        );
        traits.half = usable
            * if has_stage {
                dice.between(0.2, 0.8)
            } else {
                dice.between(0.05, 0.49)
            };
        traits.feed = speed * dice.between(0.05, 0.8);
        self.maybe(dice, 2, |dice| {
            format!(
                "galvo.protocol = \"{}\"",
                dice.pick(&["xy2-100-18", "ad5689", "mcp4922"])
            )
        });
        self.maybe(dice, 3, |dice| match dice.one_in(2) {
            true => format!(
                "galvo.lens = \"f-theta\"\ngalvo.focal_length = {}",
                1.6 * field
            ),
            false => format!(
                "galvo.lens = \"none\"\ngalvo.working_distance = {}",
                3.0 * field
            ),
        });
        self.maybe(dice, 2, |_| "scan.skywriting = true".into());
        self.maybe(dice, 8, |dice| {
            format!("galvo.acceleration_time = {}", dice.between(1e-4, 1e-3))
        });
        self.maybe(dice, 8, |dice| {
            format!("galvo.tracking_lag = {}", dice.between(2e-5, 2e-4))
        });
        self.maybe(dice, 6, |dice| format!("scan.burst = {}", dice.0.u8(2..9)));
        self.maybe(dice, 5, |dice| {
            let (kind, width) = (
                dice.pick(&["circle", "figure-eight"]),
                dice.between(0.05, 0.5),
            );
            format!("scan.wobble = \"{kind}\"\nscan.wobble_diameter = {width}")
        });
        for delay in ["laser_on", "laser_off", "jump", "mark", "corner"] {
            self.maybe(dice, 10, |dice| {
                format!("scan.{delay}_delay = {}", dice.between(1e-5, 2e-4))
            });
        }
        if has_stage {
            let mode = dice.pick(&[
                "synchronous",
                "synchronous",
                "step-and-scan",
                "step-and-scan",
                "scanner-only",
            ]);
            self.basis += &format!("scan.mode = \"{mode}\"\n");
            self.maybe(dice, 3, |_| "scan.overlap = 2".into());
            if mode == "scanner-only" {
                traits.half = traits.half.min(0.45 * usable);
            }
        } else {
            self.maybe(dice, 5, |dice| {
                let speed = dice.between(5.0, 100.0);
                format!("conveyor.counts_per_mm = 1000\nconveyor.speed = {speed}\nsimulation.conveyor_speed = {speed}")
            });
        }
    }

    fn add_laser(&mut self, dice: &mut Dice) {
        self.basis += &format!(
            "laser.mode = \"{}\"\n",
            dice.pick(&["continuous", "fixed-rate", "pso"])
        );
        self.maybe(dice, 4, |dice| {
            format!("laser.pulse_pitch = {}", dice.between(0.005, 0.1))
        });
        self.maybe(dice, 12, |_| {
            "laser.shutter = true\nlaser.shutter_delay = 0.002".into()
        });
        self.maybe(dice, 10, |_| "laser.parallel_port = true".into());
        self.maybe(dice, 12, |_| "raster.pixel_runs = false".into());
        self.maybe(dice, 12, |dice| {
            format!("raster.scan_offset = {}", dice.between(0.01, 0.1))
        });
    }

    fn add_job(&mut self, dice: &mut Dice, traits: &Traits) {
        let job = &mut self.job;
        let (half, mut at) = (traits.half, [0.0_f64; 2]);
        let held = |value: f64| (value.clamp(-half, half) * 1e3).round() / 1e3;
        job.push(format!(
            "G21 G90 F{:.0} {}",
            60.0 * traits.feed,
            if traits.has_laser {
                dice.pick(&["M3 S800", "M4 S800"])
            } else {
                ""
            }
        ));
        for _ in 0..dice.0.u8(2..9) {
            let size = half * dice.between(0.01, 2.0);
            let mut to = at.map(|value| {
                if dice.one_in(5) {
                    value
                } else {
                    held(value + dice.signed(size))
                }
            });
            let [x, y] = to;
            match dice.0.u8(..16) {
                0..3 => job.push(format!("G0 X{x} Y{y}")),
                3 => {
                    let radius = held(size.min((half - at[0].abs().max(at[1].abs())) / 2.1));
                    job.extend(
                        (radius > 0.01).then(|| {
                            format!("G{} X{} Y{} I{radius}", dice.0.u8(2..4), at[0], at[1])
                        }),
                    );
                    to = at;
                }
                4 => {
                    let [i, j, p, q] =
                        [at[0], at[1], x, y].map(|end| held(held(end + dice.signed(size)) - end));
                    job.push(format!("G5 X{x} Y{y} I{i} J{j} P{p} Q{q}"));
                }
                5 | 6 => {
                    // Short moves with noise on them, as a CAM program writes a curve.
                    let (step, noise) = (size.min(0.3), dice.between(1e-3, 0.05));
                    let mut heading = dice.signed(3.2);
                    to = at;
                    for _ in 0..dice.0.u8(3..40) {
                        heading += dice.signed(0.4);
                        to = [(to[0], heading.cos()), (to[1], heading.sin())]
                            .map(|(value, part)| held(value + step * part + dice.signed(noise)));
                        job.push(format!("G1 X{} Y{}", to[0], to[1]));
                    }
                }
                7 | 8 if traits.has_laser => {
                    let (pitch, count) = (
                        held(half * dice.between(0.002, 0.03)).max(0.01),
                        dice.0.u8(6..30),
                    );
                    let mut sign = -at[0].signum();
                    to = at;
                    for _ in 0..dice.0.u8(1..4) {
                        for _ in 0..count {
                            to[0] = held(to[0] + sign * pitch);
                            job.push(format!(
                                "G1 X{} S{}",
                                to[0],
                                dice.pick(&[0, 300, 600, 1000])
                            ));
                        }
                        (to[1], sign) = (held(to[1] + pitch), -sign);
                        job.push(format!("G0 Y{}", to[1]));
                    }
                    job.push("S800".into());
                }
                9 | 10 if traits.has_z || traits.has_a => {
                    let letter = if traits.has_a && (!traits.has_z || dice.one_in(2)) {
                        'A'
                    } else {
                        'Z'
                    };
                    let also = if dice.one_in(2) {
                        format!(" X{x} Y{y}")
                    } else {
                        to = at;
                        String::new()
                    };
                    job.push(format!(
                        "G{} {letter}{:.3}{also}",
                        dice.0.u8(..2),
                        dice.signed(2.0)
                    ));
                }
                11 | 12 => {
                    const WORDS: [&str; 14] = [
                        "G61",
                        "G61.1",
                        "G64",
                        "G64 P0.2",
                        "M8",
                        "M0",
                        "G4 P0.003",
                        "M743 P3",
                        "M746 P5",
                        "M748 P20",
                        "M745 P1 Q30",
                        "M745 P0",
                        "M744 P1 Q0.2 R500",
                        "M744 P0",
                    ];
                    let known = if traits.has_scanner {
                        14
                    } else if traits.has_laser {
                        10
                    } else {
                        7
                    };
                    job.push(dice.pick(&WORDS[..known]).into());
                    to = at;
                }
                _ => job.push(format!(
                    "G1 X{x} Y{y} F{:.0}",
                    60.0 * traits.feed * dice.between(0.5, 1.5)
                )),
            }
            at = to;
        }
    }

    pub fn machine(&self) -> String {
        format!("{}{}\n", self.basis, self.features.join("\n"))
    }

    pub fn program(&self) -> String {
        format!("{}\nM2\n", self.job.join("\n"))
    }
}
