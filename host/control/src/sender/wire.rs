//! Single transfers, and what they teach about the link.

use super::error::SendError;
use std::time::Duration;
use stepgate_protocol::{Design, Extension, Frame, Link, Status, StatusError};

/// A hold waits for the transfer in progress, and must reach the board within a millisecond.
const LONGEST_TRANSFER: Duration = Duration::from_micros(700);

/// So many failures in a row are no longer noise.
pub(super) const PATIENCE: u32 = 200;

pub(super) struct Wire<L> {
    pub link: L,
    pub design: Design,
    pub transfers: u64,
    /// The most payload that a transfer carries within [`LONGEST_TRANSFER`].
    pub payload_bytes: usize,
    hash: u32,
    status_bytes: usize,
    unreadable: u32,
    out: Vec<u8>,
    back: Vec<u8>,
}

impl<L: Link> Wire<L> {
    /// Read the first status, which changes nothing on the board.
    pub fn open(link: L, design: &Design) -> Result<(Self, Status), SendError> {
        let mut wire = Self {
            link,
            design: design.clone(),
            transfers: 0,
            payload_bytes: 0,
            hash: design.hash(),
            // Another design's status may be longer, and must still be recognised.
            status_bytes: Status::MAX_BYTES,
            unreadable: 0,
            out: Vec::new(),
            back: Vec::new(),
        };
        loop {
            if let Some(status) = wire.transfer(None)? {
                wire.status_bytes = Status::wire_bytes(design);
                return Ok((wire, status));
            }
        }
    }

    /// Send a frame, or only read. The status is missing if it was damaged.
    pub fn transfer(
        &mut self,
        frame: Option<(&Frame, &Extension)>,
    ) -> Result<Option<Status>, SendError> {
        self.out.clear();
        match frame {
            Some((frame, extension)) => {
                let more = Some(extension).filter(|&more| *more != Extension::default());
                frame.encode_with(more, self.status_bytes, &mut self.out);
            }
            None => self.out.resize(self.status_bytes, 0),
        }
        self.back.resize(self.out.len(), 0);
        let start = self.link.elapsed();
        self.link.transfer(&self.out, &mut self.back)?;
        let took = self.link.elapsed() - start;
        self.transfers += 1;
        match Status::decode(&self.design, self.hash, &self.back) {
            Ok(status) => {
                self.unreadable = 0;
                self.learn_speed(took);
                Ok(Some(status))
            }
            Err(error @ (StatusError::Version(_) | StatusError::WrongDesign { .. })) => {
                Err(error.into())
            }
            Err(error) if self.unreadable >= PATIENCE => Err(error.into()),
            Err(_) => {
                self.unreadable += 1;
                Ok(None)
            }
        }
    }

    /// Stalls only make a transfer slower, so the quickest one tells the link's speed.
    fn learn_speed(&mut self, took: Duration) {
        let bytes = self.out.len() as u128 * LONGEST_TRANSFER.as_nanos() / took.as_nanos().max(1);
        let bytes = bytes.min(Frame::MAX_BYTES as u128) as usize;
        let payload = bytes.saturating_sub(Frame::MAX_BYTES - Extension::MAX_PAYLOAD);
        self.payload_bytes = self.payload_bytes.max(payload);
    }
}
