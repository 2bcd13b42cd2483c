//! Lets an input's new level pass once it has held for a set time.

use crate::circuit::prelude::*;
use stepgate_protocol::Design;

#[derive(LogicBlock, Default)]
struct LineFilter {
    pub clock: Signal<In, Clock>,
    /// The input word that has this line, in step with the clock.
    pub word: Signal<In, Bits<32>>,
    /// The line's filtered level, at its place in the word.
    pub steady: Signal<Out, Bits<32>>,
    line: Fixed<Bits<32>>,
    hold: Fixed<Bits<20>>,
    one: Fixed<Bits<20>>,
    high: Signal<Local, bool>,
    timer: Reg<Bits<20>>,
    level: Reg<bool>,
}

impl Logic for LineFilter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, timer, level);
        self.high.next = (self.word.val() & self.line.val()).any();
        self.timer.d.next = self.hold.val();
        if self.high.val() != self.level.q.val() {
            if self.timer.q.val().get_bit(19) {
                self.level.d.next = self.high.val();
            } else {
                self.timer.d.next = self.timer.q.val() - self.one.val();
            }
        }
        self.steady.next = 0.into();
        if self.level.q.val() {
            self.steady.next = self.line.val();
        }
    }
}

#[derive(LogicBlock, Default)]
pub struct InputFilter {
    pub clock: Signal<In, Clock>,
    /// One of the two input words, in the clock's domain.
    pub word: Signal<In, Bits<32>>,
    /// The same with each filtered line late by its time. The others pass at once.
    pub steady: Signal<Out, Bits<32>>,
    unfiltered: Fixed<Bits<32>>,
    lines: Vec<LineFilter>,
}

impl InputFilter {
    pub fn new(design: &Design, word: usize) -> Self {
        let mut filters = design.input_filters();
        filters.retain(|(bit, _)| bit / 32 == word);
        let mask = |bit: usize| 1_i64 << (bit % 32);
        let line = |&(bit, clocks): &(usize, u32)| LineFilter {
            line: fixed(wrapped(mask(bit))),
            hold: Scale::up_to(clocks).reload(clocks),
            one: Scale::up_to(clocks).one(),
            ..LineFilter::default()
        };
        let filtered: i64 = filters.iter().map(|filter| mask(filter.0)).sum();
        Self {
            unfiltered: fixed(wrapped(!filtered)),
            lines: filters.iter().map(line).collect(),
            ..Self::default()
        }
    }
}

impl Logic for InputFilter {
    #[hdl_gen]
    fn update(&mut self) {
        self.steady.next = self.word.val() & self.unfiltered.val();
        for i in 0..self.lines.len() {
            self.lines[i].clock.next = self.clock.val();
            self.lines[i].word.next = self.word.val();
            self.steady.next = self.steady.val() | self.lines[i].steady.val();
        }
    }
}
