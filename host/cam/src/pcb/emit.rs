//! Writes a plan as G-code, with probing, tool changes and height correction.

use super::plan::{Tool, Work};
use super::surface::FIRST_PARAMETER;
use super::{Head, HeightMap, Laser, Operation, Plan, Settings, Spindle, Step, TouchPlate};
use crate::geometry::Point;
use crate::writer::{Number, Writer};

/// A rapid move down ends this far above the surface.
const APPROACH_MM: f64 = 0.3;
/// On a warped board, no cut runs straight for longer than this.
const LONGEST_CUT_MM: f64 = 1.0;
/// A probe first finds the surface this many times faster, and then backs off by this much.
const SEEK_FACTOR: f64 = 6.0;
const BACK_OFF_MM: f64 = 0.15;
/// The needle goes down at this speed.
const NEEDLE_SPEED: f64 = 5.0;

impl Plan {
    /// Writes the job.
    pub fn write(&self, writer: &mut Writer<'_>) {
        let mut job = Job {
            writer,
            settings: &self.settings,
            heights: None,
            tools: Vec::new(),
            loaded: None,
        };
        job.writer.comment(match self.settings.head {
            Head::Spindle(_) => "For a spindle. Z0 is the top of the copper.",
            Head::Laser(_) => "For a laser",
        });
        for (index, face) in self.faces.iter().enumerate() {
            if index > 0 {
                job.pause(
                    "Turn the board over from left to right, on pins in the two holes beside it",
                );
            }
            job.heights = face.heights.as_ref();
            for (index, operation) in face.operations.iter().enumerate() {
                let note = operation
                    .note
                    .as_ref()
                    .map_or(String::new(), |note| format!(", {note}"));
                job.writer.comment(&format!(
                    "{} side, {}: {}{note}",
                    face.side,
                    operation.step,
                    operation.tool().replace('%', "percent")
                ));
                job.run(operation, index == 0);
            }
        }
        job.park();
    }
}

struct Job<'a, 'w> {
    writer: &'a mut Writer<'w>,
    settings: &'a Settings,
    heights: Option<&'a HeightMap>,
    /// The tools so far. A tool's number is its place here, from 1.
    tools: Vec<Tool>,
    loaded: Option<Tool>,
}

impl Job<'_, '_> {
    fn run(&mut self, operation: &Operation, is_first: bool) {
        // Probing needs bare, whole copper and a tool of known length.
        if is_first {
            self.load(operation);
            self.probe_surface();
        }
        match operation.step {
            Step::Mask if !is_first => self.pause("Coat the board with solder mask and cure it"),
            Step::Solder if !is_first => self.pause("Place the components"),
            _ => {}
        }
        self.load(operation);
        match (operation.tool, &self.settings.head) {
            (Tool::Needle, _) => self.dispense(operation),
            (Tool::Beam(share), Head::Laser(laser)) => self.burn(operation, laser, share),
            (_, Head::Spindle(spindle)) => self.mill(operation, spindle),
            (_, Head::Laser(_)) => unreachable!("a laser's plan has no rotating tools"),
        }
    }

    /// The value that puts an axis `above` the surface at a point.
    fn level(&self, at: Point, above: f64) -> String {
        self.heights.map_or_else(
            || Number::from(above).to_string(),
            |map| map.value(at, above, 1.0),
        )
    }

    fn rapid_z(&mut self, z: f64) {
        self.writer.code(format_args!("G0 Z{}", Number::from(z)));
    }

    fn feed_z(&mut self, at: Point, above: f64, speed: f64) {
        self.writer.code(format_args!(
            "G1 Z{} F{}",
            self.level(at, above),
            Number::from(speed * 60.0)
        ));
    }

    fn wait(&mut self, seconds: f64) {
        self.writer
            .code(format_args!("G4 P{}", Number::from(seconds)));
    }

    /// Goes to the height where hands and clamps are safe.
    fn park(&mut self) {
        if let Head::Spindle(spindle) = &self.settings.head {
            self.rapid_z(spindle.change_height);
        }
    }

    fn pause(&mut self, message: &str) {
        self.park();
        self.writer.code(format_args!("(MSG, {message})\nM0"));
    }

    fn load(&mut self, operation: &Operation) {
        let tool = operation.tool;
        if matches!(tool, Tool::Beam(_)) || self.loaded.replace(tool) == Some(tool) {
            return;
        }
        let is_first = self.tools.is_empty();
        if !self.tools.contains(&tool) {
            self.tools.push(tool);
        }
        let number = self
            .tools
            .iter()
            .take_while(|&&other| other != tool)
            .count()
            + 1;
        self.park();
        let advice = if self.settings.touch_plate.is_some() {
            ""
        } else {
            ", and set Z0 on the copper"
        };
        self.writer.code(format_args!(
            "(MSG, Fit the {}{advice})\nT{number} M6",
            operation.tool()
        ));
        if let Some(plate) = self.settings.touch_plate {
            if is_first {
                self.writer.code("G49\n#<length> = 0");
            }
            self.measure_tool(plate);
        }
    }

    /// Touches twice, fast to find the surface and slowly to measure it, which leaves it in #5063.
    fn touch(&mut self, lowest: f64) {
        let (slow, back_off) = (self.settings.probe_speed * 60.0, Number::from(BACK_OFF_MM));
        self.writer.code(format_args!(
            "G38.2 Z{} F{}",
            Number::from(lowest),
            Number::from(slow * SEEK_FACTOR)
        ));
        self.writer.code(format_args!(
            "G0 Z[#5063+{back_off}]\nG38.2 Z[#5063-{back_off}] F{}",
            Number::from(slow)
        ));
    }

    /// Corrects the tool's length by how far the plate seems to be from its true height.
    fn measure_tool(&mut self, plate: TouchPlate) {
        /// How much shorter a tool may be than the one before.
        const LENGTH_RANGE_MM: f64 = 10.0;
        self.park();
        self.writer.jump(plate.at);
        self.touch(plate.height - LENGTH_RANGE_MM);
        self.writer.code(format_args!(
            "#<length> = [#<length>+#5063-[{}]]\nG43.1 Z#<length>",
            Number::from(plate.height)
        ));
        self.park();
    }

    fn probe_surface(&mut self) {
        let points = self
            .heights
            .map(HeightMap::points_to_probe)
            .unwrap_or_default();
        if points.is_empty() {
            return;
        }
        self.writer
            .comment(&format!("Probe the surface at {} points", points.len()));
        self.rise();
        for (index, at) in points {
            self.writer.jump(at);
            self.rapid_z(self.settings.travel_height);
            self.touch(-self.settings.probe_depth);
            self.writer
                .code(format_args!("#{} = #5063", FIRST_PARAMETER + index));
            self.rapid_z(self.settings.travel_height);
        }
        self.pause("Take the probe's clip off");
    }

    /// Gets clear of the board before the first move across it.
    fn rise(&mut self) {
        match &self.settings.head {
            Head::Spindle(_) => self.park(),
            Head::Laser(laser) => self.rapid_z(laser.focus.max(self.settings.travel_height)),
        }
    }

    /// The height of moves between cuts. A measured surface may be anywhere, so it is followed.
    fn retract(&mut self, at: Point) {
        self.writer.code(format_args!(
            "G0 Z{}",
            self.level(at, self.settings.travel_height)
        ));
    }

    /// The points of a straight cut after its start, with the share of the way that each is at.
    fn steps(&self, from: Point, to: Point) -> impl Iterator<Item = (Point, f64)> + use<> {
        let count = if self.heights.is_some() {
            (from.distance(to) / LONGEST_CUT_MM).ceil().max(1.0)
        } else {
            1.0
        };
        (1..=count as u32)
            .map(move |step| f64::from(step) / count)
            .map(move |share| (from.lerp(to, share), share))
    }

    fn mill(&mut self, operation: &Operation, spindle: &Spindle) {
        self.writer
            .code(format_args!("M3 S{}", Number::from(spindle.rpm)));
        self.wait(spindle.spin_up);
        for work in &operation.works {
            let Work::Cut(points) = work else { continue };
            let (start, depth) = points[0];
            self.writer.jump(start);
            self.writer.code(format_args!(
                "G0 Z{}",
                self.level(start, APPROACH_MM.min(self.settings.travel_height))
            ));
            self.feed_z(start, -depth, spindle.plunge);
            for pair in points.windows(2) {
                let [(from, from_depth), (to, to_depth)] = [pair[0], pair[1]];
                let (length, sink) = (from.distance(to), to_depth - from_depth);
                if length < 2e-4 && sink != 0.0 {
                    self.feed_z(to, -to_depth, spindle.plunge);
                    continue;
                }
                // A tight helix must not sink faster than a plunge.
                let speed = operation
                    .speed
                    .min(spindle.plunge * length.hypot(sink) / sink.abs().max(1e-12));
                for (at, share) in self.steps(from, to) {
                    let moves_z = self.heights.is_some() || sink != 0.0;
                    let z = if moves_z {
                        format!(" Z{}", self.level(at, -from_depth - sink * share))
                    } else {
                        String::new()
                    };
                    self.writer.feed_to(at, speed, z);
                }
            }
            self.retract(self.writer.position());
        }
        self.writer.code("M5");
    }

    /// The word that keeps the beam `defocus` out of focus at a point, with a space before it.
    fn focus(&self, laser: &Laser, at: Point, defocus: f64) -> String {
        let (axis, base, scale) = laser
            .focus_axis
            .map_or(('Z', laser.focus + defocus, 1.0), |(axis, scale)| {
                (axis, defocus * scale, scale)
            });
        let value = self.heights.map_or_else(
            || Number::from(base).to_string(),
            |map| map.value(at, base, scale),
        );
        format!(" {axis}{value}")
    }

    fn burn(&mut self, operation: &Operation, laser: &Laser, share: f64) {
        let power = Number::from(share * laser.max_s);
        let solders = operation.step == Step::Solder;
        let defocus = if solders {
            self.settings.paste.defocus
        } else {
            0.0
        };
        if let Some(rate) = laser.pulse_rate {
            self.writer.code(if solders {
                "M740 P0".into()
            } else {
                format!("M742 P{}\nM740 P1", Number::from(rate))
            });
        }
        // A machine that need not focus may have no Z axis at all.
        let is_fixed =
            self.heights.is_none() && laser.focus == 0.0 && defocus == 0.0 && self.loaded.is_none();
        if !is_fixed && laser.focus_axis.is_some() {
            self.rapid_z(laser.focus);
        }
        for (index, work) in operation.works.iter().enumerate() {
            self.writer.jump(work.start());
            if self.heights.is_some() || index == 0 && !is_fixed {
                self.writer.code(format_args!(
                    "G0{}",
                    self.focus(laser, work.start(), defocus)
                ));
            }
            match work {
                Work::Pulses(_, count) => {
                    self.writer
                        .code(format_args!("M3 S{power}\nM746 P{count}\nM5"));
                }
                Work::Dwell(_, seconds) => {
                    // G1 is in force so that the beam is on while nothing moves.
                    self.writer.code(format_args!(
                        "G1 F{} M3 S{power}",
                        Number::from(laser.speed * 60.0)
                    ));
                    self.wait(*seconds);
                    self.writer.code("M5");
                }
                Work::Cut(points) => {
                    self.writer.code(format_args!("M3 S{power}"));
                    for pair in points.windows(2) {
                        for (at, _) in self.steps(pair[0].0, pair[1].0) {
                            let focus = if self.heights.is_some() {
                                self.focus(laser, at, 0.0)
                            } else {
                                String::new()
                            };
                            self.writer.feed_to(at, operation.speed, focus);
                        }
                    }
                    self.writer.code("M5");
                }
            }
        }
    }

    fn dispense(&mut self, operation: &Operation) {
        let paste = self.settings.paste;
        self.rise();
        for work in &operation.works {
            let &Work::Dwell(at, seconds) = work else {
                continue;
            };
            self.writer.jump(at);
            self.writer.code(format_args!(
                "G0 Z{}",
                self.level(at, paste.height + APPROACH_MM)
            ));
            self.feed_z(at, paste.height, NEEDLE_SPEED);
            // The needle must stand before the valve opens.
            self.wait(0.0);
            self.writer.code(format_args!("M64 P{}", paste.output));
            self.wait(seconds);
            self.writer.code(format_args!("M65 P{}", paste.output));
            self.retract(at);
        }
    }
}
