//! Large fills and pictures, each beside one of a tenth of the size.

use std::fs;

use crate::support::{best_of, compare, measure, stepgate};

/// A strategy, and the rectangles that take it a hundred thousand and a million vectors.
const CASES: [(&str, [&str; 2]); 5] = [
    ("bidirectional", ["100x100", "100x1000"]),
    ("random", ["100x100", "100x1000"]),
    ("chessboard", ["25x25", "250x250"]),
    ("spiral-in", ["50x50", "500x500"]),
    ("hilbert", ["0.354x0.354", "1.12x1.12"]),
];

pub fn run() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let job = folder.path().join("fill.nc").display().to_string();
    for (strategy, rectangles) in CASES {
        let [small, large] = rectangles.map(|rect| {
            let args = [
                "cam",
                "fill",
                "--rect",
                rect,
                "--hatch",
                "0.001",
                "--strategy",
                strategy,
                "--json",
                "-o",
                &job,
            ];
            let cost = best_of(2, &mut stepgate(&args));
            cost.print(&format!("{strategy}, {} vectors", cost.number("vectors")));
            cost
        });
        let (time, memory) = (large.cpu_s / small.cpu_s, large.peak_mib / small.peak_mib);
        println!("{:<44} {time:>9.3} x     {memory:>8.2} x", "  ratio");
    }
}

/// `spiral-in` on plates with holes of 2 mm, 4 mm apart: on a grid, and each moved at random.
pub fn holes() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    for (layout, stray) in [("a grid", 0.0), ("random", 1.5)] {
        let [small, large] = [(50, 40), (160, 125)].map(|(columns, rows)| {
            let mut random = fastrand::Rng::with_seed(1);
            let mut hole = |i: u32| {
                let [x, y] = [i % columns, i / columns].map(|cell| f64::from(4 * cell + 2) + stray * (random.f64() - 0.5));
                format!(r#"<circle cx="{x:.3}" cy="{y:.3}" r="1" fill="white"/>"#)
            };
            let holes: String = (0..columns * rows).map(&mut hole).collect();
            let (width, height) = (4 * columns, 4 * rows);
            let svg = format!(
                r#"<svg width="{width}mm" height="{height}mm" viewBox="0 0 {width} {height}"><rect width="{width}" height="{height}"/>{holes}</svg>"#
            );
            fs::write(folder.path().join("plate.svg"), svg).expect("a writable folder");
            let args = ["cam", "fill", "plate.svg", "--strategy", "spiral-in", "--json", "-o", "plate.nc"];
            measure(stepgate(&args).current_dir(folder.path()))
        });
        let label = |holes, cost: &crate::support::Cost| {
            format!(
                "{holes} holes, {layout}, {} vectors",
                cost.number("vectors")
            )
        };
        compare(&label(20_000, &large), &large, &label(2000, &small), &small);
    }
}

/// A picture with a camera's size, resolution tag and noise, under default options. Its job must
/// pass the check and be small enough for the console.
pub fn photograph() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let [small, large] = [(1730, 1154), (5472, 3648)].map(|(width, height)| {
        let file = fs::File::create(folder.path().join("photo.png")).expect("a writable folder");
        let mut encoder = png::Encoder::new(std::io::BufWriter::new(file), width, height);
        // 72 dpi would suit the small one, so both say 20, which suits neither.
        encoder.set_pixel_dims(Some(png::PixelDimensions {
            xppu: 787,
            yppu: 787,
            unit: png::Unit::Meter,
        }));
        let mut random = fastrand::Rng::with_seed(1);
        let pixels: Vec<u8> = (0..width * height)
            .map(|i| (i % width * 200 / width) as u8 + random.u8(..40))
            .collect();
        (encoder
            .write_header()
            .and_then(|mut png| png.write_image_data(&pixels)))
        .expect("a writable file");
        drop(pixels);
        let run = |args: &[&str]| measure(stepgate(args).current_dir(folder.path()));
        let cost = run(&["cam", "image", "photo.png", "-o", "photo.nc"]);
        run(&["check", "photo.nc"]);
        let bytes = fs::metadata(folder.path().join("photo.nc"))
            .expect("a job")
            .len();
        assert!(bytes < 256 << 20);
        println!("{width} x {height} pixels make {} MiB", bytes >> 20);
        cost
    });
    compare("20 megapixels", &large, "2 megapixels", &small);
}
