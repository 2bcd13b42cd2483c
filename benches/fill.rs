//! Fills of a million vectors, each beside one of a tenth of the size.

use crate::support::{best_of, stepgate};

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
