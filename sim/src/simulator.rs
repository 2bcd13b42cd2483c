//! The simulated board and machine behind the host's [`Link`].

use std::io::Write;
use std::time::Duration;

use stepgate_protocol::wire::{extension, frame};
use stepgate_protocol::{Frame, Link, LinkError, Status};

use crate::bench::Bench;
use crate::engine::{Engine, Transfer};
use crate::faults::FaultSource;
use crate::measure::{PathError, PathFollower, Peaks, Stretch};
use crate::record::{BeamWatcher, Exposure, Trace, Vcd, VcdOptions};
use crate::{Picture, Problem, Remote, Rig, Snapshot};

/// A board with a machine wired to it. Its time passes only in [`Link::transfer`] and
/// [`Link::wait`], so the same calls always give the same result.
pub struct Simulator {
    pub(crate) bench: Bench,
    faults: FaultSource,
    remote: Remote,
    /// The watch masks of the last frames, any of which may be the one that the board obeys.
    watch_masks: [u16; 32],
    transfers: u64,
}

/// All that was seen on the pins.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// From the first segment's start to the last one's end.
    pub time_s: f64,
    /// The machine at the end.
    pub end: Snapshot,
    /// The largest distance from the path that it was told to follow.
    pub path_error: Option<PathError>,
    /// What each axis and mirror was seen to do.
    pub peaks: Vec<Peaks>,
    /// What was wrong, in order of time. A sound run has none.
    pub problems: Vec<Problem>,
    /// The SPI transfers that the host made.
    pub transfers: u64,
    /// For each part that was marked on a conveyor, how far past its place its job began.
    #[doc(hidden)]
    pub part_errors_mm: Vec<f64>,
    /// What [`Simulator::record_picture`] gathered.
    #[doc(hidden)]
    pub picture: Option<Picture>,
}

impl Simulator {
    /// Wires a freshly reset engine of the rig's design to the rig.
    #[doc(hidden)]
    pub fn new(engine: Box<dyn Engine>, rig: Rig) -> Self {
        let (faults, remote) = (FaultSource::new(rig.faults), Remote::default());
        remote.set_tool_length(rig.tool_lengths.first().copied().unwrap_or(0.0));
        Self {
            bench: Bench::new(engine, rig),
            faults,
            remote,
            watch_masks: [0; 32],
            transfers: 0,
        }
    }

    /// A handle that presses switches and looks at the machine.
    pub fn remote(&self) -> Remote {
        self.remote.shared().snapshot = self.snapshot();
        self.remote.clone()
    }

    /// The machine as it is now.
    pub fn snapshot(&self) -> Snapshot {
        self.bench.snapshot()
    }

    /// Measures the distance from this path: of the tool always, or of a scanner's spot while lit.
    /// Leaving its tolerance is a problem, and so is a misplaced mark, until an interlock opens or
    /// the host drops a table that has not ended. It ends any path before, whose faults still count.
    #[doc(hidden)]
    pub fn follow_path(&mut self, path: impl Iterator<Item = Stretch> + Send + 'static) {
        let (rig, observers) = (&self.bench.rig, &mut self.bench.timeline.observers);
        let mut follower =
            PathFollower::new(Box::new(path), rig.resolution_mm(3), rig.rounding_mm());
        if let Some(before) = &mut observers.path {
            before.judge(self.bench.engine.now(), false, &mut observers.problems);
        }
        follower.worst = observers
            .path
            .as_ref()
            .map_or(follower.worst, PathFollower::worst);
        // A machine that does not know where it is cannot be held to the path.
        if rig.axes.iter().any(|axis| axis.start != 0.0) {
            follower.excuse();
        }
        self.bench.timeline.observers.path = Some(follower);
    }

    /// Lets the path of [`Simulator::follow_path`] be done in any order. It is then all kept.
    #[doc(hidden)]
    pub fn allow_any_order(&mut self) {
        if let Some(follower) = &mut self.bench.timeline.observers.path {
            follower.any_order = true;
        }
    }

    /// Gathers a [`Picture`] for the report.
    #[doc(hidden)]
    pub fn record_picture(&mut self) {
        self.bench.timeline.observers.picture = Some(Picture::new(&self.bench.rig));
    }

    /// Writes the position and the power as CSV, one row every `every_s` seconds of the job.
    pub fn record_trace(&mut self, writer: impl Write + Send + 'static, every_s: f64) {
        self.bench.timeline.observers.trace =
            Some(Trace::new(Box::new(writer), every_s, &self.bench.rig));
    }

    /// Shows `watch` every stretch of the job, lit or dark.
    #[doc(hidden)]
    pub fn watch_beam(&mut self, watch: impl FnMut(&Exposure) + Send + 'static) {
        self.bench.timeline.observers.beam = Some(BeamWatcher::new(Box::new(watch)));
    }

    /// Writes the pins as a VCD. The serial buses show only if the engine gives their edges.
    pub fn record_vcd(&mut self, writer: impl Write + Send + 'static) {
        self.record_vcd_with(writer, VcdOptions::default());
    }

    /// The same with decoded values, or for a part of the time.
    #[doc(hidden)]
    pub fn record_vcd_with(&mut self, writer: impl Write + Send + 'static, options: VcdOptions) {
        self.bench.vcd = Some(Vcd::new(Box::new(writer), &self.bench.rig.design, options));
    }

    /// Lets the last frames arrive and the mirrors settle, and ends the files.
    pub fn finish(mut self) -> Result<Report, LinkError> {
        self.idle(50e-6 + 10.0 * self.bench.rig.mirrors.lag)?;
        let (now, end) = (self.bench.engine.now(), self.snapshot());
        let pose = self.bench.timeline.pose;
        self.bench.vcd.iter_mut().for_each(|vcd| vcd.finish(now));
        self.bench
            .timeline
            .observers
            .trace
            .iter_mut()
            .for_each(|trace| trace.finish(&pose));
        self.check_files()?;
        self.bench.timeline.observers.judge_path(now);
        let observers = self.bench.timeline.observers;
        let mut problems = [&self.bench.pin_problems.list[..], &observers.problems.list].concat();
        problems.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Ok(Report {
            time_s: observers.duration_s(now),
            end,
            path_error: observers.path.as_ref().map(PathFollower::worst),
            peaks: observers.peaks(),
            problems,
            transfers: self.transfers,
            part_errors_mm: self.bench.parts.errors_mm,
            picture: observers.picture,
        })
    }

    fn now_s(&self) -> f64 {
        self.bench.engine.now() as f64 / self.bench.rig.clock_hz()
    }

    fn check_files(&self) -> Result<(), LinkError> {
        let trace = self
            .bench
            .timeline
            .observers
            .trace
            .as_ref()
            .map(|trace| &trace.sink);
        let mut sinks = self.bench.vcd.iter().map(|vcd| &vcd.sink).chain(trace);
        sinks.try_for_each(|sink| sink.check()).map_err(LinkError)
    }

    /// Simulates up to `until`. Outside a transfer the VCD can be written as it goes.
    fn run(&mut self, until: u64, in_transfer: bool) -> Result<(), LinkError> {
        self.bench.obey(&self.remote.shared());
        while self.bench.engine.now() < until {
            self.bench.run_slice(until);
            self.bench
                .vcd
                .iter_mut()
                .filter(|_| !in_transfer)
                .for_each(Vcd::flush);
        }
        if self.remote.is_held() {
            self.remote.shared().snapshot = self.snapshot();
        }
        self.check_files()
    }

    fn idle(&mut self, seconds: f64) -> Result<(), LinkError> {
        self.run(
            self.bench.engine.now() + self.bench.rig.clocks(seconds).max(1),
            false,
        )
    }

    fn transfer_from_now(&self, bytes: &[u8]) -> Transfer {
        let rig = &self.bench.rig;
        Transfer {
            start: self.bench.engine.now(),
            clock_hz: rig.design.clock_hz,
            spi_hz: rig.spi_hz,
            bytes: bytes.to_vec(),
        }
    }

    fn deliver(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        let mut transfer = self.transfer_from_now(out);
        self.faults.maybe_corrupt(&mut transfer.bytes);
        let (end, recorded) = (
            transfer.end(),
            self.bench.vcd.is_some().then(|| transfer.clone()),
        );
        self.bench.engine.begin(transfer);
        self.run(end, true)?;
        back.iter_mut()
            .zip(self.bench.engine.answer())
            .for_each(|(byte, answer)| *byte = *answer);
        if let Some((vcd, transfer)) = self.bench.vcd.as_mut().zip(recorded) {
            vcd.transfer(&transfer, back);
            vcd.flush();
        }
        self.note_flush(out, back);
        self.faults.maybe_corrupt(back);
        Ok(())
    }

    /// A flush that finds the table unfinished is a stop, after which the path no longer holds.
    fn note_flush(&mut self, out: &[u8], back: &[u8]) {
        let design = &self.bench.rig.design;
        let flushes = out
            .get(2 * frame::FLAGS + 1)
            .is_some_and(|flags| flags >> frame::FLUSH & 1 == 1);
        if flushes
            && Status::decode(design, design.hash(), back)
                .is_ok_and(|status| !status.idle || status.queued_words > 0)
        {
            self.bench.timeline.observers.excuse_path();
        }
    }

    /// Notes which switches a frame watches. Only those need the slow, step-exact simulation.
    fn note_watched(&mut self, out: &[u8]) {
        let word = |index: usize| {
            out.get(2 * index..2 * index + 2)
                .map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
        };
        if matches!(word(0), Some(frame::MAGIC | extension::MAGIC)) {
            self.watch_masks.rotate_right(1);
            self.watch_masks[0] = word(frame::WATCH).unwrap_or(0);
            self.bench.watched = self.watch_masks.iter().fold(0, |all, mask| all | mask);
        }
    }
}

impl Link for Simulator {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        if out.len() != back.len() || out.len() > Frame::MAX_BYTES {
            let (out, back, most) = (out.len(), back.len(), Frame::MAX_BYTES);
            return Err(LinkError(format!(
                "a transfer of {out} bytes out and {back} back must be equal and at most {most}"
            )));
        }
        // At the very start the board needs a moment to leave reset, and a viewer to see an idle bus.
        let starting_s = (self.bench.engine.now() == 0).then_some(10e-6);
        if let Some(stall_s) = starting_s.or_else(|| self.faults.stall_s(self.now_s())) {
            self.idle(stall_s)?;
        }
        self.transfers += 1;
        self.note_watched(out);
        back.fill(0);
        match self.faults.deliveries() {
            0 => self.run(self.transfer_from_now(out).end(), false),
            times => (0..times).try_for_each(|_| self.deliver(out, back)),
        }
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.idle(duration.as_secs_f64())
    }

    fn elapsed(&self) -> Duration {
        Duration::from_secs_f64(self.now_s())
    }
}
