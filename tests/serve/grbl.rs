use std::fs::OpenOptions;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use super::server::{Sender, Server};
use super::{Sandbox, serve};

#[test]
fn reports_and_answers_have_grbl_s_form() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &["--speed", "50"]);
    let mut grbl = server.sender();
    let idle =
        "<Idle|MPos:0.000,0.000,0.000|Bf:35,1024|FS:0,0|WCO:0.000,0.000,0.000|Ov:100,100,100>";
    assert_eq!(grbl.status(), idle);
    assert_eq!(
        grbl.ask("$G"),
        ["[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]", "ok"]
    );
    assert!(grbl.ask("$I")[0].starts_with("[VER:1.1"));
    let settings = grbl.ask("$$");
    for setting in [
        "$30=1000",
        "$32=1",
        "$100=80.000",
        "$110=24000.000",
        "$132=240.000",
    ] {
        assert!(settings.iter().any(|line| line == setting), "{setting}");
    }
    let verdicts = [
        ("", "ok"),
        ("$32=1", "ok"),
        ("$32=0", "error:3"),
        ("G1 X1", "error:22"),
        ("G0 G1 X1", "error:21"),
        ("G6", "error:20"),
        ("$J=X900 F100", "error:15"),
        ("$J=M3 X1 F100", "error:16"),
        (&"G0 ".repeat(2000), "error:11"),
        ("G10 L2 P1 X5 (Ö, Б and — are no overrides)", "ok"),
        ("G0 X1 Y2", "ok"),
        ("G4 P0", "ok"),
    ];
    for (line, verdict) in verdicts {
        assert_eq!(grbl.verdict(line), verdict, "{line}");
    }
    let status = grbl.status();
    assert!(
        status.starts_with("<Idle|MPos:6.000,2.000,0.000") && status.ends_with("Ov:100,100,100>")
    );
    assert_eq!(grbl.ask("$#")[0], "[G54:5.000,0.000,0.000]");
    grbl.write([0x91, 0x94, 0x97, 0x9b]);
    grbl.until("Ov:109,25,90");

    assert_eq!(grbl.ask("M2"), ["[MSG:Pgm End]", "ok"]);
    assert!(grbl.status().ends_with("Ov:100,100,100>"));
    assert_eq!(grbl.ask("$C"), ["[MSG:Enabled]", "ok"]);
    grbl.send("G10 L2 P1 X9");
    grbl.send("G0 X50");
    grbl.until("<Check|MPos:6.000");
    grbl.send("$C");
    grbl.read_until(|line| line.starts_with("Grbl"));
    assert_eq!(grbl.ask("$#")[0], "[G54:5.000,0.000,0.000]");

    assert_eq!(grbl.ask("G0 X900")[0], "ALARM:2");
    assert_eq!(grbl.verdict("G0 X0"), "error:9");
    assert_eq!(grbl.ask("$X"), ["[MSG:Caution: Unlocked]", "ok"]);
    grbl.send("G0 X0");
    grbl.until("<Idle|MPos:5.000,2.000");
}

#[test]
fn a_counted_stream_ends_on_the_exact_step_on_steppers_and_on_a_scanner() {
    for machine in ["diode-laser", "galvo"] {
        let sandbox = Sandbox::new();
        let server = serve(&sandbox, &["--machine", machine, "--speed", "100"]);
        let mut grbl = server.sender();
        grbl.send("M4 S300 F6000");
        let point = |n: u32| format!("G1 X{} Y{}", f64::from(n) / 40.0, f64::from(n % 3) / 80.0);
        grbl.stream(&(1..=1001).map(point).collect::<Vec<_>>(), 128, 50);
        grbl.send("M2");
        grbl.until("<Idle|MPos:25.025,0.025,0.000");
    }
}

#[test]
fn one_client_has_control_and_any_may_hold_and_stop() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    let (mut first, mut second) = (server.sender(), server.sender());
    first.send("G1 X700 F300");
    assert_eq!(second.verdict("G0 X0"), "error:8");
    second.send("$$");
    second.write("!");
    second.until("<Hold:0");
    second.write("~");
    assert!(second.read_until(|line| line.starts_with("[MSG"))[0].contains("has control"));
    first.write("~");
    first.until("<Run");
    second.write([0x18]);
    assert!(
        first
            .read_until(|line| line.starts_with("Grbl"))
            .contains(&"ALARM:3".into())
    );
    assert_eq!(first.verdict("G1 X0"), "error:9");

    first.send("$X");
    first.send("$J=X700 F300");
    first.until("<Jog");
    drop(first);
    assert!(!second.until("<Idle").contains("MPos:700"));
}

#[test]
fn a_web_request_and_an_unlisted_address_get_nowhere() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    let (mut page, mut heard) = (Server::connect(&server.grbl), String::new());
    page.write_all(b"PO").unwrap();
    std::thread::sleep(std::time::Duration::from_millis(30));
    page.write_all(b"ST /! HTTP/1.1\r\nHost: localhost\r\n\r\nG0 X5\n")
        .unwrap();
    page.read_to_string(&mut heard).unwrap();
    assert!(!heard.contains("ok") && !heard.contains("error"), "{heard}");
    assert!(server.sender().status().starts_with("<Idle|MPos:0.000"));

    let server = serve(&sandbox, &["--allow", "127.0.0.2"]);
    assert_eq!(Server::connect(&server.grbl).read(&mut [0; 64]).unwrap(), 0);
}

#[test]
fn the_terminal_greets_each_sender_and_its_link_goes_with_the_server() {
    let sandbox = Sandbox::new();
    let mut server = serve(&sandbox, &["--pty", "tty", "--speed", "20"]);
    sandbox
        .run(&["serve", "--simulate", "--pty", "tty"])
        .fails_with(&["another stepgate"]);
    let mut options = OpenOptions::new();
    options.read(true).write(true).custom_flags(libc::O_NOCTTY);
    let mut grbl = Sender::greeted(options.open(sandbox.path("tty")).unwrap());
    grbl.send("$J=X700 F60");
    drop(grbl);
    server.until(|state| state["state"] == "idle");
    let mut grbl = Sender::greeted(options.open(sandbox.path("tty")).unwrap());
    grbl.send("G0 X2");
    grbl.until("<Idle|MPos:2.000");
    super::run::signal(&server.child, libc::SIGTERM);
    assert!(server.child.wait().unwrap().success());
    assert!(sandbox.path("tty").symlink_metadata().is_err());
}
