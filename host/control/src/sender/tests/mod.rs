//! The sender against the simulated board, judged by the board's pins.

mod door;
mod link;
mod run;
mod stops;
