//! Text and codes as jobs, and templates whose serial number, date and time change with each run.

mod code;
mod job;
mod template;
#[cfg(test)]
mod tests;
mod text;
mod variables;

pub use code::{Code, CodeKind, Correction};
pub use job::{Content, Label, Marked};
pub use template::{Counter, Template};
pub use text::Text;
pub use variables::Values;
