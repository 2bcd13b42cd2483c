//! The options of `cam sla`, and the settings that they and the machine make.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, bail};
use stepgate_cam::geometry::Point;
use stepgate_cam::sla::{
    self, CycleChoice, Exposure, Platform, Projector, Recipe, Resin, Scanner, Settings, Turn,
};

use crate::cli::positive;
use crate::commands::cam::options::{option_group, reach};
use crate::commands::cam::values::place;
use crate::machine::{Laser, LaserMode, Machine};

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Part")]
pub(super) struct Options {
    #[arg(long, value_name = "MM", value_parser = positive)]
    #[arg(help = format!("The thickness of a layer [default: {}]", Settings::default().layer))]
    layer: Option<f64>,
    /// Use no model: light this many layers through one mask that stays in place
    #[arg(long, value_name = "N", group = "masked", conflicts_with_all = ["model", "scale", "rotate", "centre", "mirror"])]
    pub layers: Option<usize>,
    /// Turn the part about its X, Y or Z axis, in the order given, as in x=90,z=45
    #[arg(long, value_name = "AXIS=DEGREES,...", value_delimiter = ',')]
    pub rotate: Vec<Turn>,
    /// Millimetres for each unit of the file: 25.4 for inches
    #[arg(long, value_name = "FACTOR", value_parser = positive, default_value_t = 1.0)]
    pub scale: f64,
    /// Where the middle of the part goes [default: the middle of the machine's reach]
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    centre: Option<Point>,
    /// Mirror every layer in X, for optics that do the same
    #[arg(long)]
    mirror: bool,
    /// Take the layer, the resin and the cycle from this file; options overrule it
    #[arg(long, value_name = "FILE", help_heading = "Resin")]
    pub recipe: Option<PathBuf>,
    /// Save this job's layer, resin and cycle as a recipe
    #[arg(long, value_name = "FILE", help_heading = "Resin")]
    pub save_recipe: Option<PathBuf>,
    /// How long a mask is lit, in place of the dose
    #[arg(long, value_name = "SECONDS", value_parser = positive, help_heading = "Resin", requires = "masked")]
    #[arg(conflicts_with_all = ["dose", "penetration_depth", "critical_exposure", "overcure"])]
    exposure_time: Option<f64>,
    /// The dose that cures a layer, in place of the resin's working curve
    #[arg(long, value_name = "MJ_PER_CM2", value_parser = positive, help_heading = "Resin")]
    #[arg(conflicts_with_all = ["penetration_depth", "critical_exposure", "overcure"])]
    dose: Option<f64>,
    #[command(flatten)]
    resin: ResinOptions,
    #[command(flatten)]
    scan: Scan,
    #[command(flatten)]
    scanner: ScannerOptions,
    #[command(flatten)]
    pub projection: Projection,
    #[command(flatten)]
    projector: ProjectorOptions,
    #[command(flatten)]
    cycle: CycleOptions,
}

option_group!("Resin", ResinOptions => Resin {
    /// The depth over which the light falls to 1/e
    penetration_depth: f64 = "MM" => penetration_depth,
    /// The dose at which the resin just gels
    critical_exposure: f64 = "MJ_PER_CM2" => critical_exposure,
    /// How far the cure reaches into the layer before
    overcure: f64 = "MM" => overcure,
    /// Layers that get more light, to stick to the platform
    base_layers: u32 = "N" => base_layers,
    /// Their dose over the normal one
    base_factor: f64 = "FACTOR" => base_factor,
});

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Scanning")]
struct Scan {
    /// How the inside of a layer is covered
    #[arg(long, default_value = "spiral")]
    fill: Fill,
    /// The distance between lines [default: the machine's spot]
    #[arg(long, value_name = "MM", value_parser = positive, alias = "hatch")]
    pitch: Option<f64>,
    /// The highest marking speed; power is lowered to keep the dose [default: half the machine's, or all of it if the power is fixed]
    #[arg(long, value_name = "MM_PER_S", value_parser = positive)]
    max_speed: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Fill {
    /// From the outline inwards, with one opening of the shutter for each island
    Spiral,
    /// The outline, then parallel lines that turn by 90° each layer
    Hatch,
    /// The outline, then separate rings
    Rings,
}

option_group!("Scanning", ScannerOptions => Scanner {
    /// The light that reaches the resin at full power
    laser_power: f64 = "MILLIWATTS" => laser_power,
    /// The rest after a jump, before the shutter opens
    settle_time: f64 = "SECONDS" => settle_time,
});

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Projection")]
pub(super) struct Projection {
    /// Light each layer at once, and write its mask to this folder
    #[arg(long, value_name = "FOLDER", alias = "projection", group = "masked")]
    pub masks: Option<PathBuf>,
    /// The masks' size in pixels
    #[arg(long, value_name = "WxH", value_parser = resolution, default_value = "2560x1620")]
    resolution: [u32; 2],
    /// A pulsed light's fluence for each pulse, in place of the irradiance
    #[arg(long, value_name = "MJ_PER_CM2", value_parser = positive, requires_all = ["pulse_rate", "masked"], conflicts_with = "irradiance")]
    pulse_fluence: Option<f64>,
    /// Its pulses a second
    #[arg(long, value_name = "HERTZ", value_parser = positive, requires = "pulse_fluence")]
    pulse_rate: Option<f64>,
}

fn resolution(text: &str) -> Result<[u32; 2], String> {
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.ok_or_else(|| "expected columns and rows, as in 1920x1080".into())
}

option_group!("Projection", ProjectorOptions => Projector {
    /// The side of a pixel on the resin
    pixel: f64 = "MM" => pixel,
    /// The light on the resin
    irradiance: f64 = "MW_PER_CM2" => irradiance,
});

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Layer cycle (the variant sets the defaults)")]
struct CycleOptions {
    /// Where the machine cures its resin [default: free-surface]
    #[arg(long)]
    variant: Option<Variant>,
    /// How much farther than one layer the platform moves away
    #[arg(long, value_name = "MM")]
    peel: Option<f64>,
    /// Its speed on the way out
    #[arg(long, value_name = "MM_PER_S")]
    peel_speed: Option<f64>,
    /// The wait out there, for resin to flow in
    #[arg(long, value_name = "SECONDS")]
    peel_wait: Option<f64>,
    /// Its speed on the way back
    #[arg(long, value_name = "MM_PER_S")]
    return_speed: Option<f64>,
    /// The wait for the resin to level
    #[arg(long, value_name = "SECONDS")]
    level_wait: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Variant {
    /// At the open surface; the platform sinks
    FreeSurface,
    /// Under a window; the platform sinks
    Window,
    /// Above a window in the vat's floor; the platform rises
    Inverted,
}

impl Options {
    pub(super) fn settings(&self, machine: &Machine) -> anyhow::Result<Settings> {
        let Some(laser) = machine.active_laser() else {
            bail!(
                "the machine {} has no [laser] to cure resin with; try --machine sla",
                machine.name
            );
        };
        if laser.mode == LaserMode::Synchronised {
            bail!(
                "pulses that follow position give the same dose at any speed, and none at rest; set laser.mode to continuous or fixed-rate"
            );
        }
        let recipe = self.read_recipe()?;
        let masks = self.projection.masks.as_deref();
        let middle = |axis| {
            Some(machine.reach(axis).iter().sum::<f64>() / 2.0).filter(|middle| middle.is_finite())
        };
        Ok(Settings {
            layer: self.layer.unwrap_or(recipe.layer),
            centre: self
                .centre
                .unwrap_or(Point::from([0, 1].map(|axis| middle(axis).unwrap_or(0.0)))),
            mirror: self.mirror,
            max_s: laser.max_s,
            shutter_time: if laser.shutter {
                laser.shutter_delay
            } else {
                0.0
            },
            resin: self.resin(recipe.resin),
            exposure: match masks.is_some() || self.layers.is_some() {
                true => Exposure::Project(self.projector()),
                false => Exposure::Scan(self.scanner(machine, laser)),
            },
            cycle: self.cycle.choice().over(recipe.cycle()),
            mask_folder: masks.and_then(|path| Some(path.file_name()?.to_str()?.into())),
            reach: reach(machine),
            platform: machine.axis.z.as_ref().map(|axis| Platform {
                max_speed: axis.max_velocity,
                steps_per_mm: axis.steps_per_unit(),
            }),
        })
    }

    fn read_recipe(&self) -> anyhow::Result<Recipe> {
        let Some(path) = &self.recipe else {
            return Ok(Recipe::default());
        };
        let name = path.display();
        let bytes = fs::read(path).with_context(|| format!("cannot read {name}"))?;
        Recipe::read(&bytes).with_context(|| name.to_string())
    }

    /// An option that says how much light a layer gets replaces whatever way the recipe says it.
    fn resin(&self, saved: Resin) -> Resin {
        let given = &self.resin;
        let ways = [
            self.exposure_time,
            self.dose,
            given.penetration_depth,
            given.critical_exposure,
            given.overcure,
        ];
        let mut resin = given.apply(saved);
        if ways.iter().any(Option::is_some) {
            (resin.exposure_time, resin.dose) = (self.exposure_time, self.dose);
        }
        resin
    }

    fn scanner(&self, machine: &Machine, laser: &Laser) -> Scanner {
        let stage = machine.axis.iter().filter(|axis| axis.0 < 2);
        let stage = stage.map(|(_, axis)| [axis.max_velocity, axis.max_acceleration]);
        let mirrors =
            (machine.galvo.as_ref()).map(|galvo| [galvo.max_velocity, galvo.max_acceleration]);
        let [fastest, acceleration] = mirrors
            .or(stage.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]))
            .unwrap_or([1.0, f64::INFINITY]);
        let fastest = fastest.min(machine.motion.max_velocity.unwrap_or(fastest));
        let least_power = laser.least_power();
        let usual = if least_power < 1.0 {
            fastest / 2.0
        } else {
            fastest
        };
        Scanner {
            least_power,
            acceleration,
            spot: laser.spot_diameter,
            pitch: self.scan.pitch.unwrap_or(laser.spot_diameter),
            fill: match self.scan.fill {
                Fill::Spiral => sla::Fill::Spiral,
                Fill::Hatch => sla::Fill::Hatch,
                Fill::Rings => sla::Fill::Rings,
            },
            max_speed: self.scan.max_speed.unwrap_or(usual).min(fastest),
            jump_speed: fastest,
            ..self.scanner.apply(Scanner::default())
        }
    }

    fn projector(&self) -> Projector {
        let Projection {
            resolution,
            pulse_fluence,
            pulse_rate,
            ..
        } = self.projection;
        let steady = self.projector.apply(Projector::default());
        let irradiance = pulse_fluence
            .zip(pulse_rate)
            .map_or(steady.irradiance, |(fluence, rate)| fluence * rate);
        Projector {
            resolution,
            irradiance,
            pulse_rate,
            ..steady
        }
    }
}

impl CycleOptions {
    fn choice(&self) -> CycleChoice {
        CycleChoice {
            variant: self.variant.map(|variant| match variant {
                Variant::FreeSurface => sla::Variant::FreeSurface,
                Variant::Window => sla::Variant::Window,
                Variant::Inverted => sla::Variant::Inverted,
            }),
            peel: self.peel,
            peel_speed: self.peel_speed,
            peel_wait: self.peel_wait,
            return_speed: self.return_speed,
            level_wait: self.level_wait,
        }
    }
}
