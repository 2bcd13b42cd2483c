//! A job's file, which can be read any number of times.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, bail};
use stepgate_protocol::TableReader;

use super::template::{self, RunValues, Template};

/// Hears how far a pass over a job has come. `()` does not listen.
pub trait Progress: Send + 'static {
    /// So many bytes have been read.
    fn set(&self, bytes: u64);
}

impl Progress for () {
    fn set(&self, _: u64) {}
}

/// A job that can be read any number of times, so that it is checked before it runs.
///
/// Standard input and pipes are copied to an unnamed temporary file, never into memory. A
/// template reads as the G-code of one run: of a sample run, until a controller fills it in.
#[derive(Clone, Debug)]
pub struct Job {
    name: String,
    file: Arc<File>,
    bytes: u64,
    source: Option<Arc<Source>>,
    values: Option<RunValues>,
}

/// The template that a job's G-code was made from, and the fingerprint of its file.
struct Source(Box<dyn Template>, String);

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Template({})", self.1)
    }
}

impl Job {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let (name, file) = if path == Path::new("-") {
            let file = spool(io::stdin().lock()).context("cannot read standard input")?;
            ("<stdin>".to_owned(), file)
        } else {
            let name = path.display().to_string();
            if path.is_dir() {
                bail!("{name} is a folder, not a job file");
            }
            let file = open_rereadable(path).with_context(|| format!("cannot read {name}"))?;
            (name, file)
        };
        let bytes = file.metadata()?.len();
        let job = Self {
            name,
            file: Arc::new(file),
            bytes,
            source: None,
            values: None,
        };
        // A file that cannot be read says so to its first reader.
        let is_template = |head: &[u8]| {
            stepgate_gcode::decode_text(&head[..head.len().min(64)]).starts_with(template::MAGIC)
        };
        match job.reader().fill_buf().is_ok_and(is_template) {
            true => job.sample().with_context(|| job.name.clone()),
            false => Ok(job),
        }
    }

    /// This template as it would run first.
    fn sample(&self) -> anyhow::Result<Self> {
        let mut bytes = Vec::new();
        self.reader().read_to_end(&mut bytes)?;
        let template = template::parse(&stepgate_gcode::decode_text(&bytes))?;
        let values = RunValues::now(template.counter().map_or(0, |(_, start)| start));
        let mut job = self.clone();
        job.source = Some(Arc::new(Source(template, self.fingerprint()?)));
        Ok(job.filled_in(values)?.0)
    }

    /// What it is made from, if it changes from run to run.
    pub(crate) fn template(&self) -> Option<&dyn Template> {
        self.source.as_deref().map(|source| &*source.0)
    }

    /// What a template's variables stand for.
    pub(crate) fn values(&self) -> Option<RunValues> {
        self.values
    }

    /// The job with these values, and the texts that they give. Only a template changes.
    pub(crate) fn filled_in(&self, values: RunValues) -> anyhow::Result<(Self, Vec<String>)> {
        let Some(template) = self.template() else {
            return Ok((self.clone(), Vec::new()));
        };
        let mut out = BufWriter::new(tempfile::tempfile()?);
        let texts = template.expand(values, &mut out)?;
        out.flush()?;
        let file = out.into_inner()?;
        let job = Self {
            bytes: file.metadata()?.len(),
            file: Arc::new(file),
            values: Some(values),
            ..self.clone()
        };
        Ok((job, texts))
    }

    /// The same job under another name.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        name.clone_into(&mut self.name);
        self
    }

    /// The name to use in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The job's size.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Tells a table from G-code by its first bytes. A file named `.seg` must be a table.
    pub fn is_table(&self) -> anyhow::Result<bool> {
        let mut reader = self.reader();
        let head = (reader.fill_buf()).with_context(|| format!("cannot read {}", self.name))?;
        Ok(TableReader::recognises(head) || self.name.to_lowercase().ends_with(".seg"))
    }

    /// Tells a job from a changed one: its size and its FNV-1a hash. All runs of a template are alike.
    pub(crate) fn fingerprint(&self) -> anyhow::Result<String> {
        if let Some(source) = &self.source {
            return Ok(source.1.clone());
        }
        let (mut reader, mut hash) = (self.reader(), 0xcbf2_9ce4_8422_2325_u64);
        while let bytes @ [_, ..] = reader.fill_buf()? {
            for &byte in bytes {
                hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
            }
            let count = bytes.len();
            reader.consume(count);
        }
        Ok(format!("{}-{hash:016x}", self.bytes))
    }

    /// A new reader at the job's start, independent of all others.
    pub fn reader(&self) -> BufReader<JobReader> {
        self.reader_with(&())
    }

    /// As [`Job::reader`], and `progress` follows the bytes read.
    pub fn reader_with(&self, progress: &(impl Progress + Clone)) -> BufReader<JobReader> {
        let reader = JobReader {
            job: self.clone(),
            offset: 0,
            progress: Box::new(progress.clone()),
        };
        BufReader::with_capacity(1 << 14, reader)
    }
}

fn open_rereadable(path: &Path) -> io::Result<File> {
    let file = File::open(path)?;
    if file.metadata()?.is_file() {
        Ok(file)
    } else {
        spool(file)
    }
}

fn spool(source: impl Read) -> io::Result<File> {
    /// Keeps an endless device from filling the disk.
    const MAX_BYTES: u64 = 4 << 30;
    let mut file = tempfile::tempfile()?;
    if io::copy(&mut source.take(MAX_BYTES), &mut file)? == MAX_BYTES {
        return Err(io::Error::other(
            "a piped job must be under 4 GiB; save it to a file",
        ));
    }
    Ok(file)
}

/// One pass over a [`Job`].
pub struct JobReader {
    job: Job,
    offset: u64,
    progress: Box<dyn Progress>,
}

impl Read for JobReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.job.file.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        self.progress.set(self.offset);
        Ok(count)
    }
}

impl Seek for JobReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(change) => self.offset.checked_add_signed(change),
            SeekFrom::End(change) => self.job.bytes.checked_add_signed(change),
        }
        .ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
