//! What the controller keeps from one start to the next.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stepgate_gcode::{AXES, Position, Stored};
use stepgate_motion::SortedProgress;

use super::backlash::Play;
use super::settings::Overlay;
use crate::job::{History, Offsets, RunValues};

/// All that is kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Saved {
    pub(super) offsets: Stored,
    pub(super) origin: Origin,
    pub(super) play: Option<Play>,
    pub(super) record: Option<Record>,
    pub(super) overlay: Overlay,
    pub(super) counters: Counters,
}

/// The lowest serial number of each counter that no part has had.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Counters {
    pub next: BTreeMap<String, u64>,
}

/// What homing found. It holds for as long as the board keeps counting.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Origin {
    pub steps: [i64; AXES],
    pub homed: [bool; AXES],
}

/// Commands whose marks step-and-scan has sorted, and how far it has got in its own order.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct Batch {
    /// The first and the last.
    pub commands: [u64; 2],
    pub progress: SortedProgress,
}

impl Record {
    /// The batch that the job was stopped in.
    pub(super) fn open_batch(&self) -> Option<Batch> {
        self.batch.filter(|batch| self.done <= batch.commands[1])
    }
}

/// All that is needed to take an unfinished job up again.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Record {
    pub job: String,
    pub path: Option<PathBuf>,
    pub(super) fingerprint: String,
    /// The serial number and the time, if the job is a template.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) values: Option<RunValues>,
    /// The state in which the job began.
    pub(super) start: Position,
    pub(super) homed: [bool; AXES],
    pub(super) system: usize,
    pub(super) tool_offset: Position,
    pub(super) source: u8,
    pub(super) block_delete: bool,
    #[serde(default)]
    pub(super) laser: Option<bool>,
    #[serde(default)]
    pub(super) tool: u32,
    #[serde(default)]
    pub(super) offsets: Offsets,
    #[serde(flatten)]
    pub(super) history: History,
    /// How many commands are surely done.
    pub(super) done: u64,
    /// The last batch of step-and-scan that was begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) batch: Option<Batch>,
    /// The line that was running, and the tool's position, when this was written.
    pub line: u32,
    pub position: Position,
    /// Whether the job was still running then.
    pub(super) running: bool,
    /// Whether everything up to `position` was worked, and nothing after it.
    pub stopped_there: bool,
    /// Whether the machine's coordinates have been lost since.
    pub(super) origin_lost: bool,
    /// The offsets as the job left them. Whatever differs now, the operator has set.
    #[serde(default)]
    pub(super) left: Option<Offsets>,
    /// A tool offset that the operator has set since.
    #[serde(default)]
    pub(super) new_tool_offset: Option<Position>,
}
