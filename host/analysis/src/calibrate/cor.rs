//! EzCad's `.cor` lens files: 65 x 65 offsets that a marking card adds to its 16-bit codes.

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Serialize;
use stepgate_machine::{Galvo, calibration_text};
use stepgate_motion::optics::{Correction, Optics};

const SIDE: usize = 65;
const CODES: f64 = 65536.0;
/// How far the machine's field may be from the file's, as a share of that.
const FIELD_SLACK: f64 = 0.1;

/// A lens file as a calibration.
#[derive(Serialize)]
pub struct LensFile {
    /// The calibration file.
    #[serde(skip)]
    pub text: String,
    /// The width that the file gives to the whole range of codes.
    pub field_mm: f64,
    /// The largest offset in it.
    pub max_shift_mm: f64,
    /// The largest `galvo.usable_field` for which the mirrors have codes.
    pub largest_usable_field_mm: f64,
    /// What must change before the machine can use it.
    pub warnings: Vec<String>,
}

impl LensFile {
    /// Whether the bytes start as any version of the format does.
    pub fn recognises(bytes: &[u8]) -> bool {
        bytes.starts_with(b"JCZ_COR") || bytes.starts_with(&utf16("LMC1COR"))
    }

    /// The calibration with which `galvo` sends the codes that the card would.
    pub fn import(galvo: &Galvo, bytes: &[u8]) -> Result<Self> {
        let (codes_per_mm, offsets) = parse(bytes)?;
        let field_mm = CODES / codes_per_mm;
        ensure!(
            (galvo.field / field_mm - 1.0).abs() <= FIELD_SLACK,
            "it is for a field of {field_mm:.3} mm, and the machine has {}; \
             set galvo.field to {field_mm:.3}, or take the file of the lens that is fitted",
            galvo.field
        );
        // The table has the lens's geometry in it, so the machine's own is taken off again.
        let bare = Optics::new(galvo.lens(), galvo.field, None);
        let shift = |column: usize, row: usize| {
            let nominal = [column, row].map(|i| (i as f64 / (SIDE - 1) as f64 - 0.5) * CODES);
            let offset = offsets[row * SIDE + column];
            let aimed = bare.spot([0, 1].map(|i| (nominal[i] + offset[i]) / CODES * galvo.field));
            [0, 1].map(|i| aimed[i] - nominal[i] / codes_per_mm)
        };
        let rows = (0..SIDE).map(|row| (0..SIDE).map(|column| shift(column, row)).collect());
        let correction = Correction::new(field_mm, rows.collect())
            .map_err(|error| anyhow!("its table is damaged: {error}"))?;
        let mounting = galvo.has_calibrated_mounting().then(|| galvo.mounting());
        let text = calibration_text(&correction, &galvo.geometry(), mounting);
        let optics = Optics::new(galvo.lens(), galvo.field, Some(correction));
        let optics = optics.mounted(galvo.mounting());
        let sizes = (1..=(field_mm.min(galvo.field) * 10.0) as u32).rev();
        let largest = (sizes.map(|tenths| f64::from(tenths) / 10.0))
            .find(|size| optics.widest_command(size / 2.0) < galvo.field / 2.0)
            .context("its table is damaged: it puts even the centre outside the codes")?;
        let too_large = (galvo.usable_field() > largest).then(|| {
            format!(
                "its correction needs codes to spare; set galvo.usable_field to {largest} or less"
            )
        });
        let most = (offsets.iter().map(|[x, y]| x.hypot(*y))).fold(0.0, f64::max);
        Ok(Self {
            text,
            field_mm,
            max_shift_mm: most / codes_per_mm,
            largest_usable_field_mm: largest,
            warnings: too_large.into_iter().collect(),
        })
    }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// The codes in a millimetre, and the offsets in codes. Rows go up in Y, and each row up in X.
fn parse(bytes: &[u8]) -> Result<(f64, Vec<[f64; 2]>)> {
    // Where the scale and the table lie, and the size of a number in the table.
    let (scale_at, table_at, size) = if bytes.starts_with(b"JCZ_COR_2_1") {
        (28, 36, 4)
    } else if bytes.starts_with(&utf16("LMC1COR_1.0")) {
        (368, 528, 8)
    } else {
        bail!("it is not a lens file of the versions JCZ_COR_2_1 or LMC1COR_1.0");
    };
    let end = table_at + 2 * SIDE * SIDE * size;
    let table = (bytes.get(table_at..end))
        .with_context(|| format!("it is cut short, at {} of {end} bytes", bytes.len()))?;
    let number = |bytes: &[u8]| match bytes.try_into() {
        Ok(whole) => f64::from(i32::from_le_bytes(whole)),
        Err(_) => bytes.try_into().map_or(f64::NAN, f64::from_le_bytes),
    };
    let scale = number(&bytes[scale_at..scale_at + 8]);
    ensure!(
        (10.0..=1e5).contains(&scale),
        "it is damaged: its scale is {scale:e} codes a millimetre"
    );
    let pair = |bytes: &[u8]| [number(&bytes[..size]), number(&bytes[size..])];
    let offsets: Vec<_> = table.chunks(2 * size).map(pair).collect();
    ensure!(
        offsets
            .iter()
            .flatten()
            .all(|codes| codes.abs() < CODES / 2.0),
        "its table is damaged: an offset is larger than half the field"
    );
    Ok((scale, offsets))
}
