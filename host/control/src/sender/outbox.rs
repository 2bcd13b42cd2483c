//! The table since the last flush, from a little before the running segment on.

use std::collections::VecDeque;

use stepgate_protocol::{Backlog, Channel, Margin, Queued, Segment, Track};

/// In a train of pulses this long, a table may be entered although their phase is lost.
const LONGEST_TRAIN_TICKS: u64 = 1 << 21;

/// A place between two segments of the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    /// Segments before it.
    count: u64,
    /// Their encoded size.
    pub bytes: u64,
    /// Their duration.
    pub backlog: Backlog,
}

impl Place {
    pub fn tick(&self) -> u64 {
        self.backlog.end_tick()
    }
}

#[derive(Clone, Copy)]
struct Entry {
    end: Place,
    line: u32,
    gate: bool,
}

#[derive(Default)]
pub(super) struct Outbox {
    /// Everything after `oldest`.
    bytes: VecDeque<u8>,
    entries: VecDeque<Entry>,
    oldest: Place,
    confirmed: Place,
    pub sent: Place,
    pub pushed: Place,
    /// What it takes to run a part of the table again.
    history: Option<History>,
    scratch: Vec<u8>,
}

#[derive(Default)]
struct History {
    /// Every channel at `oldest`.
    tracks: [Track; Channel::COUNT],
    /// The places at which the table can be entered: those that no pixels or pulses are counted
    /// across.
    entrances: VecDeque<Place>,
}

impl Outbox {
    /// With a history it can give its past back.
    pub fn new(has_history: bool) -> Self {
        Self {
            history: has_history.then(History::default),
            ..Self::default()
        }
    }

    /// Say where the channels are at the table's start, before any of it has run.
    pub fn start_at(&mut self, tracks: [Track; Channel::COUNT]) {
        self.history
            .iter_mut()
            .for_each(|history| history.tracks = tracks);
    }

    pub fn push(&mut self, segment: &Segment, margin: Option<Margin>) {
        let laser = segment.laser;
        if let Some(History { entrances, .. }) = &mut self.history {
            let is_far = |last: &Place| self.pushed.tick() > last.tick() + LONGEST_TRAIN_TICKS;
            let in_train = laser.gate && laser.pulsed && !entrances.back().is_none_or(is_far);
            if laser.restart || !(laser.raster || in_train) {
                entrances.push_back(self.pushed);
            }
        }
        self.scratch.clear();
        Queued::encode(segment, margin, &mut self.scratch);
        self.bytes.extend(&self.scratch);
        self.pushed.count += 1;
        self.pushed.bytes += self.scratch.len() as u64;
        self.pushed.backlog.push(segment);
        self.entries.push_back(Entry {
            end: self.pushed,
            line: segment.line,
            gate: laser.gate,
        });
    }

    /// What has been pushed so far may never run again.
    pub fn seal(&mut self) {
        self.history
            .iter_mut()
            .for_each(|history| history.entrances.clear());
    }

    pub fn unsent_bytes(&self) -> usize {
        (self.pushed.bytes - self.sent.bytes) as usize
    }

    pub fn unconfirmed_bytes(&self) -> usize {
        (self.sent.bytes - self.confirmed.bytes) as usize
    }

    /// The size of the first unsent segment.
    pub fn next_bytes(&self) -> Option<usize> {
        let index = (self.sent.count - self.oldest.count) as usize;
        Some((self.entries.get(index)?.end.bytes - self.sent.bytes) as usize)
    }

    /// Append as many unsent segments as fit `limit` bytes, and count them as sent.
    pub fn take(&mut self, limit: usize, payload: &mut Vec<u8>) {
        let (from, most) = (self.sent, self.sent.bytes + limit as u64);
        let fitting = self
            .entries
            .partition_point(|entry| entry.end.bytes <= most);
        if let Some(last) = fitting.checked_sub(1) {
            self.sent = self.entries[last].end;
        }
        self.copy(from, self.sent, payload);
    }

    fn copy(&self, from: Place, to: Place, bytes: &mut Vec<u8>) {
        let [from, to] = [from, to].map(|place| (place.bytes - self.oldest.bytes) as usize);
        let (front, back) = self.bytes.as_slices();
        let split = front.len();
        bytes.extend_from_slice(&front[from.min(split)..to.min(split)]);
        bytes.extend_from_slice(&back[from.max(split) - split..to.max(split) - split]);
    }

    /// The board has everything up to `place`.
    pub fn confirm(&mut self, place: Place) {
        self.confirmed = place;
    }

    /// Whatever is unconfirmed was lost.
    pub fn go_back(&mut self) {
        self.sent = self.confirmed;
    }

    /// Forget what ended before `tick`, or with a history before the last entrance by then.
    pub fn pass(&mut self, mut tick: u64) {
        if let Some(History { entrances, .. }) = &mut self.history {
            while entrances.get(1).is_some_and(|next| next.tick() < tick) {
                entrances.pop_front();
            }
            tick = tick.min(entrances.front().map_or(0, Place::tick) + 1);
        }
        let passed = self
            .entries
            .partition_point(|entry| entry.end.tick() < tick);
        let passed = passed.min((self.confirmed.count - self.oldest.count) as usize);
        let Some(place) = passed.checked_sub(1).map(|last| self.entries[last].end) else {
            return;
        };
        if let Some(mut history) = self.history.take() {
            history.tracks = self.tracks_at(&history, place);
            self.history = Some(history);
        }
        self.entries.drain(..passed);
        self.bytes
            .drain(..(place.bytes - self.oldest.bytes) as usize);
        self.oldest = place;
    }

    fn tracks_at(&self, history: &History, place: Place) -> [Track; Channel::COUNT] {
        let mut tracks = history.tracks;
        self.decode(self.oldest, place, |segment| {
            for (channel, curve) in segment.curves() {
                tracks[channel.index()].load(curve);
            }
            let moving = tracks
                .iter_mut()
                .filter(|track| track.curve() != Default::default());
            moving.for_each(|track| track.advance(segment.ticks));
        });
        tracks
    }

    fn decode(&self, from: Place, to: Place, mut take: impl FnMut(Segment)) {
        let mut bytes = Vec::new();
        self.copy(from, to, &mut bytes);
        let mut left = &bytes[..];
        for entry in self
            .entries
            .range((from.count - self.oldest.count) as usize..)
        {
            let Ok(Queued { mut segment, .. }) = Queued::decode(&mut left) else {
                break;
            };
            segment.line = entry.line;
            take(segment);
        }
    }

    /// The table from the last entrance by `tick`, or else from the first: that entrance's tick,
    /// the channels there, and the segments.
    pub fn since(&self, tick: u64) -> Option<(u64, [Track; Channel::COUNT], Vec<Segment>)> {
        let history = self.history.as_ref()?;
        let after = history
            .entrances
            .partition_point(|place| place.tick() <= tick);
        let place = *history.entrances.get(after.saturating_sub(1))?;
        let mut segments = Vec::new();
        self.decode(place, self.pushed, |segment| segments.push(segment));
        Some((place.tick(), self.tracks_at(history, place), segments))
    }

    /// Whether the table opens the gate between these ticks.
    pub fn marks_between(&self, from: u64, to: u64) -> bool {
        let [first, last] = [from, to].map(|tick| self.index_at(tick));
        let entries = self.entries.iter().take(last + 1).skip(first);
        entries.into_iter().any(|entry| entry.gate)
    }

    /// The line of the segment that runs when `tick` ticks have begun, or else of the last one.
    pub fn line(&self, tick: u64) -> u32 {
        let entry = self.entries.get(self.index_at(tick));
        entry.or(self.entries.back()).map_or(0, |entry| entry.line)
    }

    fn index_at(&self, tick: u64) -> usize {
        self.entries
            .partition_point(|entry| entry.end.tick() < tick)
    }
}
