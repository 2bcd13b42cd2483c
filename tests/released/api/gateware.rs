//! `stepgate-gateware`.

use stepgate_gateware::{Core, core_verilog};
use stepgate_protocol::Design;

const _: fn(&Design) -> String = core_verilog;

implements! { Core: Send, Sync }
const _: fn(&Design) -> Core = Core::new;
const _: fn(&mut Core, bool, bool, bool) = Core::set_spi;
const _: fn(&mut Core, u64) = Core::set_inputs;
const _: fn(&mut Core) = Core::clock;
const _: fn(&Core) -> bool = Core::miso;
const _: fn(&Core) -> u128 = Core::outputs;
