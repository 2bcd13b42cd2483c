//! Tests of the engines through their pins alone.

mod agreement;
mod bench;
mod chip;
mod inputs;
mod safety;
mod script;
mod source;
mod stops;
mod timing;
mod verilog;
