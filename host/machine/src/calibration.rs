//! The calibration file: a scanner's measured field correction.

use std::fmt::Write;

use serde::Deserialize;
use stepgate_motion::optics::{Correction, Mounting};

use super::{KeyError, Machine, load};

/// The newest version of the file that this program reads.
const FORMAT: u32 = 2;

/// The degrees by which an alignment may refine the rotation that a calibration found.
const ALIGNMENT: f64 = 2.0;

#[derive(Deserialize)]
struct Version {
    format: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    /// The geometry that the shifts were measured with.
    optics: String,
    width: f64,
    shifts: Vec<Vec<[f64; 2]>>,
    mounting: Option<Mounting>,
}

impl Machine {
    /// Read the file that `galvo.calibration` names.
    pub(super) fn load_calibration(&mut self) -> Result<(), KeyError> {
        let Some(name) = self
            .galvo
            .as_ref()
            .and_then(|galvo| galvo.calibration.clone())
        else {
            return Ok(());
        };
        let path = self.resolve(name);
        let refuse =
            |why: String| KeyError::new("galvo.calibration", format!("{}: {why}", path.display()));
        let text = load::read(&path).map_err(|error| refuse(error.to_string()))?;
        if let Some(galvo) = &mut self.galvo {
            let (correction, found) = parse(&text, &galvo.geometry()).map_err(refuse)?;
            (galvo.correction, galvo.calibrated_mounting) = (Some(correction), found);
            let set = galvo.mounting();
            let agrees = |found: &Mounting| {
                found.flips() == set.flips() && (found.rotation - set.rotation).abs() <= ALIGNMENT
            };
            if let Some(found) = found.filter(|found| !agrees(found)) {
                return Err(refuse(format!(
                    "it found the head to have {}, and [galvo] says otherwise: \
                     take those keys out of [galvo], or calibrate again",
                    found.keys().trim_end().replace('\n', ", ")
                )));
            }
        }
        Ok(())
    }
}

fn parse(text: &str, geometry: &str) -> Result<(Correction, Option<Mounting>), String> {
    let explain = |error: toml::de::Error| {
        let before = error
            .span()
            .and_then(|span| text.get(..span.start))
            .unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        format!(
            "not a calibration file, at line {line}: {}",
            error.message()
        )
    };
    let Version { format } = toml::from_str(text).map_err(explain)?;
    if format > FORMAT {
        return Err(format!(
            "it has format {format}, and this stepgate reads up to format {FORMAT}: upgrade stepgate"
        ));
    }
    let file: File = toml::from_str(text).map_err(explain)?;
    if file.optics != geometry {
        return Err(format!(
            "it was measured with {}, but the machine has {geometry}: calibrate again",
            file.optics
        ));
    }
    if file
        .mounting
        .is_some_and(|it| it.rotation.is_nan() || it.rotation.abs() > 360.0)
    {
        return Err("its rotation must be from -360 to 360 degrees".to_owned());
    }
    let correction = Correction::new(file.width, file.shifts).map_err(|error| error.to_string())?;
    Ok((correction, file.mounting))
}

/// The text of a calibration file for a scanner of this geometry.
#[doc(hidden)]
pub fn calibration_text(
    correction: &Correction,
    geometry: &str,
    mounting: Option<Mounting>,
) -> String {
    // Without a mounting, older programs can read it too.
    let format = if mounting.is_some() { FORMAT } else { 1 };
    let mut text = format!(
        "# A scanner's field correction, from `stepgate calibrate field`.\n\
         format = {format}\noptics = \"{geometry}\"\nwidth = {:?}\n\
         # What is added to X and Y, in mm. Rows go up in Y, and the pairs of a row up in X.\n\
         shifts = [\n",
        correction.width()
    );
    for row in correction.rows() {
        let pairs: Vec<_> = row
            .iter()
            .map(|[x, y]| format!("[{x:.6}, {y:.6}]"))
            .collect();
        let _ = writeln!(text, "  [{}],", pairs.join(", "));
    }
    let mounting = mounting.map(|it| format!("\n[mounting]\n{}", it.keys()));
    text + "]\n" + &mounting.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_comes_back_unless_it_is_newer_damaged_or_of_other_optics() {
        let correction = Correction::new(50.0, vec![vec![[0.25, -0.5]; 3]; 3]).unwrap();
        let text = calibration_text(&correction, "these", None);
        assert_eq!(parse(&text, "these"), Ok((correction, None)));
        let refusal = |text: &str, geometry| parse(text, geometry).unwrap_err();
        assert!(refusal(&text, "those").contains("calibrate again"));
        let newer = text.replace("format = 1", "format = 3\nnew = 1");
        assert!(refusal(&newer, "these").contains("format 3"));
        assert!(refusal(&text[..text.len() - 9], "these").contains("line 9"));
        assert!(refusal(&text.replacen("0.250000", "nan", 1), "these").contains("row 1"));
    }
}
