//! Some lines of a job's text.

use std::sync::{Mutex, PoisonError};

use serde_json::{Value, json};
use stepgate_control::controller::Handle;
use stepgate_control::job::JobReader;
use stepgate_files::Lines;

use super::files;
use super::problem::Problem;

const LINES: usize = 200;
const SHOWN_CHARACTERS: usize = 200;
const MOST_LINE_BYTES: usize = 1 << 20;

/// It keeps its place, so that following a running job reads the file once.
#[derive(Default)]
pub(super) struct Text(Mutex<Option<Bookmark>>);

struct Bookmark {
    /// The job's name and version.
    file: (String, String),
    reader: Lines<std::io::BufReader<JobReader>>,
    /// The last lines that were read.
    recent: Vec<String>,
}

impl Bookmark {
    fn first(&self) -> usize {
        self.reader.number() as usize + 1 - self.recent.len()
    }
}

impl Text {
    /// The lines from the one numbered `from`, and whether the job ends with them.
    pub fn lines(&self, handle: &Handle, name: &str, from: usize) -> Result<Value, Problem> {
        let (job, path) = files::open(handle, name)?;
        let version = files::version(&path.metadata().map_err(anyhow::Error::from)?);
        let (file, from) = ((name.to_owned(), version), from.max(1));
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let usable = (kept.take()).filter(|mark| mark.file == file && mark.first() <= from);
        let mut mark = usable.unwrap_or_else(|| Bookmark {
            file,
            reader: Lines::new(job.reader(), MOST_LINE_BYTES),
            recent: Vec::new(),
        });
        let passed = (from - mark.first()).min(mark.recent.len());
        mark.recent.drain(..passed);
        let unreadable = |_| Problem::conflict(format!("{name} is not text"));
        while mark.recent.len() < LINES && mark.reader.advance().map_err(unreadable)? {
            if mark.reader.number() as usize >= from {
                let line = String::from_utf8_lossy(mark.reader.current());
                (mark.recent).push(line.chars().take(SHOWN_CHARACTERS).collect());
            }
        }
        let answer = json!({ "lines": mark.recent, "ends": mark.recent.len() < LINES });
        *kept = Some(mark);
        Ok(answer)
    }
}
