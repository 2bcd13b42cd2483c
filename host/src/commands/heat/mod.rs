//! `stepgate heat`.

pub(super) mod plate;

use std::fmt;
use std::io::Write;
use std::path::PathBuf;

use anyhow::bail;
use stepgate_cam::geometry::{Bounds, Point};
use stepgate_gcode::{Action, Beam, Config, Reader};
use stepgate_plot::{Chart, Figure};

use super::cam::output::spare;
use crate::cli::{Job, MachineArgs, OutputFile, ReadingArgs, ReportArgs, human_time, warn};
use crate::machine::LaserMode;
use plate::{Heated, PlateArgs};
use stepgate_control::job::Program;

/// Predict a plate's temperature under a laser job
///
/// The job runs on the simulated board, and the beam that its pins give heats the plate.
/// `stepgate cam compare` does the same for every fill strategy.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  stepgate heat job.nc --machine galvo --pulse-energy 17.7 --thickness 1.2 \\\n    \
                        --probe 0,0 --probe 10,0 --png heat.png"
)]
pub(super) struct Args {
    /// A G-code file, or - for standard input
    job: PathBuf,
    #[command(flatten)]
    machine: MachineArgs,
    /// Draw the peak map and the curves
    #[arg(long, value_name = "FILE")]
    png: Option<PathBuf>,
    /// Write the curves as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    plate: PlateArgs,
}

#[derive(serde::Serialize)]
struct Report {
    time_s: f64,
    absorbed_j: f64,
    peak_c: f64,
    peak_at_mm: [f64; 2],
    cell_mm: f64,
    probes: Vec<Probe>,
}

#[derive(serde::Serialize)]
struct Probe {
    at_mm: [f64; 2],
    peak_c: f64,
    peak_at_s: f64,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let Some(laser) = machine.active_laser() else {
        bail!("{} has no laser", machine.name);
    };
    let config = args.reading.config(&machine)?;
    let program = Program::new(&machine, Job::open(&args.job)?, config.clone())?;
    if program.is_table() {
        bail!("a segment table does not say where its marks are; give `heat` the G-code");
    }
    if laser.mode == LaserMode::Synchronised && args.plate.watts.is_some() {
        warn(
            "this laser's pulses follow position, so --watts overstates the heat of ramps; --pulse-energy is exact",
        );
    }
    args.png
        .iter()
        .chain(&args.csv)
        .try_for_each(|output| spare(&args.job, output))?;
    let png = args.png.as_deref().map(OutputFile::create).transpose()?;
    let csv = args.csv.as_deref().map(OutputFile::create).transpose()?;
    let heated = args.plate.heat(
        &program,
        &machine,
        marks(program.job(), config)?,
        args.plate.source(),
    )?;
    if let Some(mut file) = png {
        file.write_all(&figure(&heated).png()?)?;
        file.commit()?;
    }
    if let Some(mut file) = csv {
        write_curves(&heated, &mut file)?;
        file.commit()?;
    }
    let probe = |(&at, [peak_at_s, peak_c]): (&Point, [f64; 2])| Probe {
        at_mm: at.into(),
        peak_c,
        peak_at_s,
    };
    args.report.print(&Report {
        time_s: heated.time_s,
        absorbed_j: heated.temperatures.absorbed_j,
        peak_c: heated.temperatures.peak_c,
        peak_at_mm: heated.temperatures.peak_at.into(),
        cell_mm: heated.temperatures.cell.x,
        probes: heated
            .probes
            .iter()
            .zip(heated.probe_peaks())
            .map(probe)
            .collect(),
    })
}

/// The rectangle around all that the job lights.
fn marks(job: &Job, config: Config) -> anyhow::Result<Bounds> {
    let lit = |beam| matches!(beam, Beam::Constant(power) | Beam::Dynamic(power) if power > 0.0);
    let (mut marks, mut at) = (Bounds::EMPTY, config.start);
    let flat = |position: [f64; 6]| Point::new(position[0], position[1]);
    for command in Reader::new(job.reader(), config).named(job.name()) {
        match command?.action {
            Action::Move(motion) => {
                at = motion.end;
                if lit(motion.beam) {
                    marks = marks
                        .with(flat(motion.bounds().min))
                        .with(flat(motion.bounds().max));
                }
            }
            Action::Dwell { beam, .. } if lit(beam) => marks = marks.with(flat(at)),
            Action::Pulses { .. } => marks = marks.with(flat(at)),
            _ => {}
        }
    }
    if marks.is_empty() {
        bail!("{} never switches the laser on", job.name());
    }
    Ok(marks)
}

fn figure(heated: &Heated) -> Figure {
    let temperatures = &heated.temperatures;
    let mut map = heated.map("Peak temperature", temperatures.peak_c);
    map.subtitle(format!("Simulated; {:.1} °C at most", temperatures.peak_c));
    let mut chart = Chart::new("Temperature over time", "time (s)", "°C");
    chart.series("hottest place", heated.over_time(&temperatures.hottest_c));
    for (number, curve) in (1..).zip(&temperatures.probes_c) {
        chart.series(format!("probe {number}"), heated.over_time(curve));
    }
    Figure::new(1).panel(map).panel(chart)
}

fn write_curves(heated: &Heated, file: &mut impl Write) -> std::io::Result<()> {
    let temperatures = &heated.temperatures;
    let names: String = (1..=heated.probes.len())
        .map(|number| format!(",probe_{number}_c"))
        .collect();
    writeln!(file, "t_s,hottest_c{names}")?;
    for (step, time) in temperatures.times_s.iter().enumerate() {
        let probes: String = temperatures
            .probes_c
            .iter()
            .map(|curve| format!(",{:.3}", curve[step]))
            .collect();
        writeln!(
            file,
            "{time:.6},{:.3}{probes}",
            temperatures.hottest_c[step]
        )?;
    }
    Ok(())
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = self.peak_at_mm;
        writeln!(f, "time      {} (simulated)", human_time(self.time_s))?;
        writeln!(f, "absorbed  {:.1} J", self.absorbed_j)?;
        writeln!(
            f,
            "peak      {:.1} °C at X{x:.1} Y{y:.1}, over a cell of {:.2} mm",
            self.peak_c, self.cell_mm
        )?;
        for (
            number,
            Probe {
                at_mm: [x, y],
                peak_c,
                peak_at_s,
            },
        ) in (1..).zip(&self.probes)
        {
            writeln!(
                f,
                "probe {number:<3} {peak_c:.1} °C at X{x:.1} Y{y:.1}, after {}",
                human_time(*peak_at_s)
            )?;
        }
        Ok(())
    }
}
