//! Reading a picture as grey values.

use super::MOST_PIXELS;
use crate::error::{Error, Result};
use std::io::Cursor;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{colorspace::ColorSpace, options::DecoderOptions};

/// A grey picture, upright and with white behind whatever was transparent.
#[derive(Clone, Debug)]
pub struct Picture {
    pub(super) width: usize,
    pub(super) height: usize,
    /// Row by row from the top; 0 is black.
    pub(super) grey: Vec<u8>,
    pub(super) dpi: Option<[f64; 2]>,
}

impl Picture {
    /// Reads a PNG or a JPEG file, which it tells apart by their content.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        if bytes.starts_with(b"\x89PNG") {
            png(bytes)
        } else if bytes.starts_with(b"\xff\xd8") {
            jpeg(bytes)
        } else {
            Err(Error::Damaged(
                "this is neither a PNG nor a JPEG picture; save it as one, or use `cam drawing` for SVG and DXF".into(),
            ))
        }
    }

    /// Width and height in pixels.
    pub fn pixels(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// The pixels in an inch across and up, if the file says.
    pub fn dpi(&self) -> Option<[f64; 2]> {
        self.dpi
    }

    /// Turned as the camera's orientation tag says.
    fn upright(self, orientation: u16) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let sideways = orientation > 4;
        let (width, height) = if sideways {
            (self.height, self.width)
        } else {
            (self.width, self.height)
        };
        let pixel = |index: usize| {
            let (x, y) = if sideways {
                (index / width, index % width)
            } else {
                (index % width, index / width)
            };
            let x = if matches!(orientation, 2 | 3 | 7 | 8) {
                self.width - 1 - x
            } else {
                x
            };
            let y = if matches!(orientation, 3 | 4 | 6 | 7) {
                self.height - 1 - y
            } else {
                y
            };
            self.grey[y * self.width + x]
        };
        Self {
            width,
            height,
            grey: (0..width * height).map(pixel).collect(),
            dpi: self
                .dpi
                .map(|[x, y]| if sideways { [y, x] } else { [x, y] }),
        }
    }
}

/// Goes by the header, before anything is unpacked.
fn check_size(width: usize, height: usize) -> Result<()> {
    if (1.0..=MOST_PIXELS).contains(&(width as f64 * height as f64)) {
        return Ok(());
    }
    Err(Error::TooLarge(format!(
        "the picture has {width} x {height} pixels, and the limit is {} million",
        MOST_PIXELS / 1e6
    )))
}

fn png(bytes: &[u8]) -> Result<Picture> {
    let damaged =
        |error: png::DecodingError| Error::Damaged(format!("the PNG is damaged: {error}"));
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    check_size(header.width as usize, header.height as usize)?;
    let mut reader = decoder.read_info().map_err(damaged)?;
    let density = reader
        .info()
        .pixel_dims
        .filter(|dims| dims.unit == png::Unit::Meter && dims.xppu.min(dims.yppu) > 0);
    let mut samples = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut samples).map_err(damaged)?;
    Ok(Picture {
        width: frame.width as usize,
        height: frame.height as usize,
        grey: samples[..frame.buffer_size()]
            .chunks_exact(frame.color_type.samples())
            .map(grey)
            .collect(),
        dpi: density.map(|dims| [dims.xppu, dims.yppu].map(|count| f64::from(count) * 0.0254)),
    })
}

fn jpeg(bytes: &[u8]) -> Result<Picture> {
    let damaged = |error: zune_jpeg::errors::DecodeErrors| {
        Error::Damaged(format!("the JPEG is damaged: {}", error.to_string().trim()))
    };
    // Strict, because a file that is cut short would otherwise be burnt with a grey lower half.
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(1 << 16)
        .set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(
        Cursor::new(bytes),
        options.jpeg_set_out_colorspace(ColorSpace::RGB),
    );
    decoder.decode_headers().map_err(damaged)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    check_size(width, height)?;
    let samples = decoder.decode().map_err(damaged)?;
    let grey = samples
        .chunks_exact((samples.len() / (width * height)).max(1))
        .map(grey)
        .collect();
    let picture = Picture {
        width,
        height,
        grey,
        dpi: jfif_dpi(bytes),
    };
    Ok(picture.upright(
        decoder
            .exif()
            .and_then(|exif| orientation(exif))
            .unwrap_or(1),
    ))
}

/// The luma of one pixel over white.
fn grey(samples: &[u8]) -> u8 {
    let sample = |index: usize| u32::from(samples[index]);
    let luma = if samples.len() < 3 {
        sample(0)
    } else {
        (299 * sample(0) + 587 * sample(1) + 114 * sample(2) + 500) / 1000
    };
    let opacity = if samples.len().is_multiple_of(2) {
        sample(samples.len() - 1)
    } else {
        255
    };
    (255 - ((255 - luma) * opacity + 127) / 255) as u8
}

fn jfif_dpi(bytes: &[u8]) -> Option<[f64; 2]> {
    let &[_, _, unit, x_high, x_low, y_high, y_low, ..] =
        bytes.get(6..)?.strip_prefix(b"JFIF\0")?
    else {
        return None;
    };
    let units_in_an_inch = match unit {
        1 => 1.0,
        2 => 2.54,
        _ => return None,
    };
    let density = [[x_high, x_low], [y_high, y_low]].map(u16::from_be_bytes);
    (!density.contains(&0)).then(|| density.map(|count| f64::from(count) * units_in_an_inch))
}

/// The orientation tag in the first directory of an Exif block.
fn orientation(exif: &[u8]) -> Option<u16> {
    const TAG: u16 = 0x112;
    let little = exif.starts_with(b"II");
    let word = |at: usize| {
        let bytes = exif.get(at..at + 2)?.try_into().ok()?;
        Some(if little {
            u16::from_le_bytes(bytes)
        } else {
            u16::from_be_bytes(bytes)
        })
    };
    let directory = usize::from(word(if little { 4 } else { 6 })?);
    let mut entries = (0..usize::from(word(directory)?)).map(|entry| directory + 2 + 12 * entry);
    word(entries.find(|&entry| word(entry) == Some(TAG))? + 8)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encode(width: u32, height: u32, samples: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: 10_000,
            yppu: 5_000,
            unit: png::Unit::Meter,
        }));
        let mut writer = encoder.write_header().unwrap();
        if !samples.is_empty() {
            writer.write_image_data(samples).unwrap();
        }
        drop(writer);
        bytes
    }

    #[test]
    fn colour_becomes_luma_and_transparency_white() {
        let picture =
            Picture::read(&encode(3, 1, &[0, 0, 0, 255, 0, 255, 0, 255, 0, 0, 0, 0])).unwrap();
        assert_eq!(
            (picture.grey, picture.dpi),
            (vec![0, 150, 255], Some([254.0, 127.0]))
        );
    }

    #[test]
    fn a_photo_is_turned_upright() {
        // 24 x 8 pixels at 127 dpi, black, grey and white from the left, to be turned clockwise.
        let bytes = include_bytes!("sideways.jpg");
        let picture = Picture::read(bytes).unwrap();
        assert_eq!((picture.pixels(), picture.dpi), ([8, 24], Some([127.0; 2])));
        assert_eq!(
            [0, 12 * 8, 23 * 8].map(|index| picture.grey[index] / 86),
            [0, 1, 2]
        );
        assert!(matches!(
            Picture::read(&bytes[..bytes.len() - 12]),
            Err(Error::Damaged(_))
        ));
    }

    #[test]
    fn a_huge_or_torn_picture_is_refused() {
        assert!(matches!(
            Picture::read(&encode(100_000, 100_000, &[])),
            Err(Error::TooLarge(_))
        ));
        let whole = encode(4, 4, &[7; 64]);
        assert!(matches!(
            Picture::read(&whole[..whole.len() - 24]),
            Err(Error::Damaged(_))
        ));
    }
}
