//! The flip-flop that every block is made of.

use super::signal::Signal;
use rust_hdl_core::prelude::{Block, Clock, In, Logic, Out, Probe, Synth, Verilog};

/// rust-hdl's `DFF` with an initial value. It reports no changes, so the simulator must make one
/// more pass after each clock edge.
///
/// `CLEARED` adds an asynchronous clear, and `FALLING` takes the other clock edge.
#[derive(Clone, Default)]
pub struct Reg<T: Synth, const CLEARED: bool = false, const FALLING: bool = false> {
    /// Taken on the clock's active edge.
    pub d: Signal<In, T>,
    /// Changes on the clock's active edge.
    pub q: Signal<Out, T>,
    pub clock: Signal<In, Clock>,
    /// While it is high, `q` is zero, with no need of a clock.
    pub clear: Signal<In, bool>,
    clock_before: bool,
}

impl<T: Synth> Reg<T> {
    pub fn starting_at(value: T) -> Self {
        let mut register = Self::default();
        register.q.next = value;
        register
    }
}

impl<T: Synth, const CLEARED: bool, const FALLING: bool> Logic for Reg<T, CLEARED, FALLING> {
    #[inline(always)]
    fn update(&mut self) {
        let clock = self.clock.val().clk;
        if CLEARED && self.clear.val() {
            self.q.next = T::default();
        } else if clock != FALLING && self.clock_before == FALLING {
            self.q.next = self.d.val();
        }
        self.clock_before = clock;
    }

    fn hdl(&self) -> Verilog {
        let start = self.q.next.verilog();
        let edge = if FALLING { "negedge" } else { "posedge" };
        let change = if CLEARED {
            " or posedge clear) if (clear) q <= 0; else"
        } else {
            ")"
        };
        Verilog::Custom(format!(
            "initial q = {start:x};\nalways @({edge} clock{change} q <= d;"
        ))
    }
}

impl<T: Synth, const CLEARED: bool, const FALLING: bool> Block for Reg<T, CLEARED, FALLING> {
    fn connect_all(&mut self) {
        self.q.connect();
    }

    #[inline(always)]
    fn update_all(&mut self) {
        self.update();
    }

    fn has_changed(&self) -> bool {
        false
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        probe.visit_start_scope(name, self);
        self.d.accept("d", probe);
        self.q.accept("q", probe);
        self.clock.accept("clock", probe);
        if CLEARED {
            self.clear.accept("clear", probe);
        }
        probe.visit_end_scope(name, self);
    }
}

/// Clock these registers, and let each keep its value unless it is assigned later.
/// `hdl_gen` knows the macro by this name.
macro_rules! dff_setup {
    ($self:ident, $clock:ident, $($reg:ident),+) => {
        $($self.$reg.clock.next = $self.$clock.val();)+
        $($self.$reg.d.next = $self.$reg.q.val();)+
    };
}
pub(crate) use dff_setup;
