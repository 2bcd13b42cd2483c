//! A plate after a job, in figures, curves and pictures.

use std::io::Write;

use kurbo::Point;
use serde::Serialize;
use stepgate_plot::{
    Bars, Chart, Colour, ColourScale, Figure, Map, Marker, Palette, Raster, Width,
};

use super::plate::Plate;
use super::simulation::Temperatures;
use crate::duration::human_time;

/// A plate after a job.
pub struct Heated {
    /// The job's simulated time.
    pub time_s: f64,
    /// What the plate went through.
    pub temperatures: Temperatures,
    pub(super) plate: Plate,
    pub(super) probes: Vec<Point>,
}

/// The main figures of a heated plate.
#[derive(Serialize)]
pub struct Summary {
    /// The job's simulated time.
    pub time_s: f64,
    /// The heat that went into the plate.
    pub absorbed_j: f64,
    /// The highest temperature of the top face.
    pub peak_c: f64,
    /// Where that was.
    pub peak_at_mm: [f64; 2],
    /// The width of the cells that temperatures are means over.
    pub cell_mm: f64,
    /// The thermocouples.
    pub probes: Vec<Probe>,
}

/// What one thermocouple read.
#[derive(Serialize)]
pub struct Probe {
    /// Where it is.
    pub at_mm: [f64; 2],
    /// Its highest reading.
    pub peak_c: f64,
    /// When that was.
    pub peak_at_s: f64,
}

fn array(point: Point) -> [f64; 2] {
    [point.x, point.y]
}

impl Heated {
    /// The main figures.
    pub fn summary(&self) -> Summary {
        let probe = |(&at, [peak_at_s, peak_c]): (&Point, [f64; 2])| Probe {
            at_mm: array(at),
            peak_c,
            peak_at_s,
        };
        Summary {
            time_s: self.time_s,
            absorbed_j: self.temperatures.absorbed_j,
            peak_c: self.temperatures.peak_c,
            peak_at_mm: array(self.temperatures.peak_at),
            cell_mm: self.temperatures.cell.width,
            probes: self
                .probes
                .iter()
                .zip(self.probe_peaks())
                .map(probe)
                .collect(),
        }
    }

    /// Says so if a notable part of the beam missed the plate.
    pub fn warning(&self) -> Option<String> {
        let missed_j = self.temperatures.missed_j;
        (missed_j > 0.01 * self.temperatures.absorbed_j)
            .then(|| format!("{missed_j:.1} J of the beam fall beside the plate"))
    }

    /// The map of the peaks, and the curves.
    pub fn figure(&self) -> Figure {
        let temperatures = &self.temperatures;
        let mut map = self.map("Peak temperature", temperatures.peak_c);
        map.subtitle(format!("Simulated; {:.1} °C at most", temperatures.peak_c));
        let mut chart = Chart::new("Temperature over time", "time (s)", "°C");
        chart.series("hottest place", self.over_time(&temperatures.hottest_c));
        for (number, curve) in (1..).zip(&temperatures.probes_c) {
            chart.series(format!("probe {number}"), self.over_time(curve));
        }
        Figure::new(1).panel(map).panel(chart)
    }

    /// Writes the curves as CSV.
    pub fn write_curves(&self, file: &mut impl Write) -> std::io::Result<()> {
        let temperatures = &self.temperatures;
        let names: String = (1..=self.probes.len())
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

    /// The highest temperature of each place, on a scale up to `hottest_c`.
    fn map(&self, title: &str, hottest_c: f64) -> Map {
        let Temperatures {
            cell,
            columns,
            peak_map,
            ..
        } = &self.temperatures;
        let mut map = Map::new(title);
        map.raster(
            Raster::new(
                array(self.plate.bounds.origin()),
                [cell.width, cell.height],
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
            self.probes.iter().copied().map(array),
            Marker::Dot,
            Colour::SKY,
            Width::Px(7.0),
        );
        for (number, &probe) in (1..).zip(&self.probes) {
            map.label(array(probe), format!("{number}"), Colour::BLUE);
        }
        map
    }

    /// A curve of the temperatures as points in time.
    fn over_time<'a>(&'a self, curve: &'a [f64]) -> impl Iterator<Item = [f64; 2]> + 'a {
        self.temperatures
            .times_s
            .iter()
            .zip(curve)
            .map(|(&time, &celsius)| [time, celsius])
    }

    /// The time and the temperature of each probe's peak.
    pub fn probe_peaks(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        let peak =
            move |curve: &Vec<f64>| self.over_time(curve).max_by(|a, b| a[1].total_cmp(&b[1]));
        self.temperatures.probes_c.iter().filter_map(peak)
    }
}

/// Several named runs side by side, with their maps on one scale.
pub fn comparison(trials: &[(&str, Heated)]) -> Figure {
    let (mut times, mut peaks) = (
        Bars::new("Time", "seconds, simulated"),
        Bars::new("Peak temperature", "°C, simulated"),
    );
    let mut curves = Chart::new("The hottest place over time", "time (s)", "°C");
    for (index, (name, heated)) in trials.iter().enumerate() {
        times.bar(*name, heated.time_s, Colour::series(index));
        peaks.bar(*name, heated.temperatures.peak_c, Colour::series(index));
        curves.series(*name, heated.over_time(&heated.temperatures.hottest_c));
    }
    let hottest = trials
        .iter()
        .map(|(_, heated)| heated.temperatures.peak_c)
        .fold(f64::MIN, f64::max);
    let summary = Figure::new(3)
        .panel(times)
        .panel(peaks)
        .end_row()
        .panel(curves)
        .end_row();
    trials.iter().fold(summary, |figure, (name, heated)| {
        let mut map = heated.map(name, hottest);
        map.subtitle(format!(
            "{}, {:.1} °C",
            human_time(heated.time_s),
            heated.temperatures.peak_c
        ));
        figure.panel(map)
    })
}
