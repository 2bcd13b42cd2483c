//! Reading a picture as grey values.

use super::MOST_PIXELS;
use super::metadata::Metadata;
use crate::error::{Error, Result};
use image::codecs::{
    bmp::BmpDecoder, gif::GifDecoder, png::PngDecoder, tiff::TiffDecoder, webp::WebPDecoder,
};
use image::{AnimationDecoder, ImageDecoder, ImageError, ImageFormat, Limits};
use std::io::Cursor;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{colorspace::ColorSpace, options::DecoderOptions};

/// What a decoder may hold: the most pixels, with four channels of 16 bits.
const MOST_UNPACKED_BYTES: u64 = 8 * MOST_PIXELS as u64;

/// A grey picture, upright and with white behind whatever was transparent.
#[derive(Clone, Debug, Default)]
pub struct Picture {
    pub(super) width: usize,
    pub(super) height: usize,
    /// Row by row from the top; 0 is black.
    pub(super) grey: Vec<u8>,
    pub(super) dpi: Option<[f64; 2]>,
    pub(super) pixel_height: f64,
    pub(super) is_transparent: bool,
    pub(super) notes: Vec<String>,
}

impl Picture {
    /// Whether a file starts as a picture of any kind does.
    pub fn recognises(bytes: &[u8]) -> bool {
        image::guess_format(bytes).is_ok()
    }

    /// Reads a PNG, JPEG, BMP, GIF, WebP or TIFF file, which it tells apart by their content.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let unknown = || {
            Error::Damaged(
                "this is not a PNG, JPEG, BMP, GIF, WebP or TIFF picture; save it as one, or use `cam drawing` for SVG and DXF".into(),
            )
        };
        let format = image::guess_format(bytes).map_err(|_| unknown())?;
        let (mut picture, exif) = match format {
            ImageFormat::Jpeg => jpeg(bytes)?,
            _ => {
                let refusal = |error| refusal(format, &error);
                let (decoder, is_animated) =
                    open(bytes, format).map_err(refusal)?.ok_or_else(unknown)?;
                let (width, height) = decoder.dimensions();
                check_size(width as usize, height as usize)?;
                let (mut picture, exif) = unpack(decoder).map_err(refusal)?;
                if is_animated || format == ImageFormat::Gif && has_second_frame(bytes) {
                    picture
                        .notes
                        .push("the picture is animated, and only its first frame is marked".into());
                }
                (picture, exif)
            }
        };
        let metadata = Metadata::read(bytes, format, exif);
        (picture.dpi, picture.pixel_height) = (metadata.dpi, metadata.pixel_height);
        picture.notes.extend(metadata.notes);
        Ok(picture.upright(metadata.orientation))
    }

    /// What the file holds that is not used.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// A pixel's height over its width. A scan or a fax may have more pixels across than up.
    pub fn pixel_height(&self) -> f64 {
        self.pixel_height
    }

    /// Whether any pixel was more transparent than opaque.
    pub fn is_transparent(&self) -> bool {
        self.is_transparent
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
    fn upright(self, orientation: u32) -> Self {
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
            pixel_height: self.pixel_height.powi(if sideways { -1 } else { 1 }),
            ..self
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

fn refusal(format: ImageFormat, error: &ImageError) -> Error {
    let name = format!("{format:?}").to_uppercase();
    match error {
        ImageError::Limits(_) => Error::TooLarge(format!(
            "the {name} is beyond the limit of {} million pixels, or of {} MB unpacked",
            MOST_PIXELS / 1e6,
            MOST_UNPACKED_BYTES / 1_000_000
        )),
        ImageError::Unsupported(what) => Error::Damaged(format!(
            "this kind of {name} cannot be read; save it as PNG ({what})"
        )),
        _ => Error::Damaged(format!("the {name} is damaged: {error}")),
    }
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.max_alloc = Some(MOST_UNPACKED_BYTES + (16 << 20));
    limits
}

/// A decoder that has read the header, and whether that tells of an animation.
type Opened<'a> = (Box<dyn ImageDecoder + 'a>, bool);

/// Gives nothing for a format that is not taken.
fn open(bytes: &[u8], format: ImageFormat) -> image::ImageResult<Option<Opened<'_>>> {
    let bytes = Cursor::new(bytes);
    Ok(Some(match format {
        ImageFormat::Png => {
            let decoder = PngDecoder::with_limits(bytes, limits())?;
            let is_animated = decoder.is_apng()?;
            (Box::new(decoder), is_animated)
        }
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(bytes)?;
            let is_animated = decoder.has_animation();
            (Box::new(decoder), is_animated)
        }
        ImageFormat::Bmp => (Box::new(BmpDecoder::new(bytes)?), false),
        ImageFormat::Gif => (Box::new(GifDecoder::new(bytes)?), false),
        ImageFormat::Tiff => (Box::new(TiffDecoder::new(bytes)?), false),
        _ => return Ok(None),
    }))
}

fn has_second_frame(gif: &[u8]) -> bool {
    GifDecoder::new(Cursor::new(gif)).is_ok_and(|mut decoder| {
        decoder.set_limits(limits()).is_ok() && decoder.into_frames().nth(1).is_some()
    })
}

/// The pixels, and the Exif block if there is one.
fn unpack(
    mut decoder: Box<dyn ImageDecoder + '_>,
) -> image::ImageResult<(Picture, Option<Vec<u8>>)> {
    limits().reserve(decoder.total_bytes())?;
    decoder.set_limits(limits())?;
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    let exif = decoder.exif_metadata()?;
    let mut samples = vec![0; decoder.total_bytes() as usize];
    decoder.read_image_boxed(&mut samples)?;
    samples = match colour.bytes_per_pixel() / colour.channel_count() {
        1 => samples,
        2 => (samples.as_chunks().0.iter())
            .map(|&wide| (u16::from_ne_bytes(wide) >> 8) as u8)
            .collect(),
        _ => (samples.as_chunks().0.iter())
            .map(|&real| (f32::from_ne_bytes(real) * 255.0).round() as u8)
            .collect(),
    };
    let pixels = || samples.chunks_exact(colour.channel_count().into());
    let picture = Picture {
        width: width as usize,
        height: height as usize,
        grey: pixels().map(grey).collect(),
        is_transparent: colour.has_alpha() && pixels().any(|pixel| pixel[pixel.len() - 1] < 128),
        ..Picture::default()
    };
    Ok((picture, exif))
}

/// By the decoder that `image` uses too, which `image` cannot set to be strict.
fn jpeg(bytes: &[u8]) -> Result<(Picture, Option<Vec<u8>>)> {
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
        ..Picture::default()
    };
    Ok((picture, decoder.exif().cloned()))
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
        } else {
            writer.write_chunk(png::chunk::IDAT, &[0; 8]).unwrap();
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

    /// An Exif block with these tags of one short number each.
    fn exif(tags: &[(u16, u16)]) -> Vec<u8> {
        let mut block = b"II*\0\x08\0\0\0".to_vec();
        let entries = tags
            .iter()
            .flat_map(|&(tag, value)| [tag, 3, 1, 0, value, 0]);
        let words = [tags.len() as u16].into_iter().chain(entries).chain([0, 0]);
        block.extend(words.flat_map(u16::to_le_bytes));
        block
    }

    #[test]
    fn every_format_gives_the_same_pixels_and_is_refused_when_torn() {
        use ImageFormat::{Bmp, Gif, Png, Tiff, WebP};
        let grey: Vec<u8> = (0..48 * 32).map(|i| (i * 7 % 16 * 17) as u8).collect();
        let rgb: Vec<u8> = grey.iter().flat_map(|&value| [value; 3]).collect();
        for format in [Png, Bmp, Gif, WebP, Tiff] {
            let mut file = Cursor::new(Vec::new());
            image::write_buffer_with_format(
                &mut file,
                &rgb,
                48,
                32,
                image::ColorType::Rgb8,
                format,
            )
            .unwrap();
            let file = file.into_inner();
            let picture = Picture::read(&file).unwrap();
            assert!(
                picture.grey == grey && picture.notes.is_empty(),
                "{format:?}"
            );
            assert!(
                Picture::read(&file[..file.len() * 2 / 3]).is_err(),
                "{format:?}"
            );
        }
    }

    #[test]
    fn exif_turns_and_sizes_a_png_and_a_webp() {
        use image::ImageEncoder;
        fn encode(mut encoder: impl ImageEncoder) {
            // Turned anticlockwise, at 50 x 100 pixels a centimetre.
            let tags = [(0x112, 8), (0x11a, 50), (0x11b, 100), (0x128, 3)];
            encoder.set_exif_metadata(exif(&tags)).unwrap();
            encoder
                .write_image(&[0, 255], 2, 1, image::ExtendedColorType::L8)
                .unwrap();
        }
        let (mut png, mut webp) = (Vec::new(), Vec::new());
        encode(image::codecs::png::PngEncoder::new(&mut png));
        encode(image::codecs::webp::WebPEncoder::new_lossless(&mut webp));
        for file in [png, webp] {
            let picture = Picture::read(&file).unwrap();
            assert_eq!(
                (picture.pixels(), &picture.grey[..]),
                ([1, 2], &[255, 0][..])
            );
            assert_eq!(
                (picture.dpi, picture.pixel_height),
                (Some([254.0, 127.0]), 2.0)
            );
        }
    }

    #[test]
    fn the_other_frames_of_an_animation_are_named() {
        let mut file = Vec::new();
        let frames =
            [0, 255].map(|red| image::RgbaImage::from_pixel(2, 2, [red, 0, 0, 255].into()));
        (image::codecs::gif::GifEncoder::new(&mut file)
            .encode_frames(frames.map(image::Frame::new)))
        .unwrap();
        let picture = Picture::read(&file).unwrap();
        assert!(picture.grey == [0; 4] && picture.notes[0].contains("first frame"));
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
