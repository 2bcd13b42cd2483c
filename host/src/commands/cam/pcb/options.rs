//! The options of `cam pcb`, and the settings that they and the machine make.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use stepgate_cam::geometry::Point;
use stepgate_cam::pcb::{
    DrillFormat, Fiducial, Head, HeightMap, Import, Laser, Material, Paste, Placement, Role,
    Settings, Side, Spindle, Step, Surface, Tabs, TouchPlate,
};

use crate::cli::positive;
use crate::commands::cam::options::{option_group, reach};
use crate::commands::cam::values::{place, signed};
use crate::machine::{LaserMode, Machine};

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Files")]
pub(super) struct Files {
    /// Overrule what a file is taken for, as in edge.gm2=outline or notes.gbr=ignore (repeatable)
    #[arg(long, value_name = "FILE=ROLE", value_parser = file_role)]
    layer: Vec<(String, Role)>,
    /// Overrule the drill files' unit, digits and written zeros, as in mm,3:3,LZ
    #[arg(long, value_name = "FORMAT")]
    drill_format: Option<DrillFormat>,
    /// Move all holes, if the drill files have another origin than the layers
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true)]
    drill_offset: Option<Point>,
}

fn file_role(text: &str) -> Result<(String, Role), String> {
    let (name, role) = text
        .rsplit_once('=')
        .filter(|parts| !parts.0.is_empty())
        .ok_or("expected FILE=ROLE")?;
    Ok((name.into(), role.parse()?))
}

impl Files {
    pub(super) fn import(&self) -> Import {
        Import {
            roles: self.layer.clone(),
            drill_format: self.drill_format.unwrap_or_default(),
            drill_offset: self.drill_offset.unwrap_or_default(),
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sides {
    Top,
    Bottom,
    Both,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Job")]
pub(super) struct Options {
    /// What to make: isolate, clear, vias, mask, drill, outline, paste, solder [default: isolate,vias,drill,outline]
    #[arg(long, value_name = "STEP,...", value_delimiter = ',')]
    steps: Option<Vec<Step>>,
    /// The side that faces the tool; the bottom is mirrored [default: top, unless only the bottom has copper]
    #[arg(long)]
    side: Option<Sides>,
    #[command(flatten)]
    job: JobOptions,
    #[command(flatten)]
    tabs: TabOptions,
    #[command(flatten)]
    alignment: Alignment,
    #[command(flatten)]
    probing: ProbeOptions,
    #[command(flatten)]
    spindle: SpindleOptions,
    /// The drills at hand [default: each hole's size, rounded to 0.05 mm]
    #[arg(long, value_name = "MM,...", value_delimiter = ',', value_parser = positive, help_heading = "Spindle")]
    drills: Vec<f64>,
    /// The spindle's S word [default: the machine's highest]
    #[arg(long, value_parser = positive, help_heading = "Spindle")]
    rpm: Option<f64>,
    #[command(flatten)]
    laser: LaserOptions,
    /// Focus with this axis, which turns so far for each millimetre of height, and not with Z
    #[arg(long, value_name = "AXIS=DEGREES", value_parser = focus_axis, help_heading = "Laser")]
    focus_axis: Option<(char, f64)>,
    /// Use both heads: the laser, which is this tool, on the surface, and the spindle for holes and outline
    #[arg(long, value_name = "N", help_heading = "Laser")]
    laser_tool: Option<u32>,
    #[command(flatten)]
    material: MaterialOptions,
    /// The summed fluence that pierces the board [default: --dose-per-mm times --thickness]
    #[arg(long, value_name = "J_PER_CM2", value_parser = positive, help_heading = "Material")]
    via_dose: Option<f64>,
    #[command(flatten)]
    vias: ViaOptions,
    /// The width of the beam that removes the dielectric [default: just wide enough to spare copper]
    #[arg(long, value_name = "MM", value_parser = positive, help_heading = "Blind vias")]
    via_spot: Option<f64>,
    #[command(flatten)]
    paste: PasteOptions,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Alignment and height")]
struct Alignment {
    /// Where the board's lower left corner lies [default: 5,5, or centred under a scanner]
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true, group = "place")]
    corner: Option<Point>,
    /// Keep the coordinates of the Gerber files
    #[arg(long, group = "place")]
    keep_origin: bool,
    /// A mark's place in the design and as measured; give two or more
    #[arg(
        long,
        value_name = "X,Y=X,Y",
        allow_hyphen_values = true,
        group = "place"
    )]
    fiducial: Vec<Fiducial>,
    /// Probe the surface first, on a grid this fine, and follow it
    #[arg(long, value_name = "MM", num_args = 0..=1, default_missing_value = "5", value_parser = positive)]
    probe: Option<f64>,
    /// Follow a surface that was probed before: a grid of x,y,z lines
    #[arg(long, value_name = "FILE", conflicts_with = "probe")]
    height_map: Option<PathBuf>,
    /// Make the height map relative to this place, where Z0 is set
    #[arg(long, value_name = "X,Y", value_parser = place, allow_hyphen_values = true, requires = "height_map")]
    height_zero: Option<Point>,
    /// Measure each tool on a plate whose top is HEIGHT above the copper
    #[arg(long, value_name = "X,Y,HEIGHT", value_parser = touch_plate, allow_hyphen_values = true)]
    touch_plate: Option<TouchPlate>,
}

fn touch_plate(text: &str) -> Result<TouchPlate, String> {
    let (at, height) = text
        .rsplit_once(',')
        .filter(|parts| parts.0.contains(','))
        .ok_or("expected X,Y,HEIGHT, as in 2,2,1.5")?;
    Ok(TouchPlate {
        at: place(at)?,
        height: signed(height)?,
    })
}

fn focus_axis(text: &str) -> Result<(char, f64), String> {
    let parsed = text
        .split_once('=')
        .and_then(|(axis, scale)| Some((axis.to_uppercase().parse().ok()?, signed(scale).ok()?)));
    parsed.ok_or_else(|| "expected an axis and its degrees for each millimetre, as in a=360".into())
}

option_group!("Job", JobOptions => Settings {
    /// Isolation cuts round each island
    passes: u32 = "N" => passes,
    /// The share of the tool's width by which neighbouring cuts overlap
    overlap: f64 = "SHARE" => overlap,
    /// The board's thickness
    thickness: f64 = "MM" => thickness,
    /// The height of moves between cuts
    travel_height: f64 = "MM" => travel_height,
});

option_group!("Job", TabOptions => Tabs {
    /// Bridges that hold the board in its blank
    tabs: u32 = "N" => count,
    /// The width of a tab
    tab_width: f64 = "MM" => width,
    /// The thickness of a milled tab
    tab_height: f64 = "MM" => height,
});

option_group!("Alignment and height", ProbeOptions => Settings {
    /// How far below Z0 to search for the surface
    probe_depth: f64 = "MM" => probe_depth,
    /// The probe's speed when it measures
    probe_speed: f64 = "MM_PER_S" => probe_speed,
});

option_group!("Spindle", SpindleOptions => Spindle {
    /// The engraving bit's width at its tip
    bit: f64 = "MM" => bit,
    /// Its full angle, if it is a V
    bit_angle: f64 = "DEGREES" => bit_angle,
    /// The depth of cut in copper
    depth: f64 = "MM" => depth,
    /// The depth of cut in solder mask
    mask_depth: f64 = "MM" => mask_depth,
    /// The speed in copper and mask
    feed: f64 = "MM_PER_S" => feed,
    /// The speed downwards, also of drills
    plunge: f64 = "MM_PER_S" => plunge,
    /// The end mill for the outline, large holes, slots and clearing
    cutter: f64 = "MM" => cutter,
    /// Its speed through the board
    cutter_feed: f64 = "MM_PER_S" => cutter_feed,
    /// Its depth for each round
    step_down: f64 = "MM" => step_down,
    /// How far tools go below the board
    breakthrough: f64 = "MM" => breakthrough,
    /// Wider holes are milled as circles
    largest_drill: f64 = "MM" => largest_drill,
    /// The wait for the spindle to reach its speed
    spin_up: f64 = "SECONDS" => spin_up,
    /// The height at which tools are changed
    change_height: f64 = "MM" => change_height,
});

option_group!("Laser", LaserOptions => Laser {
    /// The marking speed
    speed: f64 = "MM_PER_S" => speed,
    /// How often each path in copper is marked
    repeats: u32 = "N" => repeats,
    /// The share of full power that removes solder mask
    mask_power: f64 = "SHARE" => mask_power,
    /// The energy of a pulse at full power
    pulse_energy: f64 = "MICROJOULES" => pulse_energy,
    /// The Z at which a surface at Z0 is in focus
    focus: f64 = "MM" => focus,
});

option_group!("Material", MaterialOptions => Material {
    /// The fluence of a pulse below which copper stays
    copper_threshold: f64 = "J_PER_CM2" => copper_threshold,
    /// The fluence of a pulse below which the dielectric stays
    dielectric_threshold: f64 = "J_PER_CM2" => dielectric_threshold,
    /// The fluence above which plasma shields the hole
    shielding_fluence: f64 = "J_PER_CM2" => shielding,
    /// The summed fluence that removes one millimetre of the board
    dose_per_mm: f64 = "J_PER_CM2" => dose_per_mm,
});

option_group!("Blind vias", ViaOptions => Laser {
    /// The thickness of the dielectric over the next copper layer
    via_depth: f64 = "MM" => via_depth,
    /// By how much the beam widens for each millimetre, far from its focus
    divergence: f64 = "MM_PER_MM" => divergence,
});

option_group!("Paste and soldering", PasteOptions => Paste {
    /// The auxiliary output that opens the dispenser's valve
    paste_output: u8 = "N" => output,
    /// The dispenser's flow
    paste_flow: f64 = "MM3_PER_S" => flow,
    /// Each pad gets the volume of a stencil this thick
    paste_thickness: f64 = "MM" => thickness,
    /// The width of one dot; a large pad gets several
    paste_dot: f64 = "MM" => dot,
    /// The needle's height above the pad
    paste_height: f64 = "MM" => height,
    /// The laser's mean power while soldering
    solder_power: f64 = "WATTS" => laser_power,
    /// The heat that solders a pad
    solder_energy: f64 = "J_PER_MM2" => energy,
    /// How far out of focus to solder, for a wider spot
    solder_defocus: f64 = "MM" => defocus,
});

impl Options {
    pub(super) fn settings(&self, machine: &Machine) -> anyhow::Result<Settings> {
        let sides = match self.side {
            None => Vec::new(),
            Some(Sides::Top) => vec![Side::Top],
            Some(Sides::Bottom) => vec![Side::Bottom],
            Some(Sides::Both) => vec![Side::Top, Side::Bottom],
        };
        Ok(Settings {
            steps: self.steps.clone(),
            sides,
            head: self.head(machine)?,
            reach: reach(machine),
            tabs: self.tabs.apply(Tabs::default()),
            paste: self.paste.apply(Paste::default()),
            placement: self.alignment.placement(machine),
            surface: self.alignment.surface()?,
            touch_plate: self.alignment.touch_plate,
            ..self.probing.apply(self.job.apply(Settings::default()))
        })
    }

    pub(super) fn height_map(&self) -> Option<&Path> {
        self.alignment.height_map.as_deref()
    }

    fn head(&self, machine: &Machine) -> anyhow::Result<Head> {
        let spindle = |max_s| Spindle {
            drills: self.drills.clone(),
            rpm: self.rpm.unwrap_or(max_s),
            ..self.spindle.apply(Spindle::default())
        };
        let Some(laser_tool) = self.laser_tool else {
            return Ok(match machine.active_laser() {
                Some(laser) => Head::Laser(self.laser(laser)),
                None => Head::Spindle(spindle(machine.max_s())),
            });
        };
        let (Some(laser), Some(motor)) = (&machine.laser, &machine.spindle) else {
            bail!("--laser-tool needs a machine with both a [laser] and a [spindle]");
        };
        if laser.tool != Some(laser_tool) {
            bail!(
                "the machine would give tool {laser_tool} to its spindle; set `laser.tool = {laser_tool}` in the machine file"
            );
        }
        Ok(Head::Both {
            spindle: spindle(motor.max_s),
            laser: self.laser(laser),
            laser_tool,
        })
    }

    fn laser(&self, source: &crate::machine::Laser) -> Laser {
        Laser {
            spot: source.spot_diameter,
            max_s: source.max_s,
            least_power: source.least_power(),
            pulse_rate: (source.mode != LaserMode::Continuous)
                .then_some(source.pulse_rate.min(source.max_pulse_rate)),
            focus_axis: self.focus_axis,
            material: self.material.apply(Material::default()),
            via_dose: self.via_dose,
            via_spot: self.via_spot,
            ..self.vias.apply(self.laser.apply(Laser::default()))
        }
    }
}

impl Alignment {
    fn placement(&self, machine: &Machine) -> Placement {
        match self.corner {
            Some(corner) => Placement::Corner(corner),
            None if self.keep_origin => Placement::Design,
            None if !self.fiducial.is_empty() => Placement::Fiducials(self.fiducial.clone()),
            None if machine.axis.x.is_none() => Placement::Centre(Point::default()),
            None => Settings::default().placement,
        }
    }

    fn surface(&self) -> anyhow::Result<Surface> {
        let Some(path) = &self.height_map else {
            return Ok(self.probe.map_or(Surface::Flat, Surface::Probed));
        };
        let name = path.display().to_string();
        let bytes = fs::read(path).with_context(|| format!("cannot read {name}"))?;
        Ok(Surface::Measured(HeightMap::read(
            &name,
            &bytes,
            self.height_zero,
        )?))
    }
}
