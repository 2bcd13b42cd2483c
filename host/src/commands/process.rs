//! `stepgate process`.

use std::fmt;

use stepgate_cam::process::{best_pulse_energy_j, overlap, peak_fluence_j_per_cm2, spot_diameter};

use crate::cli::{ReportArgs, Usage, positive};

/// Work out a pulsed laser's spot, pulse energy, power, overlap and speed
///
/// Give what you know. Whatever follows from it is printed.
#[derive(clap::Args)]
#[command(arg_required_else_help = true)]
#[command(
    after_help = "Example:\n  stepgate process --wavelength 1061.3 --focal-length 170 --m2 1.8 --beam 7.6 \\\n    \
                        --threshold 0.1 --rate 600 --pitch 8"
)]
pub(super) struct Args {
    /// The laser's wavelength
    #[arg(long, value_name = "NM", value_parser = positive, requires_all = ["focal_length", "beam"], group = "size")]
    wavelength: Option<f64>,
    /// The lens's focal length
    #[arg(long, value_name = "MM", value_parser = positive, requires = "wavelength")]
    focal_length: Option<f64>,
    /// The beam's diameter at the lens
    #[arg(long, value_name = "MM", value_parser = positive, requires = "wavelength")]
    beam: Option<f64>,
    /// The beam quality M² [default: 1]
    #[arg(long, value_name = "FACTOR", value_parser = positive, requires = "wavelength")]
    m2: Option<f64>,
    /// The spot's diameter, in place of the four above
    #[arg(long, value_name = "MICROMETRES", value_parser = positive, group = "size")]
    spot: Option<f64>,
    /// The material's ablation threshold, which gives the best pulse energy
    #[arg(long, value_name = "J_PER_CM2", value_parser = positive, requires = "size")]
    threshold: Option<f64>,
    /// The pulse energy, if not the best
    #[arg(long, value_name = "MICROJOULES", value_parser = positive)]
    pulse_energy: Option<f64>,
    /// The mean power, in place of the pulse energy
    #[arg(long, value_name = "W", value_parser = positive, conflicts_with = "pulse_energy", requires = "rate")]
    watts: Option<f64>,
    /// The pulse rate
    #[arg(long, value_name = "KHZ", value_parser = positive)]
    rate: Option<f64>,
    /// The distance between pulses
    #[arg(long, value_name = "MICROMETRES", value_parser = positive, group = "spacing")]
    pitch: Option<f64>,
    /// How much of the spot the next pulse covers again, in place of the pitch
    #[arg(long, value_name = "PERCENT", value_parser = below_100, group = "spacing", requires = "size")]
    overlap: Option<f64>,
    /// The speed, in place of the pitch
    #[arg(long, value_name = "MM_PER_S", value_parser = positive, group = "spacing", requires = "rate")]
    speed: Option<f64>,
    #[command(flatten)]
    report: ReportArgs,
}

fn below_100(text: &str) -> Result<f64, String> {
    let percent = text
        .trim_end_matches('%')
        .parse()
        .ok()
        .filter(|percent| (0.0..100.0).contains(percent));
    percent.ok_or_else(|| "expected a percentage from 0 to under 100".into())
}

#[derive(serde::Serialize)]
struct Report {
    spot_um: Option<f64>,
    best_pulse_energy_uj: Option<f64>,
    pulse_energy_uj: Option<f64>,
    peak_fluence_j_per_cm2: Option<f64>,
    mean_power_w: Option<f64>,
    pitch_um: Option<f64>,
    overlap_percent: Option<f64>,
    speed_mm_per_s: Option<f64>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let focused = || {
        Some(spot_diameter(
            args.wavelength? * 1e-3,
            args.focal_length?,
            args.m2.unwrap_or(1.0),
            args.beam?,
        ))
    };
    let spot = args.spot.or_else(focused);
    let best = spot
        .zip(args.threshold)
        .map(|(spot, threshold)| best_pulse_energy_j(spot * 1e-3, threshold) * 1e6);
    // Microjoules times kilohertz are milliwatts, and micrometres times kilohertz are mm/s.
    let energy = args
        .pulse_energy
        .or_else(|| Some(args.watts? * 1e3 / args.rate?))
        .or(best);
    let pitch = args
        .pitch
        .or_else(|| Some(spot? * (1.0 - args.overlap? / 100.0)))
        .or_else(|| Some(args.speed? / args.rate?));
    let report = Report {
        spot_um: spot,
        best_pulse_energy_uj: best,
        pulse_energy_uj: energy,
        peak_fluence_j_per_cm2: spot
            .zip(energy)
            .map(|(spot, energy)| peak_fluence_j_per_cm2(spot * 1e-3, energy * 1e-6)),
        mean_power_w: energy
            .zip(args.rate)
            .map(|(energy, rate)| energy * rate * 1e-3),
        pitch_um: pitch,
        overlap_percent: spot
            .zip(pitch)
            .map(|(spot, pitch)| 100.0 * overlap(spot, pitch)),
        speed_mm_per_s: pitch.zip(args.rate).map(|(pitch, rate)| pitch * rate),
    };
    if spot.or(energy).or(pitch).is_none() {
        return Err(
            Usage("nothing follows from that; see `stepgate process --help`".into()).into(),
        );
    }
    args.report.print(&report)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chosen_energy = self
            .pulse_energy_uj
            .filter(|&energy| Some(energy) != self.best_pulse_energy_uj);
        for (name, value, decimals, unit) in [
            ("spot diameter", self.spot_um, 1, "µm"),
            ("best pulse energy", self.best_pulse_energy_uj, 1, "µJ"),
            ("pulse energy", chosen_energy, 1, "µJ"),
            ("peak fluence", self.peak_fluence_j_per_cm2, 2, "J/cm²"),
            ("mean power", self.mean_power_w, 1, "W"),
            ("pulse pitch", self.pitch_um, 1, "µm"),
            ("overlap", self.overlap_percent, 1, "%"),
            ("speed", self.speed_mm_per_s, 0, "mm/s"),
        ] {
            if let Some(value) = value {
                writeln!(f, "{name:18}{value:9.decimals$} {unit}")?;
            }
        }
        Ok(())
    }
}
