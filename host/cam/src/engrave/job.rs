//! Choosing an engraving's speeds and layers, and writing its job.

use stepgate_plot::Figure;

use super::pocket::{Ablation, Drive, Pocket};
use crate::convert::{Shape, write_passes};
use crate::error::{Error, Result};
use crate::fill::{Fill, Strategy};
use crate::setup::{Setup, Work};
use crate::writer::{Pen, Writer};

/// Fehrenbacher et al. saw heat damage at up to 2 m/s, and advise 3 m/s.
const ADVICE_OVER_HEAT_LIMIT: f64 = 1.5;
const MOST_LAYERS: f64 = 1e7;

/// What to engrave, and with what.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// The whole depth.
    pub depth: f64,
    /// The distance between lines.
    pub hatch: f64,
    /// The turn of the lines from layer to layer, in degrees.
    pub turn: f64,
    /// The laser at the setup's power, and the material.
    pub ablation: Ablation,
    /// The pulses for each trigger. They share the pulse rate, so the mean power stays.
    pub burst: u32,
    /// The speed at and under which heat builds up.
    pub heat_limit: f64,
    /// Other settings for the last part of the depth.
    pub finishing: Option<Finishing>,
    /// Whether Z follows the pocket's floor.
    pub refocus: bool,
    /// The gap under the head, if it is not the usual one.
    pub clearance: Option<f64>,
    /// Whether each layer ends with M750.
    pub capture: bool,
}

/// The last layers of an engraving, which make its surface.
#[derive(Clone, Copy, Debug)]
pub struct Finishing {
    /// How much of the depth they take.
    pub depth: f64,
    /// Their speed, if not the advised one.
    pub speed: Option<f64>,
    /// The energy of their pulses.
    pub pulse_energy_j: f64,
    /// Their pulses for each trigger.
    pub burst: u32,
}

/// Layers with the same settings.
#[derive(Clone, Debug)]
pub struct Stage {
    /// `engraving`, or else `roughing` or `finishing`.
    pub name: &'static str,
    /// Their speed and power.
    pub pen: Pen,
    /// How many there are.
    pub layers: u32,
    /// The depth that they remove together.
    pub depth: f64,
    /// The pulses for each trigger.
    pub burst: u32,
    /// Triggers a second at full speed.
    pub trigger_hz: f64,
    /// Whether lines have a dark run-up.
    pub skywrites: bool,
    /// Their time by the formulas.
    pub formula_s: f64,
    /// How long the laser would take for their energy at the recipe's mean power.
    pub lit_s: f64,
    fill: Fill,
}

/// An engraving that is ready to be written.
#[derive(Clone, Debug)]
pub struct EngravingJob {
    /// One stage, or roughing and then finishing.
    pub stages: Vec<Stage>,
    /// Where it differs from the advice.
    pub warnings: Vec<String>,
    pub(super) pocket: Pocket,
    pub(super) recipe: Recipe,
    pub(super) drive: Drive,
    is_synchronised: bool,
    has_wobble: bool,
}

/// What a stage is asked to do.
struct Goal {
    name: &'static str,
    depth: f64,
    ablation: Ablation,
    burst: u32,
    speed: Option<f64>,
    /// Another stage follows, so this one should be quick and must not go too deep.
    is_roughing: bool,
}

impl EngravingJob {
    /// Works out the stages, and checks that the machine reaches their speeds.
    pub fn new(shape: &Shape, recipe: Recipe, setup: &Setup, drive: Drive) -> Result<Self> {
        let mut job = Self {
            stages: Vec::new(),
            warnings: Vec::new(),
            pocket: Pocket::new(
                &shape.region,
                recipe.depth,
                recipe.hatch,
                0.0,
                recipe.ablation,
            )?,
            recipe,
            drive,
            is_synchronised: setup.is_synchronised(),
            has_wobble: setup
                .target
                .scanner
                .is_some_and(|scanner| scanner.wobble > 0.0),
        };
        let first = Goal {
            name: recipe.finishing.map_or("engraving", |_| "roughing"),
            depth: recipe.depth - recipe.finishing.map_or(0.0, |finishing| finishing.depth),
            ablation: recipe.ablation,
            burst: recipe.burst,
            speed: setup.speed,
            is_roughing: recipe.finishing.is_some(),
        };
        job.add(&first, shape, setup)?;
        if let Some(finishing) = recipe.finishing {
            let last = Goal {
                name: "finishing",
                depth: recipe.depth - job.depth(),
                ablation: Ablation {
                    pulse_energy_j: finishing.pulse_energy_j,
                    ..recipe.ablation
                },
                burst: finishing.burst,
                speed: finishing.speed,
                is_roughing: false,
            };
            job.add(&last, shape, setup)?;
        }
        if recipe.refocus {
            let setup = Setup {
                clearance: recipe.clearance,
                ..setup.clone()
            };
            setup.check_descent(job.depth(), 2)?;
        }
        Ok(job)
    }

    /// The depth of all layers.
    pub fn depth(&self) -> f64 {
        self.stages.iter().map(|stage| stage.depth).sum()
    }

    /// How many layers there are.
    pub fn layers(&self) -> u32 {
        self.stages.iter().map(|stage| stage.layers).sum()
    }

    /// About how many lines they have together.
    pub fn line_count(&self) -> f64 {
        f64::from(self.layers()) * self.pocket.line_count() as f64
    }

    fn add(&mut self, goal: &Goal, shape: &Shape, setup: &Setup) -> Result<()> {
        let (recipe, drive) = (self.recipe, self.drive);
        if goal.depth <= 0.0 {
            return Err(Error::Setting(format!(
                "no depth is left for {}; --finish must be less than --depth by a layer or more",
                goal.name
            )));
        }
        let pocket = Pocket::new(&shape.region, goal.depth, recipe.hatch, 0.0, goal.ablation)?;
        let (speed, layers) = self.speed_and_layers(goal, &pocket, setup)?;
        let energy_share = goal.ablation.pulse_energy_j / recipe.ablation.pulse_energy_j;
        if setup.pulses.rate.is_some() {
            return Err(Error::Usage(
                "an engraving takes its pulse rate from --rate".into(),
            ));
        }
        let pen = Pen {
            speed,
            power: setup.pen(Work::Areas).power * energy_share,
            // At a fixed rate and with no run-up, the ramps would be cut deeper.
            dynamic: !setup.is_steady() && !self.is_synchronised && !drive.can_skywrite,
            pulses: setup.pulses,
        };
        if pen.power > setup.target.max_s * (1.0 + 1e-9) {
            let percent = 100.0 * pen.power / setup.target.max_s;
            return Err(Error::Setting(format!(
                "the finishing pulses would need {percent:.0} % of the laser's power"
            )));
        }
        setup.check_beam(pen, &mut Vec::new())?;
        let falls_short = drive
            .turn(speed, false)
            .reached(pocket.typical_line(), speed)
            < speed;
        let is_usual = setup
            .target
            .scanner
            .is_some_and(|scanner| scanner.skywriting);
        let skywrites = drive.can_skywrite && (falls_short || is_usual || !self.is_synchronised);
        // The run-ups take room in each field.
        let mut setup = setup.clone();
        if let Some(scanner) = &mut setup.target.scanner {
            scanner.skywriting = skywrites;
            setup.target.acceleration = drive.acceleration.min(speed / drive.ramp_s.unwrap_or(0.0));
        }
        let mut fill = Fill::new(Strategy::Bidirectional, recipe.hatch);
        (fill.passes, fill.fields) = (layers, setup.fields(speed, layers)?);
        (fill.turn, fill.angle) = (recipe.turn, recipe.turn * f64::from(self.layers()) % 360.0);
        let (count, exact) = (
            f64::from(layers),
            pocket.at(speed, drive.turn(speed, skywrites)),
        );
        self.stages.push(Stage {
            name: goal.name,
            pen,
            layers,
            depth: count * pocket.layer_depth(speed),
            burst: goal.burst,
            trigger_hz: goal.ablation.rate_hz / f64::from(goal.burst),
            skywrites,
            formula_s: count * exact.time_s / exact.layers,
            lit_s: count * pocket.lit_s(speed) * energy_share,
            fill,
        });
        Ok(())
    }

    /// The highest speed that the spot reaches on this pocket's lines.
    pub(super) fn top_speed(&self) -> f64 {
        let Drive {
            top_speed,
            acceleration,
            ramp_s,
            can_skywrite,
        } = self.drive;
        if can_skywrite {
            return top_speed;
        }
        let length = self.pocket.typical_line();
        let by_ramps = (acceleration * length)
            .sqrt()
            .min(length / ramp_s.unwrap_or(0.0));
        top_speed.min(by_ramps)
    }

    fn speed_and_layers(
        &mut self,
        goal: &Goal,
        pocket: &Pocket,
        setup: &Setup,
    ) -> Result<(f64, u32)> {
        let (limit, top, machine) = (self.recipe.heat_limit, self.top_speed(), &setup.target.name);
        let out_of_reach = |speed: f64| {
            Error::Setting(format!(
                "the job needs {speed:.0} mm/s, but {machine} reaches {top:.0} on these lines; --machine names another"
            ))
        };
        // The layers that reach the depth are in proportion to the speed.
        let speed_per_layer = pocket.layer_depth(1.0) / goal.depth;
        let (speed, layers) = match goal.speed {
            Some(speed) if speed > self.drive.top_speed => return Err(out_of_reach(speed)),
            Some(speed) => {
                if speed > top {
                    self.warnings.push(format!(
                        "{machine} reaches {top:.0} mm/s on these lines, not {speed}"
                    ));
                }
                if speed <= limit {
                    self.warnings.push(format!(
                        "{speed} mm/s is not above the heat limit of {limit} mm/s"
                    ));
                }
                let exact = speed / speed_per_layer;
                let layers = if goal.is_roughing {
                    (exact + 1e-9).floor()
                } else {
                    exact.round()
                };
                (speed, layers.max(1.0))
            }
            None => {
                // The beam is on for the same time at any speed, while both the number of turns
                // and the time of each grow with it. So the fewest layers are the quickest.
                let fewest = (limit / speed_per_layer + 1e-9).floor() + 1.0;
                let most = (top / speed_per_layer).floor();
                if fewest > most {
                    return Err(out_of_reach(fewest * speed_per_layer));
                }
                let advice = ADVICE_OVER_HEAT_LIMIT * limit;
                if advice > top && !goal.is_roughing {
                    self.warnings.push(format!(
                        "{advice:.0} mm/s is advised, but {machine} reaches {top:.0} on these lines"
                    ));
                }
                let advised = (advice / speed_per_layer).round().clamp(fewest, most);
                let layers = if goal.is_roughing { fewest } else { advised };
                (layers * speed_per_layer, layers)
            }
        };
        if layers > MOST_LAYERS {
            return Err(Error::TooLarge(format!(
                "the depth takes {layers:.0} layers, and the limit is {MOST_LAYERS}; check the units of the energy, the rate and the removal"
            )));
        }
        Ok((speed, layers as u32))
    }

    /// The lines that set the laser up for a stage. They leave nothing to the machine file.
    fn laser_settings(&self, stage: &Stage) -> String {
        let mut lines = match self.is_synchronised {
            true => format!("M740 P2\nM741 P{:.9}", stage.pen.speed / stage.trigger_hz),
            false => format!("M740 P1\nM742 P{}", stage.trigger_hz),
        };
        lines += &format!("\nM743 P{}", stage.burst);
        if self.has_wobble {
            lines += "\nM744 P0";
        }
        if self.drive.can_skywrite {
            lines += if stage.skywrites {
                "\nM745 P1 Q30"
            } else {
                "\nM745 P0"
            };
        }
        lines
    }

    /// Writes the job, and gives the preview of its last stage.
    pub fn write(&self, shape: &Shape, writer: &mut Writer<'_>) -> Result<Figure> {
        let capture = |writer: &mut Writer<'_>| {
            if self.recipe.capture {
                writer.beam_off();
                writer.code("M750");
            }
        };
        let (mut floor, mut preview) = (0.0, Figure::new(1));
        for stage in &self.stages {
            writer.comment(stage.name);
            writer.code(self.laser_settings(stage));
            writer.set_pen(stage.pen);
            let layer_mm = stage.depth / f64::from(stage.layers);
            preview = write_passes(&stage.fill, shape, writer, |writer, layer| {
                if layer > 0 {
                    capture(writer);
                }
                if self.recipe.refocus {
                    writer.lower_focus(floor + layer_mm * f64::from(layer));
                }
            })?;
            capture(writer);
            floor += stage.depth;
        }
        Ok(preview)
    }
}
