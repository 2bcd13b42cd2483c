//! How a converted entity differs from what a CAD program shows.

use super::records::Record;
use crate::drawing::Notes;
use crate::geometry::Path;

/// `run` is an entity and the vertices that follow it, and `paths` what was made of it.
pub(super) fn note_differences(
    run: &[Record<'_>],
    paths: &[Path],
    tolerance: f64,
    notes: &mut Notes,
) {
    let (entity, kind) = (run[0], run[0].kind());
    let values = |codes: &'static [u16]| {
        let pairs = run.iter().flat_map(|record| record.0);
        pairs
            .filter(|pair| codes.contains(&pair.code))
            .map(|pair| pair.number)
    };
    let mut note = |applies: bool, warning: &str| {
        if applies {
            notes.add(warning);
        }
    };
    let is_flagged = entity.integer(70) & 1 != 0;
    note(
        run.len() > 1 && kind != "POLYLINE",
        "not converted: a VERTEX that belongs to no POLYLINE",
    );
    match kind {
        "LWPOLYLINE" | "POLYLINE" => note(
            values(&[40, 41, 43]).any(|width| width > 0.0),
            "a wide polyline is marked along its centre line",
        ),
        "ARC" => note(
            entity.number(50) == entity.number(51),
            "an ARC that ends at the angle where it starts is marked as a whole circle",
        ),
        "SPLINE" => note(
            is_flagged
                && paths.iter().any(|path| {
                    !path.points.is_empty() && path.start().distance(path.end()) > 4.0 * tolerance
                }),
            "a SPLINE that is called closed does not end where it starts, and is left open",
        ),
        "HATCH" => {
            note(
                !is_flagged,
                "a HATCH counts as a plain area, without its pattern",
            );
            note(
                entity.text(450) == Some("1"),
                "a HATCH counts as a plain area, without its gradient",
            );
        }
        "MTEXT" => note(
            entity.text(101).is_some()
                || entity.all(1).chain(entity.all(3)).any(|pair| {
                    ["\\H", "\\W", "\\Q", "\\T", "\\S", "\\p", "\\L"]
                        .iter()
                        .any(|code| pair.text.contains(code))
                }),
            "an MTEXT is set plainly, without its columns, indents and changes of size",
        ),
        _ => {}
    }
    if kind == "LWPOLYLINE" {
        let stated = entity
            .text(90)
            .and_then(|count| count.parse::<usize>().ok());
        note(
            stated.is_some_and(|count| count != entity.all(10).count()),
            "an LWPOLYLINE has another number of corners than it states, so it may be damaged",
        );
    }
    // A POLYLINE's own point is only its elevation.
    let own = usize::from(kind == "POLYLINE" && entity.text(30).is_some());
    if matches!(kind, "LINE" | "SPLINE" | "POLYLINE") {
        let (low, high) = (values(&[30, 31]).skip(own))
            .fold((f64::MAX, f64::MIN), |(low, high), z| {
                (low.min(z), high.max(z))
            });
        note(
            high - low > tolerance,
            "a line that rises or falls in Z is marked as seen from above",
        );
    }
}
