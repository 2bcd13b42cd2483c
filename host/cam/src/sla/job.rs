//! Writes the job: for each layer the platform's cycle, then the exposure.

use super::report::Report;
use super::{Cycle, Exposure, Mask, Scanner, Settings, Variant};
use crate::Error;
use crate::geometry::Path;
use crate::writer::{Number, Writer};

const MOST_LAYERS: usize = 200_000;

impl Settings {
    /// Writes a job that lights each of `layers` through one mask that stays in place, as Pott
    /// (1998) made his parts. It needs no model.
    pub fn through_fixed_mask(
        &self,
        layers: usize,
        writer: &mut Writer<'_>,
    ) -> Result<Report, Error> {
        self.check()?;
        let (Exposure::Project(projector), 1..) = (self.exposure, layers) else {
            return Err(Error::Setting(
                "a fixed mask needs projected light and a layer or more".into(),
            ));
        };
        let mut job = Job::start(layers, self, writer)?;
        for layer in 1..=layers {
            job.recoat(layer);
            job.project(layer, projector.seconds_for(self.dose(Some(layer))));
        }
        job.report.warnings = self.misfits([0.0, 0.0, layers as f64 * self.layer]);
        Ok(job.report)
    }
}

pub(super) struct Job<'a, 'w> {
    settings: &'a Settings,
    writer: &'a mut Writer<'w>,
    pub report: Report,
}

impl<'a, 'w> Job<'a, 'w> {
    pub fn start(
        layers: usize,
        settings: &'a Settings,
        writer: &'a mut Writer<'w>,
    ) -> Result<Self, Error> {
        if layers > MOST_LAYERS {
            return Err(Error::TooLarge(format!(
                "that would be {layers} layers, and the limit is {MOST_LAYERS}; use a thicker layer"
            )));
        }
        let dose = settings.dose(None);
        let mut report = Report {
            layers,
            dose,
            ..Report::default()
        };
        match &settings.exposure {
            Exposure::Scan(scanner) => report.speed = Some(scanner.speed_and_share(dose).0),
            Exposure::Project(projector) => {
                report.exposure_time = Some(projector.seconds_for(dose))
            }
        }
        writer.comment(&format!(
            "{layers} layers of {} mm at {dose:.2} mJ/cm2",
            settings.layer
        ));
        writer.comment("At Z0 the platform is level with the resin's surface or the window");
        Ok(Self {
            settings,
            writer,
            report,
        })
    }

    fn wait(&mut self, seconds: f64) -> f64 {
        if seconds > 0.0 {
            self.writer
                .code(format_args!("G4 P{}", Number::from(seconds)));
        }
        seconds
    }

    /// Tells the operator the layer and the phase.
    fn announce(&mut self, layer: usize, phase: &str) {
        let layers = self.report.layers;
        self.writer
            .code(format_args!("(MSG, layer {layer} of {layers}: {phase})"));
    }

    /// Brings fresh resin for a layer. The light is off: every exposure ends with M5.
    pub fn recoat(&mut self, layer: usize) {
        let Cycle {
            variant,
            peel,
            peel_speed,
            peel_wait,
            return_speed,
            level_wait,
        } = self.settings.cycle;
        let away = if variant == Variant::Inverted {
            1.0
        } else {
            -1.0
        };
        let depth = layer as f64 * self.settings.layer;
        self.writer.comment(&format!("layer {layer}"));
        self.announce(layer, "recoating");
        for (z, travel, speed, wait) in [
            (
                depth + peel,
                self.settings.layer + peel,
                peel_speed,
                peel_wait,
            ),
            (depth, peel, return_speed, level_wait),
        ] {
            self.writer.code(format_args!(
                "G1 Z{} F{}",
                Number::from(away * z),
                Number::from(speed * 60.0)
            ));
            self.report.time.platform += travel / speed;
            // Even with no wait, a dwell keeps the platform's move from blending into a mark.
            self.writer.code(format_args!("G4 P{}", Number::from(wait)));
            self.report.time.waits += wait;
        }
    }

    /// Lights the resin. G1 is in force so that the light is on while nothing moves.
    fn open_shutter(&mut self, share: f64) {
        self.writer.code(format_args!(
            "G1 M3 S{}",
            Number::from(share * self.settings.max_s)
        ));
        self.report.shutter_openings += 1;
    }

    /// The planner itself waits for the shutter to open. The wait for it to close is the job's.
    fn close_shutter(&mut self) {
        let seconds = self.settings.shutter_time;
        self.writer
            .code(format_args!("M5\nG4 P{}", Number::from(seconds)));
        self.report.time.exposure += 2.0 * seconds;
    }

    pub fn scan(&mut self, layer: usize, strokes: &[Path], scanner: &Scanner) {
        self.announce(layer, "exposing");
        let (speed, share) = scanner.speed_and_share(self.settings.dose(Some(layer)));
        for stroke in strokes {
            let jump = stroke.start() - self.writer.position();
            let mut seconds =
                jump.x.abs().max(jump.y.abs()) / scanner.jump_speed + stroke.length() / speed;
            self.writer.jump(stroke.start());
            seconds += self.wait(scanner.settle_time);
            self.open_shutter(share);
            stroke
                .edges()
                .for_each(|(_, to)| self.writer.feed_to(to, speed, ""));
            self.close_shutter();
            self.report.time.exposure += seconds;
        }
    }

    /// Names the layer and its file in the message right before the command that shows it.
    pub fn show_mask(&mut self, layer: usize) {
        // Other characters could end the comment, or mean something to a sender or a shell.
        let is_plain = |name: &&String| {
            let is_safe = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
            name.starts_with(char::is_alphanumeric) && name.chars().all(is_safe)
        };
        let folder = self.settings.mask_folder.as_ref().filter(is_plain);
        let folder = folder.map_or(String::new(), |name| format!("{name}/"));
        let file = Mask::file_name(layer);
        self.writer
            .code(format_args!("(MSG, mask {layer} {folder}{file})\nM750"));
    }

    pub fn project(&mut self, layer: usize, seconds: f64) {
        self.announce(layer, "exposing");
        self.open_shutter(1.0);
        self.report.time.exposure += self.wait(seconds);
        self.close_shutter();
    }
}
