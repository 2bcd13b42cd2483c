//! The preview of a board: each cut at its true width over the copper.

use stepgate_plot::{Colour, Figure, Map, Marker, Width};

use super::{Face, Plan, Side, Step};
use crate::geometry::{Path, Region};

impl Plan {
    /// A picture of each side, under the board's `name`.
    pub fn preview(&self, name: &str) -> Figure {
        let maps = self.faces.iter().map(|face| face_map(name, face));
        maps.fold(Figure::new(self.faces.len()), Figure::panel)
    }
}

fn face_map(name: &str, face: &Face) -> Map {
    const COPPER: Colour = Colour::rgb(224, 168, 110);
    const TAB: Colour = Colour::rgb(240, 228, 66);
    // Drawing costs by the vertex, and a picture has far fewer pixels across than this.
    let detail = face.substrate.bounds().size().length() / 6000.0;
    let points = |path: &Path| {
        let mut path = path.clone();
        path.simplify(detail);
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
            Step::Vias => Colour::ORANGE,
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
