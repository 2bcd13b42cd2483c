//! Positions at even times, as CSV.

use std::io::Write;

use super::Sink;
use crate::measure::{AXIS_NAMES, Pose};
use crate::rig::Rig;

pub(crate) struct Trace {
    pub sink: Sink,
    every_s: f64,
    rows: u64,
    rotary_axes: Vec<usize>,
    has_scanner: bool,
}

impl Trace {
    pub fn new(writer: Box<dyn Write + Send>, every_s: f64, rig: &Rig) -> Self {
        let rotary_axes: Vec<_> = rig
            .design
            .axes()
            .map(|(axis, _)| axis)
            .filter(|&axis| axis >= 3)
            .collect();
        let has_scanner = rig.design.scanner.is_some();
        let mut header = "t_s,x_mm,y_mm,z_mm,power".to_owned();
        header.extend(
            rotary_axes
                .iter()
                .map(|&axis| format!(",{}_deg", AXIS_NAMES[axis])),
        );
        if has_scanner {
            header += ",stage_x_mm,stage_y_mm,mirror_x_mm,mirror_y_mm";
        }
        let mut sink = Sink::new("trace", writer);
        sink.put(|writer| writeln!(writer, "{header}"));
        Self {
            sink,
            every_s: every_s.max(1e-9),
            rows: 0,
            rotary_axes,
            has_scanner,
        }
    }

    /// Writes the rows that are due before the second time.
    #[inline]
    pub fn glide(&mut self, [start_s, end_s]: [f64; 2], from: &Pose, to: &Pose) {
        loop {
            let time_s = self.rows as f64 * self.every_s;
            if time_s >= end_s {
                break;
            }
            let share = if time_s > start_s {
                (time_s - start_s) / (end_s - start_s)
            } else {
                0.0
            };
            let between = |from: f64, to: f64| from + (to - from) * share;
            let deflection =
                [0, 1, 2].map(|axis| between(from.deflection[axis], to.deflection[axis]));
            let belt = [0, 1].map(|axis| between(from.belt[axis], to.belt[axis]));
            self.row(
                time_s,
                &Pose {
                    deflection,
                    belt,
                    ..*from
                },
            );
        }
    }

    /// Writes the first row at or after the job's end, so that the spacing stays even.
    pub fn finish(&mut self, pose: &Pose) {
        self.row(self.rows as f64 * self.every_s, pose);
        self.sink.put(Write::flush);
    }

    fn row(&mut self, time_s: f64, pose: &Pose) {
        self.rows += 1;
        let ([x, y, z], power) = (pose.spot(), pose.emission.unwrap_or(pose.spindle));
        let shares = [
            pose.axes[0],
            pose.axes[1],
            pose.deflection[0],
            pose.deflection[1],
        ];
        let rotary = self.rotary_axes.iter().map(|&axis| pose.axes[axis]);
        let more = rotary.chain(shares.into_iter().filter(|_| self.has_scanner));
        self.sink.put(|writer| {
            write!(writer, "{time_s:.9},{x:.6},{y:.6},{z:.6},{power:.4}")?;
            for value in more {
                write!(writer, ",{value:.6}")?;
            }
            writeln!(writer)
        });
    }
}
