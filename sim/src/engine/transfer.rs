//! The waveform of one SPI transfer in mode 0.

/// The levels that the host drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpiLevels {
    /// The clock.
    pub sck: bool,
    /// The data.
    pub mosi: bool,
    /// Chip select, active low.
    pub cs_n: bool,
}

impl SpiLevels {
    /// Between transfers.
    pub const IDLE: Self = Self {
        sck: false,
        mosi: false,
        cs_n: true,
    };
}

/// Bytes on their way to the board.
///
/// Its time counts in half periods of the SPI clock. Chip select falls at half 0. Bit `i` appears
/// on MOSI and MISO at half `2i` and is read at half `2i + 1`. Chip select rises at the last half.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transfer {
    /// The system clock at which it starts.
    pub start: u64,
    /// The system clock's frequency.
    pub clock_hz: u32,
    /// The SPI clock's frequency.
    pub spi_hz: u32,
    /// What the host sends.
    pub bytes: Vec<u8>,
}

impl Transfer {
    /// The half at which chip select rises.
    pub fn last_half(&self) -> u64 {
        self.bytes.len() as u64 * 16 + 1
    }

    /// The first system clock that sees the levels of `half`.
    pub fn clock_of(&self, half: u64) -> u64 {
        self.start + half * u64::from(self.clock_hz) / (2 * u64::from(self.spi_hz))
    }

    /// The levels from `half` on.
    pub fn levels(&self, half: u64) -> SpiLevels {
        if half >= self.last_half() {
            return SpiLevels::IDLE;
        }
        let byte = self.bytes.get((half / 16) as usize).copied().unwrap_or(0);
        SpiLevels {
            sck: half % 2 == 1,
            mosi: byte << (half / 2 % 8) & 0x80 != 0,
            cs_n: false,
        }
    }

    /// The system clock at which the next transfer may start.
    pub fn end(&self) -> u64 {
        self.clock_of(self.last_half()) + u64::from(self.clock_hz / 1_000_000).max(48)
    }
}
