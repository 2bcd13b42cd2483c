//! A host for tests, which sends frames by hand and keeps all that the pins did.

use crate::engine::{Change, Detail, Engine, Event, Model, Transfer, rtl};
use std::collections::VecDeque;
use stepgate_protocol::{
    Backlog, Control, Design, Extension, FULL_SPEED, Frame, Margin, Pin, Queued, Ramp, Segment,
    Status,
};

/// Feeds every engine the same, and insists that they do the same.
pub struct Bench {
    pub design: Design,
    hash: u32,
    pub engines: Vec<Box<dyn Engine>>,
    pub events: Vec<Event>,
    pub control: Control,
    /// With one, frames are of version 2.
    pub extension: Option<Extension>,
    /// Those of the next segments, one each.
    pub margins: VecDeque<Option<Margin>>,
    pub backlog: Backlog,
    pub spi_hz: u32,
    pub sequence: u16,
}

impl Bench {
    pub fn new(design: &Design, engines: Vec<Box<dyn Engine>>) -> Self {
        design.check().unwrap();
        Self {
            design: design.clone(),
            hash: design.hash(),
            engines,
            events: Vec::new(),
            control: Control {
                speed: FULL_SPEED,
                armed: true,
                ramp: Ramp::default(),
                ..Control::default()
            },
            extension: None,
            margins: VecDeque::new(),
            backlog: Backlog::default(),
            spi_hz: 25_000_000,
            sequence: 0,
        }
    }

    /// The circuit, with the model held to it.
    pub fn both(design: &Design) -> Self {
        Self::new(
            design,
            vec![
                Box::new(rtl(design)),
                Box::new(Model::new(design, Detail::Edges)),
            ],
        )
    }

    pub fn now(&self) -> u64 {
        self.engines[0].now()
    }

    pub fn wait(&mut self, clocks: u64) {
        let until = self.now() + clocks;
        let start = self.events.len();
        self.engines[0].run(until, &mut self.events);
        for engine in &mut self.engines[1..] {
            let mut events = Vec::new();
            engine.run(until, &mut events);
            let expected = &self.events[start..];
            if events != expected {
                let at = events
                    .iter()
                    .zip(expected)
                    .take_while(|(a, b)| a == b)
                    .count();
                let near =
                    |events: &[Event]| events.iter().skip(at).take(4).copied().collect::<Vec<_>>();
                panic!(
                    "the engines part ways:\n{:?}\n{:?}",
                    near(expected),
                    near(&events)
                );
            }
        }
    }

    pub fn exchange(&mut self, bytes: Vec<u8>) -> Option<Status> {
        let transfer = Transfer {
            start: self.now(),
            clock_hz: self.design.clock_hz,
            spi_hz: self.spi_hz,
            bytes,
        };
        self.engines
            .iter_mut()
            .for_each(|engine| engine.begin(transfer.clone()));
        self.wait(transfer.end() - transfer.start);
        let status = |engine: &dyn Engine| Status::decode(&self.design, self.hash, engine.answer());
        for engine in &self.engines[1..] {
            assert_eq!(
                status(&*self.engines[0]),
                status(&**engine),
                "at clock {}",
                transfer.start
            );
            assert_eq!(self.engines[0].answer(), engine.answer());
        }
        status(&*self.engines[0]).ok()
    }

    pub fn status(&mut self) -> Status {
        self.exchange(vec![0; Status::wire_bytes(&self.design)])
            .unwrap()
    }

    /// The next frame, with these segments added to the backlog.
    pub fn frame(&mut self, segments: &[Segment]) -> Frame {
        let mut frame = Frame {
            sequence: self.sequence,
            control: self.control,
            ..Frame::default()
        };
        for segment in segments {
            Queued::encode(
                segment,
                self.margins.pop_front().flatten(),
                &mut frame.payload,
            );
            self.backlog.push(segment);
        }
        frame.horizon = self.backlog.horizon(self.control.ramp);
        frame
    }

    pub fn encode(&self, frame: &Frame) -> Vec<u8> {
        let mut bytes = Vec::new();
        frame.encode_with(
            self.extension.as_ref(),
            Status::wire_bytes(&self.design),
            &mut bytes,
        );
        bytes
    }

    /// Send a frame, and return whether the board took it.
    pub fn offer(&mut self, frame: &Frame) -> bool {
        self.exchange(self.encode(frame));
        let next = self.status().next_sequence;
        std::mem::replace(&mut self.sequence, next) != next
    }

    pub fn send(&mut self, segments: &[Segment]) {
        let frame = self.frame(segments);
        assert!(self.offer(&frame));
    }

    /// Stop, and empty the queue.
    pub fn flush(&mut self) {
        let speed = std::mem::take(&mut self.control.speed);
        self.send(&[]);
        self.backlog = Backlog::default();
        let flush = Frame {
            flush: true,
            ..self.frame(&[])
        };
        while !self.offer(&flush) {}
        self.control.speed = speed;
    }

    pub fn drive(&mut self, clock: u64, input: stepgate_protocol::Input, level: bool) {
        self.engines
            .iter_mut()
            .for_each(|engine| engine.drive(clock, input, level));
    }

    /// The clocks on which `pin` went to `level`.
    pub fn edges(&self, pin: Pin, level: bool) -> Vec<u64> {
        self.events
            .iter()
            .filter(|event| event.change == Change::Edge(pin, level))
            .map(|event| event.clock)
            .collect()
    }
}
