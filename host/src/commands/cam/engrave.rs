//! `stepgate cam engrave`.

use std::fmt;

use anyhow::bail;
use stepgate_cam::convert::{Shape, write_passes};
use stepgate_cam::engrave::{Ablation, Pocket, Turn};
use stepgate_cam::fill::{Fill, Strategy};
use stepgate_cam::setup::Work;
use stepgate_cam::writer::{Number, Pen};

use super::output::{Output, Written};
use super::setup::{self, Setup};
use super::source::ShapeArgs;
use super::values::{signed, speed};
use crate::cli::{ReportArgs, human_time, positive, warn};

/// Work out the layers, the time and the best speed of a deep engraving, and write its job
#[derive(clap::Args)]
#[command(mut_arg("output", |output| output.required(false)))]
#[command(
    after_help = "Example:\n  stepgate cam engrave --rect 1x1 --depth 0.17 --hatch 0.01 --pulse-energy 7 \\\n    \
                        --rate 1000 --removal 4 --heat-limit 2000 --machine galvo -o pocket.nc"
)]
pub(super) struct Args {
    /// How deep
    #[arg(long, value_name = "MM", value_parser = positive)]
    depth: f64,
    /// The energy of one pulse, at the job's --power
    #[arg(long, value_name = "MICROJOULES", value_parser = positive)]
    pulse_energy: f64,
    /// The pulse rate
    #[arg(long, value_name = "KHZ", value_parser = positive)]
    rate: f64,
    /// The removal efficiency: about 4 for steel under ultrashort pulses
    #[arg(long, value_name = "MM3_PER_KJ", value_parser = positive)]
    removal: f64,
    /// The speed under which heat builds up and spoils the surface; --speed overrides the advice
    #[arg(long, value_name = "MM_PER_S", value_parser = speed, required_unless_present = "speed")]
    heat_limit: Option<f64>,
    /// The speeds to list beside the chosen one [default: half, one and a half, and three times it]
    #[arg(long, value_name = "MM_PER_S,...", value_parser = speed, value_delimiter = ',')]
    speeds: Vec<f64>,
    /// The distance between neighbouring lines
    #[arg(long, value_name = "MM", default_value_t = 0.01, value_parser = positive)]
    hatch: f64,
    /// The turn of the lines from layer to layer
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    turn: f64,
    /// Also list a scanner whose ramps take this long at any speed
    #[arg(long, value_name = "MICROSECONDS", value_parser = positive)]
    ramp_time: Option<f64>,
    /// Lower Z by each layer's depth, to stay in focus
    #[arg(long)]
    refocus: bool,
    #[command(flatten)]
    output: Option<Output>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    shape: ShapeArgs,
    #[command(flatten)]
    setup: setup::Args,
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    written: Option<Written>,
    speed_mm_per_s: f64,
    layers: u32,
    depth_mm: f64,
    time_s: f64,
    power_used: f64,
    table: Vec<Row>,
    warnings: Vec<String>,
}

#[derive(serde::Serialize)]
struct Row {
    speed_mm_per_s: f64,
    turns: &'static str,
    layers: f64,
    line_s: f64,
    time_s: f64,
    power_used: f64,
    too_hot: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let setup = args.setup.load()?;
    let shape = args.shape.load(&setup)?;
    let ablation = Ablation {
        pulse_energy_j: args.pulse_energy * 1e-6,
        rate_hz: args.rate * 1e3,
        removal_mm3_per_j: args.removal * 1e-3,
    };
    let pocket = Pocket::new(&shape.region, args.depth, args.hatch, 0.0, ablation)?;
    let (sky, pso) = (
        Turn::Skywriting(setup.target.acceleration),
        Turn::Synchronised(setup.target.acceleration),
    );
    let own_turn = if setup.is_synchronised() { pso } else { sky };
    let heat_limit = args.heat_limit.unwrap_or(0.0);
    let (speed, layers) = match setup.speed {
        Some(speed) => (
            speed,
            pocket.at(speed, own_turn).layers.round().max(1.0) as u32,
        ),
        None => pocket.quickest(heat_limit),
    };
    if speed > setup.target.top_speed {
        bail!(
            "the job needs {speed:.0} mm/s, but {} reaches {}; --machine names another",
            setup.machine.name,
            setup.target.top_speed
        );
    }
    if speed < heat_limit {
        warn(format_args!(
            "{speed} mm/s is under the heat limit of {heat_limit} mm/s"
        ));
    }

    let mut turns = vec![("synchronised", pso), ("skywriting", sky)];
    turns.extend(
        args.ramp_time
            .map(|ramp| ("fixed ramps", Turn::FixedTime(ramp * 1e-6))),
    );
    let mut speeds = args.speeds.clone();
    if speeds.is_empty() {
        speeds.extend([0.5, 1.5, 3.0].map(|factor| factor * setup.speed.unwrap_or(heat_limit)));
    }
    speeds.push(speed);
    speeds.sort_by(f64::total_cmp);
    speeds.dedup();
    let row = |speed: f64, &(turns, turn): &(&'static str, Turn)| {
        let at = pocket.at(speed, turn);
        Row {
            speed_mm_per_s: speed,
            turns,
            layers: at.layers,
            line_s: at.line_s,
            time_s: at.time_s,
            power_used: at.power_used,
            too_hot: speed < heat_limit,
        }
    };
    let table = speeds
        .iter()
        .flat_map(|&speed| turns.iter().map(move |turn| row(speed, turn)))
        .collect();

    let chosen = pocket.at(speed, own_turn);
    let write = |output| {
        write(
            &args,
            output,
            &setup,
            &shape,
            Layers {
                speed,
                count: layers,
                depth: chosen.layer_mm,
            },
        )
    };
    let mut written = args.output.as_ref().map(write).transpose()?;
    let planned_s = written.as_mut().and_then(|written| written.time_s.take());
    args.report.print(&Report {
        written,
        speed_mm_per_s: speed,
        layers,
        depth_mm: chosen.layer_mm * f64::from(layers),
        time_s: planned_s.unwrap_or(chosen.time_s / chosen.layers * f64::from(layers)),
        power_used: chosen.power_used,
        table,
        warnings: shape.warnings,
    })
}

struct Layers {
    speed: f64,
    count: u32,
    depth: f64,
}

fn write(
    args: &Args,
    output: &Output,
    setup: &Setup,
    shape: &Shape,
    layers: Layers,
) -> anyhow::Result<Written> {
    args.shape
        .input
        .iter()
        .try_for_each(|input| output.spare(input))?;
    let (machine, rate_hz) = (&setup.machine, args.rate * 1e3);
    if let Some(laser) = machine
        .active_laser()
        .filter(|laser| rate_hz > laser.max_pulse_rate)
    {
        bail!(
            "{} kHz is above the laser's max_pulse_rate of {} Hz",
            args.rate,
            laser.max_pulse_rate
        );
    }
    if args.refocus
        && machine.axis.get(2).is_none()
        && machine
            .galvo
            .as_ref()
            .is_none_or(|galvo| galvo.focus_range.is_none())
    {
        bail!(
            "--refocus needs a Z axis or a focus channel, and {} has neither",
            machine.name
        );
    }
    let mut fill = Fill::new(Strategy::Bidirectional, args.hatch);
    (fill.passes, fill.turn, fill.fields) = (
        layers.count,
        args.turn,
        setup.fields(layers.speed, layers.count)?,
    );
    output.write_with_picture(
        machine,
        &format!(
            "stepgate cam engrave: {}, {} mm deep",
            shape.name, args.depth
        ),
        |writer| {
            if setup.is_synchronised() {
                writer.code(format_args!("M740 P2\nM741 P{:.7}", layers.speed / rate_hz));
            } else {
                writer.code(format_args!("M740 P1\nM742 P{rate_hz}\nM745 P1 Q30"));
            }
            writer.set_pen(Pen {
                speed: layers.speed,
                dynamic: false,
                ..setup.pen(Work::Areas)
            });
            // Relative to the focus that the operator has set, and rounded so that no error adds up.
            let sunk = |layer: u32| (layers.depth * f64::from(layer) * 1e4).round() / 1e4;
            let figure = write_passes(&fill, shape, writer, |writer, layer| {
                if args.refocus && layer > 0 {
                    writer.code(format_args!(
                        "G91 G0 Z{}\nG90",
                        Number::from(sunk(layer - 1) - sunk(layer))
                    ));
                }
            })?;
            if args.refocus {
                writer.code(format_args!(
                    "G91 G0 Z{}\nG90",
                    Number::from(sunk(layers.count - 1))
                ));
            }
            Ok(figure)
        },
    )
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "    mm/s  turns          layers   line, µs            time  power used"
        )?;
        for row in &self.table {
            writeln!(
                f,
                "{:8.0}  {:12} {:8.1} {:10.1} {:>15} {:9.0} %{}",
                row.speed_mm_per_s,
                row.turns,
                row.layers,
                row.line_s * 1e6,
                human_time(row.time_s),
                row.power_used * 100.0,
                if row.too_hot { "  too hot" } else { "" }
            )?;
        }
        writeln!(
            f,
            "\nchosen    {:.1} mm/s: {} layers to {:.4} mm in {}, using {:.0} % of the laser's power",
            self.speed_mm_per_s,
            self.layers,
            self.depth_mm,
            human_time(self.time_s),
            self.power_used * 100.0
        )?;
        self.written
            .iter()
            .try_for_each(|written| write!(f, "{written}"))
    }
}
