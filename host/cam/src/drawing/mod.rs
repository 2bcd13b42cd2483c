//! SVG and DXF drawings at true size, and jobs that cut, score or fill them.
//!
//! ```
//! use stepgate_cam::drawing::{Drawing, ReadOptions};
//!
//! let svg = r#"<svg xmlns="http://www.w3.org/2000/svg" width="2in" height="1in" viewBox="0 0 2 1">
//!                <rect width="1" height="1"/></svg>"#;
//! let drawing = Drawing::read(svg.as_bytes(), &ReadOptions::default())?;
//! assert!((drawing.bounds().size().x - 25.4).abs() < 1e-4);
//! # Ok::<(), stepgate_cam::Error>(())
//! ```

mod area;
mod content;
mod curves;
mod dxf;
mod encoding;
mod fonts;
mod item;
mod job;
#[cfg(test)]
mod job_tests;
mod join;
mod kerf;
mod milling;
mod notes;
mod options;
mod read;
mod rules;
mod svg;

pub use content::Drawing;
pub use job::{Group, Job};
pub use milling::{Milling, Profile};
pub use options::{MOST_BYTES, ReadOptions};
pub use rules::{Mode, Rule, Selector, Settings};

use content::{MOST_POINTS, check_reach};
use item::{Caveat, Colour, Inside, Item};
use notes::{Notes, quoted};
