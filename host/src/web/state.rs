//! The state as the API gives it.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use serde_json::{Value, json};
use stepgate_control::controller::Client;

use super::files;

/// What has happened to the stored files, which the controller does not follow.
pub(super) struct Changes {
    /// Tells this run of the server from others, in which the count began at zero too.
    started: u64,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    count: u64,
    /// Whether the file of the running or last job has been replaced or deleted since it began.
    replaced: bool,
}

impl Changes {
    pub fn new() -> Self {
        Self {
            started: files::microseconds(SystemTime::now()),
            seen: Mutex::default(),
        }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self) {
        self.seen().count += 1;
    }

    /// The job of this name has been stored or deleted.
    pub fn note_job(&self, client: &Client, name: &str) {
        let is_last = client.snapshot().job.is_some_and(|job| job.name == name);
        self.seen().replaced |= is_last;
        self.note();
    }

    pub fn note_start(&self) {
        self.seen().replaced = false;
    }
}

/// What `client` sees, with the messages after the one numbered `log_after`.
pub(super) fn state(client: &Client, changes: &Changes, log_after: u64) -> Value {
    let (handle, now, (stored, _)) = (&client.handle, client.snapshot(), client.offsets());
    let recovery = handle.unfinished().map(
        |record| json!({ "job": record.job, "line": record.line, "position": record.position }),
    );
    let tools = stored.tools.iter().map(
        |(number, tool)| json!({ "number": number, "length": tool.length, "diameter": tool.diameter }),
    );
    let inputs = now.active.iter().map(ToString::to_string);
    let (count, replaced) = {
        let seen = changes.seen();
        (seen.count, seen.replaced)
    };
    let mut state = json!(now);
    if now.job.is_some() {
        state["job"]["replaced"] = replaced.into();
    }
    let more = [
        ("modes", now.modal.words().into()),
        ("inputs", inputs.collect()),
        ("recovery", recovery.into()),
        ("systems", json!(stored.systems)),
        ("tools", tools.collect()),
        ("settings", json!(handle.changed_settings())),
        ("revision", format!("{}-{count}", changes.started).into()),
        ("capture", files::capture(handle).map(|it| it.taken).into()),
        ("log", json!(client.log_after(log_after))),
    ];
    for (key, value) in more {
        state[key] = value;
    }
    state
}
