//! G-code text to machine commands.
//!
//! A [`Reader`] streams a whole job. An [`Interpreter`] takes one line at a time, for a
//! controller that answers a sender. Both give [`Command`]s in machine coordinates.
//!
//! ```
//! use stepgate_gcode::{Action, Config, Reader};
//!
//! let mut length_mm = 0.0;
//! for command in Reader::new("G20 G1 X3 Y4 F10\nM2".as_bytes(), Config::default()) {
//!     if let Action::Move(motion) = command?.action {
//!         length_mm += motion.length();
//!     }
//! }
//! assert!((length_mm - 127.0).abs() < 1e-9);
//! # Ok::<(), stepgate_gcode::Error>(())
//! ```

mod command;
mod config;
mod endless;
mod error;
mod flow;
mod geometry;
mod interpreter;
mod limits;
mod modal;
mod pixels;
mod reader;
mod spot;
mod stored;
mod syntax;
mod tape;
mod warning;

pub use command::*;
pub use config::Config;
pub use error::{Error, ErrorKind};
pub use geometry::Bounds;
pub use interpreter::{Interpreter, ProbeResult};
pub use modal::Modal;
pub(crate) use modal::{Cycle, FeedMode, MotionMode, Plane, Side};
pub use reader::{Reader, interpret};
#[doc(inline)]
pub use stepgate_files::decode_text;
pub use stored::{Stored, StoredError, Tool};
pub use warning::{Warning, WarningKind};
#[doc(hidden)]
pub use {
    config::Tooling,
    pixels::{Pixel, PixelLine},
    stored::Fitted,
};
