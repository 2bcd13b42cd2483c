//! The one controller behind `sim`, `test`, `run` and `serve`. `docs/controller.md` says what it
//! does, and `docs/code.md` how.
//!
//! All its state is one `State`. Requests come in through a [`Client`]. The link driver hands it
//! each status of the board, on which every guard is judged, and sends the frames that it asks
//! for. The executor works through the requests, and does all that takes long: it interprets and
//! plans. Nothing in here reads a clock or sleeps, but for [`Controller::serve`], which puts
//! threads around it.

mod backlash;
mod belt;
mod board;
mod buttons;
mod client;
mod debounce;
mod executor;
mod factors;
mod fault;
mod flight;
mod gearing;
mod grbl_settings;
mod guards;
mod handle;
mod limits;
mod link;
mod machine;
mod operator;
mod outset;
mod overrides;
mod pace;
mod peripherals;
mod place;
mod production;
mod record;
mod recovery;
mod request;
mod sensors;
mod serial;
mod settings;
mod setup;
mod snapshot;
mod spindle;
mod state;
mod store;
mod threads;
mod tracker;
mod triggers;
mod vfd;
mod words;

pub use client::Client;
pub use fault::{Alarm, Refusal};
pub use grbl_settings::grbl_settings;
pub use handle::Handle;
pub use machine::Controller;
pub use pace::Pace;
pub use production::Parts;
pub use record::Record;
pub use recovery::RecoveryPlan;
pub use request::{Begin, Event, Outcome, Percent, Request, Task};
pub use setup::{Options, Setup};
pub use snapshot::{Mode, Snapshot};
pub use store::Store;
pub use words::{Query, SenderLine};
pub(crate) use {setup::Witness, state::Activity};

#[cfg(test)]
mod tests;
