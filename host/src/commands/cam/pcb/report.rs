//! What `cam pcb` tells its user.

use std::fmt;

use serde::Serialize;
use stepgate_cam::geometry::Point;
use stepgate_cam::pcb::{Board, Face, Gap, Plan};

use crate::commands::cam::output::{Written, counted};

#[derive(Serialize)]
pub(super) struct Report {
    files: Vec<FileRow>,
    size_mm: [f64; 2],
    holes: usize,
    slots: usize,
    sides: Vec<SideRow>,
    #[serde(flatten)]
    written: Written,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct FileRow {
    name: String,
    role: String,
    reason: &'static str,
}

#[derive(Serialize)]
struct SideRow {
    side: String,
    copper_mm2: f64,
    islands: usize,
    /// Two rows `[a, b, c]`: a job's X, then its Y, is a x + b y + c of the design's x and y.
    placement: [[f64; 3]; 2],
    fiducial_misfit_mm: Option<f64>,
    operations: Vec<OperationRow>,
    narrow_gaps: Vec<GapRow>,
}

#[derive(Serialize)]
struct OperationRow {
    step: String,
    tool: String,
    count: usize,
    length_mm: f64,
    note: Option<String>,
}

#[derive(Serialize)]
struct GapRow {
    at_mm: [f64; 2],
    in_design_mm: [f64; 2],
    width_mm: f64,
    shorts: bool,
}

impl Report {
    pub(super) fn new(board: &Board, plan: &Plan, written: Written, warnings: Vec<String>) -> Self {
        let files = board.files().iter().map(|file| FileRow {
            name: file.name.clone(),
            role: file.role.to_string(),
            reason: file.reason,
        });
        Self {
            files: files.collect(),
            size_mm: board.bounds().size().into(),
            holes: board.hole_count(),
            slots: board.slot_count(),
            sides: plan.faces.iter().map(SideRow::new).collect(),
            written,
            warnings,
        }
    }
}

impl SideRow {
    fn new(face: &Face) -> Self {
        let origin = face.place(Point::default());
        let [x, y] =
            [Point::new(1.0, 0.0), Point::new(0.0, 1.0)].map(|unit| face.place(unit) - origin);
        let operations = face.operations.iter().map(|operation| OperationRow {
            step: operation.step.to_string(),
            tool: operation.tool(),
            count: operation.paths().count(),
            length_mm: operation.paths().fold(0.0, |sum, path| sum + path.length()),
            note: operation.note.clone(),
        });
        let gap = |gap: &Gap| GapRow {
            at_mm: gap.at.into(),
            in_design_mm: gap.in_design.into(),
            width_mm: gap.width,
            shorts: gap.shorts,
        };
        Self {
            side: face.side.to_string(),
            copper_mm2: face.copper.area().abs(),
            islands: face.copper.shapes.len(),
            placement: [[x.x, y.x, origin.x], [x.y, y.y, origin.y]],
            fiducial_misfit_mm: face.fiducial_misfit,
            operations: operations.collect(),
            narrow_gaps: face.gaps.iter().map(gap).collect(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for FileRow { name, role, reason } in &self.files {
            writeln!(f, "{role:<14}{name} ({reason})")?;
        }
        let [width, depth] = self.size_mm;
        writeln!(
            f,
            "\nboard     {width:.2} x {depth:.2} mm, {}, {}",
            counted(self.holes, "hole"),
            counted(self.slots, "slot")
        )?;
        for side in &self.sides {
            writeln!(
                f,
                "{:<10}{} of copper, {} too narrow",
                side.side,
                counted(side.islands, "island"),
                counted(side.narrow_gaps.len(), "gap")
            )?;
            if let Some(misfit) = side.fiducial_misfit_mm {
                let [[cosine, ..], [sine, ..]] = side.placement;
                let mirror = if side.side == "top" { 1.0 } else { -1.0 };
                let degrees = (sine * mirror).atan2(cosine * mirror).to_degrees();
                writeln!(
                    f,
                    "  aligned turned by {degrees:.3}°, scaled by {:.5}, fiducials within {misfit:.3} mm",
                    sine.hypot(cosine)
                )?;
            }
            for OperationRow {
                step,
                tool,
                count,
                length_mm,
                note,
            } in &side.operations
            {
                let amount = if *length_mm > 0.0 {
                    format!("{}, {length_mm:.0} mm", counted(*count, "path"))
                } else {
                    counted(*count, "place")
                };
                writeln!(
                    f,
                    "  {step:<8}{tool}: {amount}{}",
                    note.as_ref()
                        .map_or(String::new(), |note| format!(" ({note})"))
                )?;
            }
        }
        write!(f, "{}", self.written)
    }
}
