//! The flip-flop that every block is made of.

use rust_hdl_core::prelude::*;

/// One side of a [`Reg`]. It is used like a `Signal`, but only its own block sees it, so the
/// simulator need not track its changes.
#[derive(Clone, Copy, Default)]
pub struct Port<T> {
    pub next: T,
}

impl<T: Copy> Port<T> {
    pub fn val(&self) -> T {
        self.next
    }
}

impl<T> Logic for Port<T> {
    fn update(&mut self) {}
}

/// rust-hdl's `DFF` with an initial value, and several times faster to simulate.
///
/// `CLEARED` adds an asynchronous clear, and `FALLING` takes the other clock edge.
#[derive(Clone, Default)]
pub struct Reg<T: Synth, const CLEARED: bool = false, const FALLING: bool = false> {
    pub d: Port<T>,
    pub q: Port<T>,
    pub clock: Port<Clock>,
    pub clear: Port<bool>,
    clock_before: bool,
    changed: bool,
}

impl<T: Synth> Reg<T> {
    pub fn starting_at(value: T) -> Self {
        Self {
            q: Port { next: value },
            ..Self::default()
        }
    }
}

impl<T: Synth, const CLEARED: bool, const FALLING: bool> Logic for Reg<T, CLEARED, FALLING> {
    #[inline(always)]
    fn update(&mut self) {
        let clock = self.clock.next.clk;
        self.changed = false;
        if CLEARED && self.clear.next {
            self.changed = self.q.next != T::default();
            self.q.next = T::default();
        } else if clock != self.clock_before && clock != FALLING {
            self.changed = self.q.next != self.d.next;
            self.q.next = self.d.next;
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
    fn connect_all(&mut self) {}

    #[inline(always)]
    fn update_all(&mut self) {
        self.update();
    }

    #[inline(always)]
    fn has_changed(&self) -> bool {
        self.changed
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        probe.visit_start_scope(name, self);
        show::<In, T>("d", probe);
        show::<Out, T>("q", probe);
        show::<In, Clock>("clock", probe);
        if CLEARED {
            show::<In, bool>("clear", probe);
        }
        probe.visit_end_scope(name, self);
    }
}

/// Tell the Verilog writer of a port.
fn show<D: Direction, T: Synth>(name: &str, probe: &mut dyn Probe) {
    let mut signal = Signal::<D, T>::default();
    signal.connect();
    probe.visit_atom(name, &signal);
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

/// `value` in two's complement.
pub fn wrapped<const N: usize>(value: impl Into<i64>) -> Bits<N> {
    (value.into().cast_unsigned() & ((1 << N) - 1)).into()
}

/// What to load into a timer so that it acts again `clocks` later.
///
/// Every timer counts down until it is negative. Its top bit is then its "done" flag, which
/// saves a comparison on the critical path.
pub fn reload<const N: usize>(clocks: u32) -> Bits<N> {
    assert!(
        (1..=1 << (N - 1)).contains(&clocks),
        "{clocks} clocks do not fit a timer of {N} bits"
    );
    wrapped(i64::from(clocks) - 2)
}

/// A timer that is done. Only its top bit is set, as each initial 1 costs an iCE40 two inverters.
pub fn expired<const N: usize>() -> Reg<Bits<N>> {
    Reg::starting_at(wrapped(1_i64 << (N - 1)))
}
