//! The FPGA design in rust-hdl. `top` is the generator; each other file is one block.
//!
//! Blocks keep to a plain subset of rust-hdl, because its Verilog differs from its Rust in places:
//! - It adds no parentheses, and widens `!x` inside a wider expression. Write the parentheses,
//!   and give `replace_bit` only a signal or a logical expression.
//! - Rust constants do not reach the Verilog, so bit positions are numbers. They are those of
//!   `stepgate_protocol::wire`, and the tests against the model hold the two together.
//! - A block that may be absent is a `Vec` of none or one, wired in a `for` loop, and a cast
//!   cannot mention the loop's variable.

mod accessories;
mod engine;
mod fixed;
mod gain;
mod laser;
mod link;
mod memory;
mod motor;
mod prelude;
mod pwm;
mod quadrature;
mod register;
mod safety;
mod scanner;
mod signal;
mod timer;
mod top;
mod word;

use prelude::*;
use rust_hdl_core::prelude::generate_verilog;
use stepgate_protocol::Design;
use top::Top;

/// The Verilog of `design` without pads or PLL, as a module named `top`.
///
/// # Panics
/// If [`Design::check`] refuses the design.
pub fn core_verilog(design: &Design) -> String {
    generate_verilog(&Top::new(design))
}

/// The rust-hdl circuit of a design, to be simulated clock by clock.
pub struct Core(Box<Top>);

impl Core {
    /// The circuit just after configuration.
    ///
    /// # Panics
    /// If [`Design::check`] refuses the design.
    pub fn new(design: &Design) -> Self {
        let mut core = Self(Box::new(Top::new(design)));
        core.set_spi(false, false, true);
        core.settle();
        core
    }

    /// Drive the SPI lines. They act at once, between two edges of the system clock.
    pub fn set_spi(&mut self, sck: bool, mosi: bool, cs_n: bool) {
        self.0.spi_sck.next = sck.into();
        self.0.spi_mosi.next = mosi;
        self.0.spi_cs_n.next = cs_n;
        self.0.settle_spi();
    }

    /// Drive the inputs, numbered by [`Design::input_bit`].
    pub fn set_inputs(&mut self, levels: u64) {
        self.0.inputs[0].next = (levels as u32).to_bits();
        self.0.inputs[1].next = ((levels >> 32) as u32).to_bits();
    }

    /// Give one cycle of the system clock.
    pub fn clock(&mut self) {
        self.0.clock.next = true.into();
        self.0.update_all();
        self.0.clock.next = false.into();
        self.settle();
    }

    /// The level of MISO.
    pub fn miso(&self) -> bool {
        self.0.spi_miso.val()
    }

    /// The outputs, numbered by [`stepgate_protocol::Pin::bit`].
    pub fn outputs(&self) -> u128 {
        self.0
            .outputs
            .iter()
            .rev()
            .fold(0, |all, word| all << 32 | word.val().index() as u128)
    }

    fn settle(&mut self) {
        loop {
            self.0.update_all();
            if !self.0.has_changed() {
                break;
            }
        }
    }
}

#[cfg(test)]
mod stand_ins;
