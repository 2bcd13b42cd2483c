//! How a head is mounted, as its measured test pattern shows.

use anyhow::{Result, ensure};
use stepgate_motion::optics::Mounting;

use super::points::Row;

/// A field correction takes up a turn of this many degrees. More is put down to the mounting.
const SMALL_TURN: f64 = 2.0;

/// The mounting that the points show, unless it is the one that they were `marked` with.
pub(super) fn remedy(rows: &[Row], marked: Mounting) -> Result<Option<Mounting>> {
    let Some(map) = linear_fit(rows) else {
        return Ok(None);
    };
    let landed = |[x, y]: [f64; 2]| [0, 1].map(|i| map[0][i] * x + map[1][i] * y);
    let axes = marked.axes().map(landed);
    for (size, mirror) in axes.map(|[x, y]| x.hypot(y)).into_iter().zip(["X", "Y"]) {
        ensure!(
            (0.75..=1.25).contains(&size),
            "the {mirror} mirror's marks are {size:.3} times their size; \
             check that the table is in millimetres, and `galvo.field`"
        );
    }
    let error = Mounting::nearest(map);
    if error.flips() == [false; 3] && error.rotation.abs() <= SMALL_TURN {
        return Ok(None);
    }
    let mut found = Mounting::nearest(axes);
    found.rotation = match found.rotation.abs() > SMALL_TURN {
        true => (found.rotation * 1e3).round() / 1e3,
        false => 0.0,
    };
    Ok(Some(found))
}

/// Where a millimetre along X, and one along Y, has landed. Points in one line do not tell.
fn linear_fit(rows: &[Row]) -> Option<[[f64; 2]; 2]> {
    let values = |row: &Row| {
        [
            row.nominal[0],
            row.nominal[1],
            row.measured[0],
            row.measured[1],
        ]
    };
    let means = [0, 1, 2, 3]
        .map(|i| rows.iter().map(|row| values(row)[i]).sum::<f64>() / rows.len() as f64);
    let moment = |i: usize, j: usize| -> f64 {
        let products = (rows.iter().map(values)).map(|it| (it[i] - means[i]) * (it[j] - means[j]));
        products.sum()
    };
    let (xx, xy, yy) = (moment(0, 0), moment(0, 1), moment(1, 1));
    let determinant = xx * yy - xy * xy;
    (determinant > 1e-6 * (xx + yy).powi(2)).then(|| {
        [[yy, -xy], [-xy, xx]]
            .map(|[x, y]| [2, 3].map(|i| (x * moment(0, i) + y * moment(1, i)) / determinant))
    })
}
