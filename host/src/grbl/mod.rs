//! The grbl 1.1 protocol over TCP and a pseudo-terminal. `docs/grbl.md` lists what it covers.

mod backlog;
mod pty;
mod report;
mod session;
mod tcp;

pub(crate) use pty::Pty;
pub(crate) use tcp::{listen, network};
