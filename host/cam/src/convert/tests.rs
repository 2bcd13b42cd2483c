use super::*;
use crate::geometry::Bounds;
use crate::geometry::Point;
use crate::target::{Laser, Target, Tool};
use crate::writer::Air;
use approx::assert_relative_eq;

const LASER: Laser = Laser {
    is_synchronised: false,
    takes_power: true,
    latches_power: false,
    pulses: crate::writer::Pulses {
        rate: None,
        width: None,
    },
    pulse_rates: [0.0, 1e6],
};

fn setup(tool: Tool) -> Setup {
    Setup::new(Target {
        name: "bench".into(),
        tool,
        max_s: 1000.0,
        reach: Bounds::of([Point::new(-50.0, -50.0), Point::new(400.0, 300.0)]),
        z_travel: 50.0,
        top_speed: 200.0,
        acceleration: 1000.0,
        scanner: None,
        air: Some(Air::Flood),
        most_bytes: 1e9,
    })
}

fn job(bytes: &[u8], request: &Request, setup: &Setup) -> Result<(String, Converted)> {
    let mut text = Vec::new();
    let converted = convert("a", bytes, request, setup, &mut text)?;
    Ok((String::from_utf8(text).unwrap(), converted))
}

fn drawing(body: &str, rules: &[&str], setup: &Setup) -> Result<(String, Converted)> {
    let svg = format!(r#"<svg width="100mm" height="100mm" viewBox="0 0 100 100">{body}</svg>"#);
    let mut request = Request::default();
    request.drawing.rules = rules.iter().map(|&rule| rule.into()).collect();
    job(svg.as_bytes(), &request, setup)
}

fn black_png(width: u32, height: u32, dpi: f64) -> Vec<u8> {
    let (mut bytes, count) = (Vec::new(), (dpi / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: count,
        yppu: count,
        unit: png::Unit::Meter,
    }));
    let pixels = vec![0; (width * height) as usize];
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&pixels)
        .unwrap();
    bytes
}

#[test]
fn one_call_gives_a_drawing_or_a_picture_its_size_speed_and_power() {
    let mut request = Request::default();
    request.fit.width = Some(30.0);
    request.drawing.rules = vec!["Cut:speed=5,power=80".into()];
    let svg = br#"<svg><g id="Cut"><circle cx="2" cy="2" r="2"/></g></svg>"#;
    let (text, made) = job(svg, &request, &setup(Tool::Laser(LASER))).unwrap();
    assert!(
        text.contains("F300 S800") && made.warnings.is_empty(),
        "{:?}",
        made.warnings
    );
    assert_relative_eq!(
        made.totals.marked_mm,
        30.0 * std::f64::consts::PI,
        max_relative = 1e-3
    );
    let (_, made) = job(&black_png(6, 2, 72.0), &request, &setup(Tool::Laser(LASER))).unwrap();
    assert_relative_eq!(made.totals.marked_mm, 30.0 * 100.0, max_relative = 1e-6);
}

#[test]
fn white_makes_its_hole_in_a_fill_by_colour_and_is_not_cut_out() {
    let body = r##"<rect width="10" height="10"/><rect x="2" y="2" width="5" height="5" fill="#fefefe"/>"##;
    let marked = |rules| {
        drawing(body, rules, &setup(Tool::Laser(LASER)))
            .unwrap()
            .1
            .totals
            .marked_mm
    };
    assert_relative_eq!(marked(&["black:fill"]), 750.0, epsilon = 0.01);
    assert_relative_eq!(
        marked(&["black:fill", "#fefefe:line"]),
        770.0,
        epsilon = 0.01
    );
    assert_relative_eq!(marked(&[]), 60.0, epsilon = 0.01);
}

#[test]
fn what_a_machine_cannot_do_without_harm_is_refused() {
    let square = r#"<rect width="40" height="40"/>"#;
    let (laser, spindle) = (
        setup(Tool::Laser(LASER)),
        setup(Tool::Spindle { waits: true }),
    );
    let mut bare = setup(Tool::Laser(Laser {
        takes_power: false,
        ..LASER
    }));
    (bare.target.air, bare.target.z_travel) = (None, 0.0);
    for (setup, rule, words) in [
        (&spindle, "black:speed=5", "--depth"),
        (&spindle, "black:fill,depth=1", "outlines only"),
        (&spindle, "black:depth=46", "51 mm of Z"),
        (&spindle, "black:depth=1,power=0", "cannot cut at 0"),
        (&spindle, "black:depth=1,z-step=1", "--step-down"),
        (&laser, "black:depth=1", "spindle"),
        (&laser, "black:passes=4,z-step=1", "--clearance"),
        (&bare, "black:passes=2,z-step=1", "Z axis"),
        (&bare, "black:air", "outputs.flood"),
        (&bare, "black:power=30", "full power"),
    ] {
        let refusal = drawing(square, &[rule], setup).unwrap_err().to_string();
        assert!(refusal.contains(words), "{rule}: {refusal}");
    }
    for (setup, words) in [(&spindle, "laser job"), (&bare, "dither")] {
        let refusal = job(&black_png(2, 2, 254.0), &Request::default(), setup).unwrap_err();
        assert!(refusal.to_string().contains(words), "{refusal}");
    }
}

#[test]
fn what_a_cutter_is_too_wide_for_is_named() {
    let spindle = setup(Tool::Spindle { waits: true });
    for (body, words) in [
        (
            r#"<circle cx="20" cy="20" r="1" fill="white"/>"#,
            "narrower than the cutter",
        ),
        (
            r#"<rect x="42" width="40" height="40"/>"#,
            "closer together",
        ),
        (r#"<circle cx="60" cy="60" r="1.5"/>"#, "comes loose"),
    ] {
        let body = format!(r#"<g id="all"><rect width="40" height="40"/>{body}</g>"#);
        let warnings = drawing(&body, &["all:depth=2,kerf=3"], &spindle)
            .unwrap()
            .1
            .warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains(words),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_stated_size_holds_unless_the_machine_is_too_small_for_it() {
    let options = PictureOptions {
        hatch: 1.0,
        ..PictureOptions::default()
    };
    // The machine has 450 mm, less 12 of overscan.
    for (pixels, dpi, width, warnings) in [
        (1000, 72.0, 352.8, 0),
        (2000, 72.0, 200.0, 1),
        (5000, 72.0, 429.2, 1),
    ] {
        let picture = black_png(pixels, 20, dpi);
        let job = PictureJob::new(
            &picture,
            Fit::default(),
            &options,
            &setup(Tool::Laser(LASER)),
        )
        .unwrap();
        assert_relative_eq!(job.raster.bounds.size().x, width, epsilon = 0.1);
        assert_eq!(job.warnings.len(), warnings, "{:?}", job.warnings);
    }
}
