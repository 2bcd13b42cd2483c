//! A value built into a block by the generator.

use rust_hdl_core::prelude::*;

/// rust-hdl's `Constant` with a default, so that a block's constructor names only its constants.
#[derive(Clone, Copy, Default)]
pub struct Fixed<T: Synth>(T);

pub fn fixed<T: Synth>(value: T) -> Fixed<T> {
    Fixed(value)
}

impl<T: Synth> Fixed<T> {
    pub fn val(&self) -> T {
        self.0
    }
}

impl<T: Synth> Logic for Fixed<T> {
    fn update(&mut self) {}
}

impl<T: Synth> Block for Fixed<T> {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {}

    fn has_changed(&self) -> bool {
        false
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        Constant::new(self.0).accept(name, probe);
    }
}
