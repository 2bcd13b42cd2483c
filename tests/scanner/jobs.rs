//! Machines and jobs of the scanner's tests and benchmarks.

/// The scanner of Fehrenbacher et al.
pub const GALVO: &str = "[motion]\npath_tolerance = 0.002\n\
    [galvo]\nfield = 50\nmax_velocity = 10000\nmax_acceleration = 31e6\n\
    [laser]\nmode = \"pso\"\npulse_pitch = 0.003\nmax_pulse_rate = 2e6\n";

/// The scanner and stage of Silveira (2020).
pub const GALVO_STAGE: &str = "[motion]\npath_tolerance = 0.005\n\
    [axis]\n\
    x = { steps_per_mm = 1000, max_velocity = 150, max_acceleration = 2000, travel = [-150, 150] }\n\
    y = { steps_per_mm = 1000, max_velocity = 150, max_acceleration = 4000, travel = [-150, 150] }\n\
    [galvo]\nfield = 111\nusable_field = 50\nmax_velocity = 8000\nmax_acceleration = 85e4\n\
    [laser]\nmode = \"pso\"\npulse_pitch = 0.008\nmax_pulse_rate = 2e6\n";

/// Two-way lines along X, centred on the origin.
pub fn hatch(width: f64, lines: u32, spacing: f64, speed: f64) -> String {
    let line = |line: u32| {
        let x = if line.is_multiple_of(2) {
            width / 2.0
        } else {
            -width / 2.0
        };
        let y = (f64::from(line) - f64::from(lines) / 2.0) * spacing;
        format!("G0 X{} Y{y:.4}\nG1 X{x}\n", -x)
    };
    format!("M3 S1000 F{}\n", speed * 60.0) + &(0..lines).map(line).collect::<String>() + "M2\n"
}

/// The shade of a pixel of [`picture`]. No two neighbours are alike.
pub fn shade(column: u32, row: u32) -> u32 {
    15 + (column * 97 + row * 31) % 241
}

/// A two-way raster for `max_s = 255`, from X-20, with overscan and one move for each pixel.
pub fn picture(columns: u32, rows: u32, pitch: f64, speed: f64) -> String {
    let mut job = format!("G0 X-22\nG91 M4 F{}\n", speed * 60.0);
    for row in 0..rows {
        let sign = if row % 2 == 0 { "" } else { "-" };
        job += &format!("G1 X{sign}2 S0\n");
        for column in 0..columns {
            job += &format!("X{sign}{pitch}S{}\n", shade(column, row));
        }
        job += &format!("X{sign}2 S0\nY0.1\n");
    }
    job + "M2\n"
}
