use std::f64::consts::PI;

use approx::assert_relative_eq;

use super::plan::Work;
use super::*;
use crate::geometry::{Corner, Path, Point, Region};
use crate::writer::Writer;

macro_rules! example {
    ($($name:literal),*) => {
        vec![$(File { name: $name.into(), bytes: include_bytes!(concat!("../../../../examples/blinker/blinker", $name)).into() }),*]
    };
}

pub(super) fn files() -> Vec<File> {
    example![
        "-F_Cu.gbr",
        "-B_Cu.gbr",
        "-F_Mask.gbr",
        "-F_Paste.gbr",
        "-Edge_Cuts.gbr",
        ".drl"
    ]
}

pub(super) fn board() -> Board {
    Board::read(&files(), &Import::default()).unwrap()
}

pub(super) fn settings(steps: &[Step], head: Head) -> Settings {
    Settings {
        steps: Some(steps.into()),
        head,
        placement: Placement::Design,
        ..Settings::default()
    }
}

pub(super) fn milled(steps: &[Step]) -> Settings {
    settings(
        steps,
        Head::Spindle(Spindle {
            bit: 0.2,
            ..Spindle::default()
        }),
    )
}

fn face(settings: &Settings) -> Face {
    board().plan(settings).unwrap().faces.remove(0)
}

fn job(settings: &Settings) -> String {
    written(&board().plan(settings).unwrap())
}

pub(super) fn written(plan: &Plan) -> String {
    let mut text = Vec::new();
    let mut writer = Writer::new(&mut text, "test");
    plan.write(&mut writer);
    writer.finish().unwrap();
    String::from_utf8(text).unwrap()
}

/// All that the tools pass over.
fn swept(face: &Face) -> Region {
    let strokes = face.operations.iter().flat_map(|work| {
        work.paths()
            .map(|path| Region::stroke(&path, work.width, 0.0005))
    });
    Region::union_of(&strokes.collect::<Vec<_>>())
}

fn shrunk(area: &Region, by: f64) -> Region {
    area.offset(-by, Corner::Round(0.001))
}

#[test]
fn a_role_can_be_overruled_and_a_double_is_refused() {
    let mut files = files();
    files.push(File {
        name: "old.gbr".into(),
        ..files[0].clone()
    });
    assert!(
        Board::read(&files, &Import::default())
            .unwrap_err()
            .to_string()
            .contains("both -F_Cu.gbr and old.gbr")
    );
    let import = Import {
        roles: vec![("OLD.gbr".into(), Role::Mask(Side::Bottom))],
        ..Import::default()
    };
    assert!(
        Board::read(&files, &import)
            .unwrap()
            .has(Role::Mask(Side::Bottom))
    );
}

#[test]
fn no_truncated_file_gets_through() {
    for (index, file) in files().iter().enumerate() {
        for end in (0..file.bytes.len() - 2).step_by(7) {
            let mut files = files();
            files[index].bytes.truncate(end);
            let refusal = Board::read(&files, &Import::default())
                .map(drop)
                .expect_err(&format!("{} at {end}", file.name))
                .to_string();
            assert!(
                refusal.contains(&file.name) && refusal.contains("truncated"),
                "{refusal}"
            );
        }
    }
}

#[test]
fn isolation_cuts_a_band_of_the_right_width_and_spares_the_copper() {
    let face = face(&Settings {
        passes: 3,
        overlap: 0.25,
        ..milled(&[Step::Isolate])
    });
    assert_eq!(face.copper.shapes.len(), 5);
    let (cut, band) = (
        swept(&face),
        shrunk(&face.copper, -0.5).difference(&face.copper),
    );
    assert!(cut.intersection(&shrunk(&face.copper, 0.003)).is_empty());
    assert_relative_eq!(cut.area(), band.area(), max_relative = 0.01);
}

#[test]
fn clearing_leaves_only_the_design() {
    let face = face(&milled(&[Step::Clear]));
    let cut = swept(&face);
    assert!(cut.intersection(&shrunk(&face.copper, 0.003)).is_empty());
    // No round tool gets into a concave corner.
    let reachable = face
        .substrate
        .difference(&shrunk(&shrunk(&face.copper, -0.1), 0.095));
    assert!(
        reachable.difference(&cut).area() < 1e-4,
        "{:?}",
        reachable.difference(&cut).bounds()
    );
    assert_eq!(face.operations.last().unwrap().tool(), "0.8 mm end mill");
}

#[test]
fn mask_openings_are_cleared_and_no_more() {
    let (cut, openings) = (
        swept(&face(&milled(&[Step::Mask]))),
        board().layer(Role::Mask(Side::Top)).unwrap(),
    );
    assert!(shrunk(&cut, 0.003).difference(&openings).is_empty());
    assert_relative_eq!(cut.area(), openings.area(), max_relative = 0.005);
}

#[test]
fn holes_are_drilled_by_size_and_large_ones_and_slots_milled() {
    let face = face(&milled(&[Step::Drill]));
    let tools: Vec<_> = face
        .operations
        .iter()
        .map(|work| (work.tool(), work.paths().count()))
        .collect();
    assert_eq!(
        tools,
        [
            ("0.4 mm drill".into(), 1),
            ("1 mm drill".into(), 2),
            ("0.8 mm end mill".into(), 2)
        ]
    );
    // The middle of the large hole falls out as a slug.
    let outsides: f64 = swept(&face)
        .shapes
        .iter()
        .map(|shape| shape.outer.signed_area())
        .sum();
    assert_relative_eq!(
        outsides,
        PI * (0.04 + 3.0 * 0.25 + 2.56) + 3.0,
        max_relative = 0.003
    );
}

#[test]
fn a_slot_too_narrow_for_the_end_mill_is_drilled_and_a_poor_fit_is_reported() {
    let spindle = Spindle {
        cutter: 2.0,
        drills: vec![0.6, 1.0],
        ..Spindle::default()
    };
    let plan = board()
        .plan(&settings(&[Step::Drill], Head::Spindle(spindle)))
        .unwrap();
    assert_eq!(plan.faces[0].operations[1].paths().count(), 2 + 7);
    assert!(
        plan.warnings[0].ends_with("X121.50 Y-55.50"),
        "{:?}",
        plan.warnings
    );
}

#[test]
fn tabs_keep_their_width_and_height() {
    let face = face(&milled(&[Step::Outline]));
    let Work::Cut(points) = &face.operations[0].works[0] else {
        panic!()
    };
    let deep = points
        .chunk_by(|a, b| a.1 == b.1)
        .filter(|run| run[0].1 > 1.0 + 1e-9);
    let through = deep.map(|run| {
        Region::stroke(
            &Path::open(run.iter().map(|point| point.0).collect()),
            0.8,
            0.001,
        )
    });
    let through = Region::union_of(&through.collect::<Vec<_>>());
    assert!(
        through
            .intersection(&shrunk(&face.substrate, 0.003))
            .is_empty()
    );
    let count_at = |growth: f64| {
        shrunk(&through, -growth)
            .shapes
            .iter()
            .map(|shape| shape.loops().count())
            .sum::<usize>()
    };
    assert_eq!((count_at(0.74), count_at(0.76)), (4, 2));
    assert_relative_eq!(points.iter().map(|point| point.1).fold(0.0, f64::max), 1.8);
}

#[test]
fn the_bottom_is_mirrored_onto_the_same_pins() {
    let both = Settings {
        sides: vec![Side::Top, Side::Bottom],
        ..milled(&[Step::Isolate, Step::Drill, Step::Outline])
    };
    let [top, bottom] = &board().plan(&both).unwrap().faces[..] else {
        panic!()
    };
    assert!(
        bottom.copper.contains(Point::new(121.0, -53.0))
            && !bottom.copper.contains(Point::new(103.0, -53.0))
    );
    let pins = top
        .operations
        .iter()
        .find(|work| work.tool() == "1.5 mm drill")
        .unwrap();
    assert!(
        pins.paths()
            .all(|pin| bottom.place(pin.start()).distance(pin.start()) < 1e-9)
            && pins.paths().count() == 2
    );
    assert_eq!(
        bottom
            .operations
            .iter()
            .map(|work| work.step)
            .collect::<Vec<_>>(),
        [Step::Isolate, Step::Outline]
    );
}

#[test]
fn pulse_counts_follow_from_the_fluence() {
    // Soares quotes 40 pulses at 15 J/cm² for 0.1 mm.
    let pulse_energy = 15.001 * PI * 0.015f64.powi(2) * 1e6;
    let laser = Laser {
        spot: 0.3,
        pulse_energy,
        pulse_rate: Some(1000.0),
        speed: 30.0,
        ..Laser::default()
    };
    let text = |thickness, laser: &Laser| {
        job(&Settings {
            thickness,
            ..settings(&[Step::Drill], Head::Laser(laser.clone()))
        })
    };
    let with = |material| Laser {
        material,
        ..laser.clone()
    };
    let shielded = with(Material {
        shielding: 7.5,
        ..Material::default()
    });
    let stated = Laser {
        via_dose: Some(600.0),
        ..laser.clone()
    };
    for (thickness, laser, pulses) in [
        (0.1, &laser, 40),
        (1.6, &laser, 640),
        (0.1, &shielded, 80),
        (1.6, &stated, 40),
    ] {
        let text = text(thickness, laser);
        let fired = format!("G0 X121.5 Y-55.5\nM3 S1000\nM746 P{pulses}\n");
        assert!(text.contains(&fired) && text.contains(&format!("in {} turns", pulses / 10)));
    }
    let weak = Laser {
        pulse_energy: pulse_energy / 6.0,
        ..laser
    };
    assert!(
        board()
            .plan(&settings(&[Step::Drill], Head::Laser(weak)))
            .unwrap_err()
            .to_string()
            .contains("2.50 J/cm²")
    );
}

#[test]
fn each_pad_gets_its_volume_of_paste_and_its_heat() {
    let face = face(&settings(
        &[Step::Paste, Step::Solder],
        Head::Laser(Laser::default()),
    ));
    let seconds = |work: &Work| {
        if let Work::Dwell(_, seconds) = work {
            *seconds
        } else {
            0.0
        }
    };
    let [paste, heat] = [0, 1].map(|index| {
        face.operations[index]
            .works
            .iter()
            .map(seconds)
            .sum::<f64>()
    });
    assert_relative_eq!(paste * 0.5, 4.0 * 1.25 * 0.12, epsilon = 1e-6);
    assert_relative_eq!(heat * 1.5, 4.0 * 1.25 * 2.0, epsilon = 1e-6);
    assert_eq!(face.operations[1].works.len(), 4);
}

#[test]
fn a_step_that_cannot_be_made_is_refused_by_name() {
    let refusal = |settings: &Settings| board().plan(settings).unwrap_err().to_string();
    assert!(refusal(&milled(&[Step::Solder])).contains("needs a laser"));
    assert!(
        refusal(&Settings {
            sides: vec![Side::Bottom],
            ..milled(&[Step::Mask])
        })
        .contains("bottom-mask")
    );
}

pub(super) fn gerber(name: &str, body: &str) -> File {
    File {
        name: name.into(),
        bytes: format!("%FSLAX33Y33*%%MOMM*%%ADD10C,1*%D10*{body}M02*").into(),
    }
}

#[test]
fn blank_and_unnamed_layers_are_refused_by_their_cause() {
    let refusal = |files: &[File]| {
        let error = Board::read(files, &Import::default()).unwrap_err();
        error.to_string()
    };
    assert!(refusal(&[gerber("a.gtl", "%IPNEG*%")]).contains("blank"));
    let drill = File {
        name: "a.drl".into(),
        bytes: b"M48\nT1C0.8\n%\nT1\nX1234Y567\nM30\n".into(),
    };
    let cause = refusal(&[gerber("film7.art", "X0Y0D03*"), drill]);
    assert!(cause.contains("ambiguous") && cause.contains("--layer"));
}

#[test]
fn a_cut_out_that_takes_a_pad_is_reported() {
    let square =
        |from: u32, to: u32| format!("X{from}Y{from}D02*X{to}D01*Y{to}D01*X{from}D01*Y{from}D01*");
    let outline = gerber("a.gko", &(square(0, 20_000) + &square(8000, 12_000)));
    for (pad, warnings) in [("X10000Y10000", 0), ("X9000Y9000", 1)] {
        let copper = gerber("a.gtl", &format!("X2000Y2000D03*X18000D03*{pad}D03*"));
        let board = Board::read(&[copper, outline.clone()], &Import::default()).unwrap();
        assert_eq!(board.warnings().len(), warnings, "{:?}", board.warnings());
    }
}

#[test]
fn each_tab_is_named_where_it_lies() {
    let face = face(&milled(&[Step::Outline]));
    let kerf = (face.substrate.offset(0.8, Corner::Sharp)).difference(&face.substrate);
    assert_eq!(face.tabs.len(), 4);
    assert!(face.tabs.iter().all(|&tab| kerf.contains(tab)));
}
