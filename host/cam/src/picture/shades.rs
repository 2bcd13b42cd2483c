//! From a picture's pixels to the power of each dot.

use super::Picture;

/// How grey is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shading {
    /// Power follows darkness.
    Grey,
    /// Dots of full power, by the error diffusion of Floyd and Steinberg.
    Dither,
    /// The same by Jarvis, Judice and Ninke, which is coarser and keeps edges sharper.
    Jarvis,
    /// Dots of full power in Bayer's regular pattern.
    Ordered,
    /// Full power wherever the picture is darker than half.
    Threshold,
}

/// Columns ahead, rows down and weight.
type Kernel = &'static [(isize, usize, f32)];

const FLOYD_STEINBERG: Kernel = &[(1, 0, 7.0), (-1, 1, 3.0), (0, 1, 5.0), (1, 1, 1.0)];
#[rustfmt::skip]
const JARVIS: Kernel = &[
                                             (1, 0, 7.0), (2, 0, 5.0),
    (-2, 1, 3.0), (-1, 1, 5.0), (0, 1, 7.0), (1, 1, 5.0), (2, 1, 3.0),
    (-2, 2, 1.0), (-1, 2, 3.0), (0, 2, 5.0), (1, 2, 3.0), (2, 2, 1.0),
];

/// The dots of a raster, row by row from the top: 0 is off and 255 is full power.
///
/// `tone` turns a dot's darkness, from 0 to 1, into the darkness wanted.
pub(super) fn dots(
    picture: &Picture,
    [columns, rows]: [usize; 2],
    shading: Shading,
    tone: impl Fn(f32) -> f32,
) -> Vec<u8> {
    let kernel = match shading {
        Shading::Dither => FLOYD_STEINBERG,
        Shading::Jarvis => JARVIS,
        _ => &[],
    };
    let total: f32 = kernel.iter().map(|&(.., weight)| weight).sum();
    let mut errors = [(); 3].map(|()| vec![0.0; columns]);
    let mut dots = vec![0; columns * rows];
    for (row, dots) in dots.chunks_exact_mut(columns).enumerate() {
        let darkness = resampled_row(picture, row, [columns, rows]);
        // There and back, so that errors do not drift to one side.
        let ahead = if row % 2 == 0 { 1 } else { -1 };
        for column in (0..columns).map(|i| if ahead > 0 { i } else { columns - 1 - i }) {
            let exact = tone(darkness[column]);
            let wanted = exact + errors[0][column];
            let got = match shading {
                Shading::Grey => wanted,
                Shading::Ordered => f32::from(wanted > bayer(column, row)),
                // Paper white stays clean, whatever error reaches it.
                _ => f32::from(wanted > 0.5 && exact > 0.002),
            };
            dots[column] = (got * 255.0).round() as u8;
            for &(across, down, weight) in kernel {
                if let Some(error) =
                    errors[down].get_mut(column.wrapping_add_signed(across * ahead))
                {
                    *error += (wanted - got).min(1.0) * weight / total;
                }
            }
        }
        errors[0].fill(0.0);
        errors.rotate_left(1);
    }
    dots
}

/// The mean darkness under each dot of one row.
fn resampled_row(picture: &Picture, row: usize, [columns, rows]: [usize; 2]) -> Vec<f32> {
    let mut line = vec![0.0; picture.width];
    for (y, share) in shares(row, rows, picture.height) {
        for (sum, &grey) in line.iter_mut().zip(&picture.grey[y * picture.width..]) {
            *sum += share * f32::from(255 - grey) / 255.0;
        }
    }
    let mean = |column| {
        shares(column, columns, picture.width)
            .map(|(x, share)| line[x] * share)
            .sum::<f32>()
    };
    (0..columns)
        .map(|column| mean(column).clamp(0.0, 1.0))
        .collect()
}

/// The pixels under one of `dots`, and the share of the dot that each covers.
fn shares(dot: usize, dots: usize, pixels: usize) -> impl Iterator<Item = (usize, f32)> {
    let [from, to] = [dot, dot + 1].map(|edge| edge as f64 * pixels as f64 / dots as f64);
    let covered = move |pixel: usize| to.min(pixel as f64 + 1.0) - from.max(pixel as f64);
    (from as usize..pixels.min(to.ceil() as usize))
        .map(move |pixel| (pixel, (covered(pixel) / (to - from)) as f32))
}

/// A threshold of the 8 x 8 matrix.
fn bayer(column: usize, row: usize) -> f32 {
    let rank = (0..3).fold(0, |rank, bit| {
        rank << 2 | ((column ^ row) >> bit & 1) << 1 | row >> bit & 1
    });
    (rank as f32 + 0.5) / 64.0
}
