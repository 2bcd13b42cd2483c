//! The state, pushed as server-sent events.

use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

/// A changing state is sent this often, and an unchanged one too, so that silence means a fault.
const BRISK: Duration = Duration::from_millis(50);
const CALM: Duration = Duration::from_millis(200);

/// Sends states until nobody listens. `state` gives one with the messages after a number.
pub(super) fn push(output: &mut dyn Write, state: impl Fn(u64) -> Value) -> io::Result<()> {
    let (mut sent, mut sent_at, mut last_log) = (Value::Null, Instant::now(), 0);
    loop {
        let now = state(last_log);
        // The link's count of transfers never rests.
        sent["link"] = now["link"].clone();
        if now != sent || sent_at.elapsed() >= CALM {
            output.write_all(format!("data: {now}\n\n").as_bytes())?;
            let newest = now["log"].as_array().and_then(|log| log.last());
            last_log = newest.and_then(|it| it["id"].as_u64()).unwrap_or(last_log);
            (sent, sent_at) = (now, Instant::now());
        }
        thread::sleep(BRISK);
    }
}
