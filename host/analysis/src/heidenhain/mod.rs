//! Plain programs in Heidenhain's conversational language, as G-code that takes the same time.
//!
//! The translation serves estimates only, and must never drive a machine: it leaves out coolant,
//! datums and the tool's size. `docs/prediction.md` lists the blocks that are read.

mod block;
mod stream;
#[cfg(test)]
mod tests;

pub use stream::{recognises, translate};
