//! Heating a plate with the beam that the simulated pins give.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};
use kurbo::{Point, Rect, Size};
use stepgate_gcode::{Action, Beam, Command, Position};
use stepgate_machine::{EngineKind, Machine};
use stepgate_sim::Simulator;
use stepgate_sim::engine::Detail;

use super::material::Material;
use super::plate::Plate;
use super::results::Heated;
use super::simulation::Simulation;

/// How far a plate of no given size reaches beyond the marks.
const MARGIN_MM: f64 = 10.0;

/// What carries the heat, at full S.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// The mean power at full speed.
    Watts(f64),
    /// The energy of each simulated pulse.
    JoulesPerPulse(f64),
}

/// A laser and a plate. What is `None` takes its default.
#[derive(Clone, Debug)]
pub struct Experiment {
    /// The laser.
    pub source: Source,
    /// What the plate is made of.
    pub material: Material,
    /// How thick it is.
    pub thickness: f64,
    /// Its width and height.
    pub size: Option<Size>,
    /// Its middle.
    pub centre: Option<Point>,
    /// The share of the beam that stays in it as heat.
    pub absorptivity: Option<f64>,
    /// The heat that each face loses, in W/(m² K).
    pub loss_w_per_m2_k: Option<f64>,
    /// The air's temperature, at which the plate starts.
    pub ambient_c: Option<f64>,
    /// Thermocouples on the underside. With none, one is put under the middle of the marks.
    pub probes: Vec<Point>,
    /// The side of a grid cell.
    pub cell: Option<f64>,
    /// How long to carry on after the job.
    pub cool_s: f64,
}

impl Experiment {
    /// Has `play` run a job on a simulated `machine`. The job lights nothing outside `marks`, and
    /// takes about `planned_s`.
    pub fn run(
        &self,
        machine: &Machine,
        marks: Rect,
        planned_s: f64,
        play: impl FnOnce(&mut Simulator) -> Result<()>,
    ) -> Result<Heated> {
        let (plate, mut probes) = (self.plate(marks), self.probes.clone());
        if probes.is_empty() && plate.contains(marks.center()) {
            probes.push(marks.center());
        }
        let simulation = Simulation::new(plate, &probes, planned_s + self.cool_s)?;
        let shared = Arc::new(Mutex::new(simulation));
        let (heated, source) = (shared.clone(), self.source);
        let mut simulator = machine.detailed_simulator(EngineKind::Model, Detail::Words)?;
        simulator.watch_beam(move |beam| {
            let watts = match source {
                Source::Watts(watts) => watts * beam.power,
                Source::JoulesPerPulse(joules) => joules * beam.pulses / beam.seconds,
            };
            if let Ok(mut plate) = heated.lock() {
                let [from, to] = [beam.from, beam.to].map(|[x, y]| Point::new(x, y));
                plate.expose(from, to, beam.seconds, watts);
            }
        });
        play(&mut simulator)?;
        let time_s = simulator.finish()?.time_s;
        let simulation = Arc::into_inner(shared).and_then(|shared| shared.into_inner().ok());
        let mut simulation = simulation.context("the simulator did not hand the plate back")?;
        simulation.expose(marks.origin(), marks.origin(), self.cool_s, 0.0);
        let temperatures = simulation.finish();
        let advice = match source {
            Source::JoulesPerPulse(_) => "; a laser without pulses takes --watts",
            Source::Watts(_) => "",
        };
        ensure!(
            temperatures.absorbed_j + temperatures.missed_j > 0.0,
            "the simulated laser gave no heat{advice}"
        );
        Ok(Heated {
            time_s,
            temperatures,
            plate,
            probes,
        })
    }

    fn plate(&self, marks: Rect) -> Plate {
        let size = self
            .size
            .unwrap_or(marks.inflate(MARGIN_MM, MARGIN_MM).size());
        let bounds = Rect::from_center_size(self.centre.unwrap_or(marks.center()), size);
        let mut plate = Plate::new(bounds, self.thickness, self.material);
        plate.absorptivity = self.absorptivity.unwrap_or(plate.absorptivity);
        plate.loss_w_per_m2_k = self.loss_w_per_m2_k.unwrap_or(plate.loss_w_per_m2_k);
        plate.ambient_c = self.ambient_c.unwrap_or(plate.ambient_c);
        plate.cell = self.cell;
        plate
    }
}

/// The rectangle around all that a job lights, if it lights anything. It begins at `start`.
pub fn marked_area<E>(
    commands: impl Iterator<Item = Result<Command, E>>,
    start: Position,
) -> Result<Option<Rect>, E> {
    let lit = |beam| matches!(beam, Beam::Constant(power) | Beam::Dynamic(power) if power > 0.0);
    let (mut marks, mut at) = (None::<Rect>, start);
    for command in commands {
        let [min, max] = match command?.action {
            Action::Move(motion) => {
                at = motion.end;
                if !lit(motion.beam) {
                    continue;
                }
                let bounds = motion.bounds();
                [bounds.min, bounds.max]
            }
            Action::Dwell { beam, .. } if lit(beam) => [at; 2],
            Action::Pulses { .. } => [at; 2],
            _ => continue,
        };
        let area = Rect::new(min[0], min[1], max[0], max[1]);
        marks = Some(marks.map_or(area, |marks| marks.union(area)));
    }
    Ok(marks)
}
