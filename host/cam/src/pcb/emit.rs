//! Writes a plan as G-code, with probing, tool changes and height correction.

use std::mem;

use super::head::Worker;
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
            has_clip: false,
            has_moved: false,
            is_focused: true,
        };
        job.writer.comment(match self.settings.head {
            Head::Spindle(_) => "For a spindle. Z0 is the top of the copper.",
            Head::Laser(_) => "For a laser",
            Head::Both { .. } => "For a laser and a spindle. Z0 is the top of the copper.",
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
    /// The tools so far. They are numbered from 1, and pass over the laser's number.
    tools: Vec<Tool>,
    loaded: Option<Tool>,
    /// Whether the probe's clip is on the tool.
    has_clip: bool,
    /// Whether X and Y have had a value.
    has_moved: bool,
    /// Whether the job has left the laser at the height where it found it.
    is_focused: bool,
}

impl Job<'_, '_> {
    fn run(&mut self, operation: &Operation, is_first: bool) {
        // Probing needs bare, whole copper and a tool of known length.
        let points = (self.heights.filter(|_| is_first)).map(HeightMap::points_to_probe);
        if let Some(points) = points.filter(|points| !points.is_empty()) {
            self.load(match (operation.tool, &self.settings.head) {
                (Tool::Beam(_), Head::Both { .. }) => Tool::Probe,
                (tool, _) => tool,
            });
            self.probe_surface(points);
            self.set_clip(false);
        }
        if operation.step == Step::Mask && !is_first {
            self.pause("Coat the board with solder mask and cure it");
        }
        self.load(operation.tool);
        self.set_clip(false);
        // The dispenser is off by now, since it would sweep the components away.
        if operation.step == Step::Solder && !is_first {
            self.pause("Place the components");
        }
        match (operation.tool, self.settings.head.worker(operation.step)) {
            (Tool::Needle, _) => self.dispense(operation),
            (Tool::Beam(share), Worker::Laser(laser)) => self.burn(operation, laser, share),
            (_, Worker::Spindle(spindle)) => self.mill(operation, spindle),
            (_, Worker::Laser(_)) => unreachable!("a laser's step has no rotating tools"),
        }
        self.has_moved = true;
    }

    /// The value that puts an axis `above` the surface at a point.
    fn level(&self, at: Point, above: f64) -> String {
        self.heights.map_or_else(
            || Number::from(above).to_string(),
            |map| map.value(at, above, 1.0),
        )
    }

    fn rapid_z(&mut self, z: f64) {
        self.is_focused = false;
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
        if let Some(spindle) = self.settings.head.spindle() {
            self.rapid_z(spindle.change_height);
        }
    }

    fn pause(&mut self, message: &str) {
        self.park();
        self.writer.code(format_args!("(MSG, {message})\nM0"));
    }

    /// Without the clip a probe never trips, and with it a spindle winds up its lead.
    fn set_clip(&mut self, on: bool) {
        if mem::replace(&mut self.has_clip, on) != on {
            self.pause(match on {
                true => "Put the probe's clip on",
                false => "Take the probe's clip off",
            });
        }
    }

    fn load(&mut self, tool: Tool) {
        let tool = match tool {
            Tool::Beam(_) => Tool::Beam(1.0),
            other => other,
        };
        let before = self.loaded.replace(tool);
        if before == Some(tool) {
            return;
        }
        if let Tool::Beam(_) = tool {
            return self.change_to_laser(before);
        }
        let is_first = self.tools.is_empty();
        if !self.tools.contains(&tool) {
            self.tools.push(tool);
        }
        let earlier = self.tools.iter().take_while(|&&other| other != tool);
        let mut number = earlier.count() as u32 + 1;
        number += u32::from(
            (self.settings.head.laser_tool()).is_some_and(|laser| (1..=number).contains(&laser)),
        );
        self.rise();
        let plate = self.settings.touch_plate;
        let advice = match plate {
            Some(_) => "put the probe's clip on",
            None => "set Z0 on the copper",
        };
        self.change_tool(number, &format!("Fit the {}, and {advice}", tool.name()));
        if let Some(plate) = plate {
            self.has_clip = true;
            if is_first {
                self.forget_length();
            }
            self.measure_tool(plate);
        }
    }

    /// Whatever was fitted `before` would hang below the laser, and Z0 is that tool's.
    fn change_to_laser(&mut self, before: Option<Tool>) {
        let number = self.settings.head.laser_tool();
        if before.is_none() && number.is_none() {
            return;
        }
        let removal = match before {
            Some(tool) => format!("Remove the {}", tool.name()),
            None => "Remove any tool from the spindle".into(),
        };
        self.pause(&match self.settings.touch_plate {
            Some(_) => removal,
            None => format!("{removal}, and set Z0 for the laser"),
        });
        self.forget_length();
        if let Some(number) = number {
            self.change_tool(number, "The laser is next");
        }
    }

    fn change_tool(&mut self, number: u32, message: &str) {
        self.writer
            .code(format_args!("(MSG, {message})\nT{number} M6"));
        if self.settings.head.laser_tool().is_some() {
            // The heads are apart, so the present place has other coordinates now. Later moves
            // name only the axes that change.
            self.park();
            if self.has_moved {
                let Point { x, y } = self.writer.position();
                let (x, y) = (Number::from(x), Number::from(y));
                self.writer.code(format_args!("G0 X{x} Y{y}"));
            }
        }
    }

    fn forget_length(&mut self) {
        self.writer.code(match self.settings.touch_plate {
            Some(_) => "G49\n#<length> = 0",
            None => "G49",
        });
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

    fn probe_surface(&mut self, points: Vec<(usize, Point)>) {
        self.set_clip(true);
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
        self.has_moved = true;
    }

    /// Gets clear of the board before the first move across it.
    fn rise(&mut self) {
        match &self.settings.head {
            Head::Laser(laser) => self.rapid_z(laser.focus.max(self.settings.travel_height)),
            _ => self.park(),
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
        let defocus = operation.defocus;
        if let Some(rate) = laser.pulse_rate {
            self.writer.code(if solders {
                "M740 P0".into()
            } else {
                format!("M742 P{}\nM740 P1", Number::from(rate))
            });
        }
        // A machine that need not focus may have no Z axis at all.
        self.is_focused &= self.heights.is_none() && laser.focus == 0.0 && defocus == 0.0;
        let is_fixed = self.is_focused;
        if !is_fixed && laser.focus_axis.is_some() {
            self.rapid_z(laser.focus);
        } else if solders && !is_fixed {
            // It reaches its height before it crosses the components.
            self.rapid_z(laser.focus + defocus);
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
                                self.focus(laser, at, defocus)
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
