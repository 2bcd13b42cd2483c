//! The options of a plate and of the laser that heats it.

use stepgate_analysis::heat::{self, Experiment, Heated, Material, Rect, Size, Source};
use stepgate_cam::geometry::Point;
use stepgate_control::job::Program;

use crate::cli::{Progress, positive, warn};
use crate::commands::cam::values::{place, signed, size};
use crate::commands::sim::play;
use crate::machine::Machine;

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
        marks: Rect,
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
        let planned_s = ticks as f64 / machine.design().tick_hz();
        let heated = (self.experiment(source)).run(machine, marks, planned_s, |simulator| {
            play(program, machine, simulator, planned_s)
        })?;
        heated.warning().into_iter().for_each(warn);
        Ok(heated)
    }

    fn experiment(&self, source: Source) -> Experiment {
        let point = |point: &Point| heat::Point::new(point.x, point.y);
        Experiment {
            source,
            material: self.material,
            thickness: self.thickness,
            size: self.plate.map(|size| Size::new(size.x, size.y)),
            centre: self.plate_centre.as_ref().map(point),
            absorptivity: self.absorptivity,
            loss_w_per_m2_k: self.heat_loss,
            ambient_c: self.ambient,
            probes: self.probes.iter().map(point).collect(),
            cell: self.cell,
            cool_s: self.cool.unwrap_or(0.0),
        }
    }
}
