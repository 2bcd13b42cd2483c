use stepgate_gcode::{Action, Config, Move, Reader};

use super::*;

fn found(job: &str, config: RasterConfig) -> Vec<Found> {
    let (mut finder, mut all) = (Finder::new(config, 0.01), Vec::new());
    for command in Reader::new(job.as_bytes(), laser()) {
        let command = command.unwrap();
        if let Action::Move(motion) = command.action {
            finder.push(command.line, &motion, &mut |one| all.push(one));
        }
    }
    finder.flush(&mut |one| all.push(one));
    all
}

pub(crate) fn laser() -> Config {
    Config {
        laser: true,
        ..Config::default()
    }
}

#[test]
fn rounded_coordinates_give_the_pictures_own_pixels() {
    // 300 dots an inch, written with three decimals, with gaps as S0 and as G0.
    let mut random = fastrand::Rng::with_seed(5);
    let (mut job, mut pixels) = ("M4 F6000\n".to_owned(), Vec::new());
    for index in 0..400 {
        let shade = if index % 7 == 3 { 0 } else { random.u8(1..) };
        let shade = if index == 0 { 255 } else { shade };
        let length = if index == 1 { 90 } else { random.usize(2..9) };
        pixels.resize(pixels.len() + length, shade);
        let x = pixels.len() as f64 * 25.4 / 300.0;
        job += &format!("G{} X{x:.3} S{shade}\n", u8::from(index % 14 != 3));
    }
    let [(_, _, Some(run))] = &found(&job, RasterConfig::default())[..] else {
        panic!("not one run");
    };
    assert_eq!(run.pixels, pixels);
    approx::assert_abs_diff_eq!(run.pitch, 25.4 / 300.0, epsilon = 1e-6);
}

#[test]
fn a_curve_with_changing_power_is_no_raster() {
    let point = |i: i32| {
        format!(
            "G1 X{} Y{} S{}\n",
            f64::from(i) * 0.1,
            f64::from(i * i) * 2e-5,
            9 + i
        )
    };
    let job: String = (1..200).map(point).collect();
    let moves = found(&format!("M3 F600\n{job}"), RasterConfig::default());
    for (_, motion, _) in moves {
        let [x, y, ..] = motion.point_at(0.5);
        approx::assert_abs_diff_eq!(y, x * x * 2e-3, epsilon = 0.005);
    }
}

#[test]
fn a_scan_offset_moves_each_line_back_and_leaves_no_gap_in_the_path() {
    let job = "M4 F6000 G91\nG1 X2 S0\nX1 S9\nX1 S8\nX1 S7\nX1 S6\nX1 S5\nX2 S0\nY0.1\n\
               X-2\nX-5 S9\nG0 Y20\nG1 Y5 X5 S9\nG0 X1\n";
    let config = RasterConfig {
        scan_offset: 0.2,
        scan_delay: 1e-3,
        ..RasterConfig::default()
    };
    let moves: Vec<Move> = found(job, config)
        .into_iter()
        .map(|(_, motion, _)| motion)
        .collect();
    assert!(moves.windows(2).all(|pair| pair[0].end == pair[1].start));
    let lit = moves
        .iter()
        .filter(|motion| motion.beam != stepgate_gcode::Beam::Off);
    let ends: Vec<f64> = lit
        .flat_map(|motion| [motion.start[0], motion.end[0]])
        .collect();
    // The run, the plain line beside it, and a vector that is no part of the raster.
    approx::assert_abs_diff_eq!(
        &ends[..],
        &[1.7, 6.7, 7.3, 2.3, 2.0, 7.0][..],
        epsilon = 1e-9
    );
}

#[test]
fn a_mark_finer_than_the_tolerance_keeps_its_pixel() {
    let job = "M3 F600 G91\nG1 X0.008 S9\nX0.024 S0\nX0.008 S9\nX0.008 S0\nX0.024 S9\n";
    let [(_, _, Some(run))] = &found(job, RasterConfig::default())[..] else {
        panic!("not one run");
    };
    assert_eq!(run.pixels, [255, 0, 0, 0, 255, 0, 255, 255, 255]);
}
