//! Users' files: their text in any encoding, their tables, and replacing one without risk.
//!
//! | To | Use |
//! |---|---|
//! | Decode a file that a program wrote | [`decode`], or [`decode_declared`] if it names its code page |
//! | Decode a file that a person may have typed | [`decode_text`], or [`Lines`] for a stream |
//! | Read CSV | [`Table`] |
//! | Replace a file | [`write()`], [`write_synced`], or [`AtomicFile`] for a stream |

// It serves the other stepgate crates, and may change with them.
#![doc(hidden)]

mod atomic;
mod encoding;
mod lines;
mod table;

pub use atomic::{AtomicFile, write, write_synced};
pub use encoding::{CTRL_Z, decode, decode_declared};
pub use lines::{LineError, Lines, decode_text, normalise};
pub use table::{Row, Table, TableError};
