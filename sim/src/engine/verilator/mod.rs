//! The generated Verilog, compiled by Verilator and loaded into this process.

mod board;
mod build;
mod error;

use std::ffi::c_void;
use std::mem::transmute;

use stepgate_gateware::{Project, SETTLING_CLOCKS};
use stepgate_protocol::Design;

use super::interface::Engine;
use super::pin_level::{Circuit, PinLevel};
use super::transfer::SpiLevels;
pub(super) use board::BoardModel;
pub use error::VerilatorError;

/// The engine that runs the generated Verilog. The first call for a design compiles it, into
/// `stepgate/verilator` of the user's cache folder.
pub fn verilator(design: &Design) -> Result<impl Engine + use<>, VerilatorError> {
    let core = stepgate_gateware::core_verilog(design);
    let circuit = Verilated::new(&[include_str!("harness.v"), &core].concat())?;
    Ok(PinLevel::new(design, circuit))
}

/// The engine that runs all that goes into the bitstream, on a board with its shift registers.
/// The machine has the signals of `miswired` the other way up than their pads are.
pub fn whole_chip(
    project: &Project,
    miswired: &[String],
) -> Result<impl Engine + use<>, VerilatorError> {
    let board = BoardModel {
        project,
        miswired,
        unlock: "0",
    };
    let mut circuit = Verilated::new(&format!("{board}{}", project.verilog()))?;
    // The engine's time begins with the core's first clock.
    (0..SETTLING_CLOCKS).for_each(|_| circuit.clock());
    Ok(PinLevel::new(project.design(), circuit))
}

type New = unsafe extern "C" fn() -> *mut c_void;
type Step = unsafe extern "C" fn(*mut c_void, u8, u64, bool, *mut u32);
type Delete = unsafe extern "C" fn(*mut c_void);

/// One instance of a module with the ports of `harness.v`.
pub(super) struct Verilated {
    board: *mut c_void,
    step: Step,
    delete: Delete,
    spi: u8,
    inputs: u64,
    /// Three words of outputs, and MISO.
    levels: [u32; 4],
}

// SAFETY: the instance has a Verilator context of its own, and only its owner can reach it.
unsafe impl Send for Verilated {}

impl Verilated {
    pub fn new(verilog: &str) -> Result<Self, VerilatorError> {
        let library = build::library(verilog)?;
        // SAFETY: these are the signatures in harness.cpp.
        let mut circuit = unsafe {
            Self {
                step: transmute::<*mut c_void, Step>(library.function(c"stepgate_step")?),
                delete: transmute::<*mut c_void, Delete>(library.function(c"stepgate_delete")?),
                board: transmute::<*mut c_void, New>(library.function(c"stepgate_new")?)(),
                spi: 0,
                inputs: 0,
                levels: [0; 4],
            }
        };
        circuit.set_spi(SpiLevels::IDLE);
        Ok(circuit)
    }

    fn step(&mut self, clock: bool) {
        let levels = self.levels.as_mut_ptr();
        // SAFETY: `board` is live until `drop`, and `levels` has the four words that are written.
        unsafe { (self.step)(self.board, self.spi, self.inputs, clock, levels) }
    }
}

impl Circuit for Verilated {
    fn set_spi(&mut self, levels: SpiLevels) {
        self.spi = u8::from(levels.sck) | u8::from(levels.mosi) << 1 | u8::from(levels.cs_n) << 2;
        self.step(false);
    }

    fn set_inputs(&mut self, levels: u64) {
        self.inputs = levels;
        self.step(false);
    }

    fn clock(&mut self) {
        self.step(true);
    }

    fn miso(&self) -> bool {
        self.levels[3] != 0
    }

    fn outputs(&self) -> u128 {
        let words = self.levels[..3].iter().rev();
        words.fold(0, |all, &word| all << 32 | u128::from(word))
    }
}

impl Drop for Verilated {
    fn drop(&mut self) {
        // SAFETY: it came from `stepgate_new` and is not used again.
        unsafe { (self.delete)(self.board) }
    }
}
