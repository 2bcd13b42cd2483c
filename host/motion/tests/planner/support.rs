//! Machines, jobs, and a table played back.

use stepgate_gcode::{Action, Beam, Blend, Command, Feed, Move, Position, Shape};
use stepgate_motion::{AxisConfig, Config, Limits, Planner, Start};
use stepgate_protocol::design::Stepper;
use stepgate_protocol::{Channel, Design, Segment, Track};

pub const TICK_HZ: f64 = 750e3;

/// Three axes of 200 steps a millimetre, with 100 mm/s and 1000 mm/s² in any direction.
pub fn mill() -> Config {
    let mut config = Config::new(Design::new(48_000_000));
    config.path = Limits::new(100.0, 1000.0);
    for axis in 0..3 {
        add_axis(
            &mut config,
            axis,
            AxisConfig::new(200.0, Limits::new(100.0, 1000.0)),
        );
    }
    config
}

pub fn add_axis(config: &mut Config, index: usize, axis: AxisConfig) {
    config.axes[index] = Some(axis);
    config.design.steppers[index] = Some(Stepper::with_timing(4));
}

/// A program under construction. Each command is on a line of its own.
#[derive(Clone)]
pub struct Job {
    pub commands: Vec<Command>,
    pub position: Position,
    pub feed: Feed,
    pub blend: Blend,
    pub beam: Beam,
}

impl Job {
    pub fn at_feed(feed: f64) -> Self {
        Self {
            commands: Vec::new(),
            position: [0.0; 6],
            feed: Feed::PerSecond(feed),
            blend: Blend::Within(None),
            beam: Beam::Off,
        }
    }

    pub fn then(&mut self, action: Action) -> &mut Self {
        self.commands.push(Command {
            line: self.commands.len() as u32 + 1,
            action,
        });
        self
    }

    /// Moves the first axes, and leaves the others.
    pub fn along(&mut self, shape: Shape, to: &[f64]) -> &mut Self {
        let start = self.position;
        self.position[..to.len()].copy_from_slice(to);
        let (end, feed, blend, beam) = (self.position, self.feed, self.blend, self.beam);
        self.then(Action::Move(Move {
            start,
            end,
            shape,
            feed,
            blend,
            beam,
        }))
    }

    pub fn line(&mut self, to: &[f64]) -> &mut Self {
        self.along(Shape::Line, to)
    }

    /// An arc in XY.
    pub fn arc(&mut self, centre: [f64; 2], sweep: f64, z: f64) -> &mut Self {
        let [x, y] = [0, 1].map(|axis| self.position[axis] - centre[axis]);
        let (sin, cos) = sweep.sin_cos();
        let end = [
            centre[0] + x * cos - y * sin,
            centre[1] + x * sin + y * cos,
            z,
        ];
        self.along(
            Shape::Arc {
                axes: [0, 1],
                centre,
                sweep,
            },
            &end,
        )
    }

    pub fn moves(&self) -> impl Iterator<Item = &Move> {
        self.commands
            .iter()
            .filter_map(|command| match &command.action {
                Action::Move(motion) => Some(motion),
                _ => None,
            })
    }

    pub fn plan(&self, config: &Config) -> Vec<Segment> {
        self.plan_with(config, |_, _| {})
    }

    /// Calls `meddle` with the number of segments so far, after each.
    pub fn plan_with(
        &self,
        config: &Config,
        mut meddle: impl FnMut(&mut Planner, usize),
    ) -> Vec<Segment> {
        let mut planner = Planner::new(config, &Start::default()).unwrap();
        let mut table = Vec::new();
        for command in self.commands.iter().map(Some).chain([None]) {
            match command {
                Some(command) => planner.push(command).unwrap(),
                None => planner.rest(),
            }
            while let Some(segment) = planner.pull() {
                table.push(segment);
                assert!(table.len() < 2_000_000, "the planner runs away");
                meddle(&mut planner, table.len());
            }
        }
        table
    }
}

pub fn seconds(table: &[Segment]) -> f64 {
    table
        .iter()
        .map(|segment| f64::from(segment.ticks))
        .sum::<f64>()
        / TICK_HZ
}

/// The engine's state at one tick.
pub struct Sample<'a> {
    pub seconds: f64,
    pub segment: &'a Segment,
    /// It is the segment's first tick.
    pub is_first: bool,
    /// The tool's position and its first three derivatives, from the engine's own differences.
    pub tool: [Position; 4],
    pub tracks: [Track; Channel::COUNT],
}

impl Sample<'_> {
    pub fn speed(&self) -> f64 {
        norm(&self.tool[1][..3])
    }

    pub fn level(&self, channel: Channel) -> f64 {
        (self.tracks[channel.index()].curve().velocity >> 47) as f64 / 65535.0
    }
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// Visits the first two and the last tick of each segment, and at least every `stride`th between.
pub fn play<'a>(
    config: &Config,
    table: &'a [Segment],
    stride: u16,
    mut visit: impl FnMut(&Sample<'a>),
) -> [i64; 6] {
    let mut tracks = [Track::at(0); Channel::COUNT];
    let mut tick = 0_u64;
    for segment in table {
        for (channel, curve) in segment.curves() {
            tracks[channel.index()].load(curve);
        }
        let mut done = 0;
        while done < segment.ticks {
            let ticks = if done < 2 {
                1
            } else {
                stride.min(segment.ticks - done)
            };
            tracks.iter_mut().for_each(|track| track.advance(ticks));
            (done, tick) = (done + ticks, tick + u64::from(ticks));
            let tool = [0, 1, 2, 3].map(|order| {
                config.kinematics.to_tool(std::array::from_fn(|axis| {
                    let (track, Some(config)) = (tracks[axis], config.axes[axis]) else {
                        return 0.0;
                    };
                    let curve = track.curve();
                    let steps = match order {
                        0 => track.position(),
                        _ => {
                            [curve.velocity, curve.acceleration, curve.jerk][order - 1] as f64
                                / 2_f64.powi(58)
                        }
                    };
                    steps * TICK_HZ.powi(order as i32) / config.steps_per_unit
                }))
            });
            visit(&Sample {
                seconds: tick as f64 / TICK_HZ,
                segment,
                is_first: done == 1,
                tool,
                tracks,
            });
        }
    }
    std::array::from_fn(|axis| tracks[axis].nearest())
}
