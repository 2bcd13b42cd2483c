//! Real boards from four programs, against gerbv and against their own drill files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use stepgate_cam::geometry::Point;
use stepgate_cam::pcb::{Board, File, Import, Role, Side};

use super::bitmap::Bitmap;
use super::{assert_drilled, convert, simulate};
use crate::support::{Sandbox, shared};

/// Each board, with the millimetres for each unit of its drill coordinates.
const BOARDS: [(&str, f64); 4] = [
    ("altium-jtag-adapter", 0.001),
    ("eagle-spark-core", 0.00254),
    ("easyeda-simplefoc-mini", 0.001),
    ("kicad-kroneum", 1.0),
];

fn folder(name: &str) -> String {
    shared(&format!("corpus/pcb/{name}"))
}

fn files_with(name: &str, parts: &[&str]) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder(name))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .filter(|path| {
            parts
                .iter()
                .any(|part| path.file_name().unwrap().to_string_lossy().contains(part))
        })
        .collect()
}

fn holes(name: &str, unit_mm: f64) -> Vec<[f64; 2]> {
    let (mut holes, mut at) = (Vec::new(), [0.0; 2]);
    for path in files_with(name, &[".drl", ".txt"]) {
        for line in fs::read_to_string(path)
            .unwrap()
            .lines()
            .filter(|line| line.starts_with(['X', 'Y']))
        {
            let (x, y) = line
                .trim()
                .trim_start_matches('X')
                .split_once('Y')
                .unwrap_or((&line.trim()[1..], ""));
            at = [(x, at[0]), (y, at[1])]
                .map(|(text, last)| text.parse::<f64>().map_or(last, |value| value * unit_mm));
            holes.push(at);
        }
    }
    holes
}

#[test]
#[ignore = "needs the corpus"]
fn every_board_runs_and_every_hole_is_within_a_step() {
    for (name, unit_mm) in BOARDS {
        let (sandbox, holes) = (Sandbox::new(), holes(name, unit_mm));
        assert_eq!(
            convert(
                &sandbox,
                &folder(name),
                "--feed 40 --cutter-feed 40 --plunge 20"
            )["holes"],
            holes.len()
        );
        simulate(&sandbox, "--machine pcb --trace-every 1");
        convert(
            &sandbox,
            &folder(name),
            "--steps drill --keep-origin --largest-drill 5 --plunge 10",
        );
        let worst = assert_drilled(
            &simulate(&sandbox, "--machine pcb --trace-every 0.005").1,
            &holes,
        );
        println!("{name}: {} holes within {:.1} µm", holes.len(), worst * 1e3);
    }
}

#[test]
#[ignore = "needs gerbv and the corpus"]
fn copper_agrees_with_gerbv_and_keeps_its_islands_when_cut() {
    for (name, _) in BOARDS {
        let read = |path: &PathBuf| File {
            name: path.display().to_string(),
            bytes: fs::read(path).unwrap(),
        };
        let board = Board::read(
            &files_with(name, &[""]).iter().map(read).collect::<Vec<_>>(),
            &Import::default(),
        )
        .unwrap();
        for side in [Side::Top, Side::Bottom] {
            let sandbox = Sandbox::new();
            let design = Bitmap::by_gerbv(
                &sandbox,
                &files_with(name, &[&format!("{side}-copper")])[0],
                board.bounds().grown(1.0),
            );
            let mut ours = design.filled(false);
            ours.paint(&board.layer(Role::Copper(side)).unwrap());
            let area = design.pixels.iter().filter(|&&set| set).count();
            let differing = design
                .pixels
                .iter()
                .zip(&ours.pixels)
                .filter(|(a, b)| a != b)
                .count() as f64
                / area as f64;

            let report = convert(
                &sandbox,
                &folder(name),
                &format!("--steps isolate --passes 1 --keep-origin --side {side} --feed 20"),
            );
            let mut made = design.filled(true);
            for row in simulate(&sandbox, "--machine pcb --trace-every 0.001")
                .1
                .iter()
                .filter(|row| row[3] < -0.035)
            {
                let x = if side == Side::Top {
                    row[1]
                } else {
                    2.0 * board.bounds().centre().x - row[1]
                };
                made.cut(Point::new(x, row[2]), 0.05);
            }
            let gaps = report["sides"][0]["narrow_gaps"].as_array().unwrap().iter();
            let gaps: Vec<Point> = gaps
                .map(|gap| {
                    [0, 1]
                        .map(|axis| gap["in_design_mm"][axis].as_f64().unwrap())
                        .into()
                })
                .collect();
            let (islands, joined) = compare_islands(&design, &made, &gaps);
            println!(
                "{name} {side}: {:.3} % of the copper differs; {islands} islands, {joined} joined at a reported gap",
                differing * 100.0
            );
            assert!(differing < 0.01);
        }
    }
}

/// Asserts that each island of `design` is whole in `made`, and alone unless a gap was reported.
/// Returns the number of islands, and of those that are joined to another.
fn compare_islands(design: &Bitmap, made: &Bitmap, gaps: &[Point]) -> (usize, usize) {
    /// Smaller pieces are the rounding of pixels.
    const SPECK: usize = 20;
    let made_labels = made.islands();
    let mut shared_pixels: BTreeMap<u32, BTreeMap<u32, usize>> = BTreeMap::new();
    let pairs: Vec<(u32, u32)> = design
        .islands()
        .into_iter()
        .zip(made_labels.iter().copied())
        .collect();
    for run in pairs.chunk_by(|a, b| a == b).filter(|run| run[0].0 != 0) {
        *shared_pixels
            .entry(run[0].0)
            .or_default()
            .entry(run[0].1)
            .or_default() += run.len();
    }
    shared_pixels.retain(|_, pieces| pieces.values().sum::<usize>() > SPECK);
    let bridged: BTreeSet<u32> = gaps
        .iter()
        .map(|&gap| made_labels[made.index(gap)])
        .collect();
    let (mut taken, mut joined) = (BTreeSet::new(), 0);
    for pieces in shared_pixels.values() {
        let whole: Vec<_> = pieces
            .iter()
            .filter(|piece| *piece.0 != 0 && *piece.1 > SPECK)
            .collect();
        assert!(
            whole.len() == 1 && *whole[0].1 > 10 * pieces.get(&0).unwrap_or(&0),
            "an island is cut: {pieces:?}"
        );
        if !taken.insert(*whole[0].0) {
            assert!(
                bridged.contains(whole[0].0),
                "two islands are joined where no gap was reported"
            );
            joined += 1;
        }
    }
    assert!(joined <= gaps.len());
    (shared_pixels.len(), joined)
}

/// The work lies 0.3 mm above the zero that the job starts with, so only probing finds it.
#[test]
#[ignore = "needs the corpus"]
fn every_board_runs_with_an_operator_at_its_tool_changes_and_with_probing() {
    for (name, _) in BOARDS {
        let sandbox = Sandbox::new();
        convert(
            &sandbox,
            &folder(name),
            "--probe --feed 40 --cutter-feed 40 --plunge 20",
        );
        let job = sandbox.read("job.nc");
        let pauses = job
            .lines()
            .filter(|line| line.ends_with("M6") || *line == "M0")
            .count();
        let steps = "{ until = \"held\", do = \"resume\" },\n".repeat(pauses);
        let ending = "{ until = \"idle\" }";
        sandbox.write("steps.toml", format!("step = [{steps}{ending}]"));
        let options =
            "--machine pcb --scenario steps.toml --set simulation.surface=0.3 --trace-every 0.05";
        let trace = simulate(&sandbox, options).1;
        let deepest = trace.iter().map(|row| row[3]).fold(f64::MAX, f64::min);
        println!("{name}: {pauses} pauses, down to Z{deepest}");
        assert!(
            pauses >= 3 && (-2.0..-1.3).contains(&deepest),
            "{name}: {deepest}"
        );
    }
}
