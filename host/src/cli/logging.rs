//! `-v`: what the controller does, with times, on standard error.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use tracing::level_filters::LevelFilter;

/// A terminal that does not take the log must not hold the link up, so beyond this it is dropped.
const MOST_WAITING: usize = 1 << 14;

/// The log. Dropping it waits until all is written.
pub(crate) struct Log(Option<(Lines, JoinHandle<()>)>);

#[derive(Clone)]
struct Lines(SyncSender<Vec<u8>>);

impl Log {
    /// Starts it for this many `-v`s.
    pub fn start(verbosity: u8) -> Self {
        let level = match verbosity {
            0 => return Self(None),
            1 => LevelFilter::INFO,
            2 => LevelFilter::DEBUG,
            _ => LevelFilter::TRACE,
        };
        let (sender, receiver) = mpsc::sync_channel::<Vec<u8>>(MOST_WAITING);
        let writer = thread::spawn(move || {
            for line in receiver.iter().take_while(|line| !line.is_empty()) {
                // With standard error closed there is nobody to tell.
                let _ = io::stderr().write_all(&line);
            }
        });
        let (lines, own) = (Lines(sender.clone()), Lines(sender));
        let format = tracing_subscriber::fmt().with_target(false);
        let format = format
            .with_max_level(level)
            .with_writer(move || lines.clone());
        // It fails only in a program that has a log of its own.
        drop(tracing::subscriber::set_global_default(format.finish()));
        Self(Some((own, writer)))
    }
}

impl Write for Lines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        drop(self.0.try_send(line.to_owned()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if let Some((lines, writer)) = self.0.take() {
            drop((lines.0.send(Vec::new()), writer.join()));
        }
    }
}
