//! Plans a job, and runs its table tick by tick with the engine's own arithmetic.

use stepgate_gcode::{Action, Beam, Move, PulseMode, Reader};
use stepgate_protocol::design::{Laser, Pulses, Scanner, Stepper};
use stepgate_protocol::{Channel, Design, Ending, Segment, Track};

use crate::{
    AxisConfig, Config, Error, LaserConfig, Limits, Planner, ScannerConfig, Slowdown, Start,
};

pub const TICK_HZ: f64 = 750e3;

/// The scanner of Fehrenbacher et al.
pub fn galvo() -> Config {
    let mut design = Design::new(48_000_000);
    design.scanner = Some(Scanner::default());
    let pulses = Pulses {
        width_clocks: 10,
        gap_clocks: 14,
    };
    design.laser = Some(Laser {
        pulses: Some(pulses),
        pwm_hz: Some(20_000),
        ..Laser::default()
    });
    let mut config = Config::new(design);
    config.tolerance = 0.002;
    config.scanner = Some(ScannerConfig::new(50.0, 1e4, 3.1e7));
    config.laser = Some(LaserConfig {
        mode: PulseMode::Synchronised,
        pulse_pitch: 0.008,
        max_pulse_rate: 2e6,
        ..LaserConfig::default()
    });
    config
}

/// The scanner and stage of Silveira.
pub fn galvo_stage() -> Config {
    let mut config = galvo();
    config.tolerance = 0.005;
    config.scanner = Some(ScannerConfig {
        usable_field: 50.0,
        ..ScannerConfig::new(111.0, 8000.0, 85e4)
    });
    for (index, acceleration) in [2000.0, 4000.0, 1000.0].into_iter().enumerate() {
        let mut axis = AxisConfig::new(1000.0, Limits::new(150.0, acceleration));
        axis.travel = [-150.0, 150.0];
        config.axes[index] = Some(axis);
        config.design.steppers[index] = Some(Stepper::with_timing(100));
    }
    config
}

pub fn scanner(config: &mut Config) -> &mut ScannerConfig {
    config.scanner.as_mut().unwrap()
}

pub struct Plan {
    pub config: Config,
    pub segments: Vec<Segment>,
    pub marks: Vec<Move>,
    pub slowdowns: Vec<Slowdown>,
}

/// The machine at the end of a tick, with the mirrors' delay taken out.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub stage: [f64; 3],
    pub mirrors: [f64; 2],
    /// Whether the gate was open throughout the tick.
    pub lit: bool,
    pub triggers: f64,
    pub power: f64,
}

impl Sample {
    pub fn spot(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.stage[axis] + self.mirrors[axis])
    }
}

pub fn plan(config: &Config, job: &str) -> Result<Plan, Error> {
    let mut planner = Planner::new(config, &Start::default())?;
    let (mut segments, mut marks) = (Vec::new(), Vec::new());
    for command in Reader::new(job.as_bytes(), crate::raster::tests::laser()) {
        let command = command.unwrap();
        planner.push(&command)?;
        segments.extend(std::iter::from_fn(|| planner.pull()));
        if let Action::Move(motion) = command.action {
            marks.extend(Some(motion).filter(|motion| motion.beam != Beam::Off));
        }
    }
    let last = segments.last().unwrap();
    assert!(last.ending == Ending::Rest && !last.laser.gate);
    Ok(Plan {
        config: config.clone(),
        segments,
        marks,
        slowdowns: planner.slowdowns(),
    })
}

impl Plan {
    pub fn seconds(&self) -> f64 {
        self.segments
            .iter()
            .map(|segment| f64::from(segment.ticks))
            .sum::<f64>()
            / TICK_HZ
    }

    /// A sample every so many ticks.
    pub fn samples(&self, every: u16) -> Vec<Sample> {
        use Channel::{MirrorX, MirrorY, Power, Trigger, X, Y, Z};
        let field = self.config.scanner.as_ref().unwrap().field;
        let delay = f64::from(self.config.design.mirror_delay_clocks()) / 64.0;
        let mut samples = Vec::new();
        self.replay([X, Y, Z, Trigger, Power], 0, every, |tracks, lit| {
            samples.push(Sample {
                stage: [0, 1, 2].map(|axis| tracks[axis].position() / 1000.0),
                mirrors: [0.0; 2],
                lit,
                triggers: tracks[3].position(),
                power: (tracks[4].curve().velocity >> 47) as f64 / 65535.0,
            });
        });
        let mut each = samples.iter_mut();
        self.replay(
            [MirrorX, MirrorY],
            delay.ceil() as u16,
            every,
            |tracks, _| {
                let Some(sample) = each.next() else { return };
                sample.mirrors = tracks.map(|track| {
                    let mut next = track;
                    next.advance(1);
                    let share = delay.ceil() - delay;
                    (track.position() * (1.0 - share) + next.position() * share) * field / 16384.0
                });
            },
        );
        samples
    }

    /// Visit some channels `early` ticks before each multiple of `every`, from the second on.
    fn replay<const N: usize>(
        &self,
        channels: [Channel; N],
        early: u16,
        every: u16,
        mut visit: impl FnMut([Track; N], bool),
    ) {
        let (mut tracks, mut due, mut gate) = ([Track::at(0); N], every.max(16) - early, false);
        for segment in &self.segments {
            for (track, channel) in tracks.iter_mut().zip(channels) {
                track.load(segment.curve(channel).unwrap_or(track.curve()));
            }
            let mut left = segment.ticks;
            while left > 0 {
                let ticks = left.min(due);
                tracks.iter_mut().for_each(|track| track.advance(ticks));
                (left, due) = (left - ticks, due - ticks);
                if due == 0 {
                    visit(
                        tracks,
                        segment.laser.gate && (gate || segment.ticks - left > 1),
                    );
                    due = every;
                }
            }
            gate = segment.laser.gate;
        }
    }

    /// Checks range, speed and acceleration of the stage and the mirrors.
    #[track_caller]
    pub fn keeps_limits(&self) {
        let scanner = self.config.scanner.as_ref().unwrap();
        let peaks = |samples: &[Sample], every: f64, value: &dyn Fn(&Sample) -> f64| {
            let hz = TICK_HZ / every;
            samples
                .windows(3)
                .fold([0.0_f64; 3], |[far, speed, bend], three| {
                    let [a, b, c] = [0, 1, 2].map(|index| value(&three[index]));
                    let now = [b, (b - a) * hz, (a - 2.0 * b + c) * hz * hz].map(f64::abs);
                    [far.max(now[0]), speed.max(now[1]), bend.max(now[2])]
                })
        };
        let (fine, coarse) = (self.samples(30), self.samples(1500));
        for axis in 0..2 {
            let [far, speed, bend] = peaks(&fine, 30.0, &|sample| sample.mirrors[axis]);
            assert!(
                far <= scanner.usable_field / 2.0 + 3e-4,
                "mirror {axis} at {far}"
            );
            assert!(
                speed <= scanner.max_velocity * 1.002,
                "mirror {axis} at {speed} mm/s"
            );
            assert!(
                bend <= scanner.max_acceleration * 1.04,
                "mirror {axis} at {bend} mm/s²"
            );
        }
        for (axis, config) in self.config.axes[..3].iter().enumerate() {
            let Some(config) = config else { continue };
            let [far, speed, bend] = peaks(&coarse, 1500.0, &|sample| sample.stage[axis]);
            assert!(far <= config.travel[1] + 3e-4, "axis {axis} at {far}");
            assert!(
                speed <= config.limits.velocity * 1.001,
                "axis {axis} at {speed} mm/s"
            );
            assert!(
                bend <= config.limits.acceleration * 1.01,
                "axis {axis} at {bend} mm/s²"
            );
        }
    }

    /// The largest distance of the lit spot from the programmed marks, and the marked length.
    pub fn marking(&self) -> (f64, f64) {
        let samples = self.samples(30);
        let (mut worst, mut length, mut hint) = (0.0_f64, 0.0, 0);
        for pair in samples.windows(2).filter(|pair| pair[1].lit) {
            let [before, spot] = [pair[0].spot(), pair[1].spot()];
            length += (spot[0] - before[0]).hypot(spot[1] - before[1]);
            let mut nearest = distance(&self.marks[hint], spot);
            for index in (hint + 1..self.marks.len()).chain(0..hint) {
                if nearest <= worst.max(self.config.tolerance / 4.0) {
                    break;
                }
                let distance = distance(&self.marks[index], spot);
                if distance < nearest {
                    (nearest, hint) = (distance, index);
                }
            }
            worst = worst.max(nearest);
        }
        (worst, length)
    }
}

/// From a point to a line, or to an arc's whole circle.
fn distance(motion: &Move, [x, y]: [f64; 2]) -> f64 {
    let ([x0, y0, ..], [x1, y1, ..]) = (motion.start, motion.end);
    if let stepgate_gcode::Shape::Arc {
        centre: [cx, cy], ..
    } = motion.shape
    {
        return ((x - cx).hypot(y - cy) - (x0 - cx).hypot(y0 - cy)).abs();
    }
    let (dx, dy) = (x1 - x0, y1 - y0);
    let share = (((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy)).clamp(0.0, 1.0);
    (x - x0 - share * dx).hypot(y - y0 - share * dy)
}
