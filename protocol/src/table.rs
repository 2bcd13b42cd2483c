//! The `.seg` file: a segment table on disk.
//!
//! After a signature and a version come blocks, each with its length and a CRC. The first holds
//! the [`TableInfo`], the next ones whole segments. An empty block and the segment count end it.

use crate::checksum::crc32;
use crate::{Channel, Segment, SegmentError};
use std::io::{self, Read, Write};

const SIGNATURE: &[u8; 8] = b"\x89STEPSEG";
const FORMAT: u16 = 1;
const BLOCK_BYTES: usize = 1 << 16;
const INFO_BYTES: usize = 4 + 16 * Channel::COUNT;

/// What a table assumes of the machine that runs it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TableInfo {
    /// The clock that its ticks are counted in.
    pub clock_hz: u32,
    /// Each motor's and mirror's units per millimetre or degree, or 0 where there is none.
    pub scales: [f64; Channel::COUNT],
    /// Where each channel is at the start, in its units.
    pub start: [i64; Channel::COUNT],
}

/// Why a file cannot be read as a table.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TableError {
    /// The signature is missing.
    #[error("not a stepgate segment table")]
    NotATable,
    /// A later release wrote it.
    #[error(
        "the table has format {0}, and this stepgate reads up to format {FORMAT}: upgrade stepgate or plan the job again"
    )]
    Newer(u16),
    /// It ends early.
    #[error("the table is cut short in the block at byte {0}: plan the job again")]
    Truncated(u64),
    /// A block is not as it was written.
    #[error("the table is damaged in the block at byte {0}: plan the job again")]
    Damaged(u64),
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Writes a table as a stream.
pub struct TableWriter<W> {
    sink: W,
    block: Vec<u8>,
    segments: u64,
    bytes: u64,
}

impl<W: Write> TableWriter<W> {
    /// Begin a table.
    pub fn new(mut sink: W, info: &TableInfo) -> io::Result<Self> {
        sink.write_all(SIGNATURE)?;
        sink.write_all(&FORMAT.to_be_bytes())?;
        let mut block = info.clock_hz.to_be_bytes().to_vec();
        block.extend(info.scales.into_iter().flat_map(f64::to_be_bytes));
        block.extend(info.start.into_iter().flat_map(i64::to_be_bytes));
        let mut writer = Self {
            sink,
            block,
            segments: 0,
            bytes: SIGNATURE.len() as u64 + 2,
        };
        writer.end_block()?;
        Ok(writer)
    }

    /// Add a segment.
    pub fn push(&mut self, segment: &Segment) -> io::Result<()> {
        if self.block.len() + segment.words() * 8 > BLOCK_BYTES {
            self.end_block()?;
        }
        segment.encode(&mut self.block);
        self.segments += 1;
        Ok(())
    }

    /// End the table, and return its size in bytes. Without this no reader accepts it.
    pub fn finish(mut self) -> io::Result<u64> {
        if !self.block.is_empty() {
            self.end_block()?;
        }
        self.end_block()?;
        self.block.extend(self.segments.to_be_bytes());
        self.end_block()?;
        self.sink.flush()?;
        Ok(self.bytes)
    }

    fn end_block(&mut self) -> io::Result<()> {
        self.sink
            .write_all(&(self.block.len() as u32).to_be_bytes())?;
        self.sink.write_all(&self.block)?;
        self.sink.write_all(&crc32(&self.block).to_be_bytes())?;
        self.bytes += self.block.len() as u64 + 8;
        self.block.clear();
        Ok(())
    }
}

/// Reads a table as a stream of segments. It yields none from a block whose CRC is wrong.
pub struct TableReader<R> {
    source: R,
    info: TableInfo,
    block: Vec<u8>,
    taken: usize,
    block_start: u64,
    next_block: u64,
    segments: u64,
    ended: bool,
}

impl TableReader<()> {
    /// Whether a file that begins with `head` is a table.
    pub fn recognises(head: &[u8]) -> bool {
        head.starts_with(SIGNATURE)
    }
}

impl<R: Read> TableReader<R> {
    /// Read a table's head.
    pub fn new(mut source: R) -> Result<Self, TableError> {
        let mut head = Vec::new();
        source
            .by_ref()
            .take(SIGNATURE.len() as u64 + 2)
            .read_to_end(&mut head)?;
        match *head.strip_prefix(SIGNATURE).ok_or(TableError::NotATable)? {
            [high, low] => match u16::from_be_bytes([high, low]) {
                FORMAT => {}
                0 => return Err(TableError::Damaged(0)),
                format => return Err(TableError::Newer(format)),
            },
            _ => return Err(TableError::Truncated(0)),
        }
        let mut reader = Self {
            source,
            info: TableInfo::default(),
            block: Vec::new(),
            taken: INFO_BYTES,
            block_start: 0,
            next_block: head.len() as u64,
            segments: 0,
            ended: false,
        };
        reader.read_block()?;
        let (clock, values) = match reader.block.split_first_chunk() {
            Some((clock, values)) if reader.block.len() == INFO_BYTES => {
                (*clock, values.as_chunks().0)
            }
            _ => return Err(TableError::Damaged(reader.block_start)),
        };
        reader.info = TableInfo {
            clock_hz: u32::from_be_bytes(clock),
            scales: std::array::from_fn(|index| f64::from_be_bytes(values[index])),
            start: std::array::from_fn(|index| i64::from_be_bytes(values[Channel::COUNT + index])),
        };
        Ok(reader)
    }

    /// What the table assumes.
    pub fn info(&self) -> &TableInfo {
        &self.info
    }

    fn read_block(&mut self) -> Result<(), TableError> {
        self.block_start = self.next_block;
        let at = self.block_start;
        let mut fill = |bytes: &mut [u8]| {
            self.source
                .read_exact(bytes)
                .map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => TableError::Truncated(at),
                    _ => error.into(),
                })
        };
        let mut field = [0; 4];
        fill(&mut field)?;
        let length = u32::from_be_bytes(field) as usize;
        if length > BLOCK_BYTES {
            return Err(TableError::Damaged(at));
        }
        self.block.resize(length, 0);
        fill(&mut self.block)?;
        fill(&mut field)?;
        self.next_block += length as u64 + 8;
        if u32::from_be_bytes(field) == crc32(&self.block) {
            Ok(())
        } else {
            Err(TableError::Damaged(at))
        }
    }

    fn read_segment(&mut self) -> Result<Option<Segment>, TableError> {
        if self.taken == self.block.len() {
            self.read_block()?;
            self.taken = 0;
        }
        if self.block.is_empty() {
            self.read_block()?;
            let whole =
                self.block == self.segments.to_be_bytes() && self.source.read(&mut [0])? == 0;
            return if whole {
                Ok(None)
            } else {
                Err(TableError::Damaged(self.block_start))
            };
        }
        let segment = Segment::decode(&mut &self.block[self.taken..])
            .map_err(|_: SegmentError| TableError::Damaged(self.block_start))?;
        self.taken += segment.words() * 8;
        self.segments += 1;
        Ok(Some(segment))
    }
}

impl<R: Read> Iterator for TableReader<R> {
    type Item = Result<Segment, TableError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let item = self.read_segment().transpose();
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segment::tests::random_segment;

    fn table(count: usize) -> (TableInfo, Vec<Segment>, Vec<u8>) {
        let mut random = fastrand::Rng::with_seed(4);
        let info = TableInfo {
            clock_hz: 48_000_000,
            scales: [80.0; 13],
            start: [-3; 13],
        };
        let segments: Vec<_> = (0..count).map(|_| random_segment(&mut random)).collect();
        let mut bytes = Vec::new();
        let mut writer = TableWriter::new(&mut bytes, &info).unwrap();
        segments
            .iter()
            .for_each(|segment| writer.push(segment).unwrap());
        assert_eq!(writer.finish().unwrap(), bytes.len() as u64);
        (info, segments, bytes)
    }

    fn read(bytes: &[u8]) -> Result<Vec<Segment>, TableError> {
        TableReader::new(bytes)?.collect()
    }

    #[test]
    fn tables_of_any_length_come_back_whole() {
        for count in [0, 1, 2000] {
            let (info, segments, bytes) = table(count);
            assert_eq!(TableReader::new(&bytes[..]).unwrap().info(), &info);
            assert_eq!(read(&bytes).unwrap(), segments);
        }
    }

    #[test]
    fn every_cut_and_every_changed_byte_is_refused() {
        let (_, _, bytes) = table(3);
        for at in 0..bytes.len() {
            assert!(read(&bytes[..at]).is_err());
            let mut damaged = bytes.clone();
            damaged[at] ^= 1;
            assert!(read(&damaged).is_err());
        }
    }

    #[test]
    fn a_newer_format_is_named() {
        let (_, _, mut bytes) = table(1);
        bytes[9] = 2;
        assert!(read(&bytes).unwrap_err().to_string().contains("format 2"));
    }
}
