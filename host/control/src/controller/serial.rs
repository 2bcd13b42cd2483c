//! Gives each run of a template its serial number and its time.

use anyhow::{Context, bail};

use super::handle::Handle;
use super::request::Begin;
use crate::job::{Job, RunValues};

impl Handle {
    /// The job as it runs now. A new run of a template uses up a number.
    ///
    /// The counter is on the disk before this returns. So a crash can skip a number, and can never
    /// give one twice.
    pub(super) fn fill_in(&self, job: &Job, begin: Begin) -> anyhow::Result<Job> {
        let Some(template) = job.template() else {
            return Ok(job.clone());
        };
        match begin {
            Begin::Start => {}
            Begin::Resume => return self.as_it_stopped(job),
            Begin::Line(_) => bail!(
                "{} is made afresh for each run, so it has no lines to start from; recover it, or run it whole",
                job.name()
            ),
        }
        let serial = self.next_serial(job);
        let (filled, texts) = (job.filled_in(RunValues::now(serial)))
            .with_context(|| format!("cannot fill in {}", job.name()))?;
        if let Some((name, _)) = template.counter() {
            let next = serial
                .checked_add(1)
                .context("the counter has no number left")?;
            self.lock()
                .saved
                .counters
                .next
                .insert(name.to_owned(), next);
            self.save()
                .context("the serial number cannot be kept, so it is not marked")?;
        }
        self.say(format!("{} marks {}", job.name(), texts.join(", ")));
        Ok(filled)
    }

    fn next_serial(&self, job: &Job) -> u64 {
        let counter = job.template().and_then(|template| template.counter());
        counter.map_or(0, |(name, start)| {
            let next = self.lock().saved.counters.next.get(name).copied();
            next.map_or(start, |next| next.max(start))
        })
    }

    /// The job as its next run would be, for a check or a frame. It uses up no number.
    pub(super) fn as_it_will_be(&self, job: &Job) -> anyhow::Result<Job> {
        Ok(job.filled_in(RunValues::now(self.next_serial(job)))?.0)
    }

    /// The job with the number and the time of its unfinished run.
    pub(super) fn as_it_stopped(&self, job: &Job) -> anyhow::Result<Job> {
        match self.unfinished().and_then(|record| record.values) {
            Some(values) if job.values() != Some(values) => Ok(job.filled_in(values)?.0),
            _ => Ok(job.clone()),
        }
    }
}
