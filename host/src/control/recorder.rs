//! Keeps the recovery record up to date, on a thread of its own because a disk can stall.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::handle::Hub;
use super::store::Record;

#[derive(Default)]
pub(super) struct Recorder {
    record: Mutex<Option<Record>>,
    /// What the disk holds. Its lock also keeps writes in order.
    saved: Mutex<Option<Record>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Recorder {
    pub fn new(record: Option<Record>) -> Self {
        Self {
            record: Mutex::new(record.clone()),
            saved: Mutex::new(record),
        }
    }

    pub fn record(&self) -> MutexGuard<'_, Option<Record>> {
        lock(&self.record)
    }
}

impl Hub {
    /// The job that can be resumed.
    pub fn unfinished(&self) -> Option<Record> {
        let record = self.recorder.record();
        record.as_ref().filter(|record| !record.running).cloned()
    }

    /// Note how far the running job is.
    pub(super) fn note_progress(&self) {
        let mut record = self.recorder.record();
        let exchange = self.drive.lock();
        if let Some(record) = record.as_mut().filter(|record| record.running)
            && let (Some(done), Some(_)) = (exchange.reached.done, exchange.reached.command)
        {
            (record.done, record.line) = (done, exchange.reached.line);
            record.position = self.drive.position(&exchange);
            record.stopped_there = false;
        }
    }

    /// Save the record where a failure must not stop the work.
    pub(super) fn keep_record(&self) {
        if let Err(error) = self.save_record() {
            self.say(format!("the recovery record is not kept: {error:#}"));
        }
    }

    pub(super) fn save_record(&self) -> anyhow::Result<()> {
        let mut saved = lock(&self.recorder.saved);
        let record = self.recorder.record().clone();
        if record != *saved {
            match &record {
                Some(record) => self.store.save_record(record)?,
                None => self.store.drop_record()?,
            }
            *saved = record;
        }
        Ok(())
    }
}
