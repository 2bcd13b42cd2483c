//! Maps and charts with axes and a scale, as PNG pictures.
//!
//! Build [`Map`], [`Chart`] and [`Bars`] panels and put them in a [`Figure`]. Points that are not
//! finite are skipped, and an empty panel still gets its axes.
//!
//! ```
//! use stepgate_plot::{Chart, Colour, Figure, Map, Width};
//!
//! let mut map = Map::new("Path");
//! map.line([[0.0, 0.0], [40.0, 0.0], [40.0, 25.0]], Colour::BLUE, Width::Px(1.5))
//!     .legend("cut", Colour::BLUE);
//! let mut chart = Chart::new("Speed", "time (s)", "mm/s");
//! chart.series("X", [[0.0, 0.0], [0.1, 100.0], [0.5, 100.0], [0.6, 0.0]]);
//! let png = Figure::new(2).panel(map).panel(chart).png()?;
//! assert!(png.starts_with(b"\x89PNG"));
//! # Ok::<(), stepgate_plot::Error>(())
//! ```

// It serves the `stepgate` program, and may change with it.
#![doc(hidden)]

mod axes;
mod bars;
mod canvas;
mod chart;
mod colour;
mod figure;
mod heading;
mod key;
mod map;
mod range;
mod raster;
mod text;

pub use bars::Bars;
pub use chart::Chart;
pub use colour::{Colour, ColourScale, Palette};
pub use figure::{Error, Figure, Panel};
pub use map::{Map, Marker, Width};
pub use raster::Raster;

/// X and Y: millimetres on a map, the axes' own units on a chart.
pub type Point = [f64; 2];
