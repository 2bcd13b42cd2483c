//! Some words of the status. All snapshots are taken on one clock, and form one shift register.

use crate::circuit::prelude::*;

#[derive(LogicBlock, Default)]
pub struct Snapshot {
    pub clock: Signal<In, Clock>,
    /// High for one clock as a transfer begins, to take the status.
    pub take: Signal<In, bool>,
    /// High for one clock after each word of a transfer, to move the status on.
    pub shift: Signal<In, bool>,
    /// The words, taken while `take`.
    pub values: Vec<Signal<In, Bits<16>>>,
    /// The `head` of the snapshot that is sent after this one.
    pub tail: Signal<In, Bits<16>>,
    /// The next status word to send, from `take` until each `shift`.
    pub head: Signal<Out, Bits<16>>,
    words: Vec<Reg<Bits<16>>>,
}

impl Snapshot {
    pub fn new(words: usize) -> Self {
        Self {
            values: (0..words).map(|_| Signal::default()).collect(),
            words: vec![Reg::default(); words],
            ..Self::default()
        }
    }
}

impl Logic for Snapshot {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.words.len() {
            self.words[i].clock.next = self.clock.val();
            self.words[i].d.next = self.words[i].q.val();
        }
        if self.shift.val() {
            for i in 1..self.words.len() {
                self.words[i - 1].d.next = self.words[i].q.val();
            }
            for last in (self.words.len() - 1)..self.words.len() {
                self.words[last].d.next = self.tail.val();
            }
        }
        if self.take.val() {
            for i in 0..self.words.len() {
                self.words[i].d.next = self.values[i].val();
            }
        }
        self.head.next = self.words[0].q.val();
    }
}
