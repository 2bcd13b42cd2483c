//! How soon a hold and a stop reach the board, with much waiting and with nothing.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::serve::server::{SERVE, Server};
use crate::support::stepgate;

type Act = fn(&Server, &mut dyn Write);

/// From the request to the first status that shows the board slowing down. That is longer than the
/// way to the board, by the way back.
fn delay(lines: usize, connections: usize, act: Act) -> Duration {
    let state = tempfile::tempdir().unwrap();
    let mut command = stepgate(&SERVE);
    let server = Server::start(command.args(["-m", "router", "--state"]).arg(state.path()));
    let (mut streamer, mut watcher) = (Server::connect(&server.grbl), server.sender());
    let mut answers = streamer.try_clone().unwrap();
    std::thread::spawn(move || std::io::copy(&mut answers, &mut std::io::sink()));
    let text = String::from_iter(
        (1..=lines).map(|line| format!("G1X{:.3}F600\n", 1000.0 * line as f64 / lines as f64)),
    );
    streamer.write_all(text.as_bytes()).unwrap();
    let _idle = Vec::from_iter((0..connections).map(|_| Server::connect(&server.http)));
    let mut feed = || -> f64 {
        let status = watcher.status();
        let (_, rest) = status.split_once("FS:").unwrap();
        rest.split(',').next().unwrap().parse().unwrap()
    };
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(2) || feed() < 590.0 {
        std::thread::sleep(Duration::from_millis(5));
    }
    let asked = Instant::now();
    act(&server, &mut streamer);
    while feed() > 540.0 {
        std::thread::sleep(Duration::from_micros(200));
    }
    asked.elapsed()
}

pub fn run() {
    let ways: [(&str, Act); 4] = [
        ("grbl !", |_, port| port.write_all(b"!").unwrap()),
        ("grbl Ctrl-X", |_, port| port.write_all(&[0x18]).unwrap()),
        ("POST hold", |server, _| {
            drop(server.api("POST /api/hold", ""))
        }),
        ("POST stop", |server, _| {
            drop(server.api("POST /api/stop", ""))
        }),
    ];
    for (name, act) in ways {
        let worst_ms = |lines, connections| {
            (0..3)
                .map(|_| delay(lines, connections, act).as_secs_f64() * 1e3)
                .fold(0.0, f64::max)
        };
        let (quiet, busy) = (worst_ms(1, 0), worst_ms(50_000, 500));
        println!(
            "{name:<12} {quiet:>5.1} ms alone, {busy:>5.1} ms behind 50,000 lines and 500 connections: {:.2} x",
            busy / quiet
        );
    }
}
