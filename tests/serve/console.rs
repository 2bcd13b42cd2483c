//! The routes that serve the console's panels.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use super::server::Server;
use super::{Sandbox, serve};
use crate::support::repository;

#[test]
fn macros_of_format_1_open_and_a_later_format_is_left_alone() {
    let sandbox = Sandbox::new();
    let file = sandbox.path("state/macros.json");
    std::fs::create_dir(sandbox.path("state")).unwrap();
    std::fs::copy(repository("tests/fixtures/macros-1.json"), &file).unwrap();
    let server = serve(&sandbox, &["--state", "state"]);
    server.api("PUT /api/macros/Air%20on", "M8");
    assert_eq!(
        server.api("GET /api/macros", ""),
        json!({ "Air on": "M8", "Park": "G53 G0 Z0\nG53 G0 X0 Y0" })
    );
    let later = r#"{"format": 2, "buttons": []}"#;
    std::fs::write(&file, later).unwrap();
    let (_, answer) = server.request("DELETE /api/macros/Park", &[], "");
    assert!(answer.contains("its format is 2"), "{answer}");
    assert_eq!(std::fs::read_to_string(&file).unwrap(), later);
}

#[test]
fn the_state_is_pushed_and_each_message_once() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    let mut stream = Server::connect(&server.http);
    let request = format!("GET /api/events HTTP/1.1\r\nHost: {}\r\n\r\n", server.http);
    stream.write_all(request.as_bytes()).unwrap();
    server.api("POST /api/command", r#"{"line": "G1 X3 F600 (MSG,once)"}"#);
    let lines = BufReader::new(stream).lines().map(Result::unwrap);
    let states = lines.filter_map(|line| line.strip_prefix("data: ")?.parse::<Value>().ok());
    let (mut heard, mut at_rest) = (0, 0);
    for state in states.take(300) {
        heard += state["log"].to_string().matches("once").count();
        at_rest += usize::from(state["position"][0] == 3.0);
        if at_rest == 3 {
            break;
        }
    }
    assert_eq!((heard, at_rest), (1, 3));
}

#[test]
fn text_is_read_from_any_line_in_any_order() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    let job: String = (1..=1000).map(|line| format!("N{line}\r\n")).collect();
    server.api("PUT /api/jobs/a.nc", &job);
    for from in [1, 2, 150, 700, 699, 990, 2000, 3] {
        let wanted = (from..=1000).take(200).map(|line| format!("N{line}"));
        let answer = server.api(&format!("GET /api/text/a.nc?from={from}"), "");
        assert_eq!(answer["lines"], wanted.collect::<Value>(), "from {from}");
    }
}

#[test]
fn a_check_says_whether_it_depends_on_the_position() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    for (job, follows) in [
        ("G0 X0 Y0\nG1 X5 F600", false),
        ("G0 Z1\nG0 X1 Y1\nG91 G1 X5 F600", false),
        ("G1 X5 Y5 F600", true),
        ("G91 G0 X5", true),
        ("G92 X0 Y0\nG0 X1 Y1", true),
        ("G0 X1 Y1\nG91 G0 Z-1", true),
    ] {
        server.api("PUT /api/jobs/a.nc", job);
        let check = server.api("GET /api/jobs/a.nc", "");
        assert_eq!(check["follows_position"], follows, "{job}");
    }
}

#[test]
fn a_raster_is_shown_in_its_shades() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    // The left half has a quarter of the right half's power.
    let row = |row| format!("G0 X-40 Y{}\nG1 X0 S200\nX40 S800\n", f64::from(row) / 4.0);
    let job = format!("M4 F6000\n{}", String::from_iter((-80..80).map(row)));
    server.api("PUT /api/jobs/a.nc", &job);
    let relief = server.api("GET /api/jobs/a.nc", "")["relief"].take();
    let number = |value: &Value| value.as_f64().unwrap();
    let level = |x: f64, y: f64| {
        let column = (x - number(&relief["corner"][0])) / number(&relief["pitch"]);
        let row = (number(&relief["corner"][1]) - y) / number(&relief["pitch"]);
        let cell = (row.floor() * number(&relief["columns"]) + column) as usize;
        u8::from_str_radix(&relief["cells"].as_str().unwrap()[2 * cell..][..2], 16).unwrap()
    };
    for y in [-19.0, 0.1, 7.3] {
        assert!(level(-39.0, y).abs_diff(64) <= 1 && level(-1.0, y).abs_diff(64) <= 1);
        assert_eq!([level(1.0, y), level(39.0, y)], [255; 2]);
    }
}
