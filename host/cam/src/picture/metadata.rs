//! What a picture's file says besides its pixels: its resolution, which way is up, and whether it
//! holds more than one picture. The `image` crate reports no resolution.

use exif::{Exif, In, Tag, Value};
use image::ImageFormat;
use std::io::Cursor;

const INCH_M: f64 = 0.0254;

/// Pixels in a unit of length across and up, and the units in an inch if that is known.
type Density = ([f64; 2], Option<f64>);

pub(super) struct Metadata {
    /// Exif's number, from 1 to 8.
    pub orientation: u32,
    pub dpi: Option<[f64; 2]>,
    /// A pixel's height over its width.
    pub pixel_height: f64,
    pub notes: Vec<String>,
}

impl Metadata {
    /// `exif` is the block that the decoder came across, if any.
    pub fn read(bytes: &[u8], format: ImageFormat, exif: Option<Vec<u8>>) -> Self {
        let mut notes = Vec::new();
        let has_block = exif.is_some();
        let exif = read_exif(bytes, exif);
        if has_block && exif.is_none() {
            notes.push("the picture's Exif data are damaged, so it may lie on its side".into());
        }
        let number = |tag, part| exif.as_ref()?.get_field(tag, part)?.value.get_uint(0);
        let orientation = number(Tag::Orientation, In::PRIMARY).unwrap_or(1);
        if orientation > 8 {
            notes.push(format!(
                "the picture's orientation {orientation} is unknown, and is ignored"
            ));
        }
        if format == ImageFormat::Tiff && number(Tag::ImageWidth, In(1)).is_some() {
            notes.push("the TIFF holds several pictures, and only the first is marked".into());
        }

        let stated = [
            own_density(bytes, format),
            exif.as_ref().and_then(exif_density),
        ];
        let sound = |(density, _): &Density| density.iter().all(|count| count.is_normal());
        let stated: Vec<Density> = stated.into_iter().flatten().filter(sound).collect();
        let in_inches =
            |&(density, unit): &Density| unit.map(|unit| density.map(|count| count * unit));
        let resolutions: Vec<[f64; 2]> = stated.iter().filter_map(in_inches).collect();
        if let [[own, _], [other, _]] = resolutions[..]
            && (own / other - 1.0).abs() > 0.01
        {
            notes.push(format!(
                "the picture's header says {own:.0} dpi and its Exif data {other:.0}; the header counts, \
                 unless --dpi or --width is given"
            ));
        }
        let dpi = resolutions.first().copied();
        let shape = dpi.or(stated.first().map(|(density, _)| *density));
        Self {
            orientation,
            dpi,
            pixel_height: shape.map_or(1.0, |[across, up]| across / up),
            notes,
        }
    }
}

fn read_exif(bytes: &[u8], block: Option<Vec<u8>>) -> Option<Exif> {
    let mut reader = exif::Reader::new();
    reader.continue_on_error(true);
    let read = match block {
        Some(block) => reader.read_raw(block.strip_prefix(b"Exif\0\0").unwrap_or(&block).to_vec()),
        // A TIFF is its own Exif block, and a PNG may have one after its pixels.
        None => reader.read_from_container(&mut Cursor::new(bytes)),
    };
    let exif = read.or_else(|error| error.distill_partial_result(drop));
    exif.ok()
}

fn exif_density(exif: &Exif) -> Option<Density> {
    let value = |tag| Some(&exif.get_field(tag, In::PRIMARY)?.value);
    let count = |tag| match value(tag)? {
        Value::Rational(ratios) => Some(ratios.first()?.to_f64()),
        whole => whole.get_uint(0).map(f64::from),
    };
    let across = count(Tag::XResolution)?;
    let unit = match value(Tag::ResolutionUnit).and_then(|unit| unit.get_uint(0)) {
        None | Some(2) => Some(1.0),
        Some(3) => Some(2.54),
        Some(_) => None,
    };
    Some(([across, count(Tag::YResolution).unwrap_or(across)], unit))
}

/// What the format's own header says.
fn own_density(bytes: &[u8], format: ImageFormat) -> Option<Density> {
    match format {
        ImageFormat::Png => {
            let reader = png::Decoder::new(Cursor::new(bytes)).read_info().ok()?;
            let dims = reader.info().pixel_dims?;
            let unit = (dims.unit == png::Unit::Meter).then_some(INCH_M);
            Some(([dims.xppu, dims.yppu].map(f64::from), unit))
        }
        ImageFormat::Jpeg => {
            // The JFIF segment should come first, but some programs put Exif before it.
            let mut rest = bytes.get(2..)?;
            while !rest.get(4..)?.starts_with(b"JFIF\0") {
                let &[0xff, 0xe0..=0xfe, high, low, ..] = rest else {
                    return None;
                };
                rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..)?;
            }
            let &[unit, x_high, x_low, y_high, y_low] = rest.get(11..)?.first_chunk()?;
            let density = [[x_high, x_low], [y_high, y_low]].map(u16::from_be_bytes);
            let unit = [None, Some(1.0), Some(2.54)].get(usize::from(unit))?;
            Some((density.map(f64::from), *unit))
        }
        ImageFormat::Bmp => {
            let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
            // The oldest header has no resolution.
            (word(14)? >= 40).then_some(([word(38)?, word(42)?].map(f64::from), Some(INCH_M)))
        }
        ImageFormat::Gif => {
            let width_in_64ths = f64::from(*bytes.get(12).filter(|&&ratio| ratio > 0)?) + 15.0;
            Some(([64.0, width_in_64ths], None))
        }
        _ => None,
    }
}
