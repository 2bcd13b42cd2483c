//! Lines a second and status delay on the grbl port, beside a server that only says `ok`.

#[path = "../tests/serve/server.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
pub mod server;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use crate::support::stepgate;
use server::{SERVE, Sender, Server};

pub fn run() {
    // A spiral of 0.05 mm chords.
    let line = |n: u32| {
        let angle = (f64::from(n) * 0.5 + 1e4).sqrt();
        let (sin, cos) = angle.sin_cos();
        format!("G1X{:.3}Y{:.3}", 0.2 * angle * cos, 0.2 * angle * sin)
    };
    let lines: Vec<_> = (0..100_000).map(line).collect();
    let state = tempfile::tempdir().unwrap();
    for buffer in [128, 1024] {
        let mut command = stepgate(&SERVE);
        command
            .args(["--speed", "1000", "--state"])
            .arg(state.path());
        let server = Server::start(&mut command);
        let ours = measure(
            &format!("stepgate, {buffer} bytes"),
            server.sender(),
            &lines,
            buffer,
        );
        let bare = measure(
            &format!("bare ok, {buffer} bytes"),
            bare_server(),
            &lines,
            buffer,
        );
        println!("{:<28} {:>9.3} x", "  ratio", ours / bare);
    }
}

fn measure(label: &str, mut sender: Sender<TcpStream>, lines: &[String], buffer: usize) -> f64 {
    sender.send("M4 S500 F12000");
    let started = Instant::now();
    let mut delays = sender.stream(lines, buffer, 50);
    let rate = lines.len() as f64 / started.elapsed().as_secs_f64();
    delays.sort();
    let ms = |share: f64| delays[((delays.len() - 1) as f64 * share) as usize].as_secs_f64() * 1e3;
    let (median, most, worst) = (ms(0.5), ms(0.99), ms(1.0));
    println!(
        "{label:<28} {rate:>9.0} lines/s; status in {median:.2} ms, 99% {most:.2}, worst {worst:.2}"
    );
    rate
}

fn bare_server() -> Sender<TcpStream> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = Server::connect(&listener.local_addr().unwrap().to_string());
    let (mut stream, _) = listener.accept().unwrap();
    std::thread::spawn(move || {
        stream.set_nodelay(true)?;
        stream.write_all(b"Grbl 1.1h ['$' for help]\r\n")?;
        let mut bytes = [0; 4096];
        while let count @ 1.. = stream.read(&mut bytes)? {
            let answers = bytes[..count].iter().map(|byte| match byte {
                b'\n' => "ok\r\n",
                b'?' => "<Run>\r\n",
                _ => "",
            });
            stream.write_all(String::from_iter(answers).as_bytes())?;
        }
        std::io::Result::Ok(())
    });
    Sender::greeted(client)
}
