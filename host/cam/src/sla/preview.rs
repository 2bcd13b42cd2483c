//! Pictures of a build: some of its layers, or the platform's cycle.

use stepgate_plot::{Chart, Colour, Figure, Map, Width};

use super::{Layer, Model, Report, Settings};
use crate::geometry::Path;

/// How many layers a preview shows.
const PREVIEWED: usize = 4;

/// Layers from the first to the last, evenly apart.
#[derive(Default)]
pub struct Preview(Vec<Map>);

impl Preview {
    /// Keeps `layer` if it is one of them.
    pub fn offer(&mut self, layer: Layer<'_>, model: &Model, settings: &Settings) {
        let shown = |index| 1 + index * (layer.of - 1) / (PREVIEWED - 1);
        if (0..PREVIEWED).any(|index| layer.number == shown(index)) {
            self.0.push(layer_map(layer, model, settings));
        }
    }

    /// The picture.
    pub fn figure(self) -> Figure {
        self.0.into_iter().fold(Figure::new(2), Figure::panel)
    }

    /// For a build without a model: the platform's travel over a few ordinary layers.
    pub fn of_cycle(settings: &Settings, report: &Report) -> Figure {
        let (cycle, layer) = (settings.cycle, settings.layer);
        let phases = [
            (layer + cycle.peel, (layer + cycle.peel) / cycle.peel_speed),
            (0.0, cycle.peel_wait),
            (-cycle.peel, cycle.peel / cycle.return_speed),
            (0.0, cycle.level_wait + report.exposure_time.unwrap_or(0.0)),
        ];
        let mut points = vec![[0.0; 2]];
        for (travel, seconds) in phases.repeat(report.layers.min(PREVIEWED)) {
            let [time, away] = points[points.len() - 1];
            points.push([time + seconds, away + travel]);
        }
        let mut chart = Chart::new("The layer cycle", "time (s)", "away from Z0 (mm)");
        chart.series("platform", points);
        Figure::new(1).panel(chart)
    }
}

fn layer_map(layer: Layer<'_>, model: &Model, settings: &Settings) -> Map {
    let points = |path: &Path| {
        let closing = path.points.first().filter(|_| path.closed);
        path.points
            .iter()
            .chain(closing)
            .map(|&point| point.into())
            .collect::<Vec<[f64; 2]>>()
    };
    let ([width, depth, _], centre) = (model.size(), settings.centre);
    let mut map = Map::new(format!("Layer {} of {}", layer.number, layer.of));
    map.subtitle(format!(
        "{:.2} mm², shutter openings: {}",
        layer.region.area().abs(),
        layer.strokes.len().max(layer.mask.iter().len())
    ));
    map.include([-0.5, 0.5].map(|side| [centre.x + side * width, centre.y + side * depth]));
    map.fill(
        layer.region.loops().map(points),
        Colour::ORANGE.opacity(0.5),
    );
    for stroke in layer.strokes {
        map.line(points(stroke), Colour::BLUE, Width::Px(0.7));
    }
    map
}
