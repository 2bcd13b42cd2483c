//! The AutoCAD colour index.

use crate::drawing::Colour;

/// Index 7 is white on a dark screen and black on paper. A drawing is paper.
pub(super) fn indexed(index: i64) -> Colour {
    const FIRST: [Colour; 9] = [
        [255, 0, 0],
        [255, 255, 0],
        [0, 255, 0],
        [0, 255, 255],
        [0, 0, 255],
        [255, 0, 255],
        [0; 3],
        [128; 3],
        [192; 3],
    ];
    match index {
        1..=9 => FIRST[index as usize - 1],
        // 24 hues, each in five brightnesses, each full and pale.
        10..=249 => {
            let hue = (index / 10 - 1) as f64 / 4.0;
            let value = [255.0, 204.0, 153.0, 127.0, 76.0][index as usize % 10 / 2];
            let saturation = if index % 2 == 0 { 1.0 } else { 0.5 };
            [5.0, 3.0, 1.0].map(|offset: f64| {
                let sector = (offset + hue) % 6.0;
                (value * (1.0 - saturation * sector.min(4.0 - sector).clamp(0.0, 1.0))) as u8
            })
        }
        250..=255 => [[51, 91, 132, 173, 214, 255][index as usize - 250]; 3],
        _ => [0; 3],
    }
}
