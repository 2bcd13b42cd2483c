//! The state shows what runs, and not what is queued.

use super::*;

#[test]
fn the_modes_and_the_offset_are_those_of_the_running_move() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench.finish("G10 L2 P2 X7");
    bench
        .start("G55 M3 S500\nG1 X4 F600\nM5 S0\nG0 X0\nM30", Begin::Start)
        .unwrap();
    let now = bench.until(|_, truth| truth.marked_mm > 10.5);
    assert_eq!(
        now.modal.words(),
        "G1 G55 G17 G21 G90 G94 M3 M9 T0 F600 S500"
    );
    assert_eq!((now.work_offset[0], now.tool_on), (7.0, true));
    let now = bench.rest_in(Mode::Idle);
    assert!(now.modal.words().contains("M5") && now.work_offset[0] == 0.0);
}

#[test]
fn a_message_is_shown_when_it_is_reached() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench
        .start("G1 X3 F600\n(MSG,second)\nG1 X6\nM2", Begin::Start)
        .unwrap();
    bench.until(|now, _| now.job.as_ref().is_some_and(|job| job.message.is_some()));
    assert_abs_diff_eq!(bench.truth().position[0], 3.2, epsilon = 0.2);
}

#[test]
fn the_tool_is_shown_as_its_pins_are() {
    for (name, by_door) in [
        ("diode-laser", false),
        ("diode-laser", true),
        ("router", true),
    ] {
        let mut bench = Bench::new(name, &["inputs.door=true"]);
        bench
            .start("M3 S900\nG1 X30 F600\nM2", Begin::Start)
            .unwrap();
        let now = bench.until(|_, truth| truth.position[0] > 5.0);
        assert_eq!((now.tool_on, now.s), (true, 900.0));
        match by_door {
            true => bench.door(true),
            false => bench.client().hold(),
        }
        let now = bench.settle();
        assert_eq!((now.tool_on, now.s), (false, 0.0), "{name}");
    }
    let mut bench = Bench::new("diode-laser", &[]);
    bench
        .start("M3 S900\nG0 X30\nG1 Y5 F600\nM2", Begin::Line(3))
        .unwrap();
    assert!(!bench.until(|_, truth| truth.position[0] > 15.0).tool_on);
}

/// A machine that does what a row of the manual's table says.
fn in_state(row: &str) -> Bench<'static> {
    let mut bench = Bench::new(
        "diode-laser",
        &[
            "axis.x.travel=[-5, 100]",
            "axis.y.travel=[-5, 5]",
            "axis.z.travel=[-5, 5]",
        ],
    );
    match row {
        "idle" => {}
        "its lines run" => bench.line("G1 X90 F60"),
        "it jogs" => bench.line("$J=X90 F60"),
        "a job runs" | "a job is held" => bench.start("G1 X90 F60", Begin::Start).unwrap(),
        "a job is paused" => bench.start("M0\nG1 X90 F60", Begin::Start).unwrap(),
        "in an alarm" => assert!(bench.send("G0 X500").is_err()),
        "in check mode" => bench.line("$C"),
        _ => panic!("no test knows `{row}`"),
    }
    bench.wait(0.5);
    if row == "a job is held" {
        bench.client().hold();
        bench.rest_in(Mode::Held);
    }
    bench
}

#[test]
fn each_state_takes_the_requests_that_the_manual_says() {
    let manual = include_str!("../../../../../docs/controller.md");
    let table = manual
        .lines()
        .skip_while(|line| !line.starts_with("| While |"))
        .skip(2);
    let rows = Vec::from_iter(table.take_while(|line| line.starts_with('|')));
    assert_eq!(rows.len(), 8);
    for row in rows {
        let name = row.split('|').nth(1).unwrap().trim();
        let takes = |column: usize| {
            let mut bench = in_state(name);
            let answer = match column {
                3 => bench.start("G0 X1", Begin::Start),
                4 => bench.ask(Request::TestBeam(10.0)),
                _ => bench.send(["G0 Y1", "$J=Y1 F600", "$H", "", "", "$110=3000"][column]),
            };
            if answer.is_ok() { "yes" } else { "no" }
        };
        assert_eq!(
            format!("| {name} | {} |", [0, 1, 2, 3, 4, 5].map(takes).join(" | ")),
            row
        );
    }
}
