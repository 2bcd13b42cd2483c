//! What goes wrong between the host and the board.

use fastrand::Rng;

/// Seeded faults of the link and the host. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkFaults {
    /// The same seed gives the same faults.
    pub seed: u64,
    /// The share of transfers with a flipped bit on the way out, and again on the way back.
    pub corrupt: f64,
    /// The share that never reach the board.
    pub lose: f64,
    /// The share that reach it twice.
    pub repeat: f64,
    /// How often the host stalls, on average, for each second that it runs.
    pub stall_hz: f64,
    /// The shortest and longest stall in seconds. Each order of magnitude between is as likely.
    pub stall_s: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct FaultSource {
    faults: LinkFaults,
    random: Rng,
    next_stall_s: f64,
}

impl FaultSource {
    pub fn new(faults: LinkFaults) -> Self {
        let mut source = Self {
            faults,
            random: Rng::with_seed(faults.seed),
            next_stall_s: 0.0,
        };
        source.next_stall_s = source.running_time_s();
        source
    }

    fn running_time_s(&mut self) -> f64 {
        if self.faults.stall_hz > 0.0 {
            -(1.0 - self.random.f64()).ln() / self.faults.stall_hz
        } else {
            f64::INFINITY
        }
    }

    /// The length of the stall that is due by now, if any.
    pub fn stall_s(&mut self, now_s: f64) -> Option<f64> {
        if now_s < self.next_stall_s {
            return None;
        }
        let [shortest, longest] = self.faults.stall_s.map(|seconds| seconds.max(1e-9));
        let length_s = shortest * (longest / shortest).powf(self.random.f64());
        self.next_stall_s = now_s + length_s + self.running_time_s();
        Some(length_s)
    }

    /// How many times the next transfer reaches the board.
    pub fn deliveries(&mut self) -> usize {
        match self.random.f64() {
            draw if draw < self.faults.lose => 0,
            draw if draw < self.faults.lose + self.faults.repeat => 2,
            _ => 1,
        }
    }

    pub fn maybe_corrupt(&mut self, bytes: &mut [u8]) {
        if self.random.f64() < self.faults.corrupt && !bytes.is_empty() {
            bytes[self.random.usize(..bytes.len())] ^= 1 << self.random.u8(..8);
        }
    }
}
