//! Boards as pixels, which share no geometry with the program.

use std::fs::File;
use std::io::BufReader;
use std::process::Command;

use stepgate_cam::geometry::{Bounds, Path, Point, Region};

use crate::support::{Outcome, Sandbox};

pub const PIXEL_MM: f64 = 0.01;

/// Set and unset pixels, row by row from the top.
#[derive(Clone)]
pub struct Bitmap {
    top_left: Point,
    columns: usize,
    pub pixels: Vec<bool>,
}

impl Bitmap {
    /// How gerbv draws a Gerber file within `window`.
    pub fn by_gerbv(sandbox: &Sandbox, file: &std::path::Path, window: Bounds) -> Self {
        let [columns, rows] =
            <[f64; 2]>::from(window.size()).map(|side| (side / PIXEL_MM) as usize);
        let mut gerbv = Command::new("gerbv");
        gerbv
            .args(["-x", "png", "-a", "-B0", "-b#000000", "-f#ffffffff", "-o"])
            .arg(sandbox.path("gerbv.png"));
        // A window in pixels may have no more than 2000 a side.
        let [width, height] = [columns, rows].map(|side| (side as f64 + 0.01) * PIXEL_MM / 25.4);
        gerbv
            .arg(format!("-D{}", 25.4 / PIXEL_MM))
            .arg(format!("-W{width:.7}x{height:.7}"));
        gerbv.arg(format!(
            "--origin={:.6}x{:.6}",
            window.min.x / 25.4,
            window.min.y / 25.4
        ));
        Outcome::of(gerbv.arg(file)).success();
        let mut decoder = png::Decoder::new(BufReader::new(
            File::open(sandbox.path("gerbv.png")).unwrap(),
        ));
        decoder.set_limits(png::Limits { bytes: 1 << 30 });
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut bytes).unwrap();
        assert_eq!(
            [frame.width as usize, frame.height as usize],
            [columns, rows]
        );
        let pixels = bytes
            .iter()
            .step_by(frame.color_type.samples())
            .map(|&red| red > 127)
            .collect();
        Self {
            top_left: window.min + Point::new(0.0, rows as f64 * PIXEL_MM),
            columns,
            pixels,
        }
    }

    pub fn filled(&self, value: bool) -> Self {
        Self {
            pixels: vec![value; self.pixels.len()],
            ..*self
        }
    }

    /// A point in pixels, where each pixel's middle has whole numbers.
    fn place(&self, point: Point) -> Point {
        Point::new(point.x - self.top_left.x, self.top_left.y - point.y) * (1.0 / PIXEL_MM)
            - Point::new(0.5, 0.5)
    }

    pub fn index(&self, point: Point) -> usize {
        let Point { x, y } = self.place(point);
        y.round() as usize * self.columns + x.round() as usize
    }

    /// Sets the pixels whose middle is in `area`.
    pub fn paint(&mut self, area: &Region) {
        let mut crossings = Vec::new();
        for (a, b) in area
            .loops()
            .flat_map(Path::edges)
            .map(|(a, b)| (self.place(a), self.place(b)))
        {
            for row in a.y.min(b.y).ceil() as usize..a.y.max(b.y).ceil() as usize {
                crossings.push(
                    row * self.columns
                        + a.lerp(b, (row as f64 - a.y) / (b.y - a.y)).x.ceil() as usize,
                );
            }
        }
        crossings.sort_unstable();
        crossings
            .chunks(2)
            .for_each(|span| self.pixels[span[0]..span[1]].fill(true));
    }

    /// Clears a disc.
    pub fn cut(&mut self, centre: Point, radius: f64) {
        let (centre, radius) = (self.place(centre), radius / PIXEL_MM);
        for row in (centre.y - radius).ceil() as usize..=(centre.y + radius) as usize {
            let half = (radius * radius - (row as f64 - centre.y).powi(2))
                .max(0.0)
                .sqrt();
            let [from, to] =
                [centre.x - half, centre.x + half].map(|x| row * self.columns + x.ceil() as usize);
            self.pixels[from..to].fill(false);
        }
    }

    /// For each pixel the number of its connected island, from 1, or 0 if it is not set.
    pub fn islands(&self) -> Vec<u32> {
        let (mut labels, mut count) = (vec![0; self.pixels.len()], 0);
        let mut reached = Vec::new();
        for start in 0..labels.len() {
            if self.pixels[start] && labels[start] == 0 {
                count += 1;
                reached.push(start);
            }
            while let Some(from) = reached.pop() {
                let mut is_open = |index: usize| {
                    self.pixels.get(index) == Some(&true) && labels[index] == 0 && {
                        labels[index] = count;
                        true
                    }
                };
                let row = from - from % self.columns;
                let right = (from..row + self.columns)
                    .take_while(|&index| is_open(index))
                    .count();
                let left = (row..from)
                    .rev()
                    .take_while(|&index| right > 0 && is_open(index))
                    .count();
                for index in from - left..from + right {
                    for beside in [index.wrapping_sub(self.columns), index + self.columns] {
                        let starts_run = index == from - left
                            || self.pixels.get(beside.wrapping_sub(1)) != Some(&true);
                        if starts_run
                            && self.pixels.get(beside) == Some(&true)
                            && labels[beside] == 0
                        {
                            reached.push(beside);
                        }
                    }
                }
            }
        }
        labels
    }
}
