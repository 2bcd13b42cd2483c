//! The options of a plate, and heating it with the beam that the simulated pins give.

use std::sync::{Arc, Mutex};

use anyhow::{anyhow, bail};
use stepgate_cam::geometry::{Bounds, Point};
use stepgate_cam::heat::{Material, Plate, Simulation, Temperatures};
use stepgate_plot::{Colour, ColourScale, Map, Marker, Palette, Raster, Width};
use stepgate_sim::engine::Detail;

use crate::cli::{Progress, positive, warn};
use crate::commands::cam::values::{place, signed, size};
use crate::commands::sim::play;
use crate::machine::{EngineKind, Machine};
use stepgate_control::job::Program;

/// How far a plate of no given size reaches beyond the marks.
const MARGIN_MM: f64 = 10.0;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Laser and plate")]
#[command(group = clap::ArgGroup::new("heat_source").args(["watts", "pulse_energy"]).required(true))]
pub(in crate::commands) struct PlateArgs {
    /// The beam's mean power at full S and full speed
    #[arg(long, value_name = "W", value_parser = positive)]
    pub watts: Option<f64>,
    /// The energy of a pulse at full S; the simulated pulses then carry the heat
    #[arg(long, value_name = "MICROJOULES", value_parser = positive)]
    pulse_energy: Option<f64>,
    /// stainless, steel, aluminium, copper, brass, titanium, acrylic, glass, or
    /// CONDUCTIVITY,DENSITY,SPECIFIC_HEAT in SI units
    #[arg(long, default_value = "stainless")]
    material: Material,
    /// The plate's thickness
    #[arg(long, value_name = "MM", default_value_t = 1.0, value_parser = positive)]
    thickness: f64,
    /// The plate's size [default: 10 mm beyond the marks]
    #[arg(long, value_name = "WxH", value_parser = size)]
    plate: Option<Point>,
    /// The plate's middle [default: the middle of the marks]
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    plate_centre: Option<Point>,
    /// The share of the beam that stays as heat [default: 0.48, fitted on stainless steel]
    #[arg(long, value_name = "0..1", value_parser = positive)]
    absorptivity: Option<f64>,
    /// The heat that each face loses [default: 6.5, for still air]
    #[arg(long, value_name = "W_PER_M2_K", value_parser = signed)]
    heat_loss: Option<f64>,
    /// The temperature of the air, and of the plate at the start [default: 23]
    #[arg(long, value_name = "CELSIUS", value_parser = signed, allow_hyphen_values = true)]
    ambient: Option<f64>,
    /// A thermocouple on the underside (repeatable) [default: one under the middle of the marks]
    #[arg(long = "probe", value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    probes: Vec<Point>,
    /// The side of a grid cell [default: what gives about 12,000 cells]
    #[arg(long, value_name = "MM", value_parser = positive)]
    cell: Option<f64>,
    /// Carry on for this long after the job
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    cool: Option<f64>,
}

/// What carries the heat, at full S.
#[derive(Clone, Copy)]
pub(in crate::commands) enum Source {
    Watts(f64),
    JoulesPerPulse(f64),
}

/// A plate after a job.
pub(in crate::commands) struct Heated {
    pub time_s: f64,
    pub plate: Plate,
    pub probes: Vec<Point>,
    pub temperatures: Temperatures,
}

impl PlateArgs {
    pub(in crate::commands) fn source(&self) -> Source {
        match self.pulse_energy {
            Some(microjoules) => Source::JoulesPerPulse(microjoules * 1e-6),
            None => Source::Watts(self.watts.unwrap_or_default()),
        }
    }

    /// Runs `program`, whose marks lie within `marks`, on the simulated board.
    pub(in crate::commands) fn heat(
        &self,
        program: &Program,
        machine: &Machine,
        marks: Bounds,
        source: Source,
    ) -> anyhow::Result<Heated> {
        let mut ticks = 0;
        program.segments(
            &Progress::new("Planning", program.job().bytes()),
            |segment| {
                ticks += u64::from(segment.ticks);
                Ok(())
            },
        )?;
        let (planned_s, cool_s) = (
            ticks as f64 / machine.design().tick_hz(),
            self.cool.unwrap_or(0.0),
        );
        let plate = self.plate(marks);
        let mut probes = self.probes.clone();
        if probes.is_empty() {
            probes.extend(Some(marks.centre()).filter(|&middle| plate.bounds.contains(middle)));
        }
        let shared = Arc::new(Mutex::new(Simulation::new(
            plate,
            &probes,
            planned_s + cool_s,
        )?));

        let (mut simulator, heated) = (
            machine.detailed_simulator(EngineKind::Model, Detail::Words)?,
            shared.clone(),
        );
        simulator.watch_beam(move |beam| {
            let watts = match source {
                Source::Watts(watts) => watts * beam.power,
                Source::JoulesPerPulse(joules) => joules * beam.pulses / beam.seconds,
            };
            if let Ok(mut plate) = heated.lock() {
                plate.expose(beam.from.into(), beam.to.into(), beam.seconds, watts);
            }
        });
        play(program, machine, &mut simulator, planned_s)?;
        let time_s = simulator.finish()?.time_s;
        let simulation = Arc::into_inner(shared).and_then(|shared| shared.into_inner().ok());
        let mut simulation =
            simulation.ok_or_else(|| anyhow!("the simulator did not hand the plate back"))?;
        simulation.expose(marks.min, marks.min, cool_s, 0.0);
        let temperatures = simulation.finish();
        if temperatures.absorbed_j + temperatures.missed_j == 0.0 {
            let advice = if let Source::JoulesPerPulse(_) = source {
                "; a laser without pulses takes --watts"
            } else {
                ""
            };
            bail!("the simulated laser gave no heat{advice}");
        }
        if temperatures.missed_j > 0.01 * temperatures.absorbed_j {
            warn(format_args!(
                "{:.1} J of the beam fall beside the plate",
                temperatures.missed_j
            ));
        }
        Ok(Heated {
            time_s,
            plate,
            probes,
            temperatures,
        })
    }

    fn plate(&self, marks: Bounds) -> Plate {
        let half = self.plate.unwrap_or(marks.grown(MARGIN_MM).size()) * 0.5;
        let centre = self.plate_centre.unwrap_or(marks.centre());
        let mut plate = Plate::new(
            Bounds::of([centre - half, centre + half]),
            self.thickness,
            self.material,
        );
        plate.absorptivity = self.absorptivity.unwrap_or(plate.absorptivity);
        plate.loss_w_per_m2_k = self.heat_loss.unwrap_or(plate.loss_w_per_m2_k);
        plate.ambient_c = self.ambient.unwrap_or(plate.ambient_c);
        plate.cell = self.cell;
        plate
    }
}

impl Heated {
    /// The highest temperature of each place, on a scale up to `hottest_c`.
    pub(in crate::commands) fn map(&self, title: &str, hottest_c: f64) -> Map {
        let Temperatures {
            cell,
            columns,
            peak_map,
            ..
        } = &self.temperatures;
        let mut map = Map::new(title);
        map.raster(
            Raster::new(
                self.plate.bounds.min.into(),
                (*cell).into(),
                *columns,
                peak_map.clone(),
            ),
            ColourScale::new(
                Palette::Heat,
                [self.plate.ambient_c, hottest_c],
                "peak (°C)",
            ),
        );
        map.markers(
            self.probes.iter().map(|&probe| probe.into()),
            Marker::Dot,
            Colour::SKY,
            Width::Px(7.0),
        );
        for (number, &probe) in (1..).zip(&self.probes) {
            map.label(probe.into(), format!("{number}"), Colour::BLUE);
        }
        map
    }

    /// A curve of the temperatures as points in time.
    pub(in crate::commands) fn over_time<'a>(
        &'a self,
        curve: &'a [f64],
    ) -> impl Iterator<Item = [f64; 2]> + 'a {
        self.temperatures
            .times_s
            .iter()
            .zip(curve)
            .map(|(&time, &celsius)| [time, celsius])
    }

    /// The time and the temperature of each probe's peak.
    pub(in crate::commands) fn probe_peaks(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        let peak =
            move |curve: &Vec<f64>| self.over_time(curve).max_by(|a, b| a[1].total_cmp(&b[1]));
        self.temperatures.probes_c.iter().filter_map(peak)
    }
}
