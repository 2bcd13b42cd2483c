//! The two kinds of RAM, written so that yosys maps them onto each FPGA's own.

use crate::circuit::prelude::*;

fn rose(clock: Clock, before: &mut bool) -> bool {
    !std::mem::replace(before, clock.clk) && clock.clk
}

/// A small RAM with a read port and a write port. Data follows its address by one clock.
#[derive(LogicBlock)]
pub struct BlockRam<const WIDTH: usize, const ADDRESS: usize> {
    pub clock: Signal<In, Clock>,
    /// Read on every clock.
    pub read_at: Signal<In, Bits<ADDRESS>>,
    /// The word at the address of the last clock that read.
    pub data: Signal<Out, Bits<WIDTH>>,
    /// High on each clock that stores `write_data`.
    pub write: Signal<In, bool>,
    /// Valid while `write`.
    pub write_at: Signal<In, Bits<ADDRESS>>,
    /// Valid while `write`.
    pub write_data: Signal<In, Bits<WIDTH>>,
    _clock_before: bool,
    _cells: Vec<Bits<WIDTH>>,
}

impl<const WIDTH: usize, const ADDRESS: usize> BlockRam<WIDTH, ADDRESS> {
    /// `depth` is a power of two. Higher address bits are ignored.
    pub fn with_depth(depth: u16) -> Self {
        assert!(depth.is_power_of_two() && depth <= 1 << ADDRESS);
        Self {
            clock: Signal::default(),
            read_at: Signal::default(),
            data: Signal::default(),
            write: Signal::default(),
            write_at: Signal::default(),
            write_data: Signal::default(),
            _clock_before: false,
            _cells: vec![Bits::default(); depth.into()],
        }
    }
}

impl<const WIDTH: usize, const ADDRESS: usize> Default for BlockRam<WIDTH, ADDRESS> {
    fn default() -> Self {
        Self::with_depth(1 << ADDRESS)
    }
}

impl<const WIDTH: usize, const ADDRESS: usize> Logic for BlockRam<WIDTH, ADDRESS> {
    fn update(&mut self) {
        if rose(self.clock.val(), &mut self._clock_before) {
            let last = self._cells.len() - 1;
            self.data.next = self._cells[self.read_at.val().index() & last];
            if self.write.val() {
                self._cells[self.write_at.val().index() & last] = self.write_data.val();
            }
        }
    }

    fn connect(&mut self) {
        self.data.connect();
    }

    fn hdl(&self) -> Verilog {
        let (top, last) = (WIDTH - 1, self._cells.len() - 1);
        let high = last.ilog2();
        Verilog::Custom(format!(
            "(* no_rw_check *) reg [{top}:0] cells [0:{last}];
integer i;
initial for (i = 0; i <= {last}; i = i + 1) cells[i] = 0;
always @(posedge clock) begin
   data <= cells[read_at[{high}:0]];
   if (write) cells[write_at[{high}:0]] <= write_data;
end"
        ))
    }
}

/// A deep RAM with one port, like the iCE40UP5K's SPRAM. It reads on every clock that does not write.
#[derive(LogicBlock, Default)]
pub struct DeepRam {
    pub clock: Signal<In, Clock>,
    /// Written while `write`, and read on every other clock.
    pub address: Signal<In, Bits<14>>,
    /// The word at the address of the last clock that read.
    pub data: Signal<Out, Bits<16>>,
    /// High on each clock that stores `write_data`.
    pub write: Signal<In, bool>,
    /// Valid while `write`.
    pub write_data: Signal<In, Bits<16>>,
    _clock_before: bool,
    _cells: Vec<Bits<16>>,
}

impl DeepRam {
    /// `words` is a power of two. Higher address bits are ignored.
    pub fn new(words: u16) -> Self {
        Self {
            _cells: vec![Bits::default(); words.into()],
            ..Self::default()
        }
    }
}

impl Logic for DeepRam {
    fn update(&mut self) {
        if rose(self.clock.val(), &mut self._clock_before) {
            let index = self.address.val().index() & (self._cells.len() - 1);
            if self.write.val() {
                self._cells[index] = self.write_data.val();
            } else {
                self.data.next = self._cells[index];
            }
        }
    }

    fn connect(&mut self) {
        self.data.connect();
    }

    fn hdl(&self) -> Verilog {
        let (last, top) = (self._cells.len() - 1, self._cells.len().ilog2() - 1);
        Verilog::Custom(format!(
            "(* ram_style = \"huge\" *) reg [15:0] cells [0:{last}];
always @(posedge clock) begin
   if (write) cells[address[{top}:0]] <= write_data;
   else data <= cells[address[{top}:0]];
end"
        ))
    }
}
