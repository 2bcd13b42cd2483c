//! The interpreter, tested through its public API.

mod cycles;
mod endless;
mod errors;
mod flow;
mod laser;
mod live;
mod loose;
mod motion;
mod properties;
mod random;
mod reference;
mod support;
