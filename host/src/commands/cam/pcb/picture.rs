//! The preview of a board: each cut at its true width over the copper.

use stepgate_cam::geometry::{Path, Region};
use stepgate_cam::pcb::{Face, Plan, Side, Step};
use stepgate_plot::{Colour, Figure, Map, Marker, Width};

pub(super) fn draw(name: &str, plan: &Plan) -> Figure {
    plan.faces
        .iter()
        .fold(Figure::new(plan.faces.len()), |figure, face| {
            figure.panel(face_map(name, face))
        })
}

fn face_map(name: &str, face: &Face) -> Map {
    const COPPER: Colour = Colour::rgb(224, 168, 110);
    const TAB: Colour = Colour::rgb(240, 228, 66);
    let points = |path: &Path| {
        path.points
            .iter()
            .map(|&point| point.into())
            .collect::<Vec<[f64; 2]>>()
    };
    let rings = |region: &Region| region.loops().map(points).collect::<Vec<_>>();
    let mut map = Map::new(name);
    map.subtitle(if face.side == Side::Top {
        "top side"
    } else {
        "bottom side, mirrored"
    });
    map.fill(rings(&face.substrate), Colour::GREY.opacity(0.2));
    if !face.copper.is_empty() {
        map.fill(rings(&face.copper), COPPER)
            .legend("copper", COPPER);
    }
    for operation in &face.operations {
        let colour = match operation.step {
            Step::Isolate => Colour::BLUE,
            Step::Clear => Colour::SKY,
            Step::Mask => Colour::GREEN,
            Step::Paste => Colour::GREY,
            Step::Solder => Colour::PURPLE,
            _ => Colour::BLACK,
        };
        let size = Width::Mm(operation.width);
        for path in operation.paths() {
            match path.points[..] {
                [place] => map.markers([place.into()], Marker::Dot, colour, size),
                _ => map.line(points(&path), colour, size),
            };
        }
        map.legend(
            if colour == Colour::BLACK {
                "cut through".into()
            } else {
                operation.step.to_string()
            },
            colour,
        );
    }
    if !face.tabs.is_empty() {
        let places = face.tabs.iter().map(|&tab| tab.into());
        map.markers(places, Marker::Dot, TAB, Width::Px(16.0));
        map.legend("tab", TAB);
    }
    if !face.gaps.is_empty() {
        map.markers(
            face.gaps.iter().map(|gap| gap.at.into()),
            Marker::Ring,
            Colour::RED,
            Width::Px(14.0),
        );
        map.legend("gap too narrow", Colour::RED);
    }
    map
}
