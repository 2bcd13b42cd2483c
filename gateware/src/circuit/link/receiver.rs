//! Checks each frame and decides whether it counts.
//!
//! The payload is written beyond the end of the queue as it arrives. `committed` moves over it
//! only once the CRC, the version, the sequence number and the size have all passed.

use super::crc::Crc;
use crate::circuit::prelude::*;
use stepgate_protocol::wire::{extension, frame};

#[derive(LogicBlock, Default)]
pub struct Receiver {
    pub clock: Signal<In, Clock>,
    /// High for one clock after chip select has fallen.
    pub start: Signal<In, bool>,
    /// High for one clock when a word of the transfer has arrived.
    pub strobe: Signal<In, bool>,
    /// The transfer's latest word, from its `strobe` until the next.
    pub word: Signal<In, Bits<16>>,
    /// Time has stopped and will not start by itself, so a flush is safe.
    pub parked: Signal<In, bool>,
    /// How far the engine has read.
    pub consumed: Signal<In, Bits<15>>,
    /// The frame in hand moves the end of the queue back to `operand`.
    pub retract: Signal<In, bool>,
    /// The last header word of the frame in hand, valid through its commit and its flush.
    pub operand: Signal<In, Bits<16>>,
    /// Bit `i` is set while header word `i` is awaited.
    pub place: Signal<Out, Bits<16>>,
    /// Store `word` at `write_at`, which counts 16-bit words.
    pub write: Signal<Out, bool>,
    /// Valid while `write`.
    pub write_at: Signal<Out, Bits<16>>,
    /// The frame is accepted.
    pub commit: Signal<Out, bool>,
    /// One clock after `commit`, if the frame asks for it.
    pub flush: Signal<Out, bool>,
    /// The end of the accepted data.
    pub committed: Signal<Out, Bits<15>>,
    /// The queue's words in use, for the status.
    pub queued: Signal<Out, Bits<15>>,
    /// The sequence number that the next frame must have. It moves on at `commit`.
    pub next_number: Signal<Out, Bits<16>>,
    magic: Fixed<Bits<16>>,
    extended_magic: Fixed<Bits<16>>,
    capacity: Fixed<Bits<15>>,
    crc: Crc,
    awaited: Reg<Bits<16>>,
    /// The frame is of version 2, and the word awaited is the last of its header.
    extended: Reg<bool>,
    header_ends: Reg<bool>,
    listening: Reg<bool>,
    in_body: Reg<bool>,
    /// Words after the header, less one. The last two are the CRC.
    left: Reg<Bits<11>>,
    in_payload: Reg<bool>,
    last_word: Reg<bool>,
    /// Nothing has been found wrong so far.
    sound: Reg<bool>,
    /// The last word was wrong. Comparing it takes a clock of its own.
    wrong_magic: Reg<bool>,
    wrong_number: Reg<bool>,
    was_parked: Reg<bool>,
    wants_flush: Reg<bool>,
    used: Reg<Bits<15>>,
    room: Reg<Bits<15>>,
    fits: Reg<bool>,
    storing: Reg<bool>,
    cursor: Reg<Bits<17>>,
    checking: Reg<bool>,
    checked: Reg<bool>,
    /// The clocks after a verdict, in which `used` may be out of date.
    settling: Reg<Bits<3>>,
    crc_right: Reg<bool>,
    accepted: Reg<bool>,
    flushing: Reg<bool>,
    data_end: Reg<Bits<15>>,
    number: Reg<Bits<16>>,
}

impl Receiver {
    pub fn new(queue_words: u16) -> Self {
        Self {
            magic: fixed(frame::MAGIC.to_bits()),
            extended_magic: fixed(extension::MAGIC.to_bits()),
            capacity: fixed(queue_words.to_bits()),
            crc: Crc::new(),
            ..Self::default()
        }
    }
}

impl Logic for Receiver {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, awaited, listening, in_body, left, in_payload, last_word, sound,
            was_parked
        );
        dff_setup!(
            self,
            clock,
            wants_flush,
            used,
            room,
            fits,
            storing,
            cursor,
            checking,
            checked,
            settling
        );
        dff_setup!(self, clock, crc_right, accepted, flushing, data_end, number);
        dff_setup!(
            self,
            clock,
            extended,
            header_ends,
            wrong_magic,
            wrong_number
        );
        self.crc.clock.next = self.clock.val();
        self.crc.start.next = self.start.val();
        self.crc.feed.next = self.strobe.val() && self.listening.q.val();
        self.crc.word.next = self.word.val();

        self.used.d.next = self.data_end.q.val() - self.consumed.val();
        self.fits.d.next =
            bit_cast::<15, 9>(self.left.q.val().get_bits::<9>(2)) <= self.room.q.val();
        self.in_payload.d.next = self.left.q.val().get_bits::<10>(1).any();
        self.last_word.d.next = !self.left.q.val().any();
        self.storing.d.next = false;
        if self.storing.q.val() {
            self.cursor.d.next = self.cursor.q.val() + 1;
        }
        self.wrong_magic.d.next = false;
        self.wrong_number.d.next = false;
        if self.wrong_magic.q.val() || self.wrong_number.q.val() {
            self.sound.d.next = false;
        }
        if self.strobe.val() {
            self.awaited.d.next = self.awaited.q.val() << 1;
            self.header_ends.d.next = self.awaited.q.val().get_bit(14)
                || (self.awaited.q.val().get_bit(9) && !self.extended.q.val());
            if self.awaited.q.val().get_bit(0) {
                self.extended.d.next = self.word.val().get_bit(1);
                self.cursor.d.next = bit_cast::<17, 15>(self.data_end.q.val()) << 2;
            }
            if self.awaited.q.val().get_bit(2) {
                self.left.d.next = (bit_cast::<11, 9>(self.word.val().get_bits::<9>(0)) << 2) | 1;
            }
            if self.awaited.q.val().get_bit(3) {
                self.wants_flush.d.next = self.word.val().get_bit(5);
            }
            if self.header_ends.q.val() {
                self.awaited.d.next = 0.into();
                self.in_body.d.next = true;
            }
            self.wrong_magic.d.next = self.awaited.q.val().get_bit(0)
                && (self.word.val() != self.magic.val())
                && (self.word.val() != self.extended_magic.val());
            self.wrong_number.d.next =
                self.awaited.q.val().get_bit(1) && (self.word.val() != self.number.q.val());
            if (self.awaited.q.val().get_bit(10) && !self.fits.q.val())
                || (self.awaited.q.val().get_bit(10)
                    && self.wants_flush.q.val()
                    && !self.was_parked.q.val())
                || (self.listening.q.val() && self.crc.busy.val())
            {
                self.sound.d.next = false;
            }
            if self.in_body.q.val() {
                self.left.d.next = self.left.q.val() - 1;
                self.storing.d.next = self.in_payload.q.val() && self.sound.q.val();
                if self.last_word.q.val() {
                    self.in_body.d.next = false;
                    self.listening.d.next = false;
                    self.checking.d.next = true;
                }
            }
        }

        self.crc_right.d.next = !self.crc.value.val().any();
        self.checked.d.next = false;
        if self.checking.q.val() && !self.crc.busy.val() {
            self.checking.d.next = false;
            self.checked.d.next = true;
        }
        self.settling.d.next = (self.settling.q.val() << 1).replace_bit(0, self.checked.q.val());
        self.accepted.d.next = self.checked.q.val() && self.crc_right.q.val() && self.sound.q.val();
        self.flushing.d.next = self.accepted.q.val() && self.wants_flush.q.val();
        if self.accepted.q.val() {
            self.number.d.next = self.number.q.val() + 1;
            self.data_end.d.next = self.cursor.q.val().get_bits::<15>(2);
            if self.retract.val() {
                self.data_end.d.next = self.operand.val().get_bits::<15>(0);
            }
            if self.wants_flush.q.val() {
                self.data_end.d.next = 0.into();
            }
        }

        if self.start.val() {
            self.awaited.d.next = 1.into();
            self.header_ends.d.next = false;
            self.listening.d.next = true;
            self.in_body.d.next = false;
            self.checking.d.next = false;
            self.checked.d.next = false;
            self.sound.d.next = !self.checked.q.val() && !self.settling.q.val().any();
            self.was_parked.d.next = self.parked.val();
            self.room.d.next = self.capacity.val() - self.used.q.val();
        }
        self.place.next = self.awaited.q.val();
        self.write.next = self.storing.q.val();
        self.write_at.next = self.cursor.q.val().get_bits::<16>(0);
        self.commit.next = self.accepted.q.val();
        self.flush.next = self.flushing.q.val();
        self.committed.next = self.data_end.q.val();
        self.queued.next = self.used.q.val();
        self.next_number.next = self.number.q.val();
    }
}
