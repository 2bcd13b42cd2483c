//! The one thing that the host needs from a board, real or simulated.

use std::time::Duration;

/// A failure of the link itself, as opposed to damaged data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct LinkError(pub String);

/// A full-duplex SPI link with its own sense of time, so that simulated waits cost nothing.
pub trait Link {
    /// Send `out` under one chip select, and fill `back`, which is as long, with the answer.
    /// Neither is longer than [`crate::Frame::MAX_BYTES`].
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError>;

    /// Let `duration` pass.
    fn wait(&mut self, duration: Duration) -> Result<(), LinkError>;

    /// The time since the link was opened.
    fn elapsed(&self) -> Duration;
}

impl<L: Link + ?Sized> Link for &mut L {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        (**self).transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        (**self).wait(duration)
    }

    fn elapsed(&self) -> Duration {
        (**self).elapsed()
    }
}
