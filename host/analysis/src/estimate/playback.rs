//! Where a segment table puts the tool or the laser's spot, and how fast it goes.

use stepgate_gcode::Position;
use stepgate_motion::Config;
use stepgate_protocol::{Channel, FRACTION_BITS, Segment, TICK_CLOCKS, TableInfo, Track};

use stepgate_machine::Machine;

use crate::picture::Passage;

/// The motors, then the two mirrors.
const CHANNELS: usize = Channel::MirrorY.index() + 1;
/// Longer segments are looked at in parts.
const LONGEST_TICKS: u16 = 8192;

/// Plays a table in closed form. The mirrors count as linear, whatever their optics.
pub(super) struct Playback {
    tracks: [Track; CHANNELS],
    millimetres: [f64; CHANNELS],
    config: Config,
    tick_hz: f64,
    ticks: u64,
    /// The time so far that the table leaves out.
    omitted_s: f64,
}

impl Playback {
    pub fn new(machine: &Machine, info: &TableInfo, gearing: f64) -> Self {
        let size = |scale: f64| if scale == 0.0 { 0.0 } else { 1.0 / scale };
        Self {
            tracks: std::array::from_fn(|channel| Track::at(info.start[channel])),
            millimetres: std::array::from_fn(|channel| size(info.scales[channel])),
            config: machine.motion_config(),
            tick_hz: f64::from(info.clock_hz) / f64::from(TICK_CLOCKS) / gearing,
            ticks: 0,
            omitted_s: 0.0,
        }
    }

    /// The time of all segments so far.
    pub fn seconds(&self) -> f64 {
        self.ticks as f64 / self.tick_hz + self.omitted_s
    }

    /// Lets time pass that the table leaves out, at `speed` but on the spot.
    pub fn skip(&mut self, seconds: f64, speed: f64) -> Passage {
        let start_s = self.seconds();
        self.omitted_s += seconds;
        Passage {
            start_s,
            seconds,
            points: [self.point(); 2],
            speeds: [speed; 3],
        }
    }

    /// Gives `visit` each part of the segment, and whether it is the last.
    pub fn follow(&mut self, segment: &Segment, mut visit: impl FnMut(&Passage, bool)) {
        for (channel, curve) in segment
            .curves()
            .take_while(|(channel, _)| channel.index() < CHANNELS)
        {
            self.tracks[channel.index()].load(curve);
        }
        let mut left = segment.ticks;
        while left > 0 {
            let ticks = left.min(LONGEST_TICKS);
            let (start_s, from) = (self.seconds(), self.point());
            let speeds = [0.0, 0.5, 1.0].map(|share| self.speed(share * f64::from(ticks)));
            self.tracks
                .iter_mut()
                .for_each(|track| track.advance(ticks));
            (self.ticks, left) = (self.ticks + u64::from(ticks), left - ticks);
            let seconds = f64::from(ticks) / self.tick_hz;
            let passage = Passage {
                start_s,
                seconds,
                points: [from, self.point()],
                speeds,
            };
            visit(&passage, left == 0);
        }
    }

    /// The tool's axes, for a quantity of each channel.
    fn axes(&self, of: impl Fn(&Track) -> f64) -> Position {
        let scaled = |channel: usize| of(&self.tracks[channel]) * self.millimetres[channel];
        let config = &self.config;
        let mut axes = config.kinematics.to_tool(std::array::from_fn(scaled));
        if let Some(wrap) = &config.wrap {
            axes = wrap.position(axes);
        }
        if let Some(scanner) = &config.scanner {
            let mirrors = [Channel::MirrorX, Channel::MirrorY].map(|it| scaled(it.index()));
            let [x, y] = scanner.optics.to_machine(mirrors);
            (axes[0], axes[1]) = (axes[0] + x, axes[1] + y);
        }
        axes
    }

    fn point(&self) -> [f64; 2] {
        let [x, y, _] = self.config.surface.unroll(&self.axes(Track::position));
        [x, y]
    }

    /// The speed after so many more ticks.
    fn speed(&self, ticks: f64) -> f64 {
        // The engine's velocity in a tick is that of the tick's middle.
        let n = ticks + 0.5;
        let velocity = self.axes(|track| {
            let curve = track.curve();
            curve.velocity as f64
                + n * (curve.acceleration as f64 + (n + 1.0) / 2.0 * curve.jerk as f64)
        });
        let square: f64 = velocity.iter().map(|part| part * part).sum();
        square.sqrt() * self.tick_hz / (1_u64 << FRACTION_BITS) as f64
    }
}
