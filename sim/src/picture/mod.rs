//! What the pins would have cut or burnt.

mod depth;
mod dose;
mod grid;
mod history;

use std::io::{self, Write};

use stepgate_plot::{Chart, Colour, Figure, Map, Width};

use crate::measure::Pose;
use crate::rig::Rig;
use depth::Depth;
use dose::Dose;
use history::History;

/// The laser's dose, or else the depth of the cut, gathered in bounded memory.
#[derive(Clone, Debug)]
pub struct Picture {
    /// Of marks without pulses, in seconds at full power.
    steady: Dose,
    /// Of marks with pulses, in pulses at full power.
    pulsed: Dose,
    /// How long each of the two has been added to.
    lit_s: [f64; 2],
    mark_is_pulsed: bool,
    /// With a free-running clock, a mark is pulsed even before its first pulse.
    always_pulsed: bool,
    has_laser: bool,
    /// Dropped when a laser fires, as it is then of no use.
    depth: Option<Depth>,
    shares: Option<Shares>,
}

/// How a stage and its mirrors share the motion.
#[derive(Clone, Debug)]
struct Shares {
    /// The stage's X and Y, then the mirrors'.
    history: History<4>,
    /// The stage's place at even times, of which every other is dropped when there are too many.
    stage_path: Vec<[f64; 2]>,
    stage_path_every_s: f64,
}

impl Picture {
    pub(crate) fn new(rig: &Rig) -> Self {
        let has_stage =
            rig.design.axes().any(|(axis, _)| axis < 2) || rig.rotaries.wrapped.is_some();
        let shares = || Shares {
            history: History::new(),
            stage_path: Vec::new(),
            stage_path_every_s: 1e-3,
        };
        Self {
            steady: Dose::new(rig.steady_spot_diameter.unwrap_or(rig.spot_diameter)),
            pulsed: Dose::new(rig.spot_diameter),
            lit_s: [0.0; 2],
            mark_is_pulsed: false,
            always_pulsed: rig.design.options().clock_period_clocks > 0,
            has_laser: rig.design.laser.is_some(),
            depth: rig
                .design
                .scanner
                .is_none()
                .then(|| Depth::new(rig.tool_diameter)),
            shares: (has_stage && rig.design.scanner.is_some()).then(shares),
        }
    }

    #[inline]
    pub(crate) fn glide(&mut self, seconds: f64, from: &Pose, to: &Pose) {
        let Some(power) = from.emission else {
            self.mark_is_pulsed = self.always_pulsed;
            return;
        };
        self.depth = None;
        self.lit_s[usize::from(self.mark_is_pulsed)] += seconds;
        if !self.mark_is_pulsed {
            self.steady
                .add_line(flat(from.spot()), flat(to.spot()), power * seconds);
        }
    }

    #[inline]
    pub(crate) fn pulse(&mut self, pose: &Pose) {
        self.mark_is_pulsed = true;
        self.pulsed
            .add(flat(pose.spot()), pose.emission.unwrap_or(0.0));
    }

    #[inline]
    pub(crate) fn step(&mut self, from: &[f64; 3], to: &[f64; 3]) {
        if let Some(depth) = &mut self.depth {
            depth.add_line(*from, *to);
        }
    }

    pub(crate) fn frame(&mut self, time_s: f64, pose: &Pose) {
        let Some(shares) = &mut self.shares else {
            return;
        };
        shares.history.add(
            time_s,
            [
                pose.carried[0],
                pose.carried[1],
                pose.deflection[0],
                pose.deflection[1],
            ],
        );
        if time_s >= shares.stage_path.len() as f64 * shares.stage_path_every_s {
            shares.stage_path.push([pose.carried[0], pose.carried[1]]);
            if shares.stage_path.len() > 1 << 15 {
                shares.stage_path = shares.stage_path.iter().copied().step_by(2).collect();
                shares.stage_path_every_s *= 2.0;
            }
        }
    }

    /// Draws the picture.
    pub fn png(&mut self, title: &str, subtitle: &str) -> Result<Vec<u8>, stepgate_plot::Error> {
        let blank = |note: &str| {
            let mut map = Map::new(title);
            map.subtitle(format!("{subtitle}{note}"));
            map
        };
        let (mut maps, all_lit_s) = (Vec::new(), self.lit_s[0] + self.lit_s[1]);
        let doses = [
            (&mut self.steady, "dose (full-power seconds per mm²)"),
            (&mut self.pulsed, "dose (full-power pulses per mm²)"),
        ];
        for ((dose, label), lit_s) in doses.into_iter().zip(self.lit_s) {
            let mut map = blank("");
            if lit_s > all_lit_s / 100.0 && dose.draw(&mut map, label) {
                maps.push(map);
            }
        }
        if maps.is_empty() {
            let mut map = blank(if self.has_laser {
                "; the laser never fired"
            } else {
                ""
            });
            self.depth.iter().for_each(|depth| depth.draw(&mut map));
            maps.push(map);
        }
        let mut charts = Vec::new();
        if let Some(shares) = &self.shares {
            maps[0]
                .line(
                    shares.stage_path.iter().copied(),
                    Colour::SKY,
                    Width::Px(1.0),
                )
                .legend("stage", Colour::SKY);
            for (title, first) in [("The stage's share", 0), ("The mirrors' share", 2)] {
                let mut chart = Chart::new(title, "time (s)", "mm");
                chart
                    .series("X", shares.history.curve(first))
                    .series("Y", shares.history.curve(first + 1));
                charts.push(chart);
            }
        }
        let figure = maps.into_iter().fold(Figure::new(1), Figure::panel);
        charts.into_iter().fold(figure, Figure::panel).png()
    }

    /// Writes `x_mm,y_mm,dose` for each cell that got any. The dose is in pulses at full power for
    /// each square millimetre if most marks were pulsed, and otherwise in seconds at full power.
    pub fn write_dose(&mut self, output: &mut dyn Write) -> io::Result<()> {
        let dose = if self.lit_s[1] > self.lit_s[0] {
            &mut self.pulsed
        } else {
            &mut self.steady
        };
        dose.write_csv(output)
    }
}

fn flat([x, y, _]: [f64; 3]) -> [f64; 2] {
    [x, y]
}
