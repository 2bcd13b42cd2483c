//! Tests of a link that move nothing and switch nothing on.

use std::time::Duration;

use stepgate_protocol::{Design, Frame, Link, LinkError, Status, StatusError};

/// A board under test.
pub(crate) struct Checkup<'a, L> {
    pub link: L,
    design: &'a Design,
    hash: u32,
}

/// What was damaged in some rounds of traffic.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Damage {
    /// The first status that could not be read.
    pub miso: Option<StatusError>,
    /// Rounds in which the board did not take a sound frame.
    pub frames: u32,
}

impl<'a, L: Link> Checkup<'a, L> {
    pub fn new(link: L, design: &'a Design) -> Self {
        let hash = design.hash();
        Self { link, design, hash }
    }

    /// Reads the status with a transfer of zeros, which changes nothing.
    pub fn status(&mut self) -> Result<Result<Status, StatusError>, LinkError> {
        self.exchange(&[0; Status::MAX_BYTES])
    }

    /// Whether MOSI is wired straight to MISO. The bytes are no frame, so a board ignores them.
    pub fn echoes(&mut self) -> Result<bool, LinkError> {
        let (out, mut back) = (*b"stepgate echo?", [0; 14]);
        self.link.transfer(&out, &mut back)?;
        Ok(out == back)
    }

    /// Sends `rounds` of the longest frames that hold and flush, so the board checks their
    /// payload and drops it. Only for a board that is at rest with an empty queue.
    pub fn stress(&mut self, rounds: u32) -> Result<Damage, LinkError> {
        let (mut damage, mut bytes) = (Damage::default(), Vec::new());
        let mut expected = None;
        for round in 0..=rounds + 1 {
            let status = match self.status()? {
                Ok(status) => status,
                Err(error) => {
                    damage.miso = Some(error);
                    break;
                }
            };
            damage.frames += u32::from(expected.is_some_and(|next| next != status.next_sequence));
            if round > rounds {
                break;
            }
            let mut frame = Frame {
                sequence: status.next_sequence,
                ..Frame::default()
            };
            // The board flushes only after a frame that holds.
            if round > 0 {
                frame.flush = true;
                frame.payload = noise(round);
            }
            frame.encode(Status::MAX_BYTES, &mut bytes);
            damage.miso = self.exchange(&bytes)?.err();
            if damage.miso.is_some() {
                break;
            }
            expected = Some(frame.sequence.wrapping_add(1));
            self.link.wait(Duration::from_micros(100))?;
        }
        Ok(damage)
    }

    fn exchange(&mut self, out: &[u8]) -> Result<Result<Status, StatusError>, LinkError> {
        let mut back = vec![0; out.len()];
        self.link.transfer(out, &mut back)?;
        Ok(Status::decode(self.design, self.hash, &back))
    }
}

/// Whether no gateware of stepgate's answers, of whatever design or version.
pub(crate) fn is_blank(link: &mut impl Link) -> Result<bool, LinkError> {
    let any = Design::new(48_000_000);
    for _ in 0..3 {
        let mut back = [0; Status::MAX_BYTES];
        link.transfer(&[0; Status::MAX_BYTES], &mut back)?;
        if !matches!(
            Status::decode(&any, 0, &back),
            Err(StatusError::Stuck { .. } | StatusError::Corrupt)
        ) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn noise(seed: u32) -> Vec<u8> {
    let byte =
        |index: u32| (index.wrapping_mul(index ^ seed).wrapping_mul(0x9e37_79b1) >> 24) as u8;
    (0..Frame::MAX_PAYLOAD as u32).map(byte).collect()
}
