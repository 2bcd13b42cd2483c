//! The one CRC of frames, status and stored tables.

use crc::{CRC_32_MPEG_2, Crc, Table};

static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_MPEG_2);

/// CRC-32/MPEG-2. It takes the top bit first, as SPI does, and leaves zero when it has run over
/// its own big-endian value.
pub fn crc32(bytes: &[u8]) -> u32 {
    CRC.checksum(bytes)
}
