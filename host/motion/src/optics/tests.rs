use approx::assert_abs_diff_eq;

use super::*;

#[test]
fn the_corner_of_pott_1998() {
    let distance = 305.141;
    let lens = Lens::None {
        distance,
        mirror_gap: 0.0,
    };
    let optics = Optics::new(lens, 40.0, None);
    // The field of 40 mm is a swing of 7.5°.
    let degrees = optics
        .command([20.0, 20.0])
        .map(|command| command / 40.0 * 7.5);
    assert_abs_diff_eq!(degrees[0], 3.741994, epsilon = 1e-6);
    assert_abs_diff_eq!(degrees[1], 3.75, epsilon = 1e-9);
    assert_abs_diff_eq!(optics.spot([20.0, 20.0])[0] - 20.0, 0.04291, epsilon = 1e-5);
    assert_abs_diff_eq!(optics.defocus([20.0, 20.0]), 1.30807, epsilon = 1e-5);
}

#[test]
fn the_grid_follows_a_parabola_up_to_its_edge() {
    let shift = |x: f64, y: f64| [1e-3 * x * y, 2e-3 * x * x - 0.01 * y];
    let place = |index: i32| f64::from(index - 2) * 10.0;
    let rows = (0..5).map(|y| (0..5).map(|x| shift(place(x), place(y))).collect());
    let grid = Correction::new(40.0, rows.collect()).unwrap();
    for [x, y] in [[0.0, 0.0], [-17.0, 3.0], [19.0, -20.0], [4.0, 14.0]] {
        assert_abs_diff_eq!(&grid.at([x, y])[..], &shift(x, y)[..], epsilon = 1e-12);
    }
}

fn barrel([x, y]: [f64; 2]) -> [f64; 2] {
    let scale = 1.0 - 0.01 * (x * x + y * y) / 2500.0;
    [scale * x + 0.004 * y + 0.1, scale * y - 0.2]
}

/// The worst error between the points of a fit to a pattern with `side` crosses a side.
fn fitted_error(side: i32, noise: f64) -> (f64, usize) {
    let mut random = fastrand::Rng::with_seed(4);
    let place = |index: i32| (f64::from(index) / f64::from(side - 1) - 0.5) * 98.0;
    let points = (0..side * side).map(|index| {
        let aimed = [place(index % side), place(index / side)];
        let measured = barrel(aimed).map(|value| value + (random.f64() - 0.5) * 2.0 * noise);
        Measurement { aimed, measured }
    });
    let fit = FieldFit::new(&points.collect::<Vec<_>>(), 100.0).unwrap();
    let optics = Optics::new(Lens::Ideal, 110.0, Some(fit.correction));
    let errors = (0..2000).map(|_| {
        let wanted = [(); 2].map(|()| (random.f64() - 0.5) * 96.0);
        let landed = barrel(optics.command(wanted));
        (landed[0] - wanted[0]).hypot(landed[1] - wanted[1])
    });
    (errors.fold(0.0, f64::max), fit.degree)
}

#[test]
fn exact_points_get_a_fine_fit_and_noisy_ones_a_smooth_one() {
    let (error, _) = fitted_error(9, 0.0);
    assert!(error < 5e-4, "{error}");
    let (error, degree) = fitted_error(9, 0.02);
    assert!(error < 0.025 && degree == 3, "{error} with degree {degree}");
    let (error, degree) = fitted_error(5, 0.0);
    assert!(error < 0.02, "{error} with degree {degree}");
}

#[test]
fn points_in_one_line_are_refused() {
    let point = |x: i32| Measurement {
        aimed: [f64::from(x), 1.0],
        measured: [f64::from(x) * 1.01, 1.0],
    };
    assert!(FieldFit::new(&(0..9).map(point).collect::<Vec<_>>(), 20.0).is_err());
}
