//! Puts the pixels of each run on the segments, ahead of the pixel channel.

use std::collections::VecDeque;
use std::sync::Arc;

use stepgate_protocol::{Channel, Ending, Segment, Track};

use super::PixelRun;

/// Ticks by which a pixel arrives early. They cover the start of the segment that ends the run.
const LEAD_TICKS: u16 = 2;

/// Passes segments on, and cuts those of a run so that each has room for the pixels that it needs.
#[derive(Default)]
pub(crate) struct Feeder {
    expected: VecDeque<Arc<PixelRun>>,
    run: Option<Arc<PixelRun>>,
    sent: usize,
    /// The pixel channel, from the start of the run's first tick.
    track: Track,
}

impl Feeder {
    /// The next segment that restarts a raster, after those already expected, starts this run.
    pub fn expect(&mut self, run: Arc<PixelRun>) {
        self.expected.push_back(run);
    }

    pub fn push(&mut self, mut segment: Segment, out: &mut VecDeque<Segment>) {
        let curve = segment.curve(Channel::Pixel).unwrap_or(self.track.curve());
        if segment.laser.restart && segment.laser.raster {
            (self.run, self.sent, self.track) = (self.expected.pop_front(), 0, Track::at(0));
        }
        self.track.load(curve);
        let Some(run) = self.run.as_ref().filter(|_| segment.laser.raster) else {
            self.track.advance(segment.ticks);
            return out.push_back(segment);
        };
        loop {
            // The engine holds the next pixel ready, so it needs one more than it has reached.
            let track = self.track;
            let needed = |ticks: u16| {
                let (mut at_end, mut later) = (track, track);
                at_end.advance(ticks);
                later.advance(ticks.saturating_add(LEAD_TICKS));
                at_end.position().max(later.position()) + 2.0
            };
            if needed(segment.ticks) > self.sent as f64 {
                // Past the run's end the beam is dark.
                let mut lot = [0; Segment::MAX_PIXELS];
                let left = run.pixels.get(self.sent..).unwrap_or_default();
                lot.iter_mut().zip(left).for_each(|(to, from)| *to = *from);
                self.sent += segment.set_pixels(&lot);
            }
            let sent = self.sent as f64;
            let (mut fits, mut too_long) = (1, u32::from(segment.ticks) + 1);
            if needed(segment.ticks) <= sent {
                fits = segment.ticks;
            }
            // Most lots last about as long as the present speed says.
            let guess = (sent - needed(0)) / (needed(1) - needed(0)).max(1e-9);
            let mut guesses = [guess as u32, (guess as u32).saturating_add(1)].into_iter();
            while u32::from(fits) + 1 < too_long {
                let ticks = guesses.next().unwrap_or((u32::from(fits) + too_long) / 2);
                let ticks = ticks.clamp(u32::from(fits) + 1, too_long - 1);
                if needed(ticks as u16) <= sent {
                    fits = ticks as u16;
                } else {
                    too_long = ticks;
                }
            }
            self.track.advance(fits);
            if fits == segment.ticks {
                return out.push_back(segment);
            }
            let mut rest = Segment::lasting(segment.ticks - fits);
            (rest.laser, rest.outputs) = (segment.laser, segment.outputs);
            (rest.ending, rest.line, rest.laser.restart) = (segment.ending, segment.line, false);
            (segment.ticks, segment.ending) = (fits, Ending::Moving);
            out.push_back(std::mem::replace(&mut segment, rest));
        }
    }
}
