//! `serve` and `run`, on the simulated machine.

mod console;
mod formats;
mod grbl;
mod habits;
mod http;
mod outside;
mod run;
pub mod server;
mod vfd;

use crate::support::Sandbox;
use server::{SERVE, Server};

pub fn serve(sandbox: &Sandbox, args: &[&str]) -> Server {
    // A killed server cannot remove its scratch folder.
    Server::start(
        sandbox
            .command(&SERVE)
            .args(args)
            .env("TMPDIR", sandbox.path("")),
    )
}
