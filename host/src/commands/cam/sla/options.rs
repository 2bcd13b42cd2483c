//! The options of `cam sla`, and the settings that they and the machine make.

use std::path::PathBuf;

use stepgate_cam::geometry::Point;
use stepgate_cam::sla::{self, Cycle, Exposure, Projector, Resin, Scanner, Settings};

use crate::cli::positive;
use crate::commands::cam::options::option_group;
use crate::commands::cam::values::place;
use crate::machine::{Laser, Machine};

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Part")]
pub(super) struct Options {
    /// The thickness of a layer
    #[arg(long, value_name = "MM", value_parser = positive, default_value_t = Settings::default().layer)]
    layer: f64,
    /// Millimetres for each unit of the file: 25.4 for inches
    #[arg(long, value_name = "FACTOR", value_parser = positive, default_value_t = 1.0)]
    pub scale: f64,
    /// Where the middle of the part goes [default: the middle of the machine's reach]
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    centre: Option<Point>,
    /// Mirror every layer in X, for optics that do the same
    #[arg(long)]
    mirror: bool,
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
    /// The highest marking speed; power is lowered to keep the dose [default: half the machine's]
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
    #[arg(long, value_name = "FOLDER", alias = "projection")]
    pub masks: Option<PathBuf>,
    /// The masks' size in pixels
    #[arg(long, value_name = "WxH", value_parser = resolution, default_value = "2560x1620")]
    resolution: [u32; 2],
    /// A pulsed light's fluence for each pulse, in place of the irradiance
    #[arg(long, value_name = "MJ_PER_CM2", value_parser = positive, requires_all = ["pulse_rate", "masks"], conflicts_with = "irradiance")]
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
    /// Where the machine cures its resin
    #[arg(long, default_value = "free-surface")]
    variant: Variant,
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
    pub(super) fn settings(&self, machine: &Machine, laser: &Laser) -> Settings {
        let middle = |axis| {
            Some(machine.reach(axis).iter().sum::<f64>() / 2.0).filter(|middle| middle.is_finite())
        };
        Settings {
            layer: self.layer,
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
            resin: Resin {
                dose: self.dose,
                ..self.resin.apply(Resin::default())
            },
            exposure: match self.projection.masks {
                Some(_) => Exposure::Project(self.projector()),
                None => Exposure::Scan(self.scanner(machine, laser)),
            },
            cycle: self.cycle.cycle(),
        }
    }

    fn scanner(&self, machine: &Machine, laser: &Laser) -> Scanner {
        let stage = machine
            .axis
            .iter()
            .filter(|axis| axis.0 < 2)
            .map(|axis| axis.1.max_velocity)
            .reduce(f64::min);
        let fastest = machine
            .galvo
            .as_ref()
            .map(|galvo| galvo.max_velocity)
            .or(stage)
            .unwrap_or(1.0);
        let fastest = fastest.min(machine.motion.max_velocity.unwrap_or(fastest));
        Scanner {
            spot: laser.spot_diameter,
            pitch: self.scan.pitch.unwrap_or(laser.spot_diameter),
            fill: match self.scan.fill {
                Fill::Spiral => sla::Fill::Spiral,
                Fill::Hatch => sla::Fill::Hatch,
                Fill::Rings => sla::Fill::Rings,
            },
            max_speed: self.scan.max_speed.unwrap_or(fastest / 2.0).min(fastest),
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
    fn cycle(&self) -> Cycle {
        let usual = Cycle::of(match self.variant {
            Variant::FreeSurface => sla::Variant::FreeSurface,
            Variant::Window => sla::Variant::Window,
            Variant::Inverted => sla::Variant::Inverted,
        });
        Cycle {
            variant: usual.variant,
            peel: self.peel.unwrap_or(usual.peel),
            peel_speed: self.peel_speed.unwrap_or(usual.peel_speed),
            peel_wait: self.peel_wait.unwrap_or(usual.peel_wait),
            return_speed: self.return_speed.unwrap_or(usual.return_speed),
            level_wait: self.level_wait.unwrap_or(usual.level_wait),
        }
    }
}
