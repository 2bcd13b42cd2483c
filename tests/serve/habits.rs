//! What gSender, LaserGRBL and UGS send, replayed. The programs themselves do not run here.

use super::server::{Sender, Server};
use super::{Sandbox, serve};

const GRBL_ROUTER: &str = "$20=1 $21=1 $22=1 $23=3 $24=600 $25=6000 $27=3 $30=24000 $31=7500 $32=0 \
    $100=200 $101=200 $102=200 $110=6000 $111=6000 $112=3000 $120=500 $121=500 $122=200 $130=80 $131=80 $132=40";

type Grbl = Sender<std::net::TcpStream>;

/// Each of them resets, and then asks for the version, the settings, the offsets and the modes.
fn connect(server: &Server) -> (Grbl, impl Fn(u32) -> f64 + use<>) {
    let mut grbl = server.sender();
    grbl.write([0x18]);
    grbl.read_until(|line| line.starts_with("Grbl"));
    let settings = grbl.ask("$$");
    for query in ["$I", "$#", "$G"] {
        grbl.send(query);
    }
    (grbl, move |number| {
        let value = settings
            .iter()
            .find_map(|line| line.strip_prefix(&format!("${number}=")));
        value.unwrap().parse().unwrap()
    })
}

fn position(status: &str) -> Vec<f64> {
    let words = status
        .split('|')
        .find_map(|field| field.strip_prefix("MPos:"))
        .unwrap();
    words.split(',').map(|word| word.parse().unwrap()).collect()
}

#[test]
fn gsender_jogs_probes_changes_a_tool_and_a_setting_on_an_imported_router() {
    let sandbox = Sandbox::new();
    sandbox
        .run_with(&["init", "--grbl", "-"], GRBL_ROUTER)
        .success();
    let keys = [
        "--set",
        "simulation.start=[-40, -40, -10]",
        "--set",
        "simulation.surface=-20",
    ];
    let server = serve(
        &sandbox,
        &[
            &["-m", "machine.toml", "--speed", "20", "--keep-pauses"][..],
            &keys,
        ]
        .concat(),
    );
    let (mut grbl, setting) = connect(&server);
    grbl.send("$H");
    let homed = position(&grbl.until("<Idle"));
    assert_eq!(homed, [-77.0, -77.0, -3.0]);

    // It takes the travel to end at zero, and holds a jog to 1 mm short of that.
    assert_eq!((setting(20), setting(130)), (1.0, 77.0));
    grbl.send(&format!("$J=G21G91 Z{} F3000", -homed[2] - 1.0));
    grbl.send(&format!("$J=G21G91 X{} F3000", -homed[0] - 1.0));
    grbl.until("<Idle|MPos:-1.000");
    grbl.send(&format!("$J=G21G91 X-{} F30", setting(130) - 2.0));
    grbl.until("<Jog");
    grbl.write([0x85]);
    assert!(position(&grbl.until("<Idle"))[0] > -79.0);

    grbl.write("M6 T2\n");
    grbl.until("<Hold:0");
    let touch_off = [
        "G91 G21",
        "G38.2 Z-30 F150",
        "G0 Z2",
        "G38.2 Z-5 F75",
        "G4 P0.3",
        "G10 L20 P0 Z15",
        "G0 Z2",
        "G90",
    ];
    for line in touch_off {
        grbl.send(line);
    }
    grbl.write("~");
    grbl.until("<Idle");
    let offset = grbl
        .ask("$#")
        .into_iter()
        .find(|line| line.starts_with("[G54"))
        .unwrap();
    assert!(offset.starts_with("[G54:0.000,0.000,-35.0"), "{offset}");
    assert!(grbl.ask("$G")[0].contains("T2"));

    grbl.send("$110=4500");
    assert!(grbl.ask("$$").contains(&"$110=4500.000".to_owned()));
}

#[test]
fn gsender_and_lasergrbl_fire_and_jog_to_the_ends() {
    let sandbox = Sandbox::new();
    let server = serve(
        &sandbox,
        &["--set", "axis.x.travel=[0, 40]", "--speed", "2"],
    );
    let (mut grbl, setting) = connect(&server);
    for line in ["$30=255", "$32=1", "G1F1 M3 S5"] {
        grbl.send(line);
    }
    assert!(grbl.until("FS:0,5").starts_with("<Idle"));
    grbl.send("M5 S0");
    grbl.until("FS:0,0");

    grbl.send(&format!("$J=G53X{}F9000", setting(130)));
    grbl.until("<Idle|MPos:40.000");
    grbl.send("$J=G53X0F9000");
    grbl.until("<Idle|MPos:0.000");

    // LaserGRBL takes any line with these letters for an answer.
    let said = grbl.ask("(MSG,look: OK)");
    assert_eq!(
        said.iter()
            .filter(|line| line.to_lowercase().contains("ok"))
            .count(),
        1,
        "{said:?}"
    );
    // And it makes answers up if the buffer looks empty while the machine runs.
    grbl.write("G4 P30\nG0 X1\n");
    assert!(grbl.until(",1011|").starts_with("<Idle"));
}

#[test]
fn ugs_connects_in_an_alarm_holds_a_jog_and_probes() {
    let keys = [
        "controller.require_homing=true",
        "controller.homing_order=['x']",
        "axis.x.home=min",
        "axis.x.travel=[-5, 200]",
        "simulation.surface=-4",
    ];
    let mut args = vec!["-m", "router", "--speed", "1"];
    args.extend(keys.iter().flat_map(|key| ["--set", key]));
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &args);
    // It does not reset. In an alarm, it takes an answer to an empty line for a sign of life.
    let mut grbl = server.sender();
    assert!(grbl.status().starts_with("<Alarm"));
    grbl.send("");
    assert!(
        grbl.ask("$I")
            .iter()
            .any(|line| line.starts_with("[VER:1.1"))
    );
    for line in ["$$", "$G", "$X", "$H"] {
        grbl.send(line);
    }

    // While its button is held, each answer brings another 10 ms of jog. Then it cancels.
    let mut sent_mm = 0.0;
    while position(&grbl.status())[0] < 20.0 {
        grbl.send("$J=G21G91X0.5F3000");
        sent_mm += 0.5;
    }
    grbl.write([0x85]);
    let end = position(&grbl.until("<Idle"))[0];
    assert!(end < sent_mm - 3.0 && sent_mm < 100.0, "{end} of {sent_mm}");

    for (probe, retract) in [("Z-10 F600", "Z2"), ("Z-3 F150", "Z5")] {
        let said = grbl.ask(&format!("G38.2 G21 G91 {probe}"));
        assert!(
            said[0].starts_with("[PRB:") && said[0].ends_with(":1]"),
            "{said:?}"
        );
        grbl.send(&format!("G21 G91 G0 {retract}"));
    }
    grbl.send("G4 P0");
    assert!((position(&grbl.until("<Idle"))[2] - 1.0).abs() < 0.02);
}

#[test]
fn a_hold_passes_idle_connections_and_the_api_works_the_door() {
    let sandbox = Sandbox::new();
    let server = serve(&sandbox, &[]);
    server.api("POST /api/command", r#"{"line": "G1 X700 F60"}"#);
    let idle = Vec::from_iter((0..300).map(|_| Server::connect(&server.http)));
    server.api("POST /api/hold", "");
    server.until(|state| state["state"] == "held");
    drop(idle);
    server.api("POST /api/simulate", r#"{"set": "door"}"#);
    server.until(|state| state["state"] == "door-open");
    server.api("POST /api/simulate", r#"{"clear": "door"}"#);
    server.until(|state| state["state"] == "door-shut");
}
