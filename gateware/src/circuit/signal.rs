//! Ports that carry a value down the hierarchy in one pass of the simulator.
//!
//! They stand in for rust-hdl's `Signal`, whose inputs take a pass for each level, and give the
//! same Verilog. Only outputs are watched for changes: all else follows from them in the same pass.

use rust_hdl_core::prelude::{AtomKind, Block, Direction, Logic, Probe, Synth};
use std::marker::PhantomData;

#[derive(Clone)]
pub struct Signal<D, T> {
    pub next: T,
    seen: T,
    changed: bool,
    driven: bool,
    direction: PhantomData<D>,
}

impl<D, T: Synth> Default for Signal<D, T> {
    fn default() -> Self {
        Self {
            next: T::default(),
            seen: T::default(),
            changed: false,
            driven: false,
            direction: PhantomData,
        }
    }
}

impl<D, T: Synth> Signal<D, T> {
    pub fn val(&self) -> T {
        self.next
    }
}

impl<D, T> Logic for Signal<D, T> {
    fn update(&mut self) {}

    fn connect(&mut self) {
        self.driven = true;
    }
}

impl<D: Direction, T: Synth> Block for Signal<D, T> {
    fn connect_all(&mut self) {}

    #[inline(always)]
    fn update_all(&mut self) {
        if matches!(D::KIND, AtomKind::OutputParameter) {
            self.changed = self.seen != self.next;
            self.seen = self.next;
        }
    }

    #[inline(always)]
    fn has_changed(&self) -> bool {
        matches!(D::KIND, AtomKind::OutputParameter) && self.changed
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        let mut original = rust_hdl_core::signal::Signal::<D, T>::default();
        if self.driven {
            original.connect();
        }
        probe.visit_atom(name, &original);
    }
}
