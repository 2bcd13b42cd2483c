//! An engine without pads, wired to a machine that has some lines the other way up.

use stepgate_protocol::{Design, Input, Pin};

use super::interface::{Change, Engine, Event};
use super::transfer::Transfer;

/// A line of the link or of the shift registers is upside down, and nothing works.
#[derive(Debug, thiserror::Error)]
#[error(
    "pins.{0}: its `invert` does not match the virtual machine, which would not work. If your \
     wiring inverts that line, list it in simulation.inverted"
)]
pub struct DeadBus(String);

struct Miswired {
    engine: Box<dyn Engine>,
    pins: Vec<Pin>,
    inputs: Vec<Input>,
}

/// Inverts the signals of these names. A serial bus among them needs an engine that gives edges.
pub fn miswire(
    mut engine: Box<dyn Engine>,
    design: &Design,
    names: &[String],
) -> Result<Box<dyn Engine>, DeadBus> {
    if names.is_empty() {
        return Ok(engine);
    }
    let is_bus = |name: &&String| name.starts_with("spi_") || name.starts_with("sr_");
    if let Some(name) = names.iter().find(is_bus) {
        return Err(DeadBus(name.clone()));
    }
    let (mut pins, mut inputs) = (design.pins(), design.inputs());
    pins.retain(|pin| names.contains(&pin.to_string()));
    inputs.retain(|input| names.contains(&input.to_string()));
    for &input in &inputs {
        engine.drive(0, input, true);
    }
    Ok(Box::new(Miswired {
        engine,
        pins,
        inputs,
    }))
}

impl Engine for Miswired {
    fn now(&self) -> u64 {
        self.engine.now()
    }

    fn drive(&mut self, clock: u64, input: Input, level: bool) {
        (self.engine).drive(clock, input, level != self.inputs.contains(&input));
    }

    fn begin(&mut self, transfer: Transfer) {
        self.engine.begin(transfer);
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) {
        let first = events.len();
        if self.now() == 0 && until > 0 {
            events.extend(self.pins.iter().map(|&pin| Event {
                clock: 0,
                change: Change::Edge(pin, pin.reset_level()),
            }));
        }
        self.engine.run(until, events);
        for event in &mut events[first..] {
            if let Change::Edge(pin, level) = &mut event.change {
                *level ^= self.pins.contains(pin);
            }
        }
        events[first..].sort();
    }

    fn answer(&self) -> &[u8] {
        self.engine.answer()
    }
}
