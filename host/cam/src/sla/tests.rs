use approx::assert_relative_eq;

use super::stl::Triangle;
use super::*;
use crate::Error;
use crate::geometry::{Corner, FillRule, Path, Point, Region};
use crate::writer::Writer;

fn cuboid(low: [f32; 3], high: [f32; 3]) -> Vec<Triangle> {
    let corner = |bits: usize| {
        std::array::from_fn(|axis| {
            if bits >> axis & 1 == 1 {
                high[axis]
            } else {
                low[axis]
            }
        })
    };
    let faces = [
        [0, 2, 3, 1],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 6, 7, 3],
        [0, 4, 6, 2],
        [1, 3, 7, 5],
    ];
    faces
        .iter()
        .flat_map(|&[a, b, c, d]| [[a, b, c].map(corner), [a, c, d].map(corner)])
        .collect()
}

fn block() -> Vec<Triangle> {
    cuboid([10.0, 20.0, 5.0], [14.0, 23.0, 6.0])
}

fn flipped(triangles: &[Triangle]) -> Vec<Triangle> {
    triangles.iter().map(|&[a, b, c]| [a, c, b]).collect()
}

fn binary(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, but binary").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend([0; 12]);
        bytes.extend(
            triangle
                .as_flattened()
                .iter()
                .flat_map(|value| value.to_le_bytes()),
        );
        bytes.extend([0; 2]);
    }
    bytes
}

fn ascii(triangles: &[Triangle]) -> String {
    let facet = |triangle: &Triangle| {
        let corners: String = triangle
            .iter()
            .map(|[x, y, z]| format!("  vertex {x:e} {y} {z}\n"))
            .collect();
        format!("facet normal 0 0 0\n outer loop\n{corners} endloop\nendfacet\n")
    };
    format!(
        "solid end of a vertex\n{}endsolid",
        triangles.iter().map(facet).collect::<String>()
    )
}

fn refusal(bytes: &[u8]) -> String {
    Model::read(bytes, 1.0, &[]).unwrap_err().to_string()
}

fn build_with(
    triangles: &[Triangle],
    settings: &Settings,
    mut each_layer: impl FnMut(Layer<'_>),
) -> (Report, String) {
    let mut text = Vec::new();
    let mut writer = Writer::new(&mut text, "test");
    let report =
        Model::read(&binary(triangles), 1.0, &[])
            .unwrap()
            .build(settings, &mut writer, |layer| {
                each_layer(layer);
                Ok::<_, Error>(())
            });
    writer.finish().unwrap();
    (report.unwrap(), String::from_utf8(text).unwrap())
}

fn build(triangles: &[Triangle]) -> Report {
    build_with(triangles, &Settings::default(), |_| {}).0
}

#[test]
fn both_kinds_of_stl_give_the_same_centred_part() {
    let [a, b] = [binary(&block()), ascii(&block()).into_bytes()]
        .map(|bytes| Model::read(&bytes, 2.0, &[]).unwrap());
    assert_eq!((a.size(), &a.vertices), ([8.0, 6.0, 2.0], &b.vertices));
    assert!(a.vertices.contains(&[-4.0, -3.0, 0.0]));
}

#[test]
fn every_truncation_is_named() {
    for bytes in [binary(&block()), ascii(&block()).into_bytes()] {
        for end in 5..bytes.len() {
            assert!(
                refusal(&bytes[..end]).contains("truncated"),
                "{end}: {}",
                refusal(&bytes[..end])
            );
        }
    }
}

#[test]
fn a_lying_count_and_bad_numbers_are_named() {
    for count in [0, 11, 13, 0x2020_2020, u32::MAX] {
        let mut bytes = binary(&block());
        bytes[80..84].copy_from_slice(&u32::to_le_bytes(count));
        assert!(
            refusal(&bytes).contains("triangle count is wrong"),
            "{count}"
        );
    }
    assert!(refusal(&binary(&[[[f32::NAN; 3]; 3]])).contains("triangle 1"));
    assert!(refusal(ascii(&block()).replacen("20", "2o", 1).as_bytes()).contains("line 4: `2o`"));
    assert!(refusal(&binary(&cuboid([0.0; 3], [1e30; 3]))).contains("--scale"));
}

#[test]
fn volumes_have_their_closed_forms() {
    let (a, b, c, top) = ([0.0; 3], [6.0, 0.0, 0.0], [0.0, 6.0, 0.0], [0.0, 0.0, 3.0]);
    let cavity = flipped(&cuboid([11.0, 21.0, 5.25], [12.0, 22.0, 5.75]));
    for (triangles, volume) in [
        (block(), 12.0),
        (flipped(&block()), 12.0),
        (vec![[a, c, b], [a, b, top], [b, c, top], [c, a, top]], 18.0),
        ([block(), cavity].concat(), 11.5),
        (
            [block(), cuboid([12.0, 21.0, 5.0], [15.0, 22.0, 6.0])].concat(),
            13.0,
        ),
        (
            [block(), cuboid([14.0, 23.0, 5.0], [15.0, 24.0, 6.0])].concat(),
            13.0,
        ),
    ] {
        let report = build(&triangles);
        assert_relative_eq!(report.volume, volume, max_relative = 1e-3);
        assert_eq!(report.open_edges, 0);
    }
}

#[test]
fn a_faulty_mesh_is_reported_and_mended() {
    for index in 4..12 {
        let mut open = block();
        let removed = open.remove(index);
        let report = build(&open);
        assert!(report.open_edges == 3 && report.warnings[0].contains("mesh is open"));
        assert_relative_eq!(report.volume, 12.0, max_relative = 1e-6);
        let report = build(&[open, flipped(&[removed])].concat());
        assert!(report.warnings[0].contains("opposite ways"));
        assert_relative_eq!(report.volume, 12.0, max_relative = 1e-6);
    }
}

#[test]
fn only_a_floating_piece_is_an_island() {
    let overhang = cuboid([13.0, 20.0, 6.0], [18.0, 21.0, 7.0]);
    let hanging = cuboid([17.0, 20.0, 5.5], [18.0, 21.0, 6.0]);
    assert_eq!(build(&[block(), overhang.clone()].concat()).islands, []);
    let islands = build(&[block(), overhang, hanging].concat()).islands;
    assert_eq!(
        islands
            .iter()
            .map(|island| island.layer)
            .collect::<Vec<_>>(),
        [11]
    );
    assert!(islands[0].at.distance(Point::new(3.5, -1.0)) < 1e-6);
}

#[test]
fn a_wall_thinner_than_the_spot_is_kept_and_reported() {
    let fin = cuboid([14.0, 21.0, 5.0], [18.0, 21.1, 6.0]);
    let (report, _) = build_with(&[block(), fin].concat(), &Settings::default(), |layer| {
        assert!(layer.strokes.len() == 1 && layer.strokes[0].bounds().max.x > 3.9);
    });
    assert!(report.warnings[0].contains("thinner than the spot"));
}

#[test]
fn one_stroke_covers_any_island_and_stays_inside() {
    let mut random = fastrand::Rng::with_seed(8);
    let scanner = Scanner {
        spot: 0.4,
        pitch: 0.4,
        ..Scanner::default()
    };
    for _ in 0..25 {
        let mut blobs = |count, size: f64| {
            let blob = |_| {
                Path::circle(
                    Point::new(random.f64(), random.f64()) * 10.0,
                    size * (0.5 + random.f64()),
                    0.1,
                )
            };
            Region::from_loops(&(0..count).map(blob).collect::<Vec<_>>(), FillRule::NonZero)
        };
        let region = blobs(6, 2.5).difference(&blobs(5, 0.8));
        for shape in &region.offset(-0.2, Corner::Sharp).shapes {
            let stroke = spiral::join(
                shape,
                &rings::rings(shape, scanner.pitch, rings::Cover::Ridges).unwrap(),
                scanner.pitch,
            );
            let area = Region::from(shape.clone());
            let distance =
                |path: &Path, point: Point| path.nearest(point).unwrap().1.distance(point);
            let mut along = stroke
                .edges()
                .flat_map(|(a, b)| [0.0, 0.3, 0.7].map(|share| a.lerp(b, share)));
            assert!(
                along
                    .all(|at| area.contains(at)
                        || area.loops().any(|edge| distance(edge, at) < 1e-3))
            );
            let samples = (0..3600).map(|i| {
                Point::new(f64::from(i % 60), f64::from(i / 60)) * 0.3 - Point::new(4.0, 4.0)
            });
            let pitches: Vec<f64> = samples
                .filter(|&at| area.contains(at))
                .map(|at| distance(&stroke, at) / scanner.pitch)
                .collect();
            // Only specks in sharp corners are much over half a pitch from the stroke.
            assert!(pitches.iter().all(|&apart| apart < 1.0));
            assert!(
                pitches.iter().filter(|&&apart| apart > 0.65).count() <= 1 + pitches.len() / 50
            );
        }
    }
}

#[test]
fn a_plain_layer_is_one_clockwise_spiral_inwards() {
    let (report, _) = build_with(&block(), &Settings::default(), |layer| {
        let depth = |point: &Point| (2.0 - point.x.abs()).min(1.5 - point.y.abs());
        let points = &layer.strokes[0].points;
        assert_relative_eq!(depth(&points[0]), 0.075, epsilon = 1e-4);
        assert!(
            points
                .windows(2)
                .all(|pair| depth(&pair[1]) > depth(&pair[0]) - 1e-4)
        );
        assert!(layer.strokes[0].signed_area() < 0.0);
        // The mean dose is right only if the stroke's length is area over pitch.
        assert_relative_eq!(layer.strokes[0].length(), 12.0 / 0.15, max_relative = 0.04);
    });
    assert_eq!(report.shutter_openings, 20);
}

#[test]
fn the_dose_sets_speed_and_power() {
    // A cure depth of two penetration depths needs e² times the critical exposure.
    let resin = Resin {
        penetration_depth: 0.05,
        critical_exposure: 10.0,
        base_layers: 0,
        ..Resin::default()
    };
    let scanner = Scanner {
        laser_power: 20.0,
        pitch: 0.1,
        ..Scanner::default()
    };
    let settings = Settings {
        resin,
        exposure: Exposure::Scan(scanner),
        ..Settings::default()
    };
    let (report, _) = build_with(&block(), &settings, |_| {});
    assert_relative_eq!(report.dose, 73.89, epsilon = 0.01);
    assert_relative_eq!(report.speed.unwrap(), 270.67, epsilon = 0.01);
    let slow = Exposure::Scan(Scanner {
        max_speed: 100.0,
        ..scanner
    });
    let settings = Settings {
        resin: Resin {
            dose: Some(50.0),
            ..resin
        },
        exposure: slow,
        ..settings
    };
    let (_, job) = build_with(&block(), &settings, |_| {});
    assert!(job.contains("M3 S250\n") && job.contains(" F6000\n"));
}

#[test]
fn projection_reproduces_potts_example_and_formula() {
    // 30 mJ/cm² in pulses of 0.2 mJ/cm² at 2 Hz is 150 pulses and 75 s.
    let projector = Projector {
        resolution: [64, 48],
        pixel: 0.07,
        irradiance: 0.4,
        pulse_rate: Some(2.0),
    };
    let resin = Resin {
        dose: Some(30.0),
        base_layers: 0,
        ..Resin::default()
    };
    let cycle = Cycle::of(Variant::Inverted);
    let settings = Settings {
        layer: 0.1,
        resin,
        cycle,
        exposure: Exposure::Project(projector),
        mask_folder: Some("masks".into()),
        ..Settings::default()
    };
    let (report, job) = build_with(&block(), &settings, |layer| {
        let white: f64 = layer
            .mask
            .unwrap()
            .pixels
            .iter()
            .map(|&pixel| f64::from(pixel) / 255.0)
            .sum();
        assert_relative_eq!(white * 0.07 * 0.07, 12.0, max_relative = 0.005);
    });
    assert_relative_eq!(
        report.time.total(),
        10.0 * (0.5 + 1.0 + 75.0 + 5.1 / 1.5 + 5.0 / 3.0),
        epsilon = 1e-9
    );
    assert!(job.contains(
        "G1 Z5.2 F90\nG4 P0.5\nG1 Z0.2 F180\nG4 P1\n(MSG, mask 2 masks/layer-000002.png)\nM750\n\
         (MSG, layer 2 of 10: exposing)\nG1 M3 S1000\nG4 P75\nM5\n"
    ));
}

#[test]
fn a_laser_of_fixed_power_gets_its_dose_by_speed_or_is_refused() {
    // 40 mW gives 50 mJ/cm² to lines 0.1 mm apart at 800 mm/s.
    let with_limit = |max_speed| {
        let mut settings = Settings::default();
        settings.resin.dose = Some(50.0);
        settings.exposure = Exposure::Scan(Scanner {
            pitch: 0.1,
            least_power: 1.0,
            max_speed,
            ..Scanner::default()
        });
        settings
    };
    let (_, job) = build_with(&block(), &with_limit(800.0), |_| {});
    assert!(job.contains(" F48000\n") && job.contains(" F16000\n"));
    assert!(
        job.lines()
            .all(|line| !line.contains("M3") || line.ends_with("S1000"))
    );
    let refusal = with_limit(400.0).check().unwrap_err().to_string();
    assert!(
        refusal.contains("needs 800 mm/s") && refusal.contains("20.000 mW"),
        "{refusal}"
    );
}

#[test]
fn a_pitch_that_leaves_resin_liquid_and_corners_that_cure_too_deep_are_named() {
    let misfits = |scanner| {
        let exposure = Exposure::Scan(scanner);
        Settings {
            exposure,
            ..Settings::default()
        }
        .misfits([1.0; 3])
        .concat()
    };
    let usual = Scanner::default();
    assert_eq!(misfits(usual), "");
    assert!(
        misfits(Scanner {
            pitch: 0.16,
            ..usual
        })
        .contains("wider than a cured line")
    );
    assert!(
        misfits(Scanner {
            acceleration: 1e3,
            ..usual
        })
        .contains("corners")
    );
}

#[test]
fn a_part_is_turned_in_the_order_given() {
    let turned = |turns: &str| {
        let turns: Vec<Turn> = turns.split(',').map(|turn| turn.parse().unwrap()).collect();
        let (a, b, c, top) = ([0.0; 3], [6.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 2.0]);
        let corner = binary(&[[a, c, b], [a, b, top], [b, c, top], [c, a, top]]);
        Model::read(&corner, 1.0, &turns).unwrap()
    };
    assert_relative_eq!(
        turned("x=90,z=90").size()[..],
        [2.0, 6.0, 4.0][..],
        epsilon = 1e-9
    );
    assert_relative_eq!(
        turned("z=90,x=90").size()[..],
        [4.0, 2.0, 6.0][..],
        epsilon = 1e-9
    );
    // Right-handed about X, the corner on Y goes up, and the top goes to the front.
    assert_relative_eq!(
        turned("X=90").vertices[1][..],
        [-3.0, 1.0, 4.0][..],
        epsilon = 1e-9
    );
    assert!("w=90".parse::<Turn>().is_err());
}

#[test]
fn what_a_model_loses_or_leaves_in_doubt_is_named() {
    let doubts = |text: String| {
        Model::read(text.as_bytes(), 1.0, &[])
            .unwrap()
            .doubts
            .concat()
    };
    let plain = ascii(&block());
    assert_eq!(doubts(plain.replace("0 0 0", "-1.#IND nan 0")), "");
    assert!(doubts(plain.replacen("endloop", "endloop\nscale 2", 1)).contains("line 8: `scale`"));
    assert!(doubts(plain.replacen("solid", "solid UNITS=in", 1)).contains("--scale 25.4"));
    assert!(doubts(ascii(&cuboid([0.0; 3], [0.5; 3]))).contains("--scale"));
    assert!(refusal(plain.replacen(" 20 ", " 2 0 ", 1).as_bytes()).contains("more than three"));
    for (low, high, is_lost) in [(5.48, 5.52, true), (5.98, 6.0, true), (5.46, 5.5, false)] {
        let flange = cuboid([13.0, 20.0, low], [16.0, 22.0, high]);
        let warnings = build(&[block(), flange].concat()).warnings.concat();
        assert_eq!(
            warnings.contains("thinner than a layer"),
            is_lost,
            "{warnings}"
        );
    }
    let stacked = cuboid([10.0, 20.0, 6.0], [14.0, 23.0, 7.0]);
    assert_eq!(build(&[block(), stacked].concat()).warnings.concat(), "");
}

#[test]
fn a_recipe_keeps_every_value_and_refuses_what_it_does_not_know() {
    let mut settings = Settings {
        cycle: Cycle::of(Variant::Window),
        ..Settings::default()
    };
    (settings.resin.dose, settings.cycle.peel) = (Some(12.5), 3.0);
    let read = |text: &str| Recipe::read(text.as_bytes()).map_err(|error| error.to_string());
    let recipe = read(&Recipe::of(&settings).to_text()).unwrap();
    assert_eq!(
        (recipe.resin, recipe.cycle()),
        (settings.resin, settings.cycle)
    );
    let brief = read("format = 1\n[cycle]\nvariant = \"window\"\npeel = 3").unwrap();
    assert_eq!(brief.cycle(), settings.cycle);
    assert!(
        read("format = 2\nnew = 1")
            .unwrap_err()
            .contains("format 2")
    );
    assert!(
        read("format = 1\n[resin]\ndoze = 1")
            .unwrap_err()
            .contains("doze")
    );
}
