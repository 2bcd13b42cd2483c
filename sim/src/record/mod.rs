//! Files that are written while the simulation runs.

mod beam;
mod trace;
mod values;
mod vcd;

use std::io::{self, BufWriter, Write};

pub(crate) use beam::BeamWatcher;
pub use beam::Exposure;
pub(crate) use trace::Trace;
pub(crate) use vcd::Vcd;
pub use vcd::VcdOptions;

/// A writer that keeps its first error for later, so that the hot path need not carry results.
pub(crate) struct Sink {
    name: &'static str,
    writer: BufWriter<Box<dyn Write + Send>>,
    error: Option<io::Error>,
}

impl Sink {
    fn new(name: &'static str, writer: Box<dyn Write + Send>) -> Self {
        Self {
            name,
            writer: BufWriter::with_capacity(1 << 16, writer),
            error: None,
        }
    }

    #[inline]
    fn put(&mut self, write: impl FnOnce(&mut BufWriter<Box<dyn Write + Send>>) -> io::Result<()>) {
        if self.error.is_none() {
            self.error = write(&mut self.writer).err();
        }
    }

    pub fn check(&self) -> Result<(), String> {
        self.error.as_ref().map_or(Ok(()), |error| {
            Err(format!("cannot write the {}: {error}", self.name))
        })
    }
}
