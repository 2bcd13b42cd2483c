//! `cam text`, `cam code`, serial numbers, and the settings of a marker's layers.

use std::process::{Command, Stdio};

use crate::support::{Outcome, Sandbox, number, repository};

/// A pulsed source with a power port, behind a scanner.
const MARKER: &str = "[galvo]\nfield = 110\nmax_velocity = 7000\nmax_acceleration = 3e6\n\
    [laser]\nmode = \"fixed-rate\"\npulse_rate = 50e3\nmax_pulse_rate = 400e3\nspot_diameter = 0.06\n\
    pwm_output = false\nparallel_port = true\n";

fn marker() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.toml", MARKER);
    sandbox
}

/// The words of a command line. An underscore stands for a space inside one.
fn run(sandbox: &Sandbox, line: &str) -> Outcome {
    let words: Vec<String> = line.split(' ').map(|word| word.replace('_', " ")).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    sandbox.run(&[&words[..], &["-m", "m.toml"]].concat())
}

const RUN: &str = "--simulate --speed 1000 --state state";

/// The text that a run of `job` says it marks.
fn marks(sandbox: &Sandbox, job: &str) -> String {
    let outcome = run(sandbox, &format!("run {job} {RUN}"));
    let said = outcome.stderr.clone() + &outcome.success();
    let text = said.lines().find_map(|line| line.split_once(" marks "));
    text.unwrap_or_else(|| panic!("{said}")).1.to_owned()
}

#[test]
fn only_a_run_uses_up_a_number_and_jobs_share_a_counter_by_its_name() {
    let sandbox = marker();
    run(
        &sandbox,
        "cam text SN_{serial:4} --size 1 --start 98 -o a.nc",
    )
    .success();
    run(&sandbox, "cam code --kind qr --size 3 {serial} -o b.nc").success();
    run(
        &sandbox,
        "cam text L{serial} --size 1 --counter lot -o c.nc",
    )
    .success();
    run(
        &sandbox,
        "cam code --kind datamatrix --size 2 {serial} --at 0,5 --after c.nc -o c.nc",
    )
    .success();
    assert_eq!(marks(&sandbox, "a.nc"), "SN 0098");
    for line in [
        "check a.nc",
        "estimate a.nc",
        "sim a.nc",
        "plan a.nc -o a.seg",
    ] {
        run(&sandbox, line).success();
    }
    let texts = ["a.nc", "b.nc", "c.nc", "a.nc", "c.nc"].map(|job| marks(&sandbox, job));
    assert_eq!(texts, ["SN 0099", "100", "L1, 1", "SN 0101", "L2, 2"]);
    run(&sandbox, &format!("run a.nc --from-line 9 {RUN}")).fails_with(&["afresh"]);
    sandbox.write("state/counters.json", "{\"format\":1,\"ne");
    run(&sandbox, &format!("run a.nc {RUN}")).fails_with(&["serial numbers are lost"]);
}

#[test]
fn a_crash_in_a_mark_gives_its_number_to_the_recovery_and_to_no_other_part() {
    let sandbox = marker();
    run(&sandbox, "cam text {serial} --size 8 --speed 50 -o a.nc").success();
    let crash = || {
        let slow = [
            "run",
            "a.nc",
            "-m",
            "m.toml",
            "--simulate",
            "--state",
            "state",
        ];
        let mut child = sandbox
            .command(&slow)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let record =
            || std::fs::read_to_string(sandbox.path("state/recovery.json")).unwrap_or_default();
        while !record().contains("\"running\":true") {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        serde_json::from_str::<serde_json::Value>(&record()).unwrap()["values"]["serial"].clone()
    };
    assert_eq!(crash(), 1);
    assert_eq!(marks(&sandbox, "a.nc"), "2");
    assert_eq!(crash(), 3);
    run(&sandbox, &format!("run a.nc --resume {RUN}")).success();
    assert_eq!(marks(&sandbox, "a.nc"), "4");
}

#[test]
fn a_recovered_part_is_finished_with_the_number_that_it_began_with() {
    let sandbox = marker();
    run(
        &sandbox,
        "cam text {serial} --size 4 --speed 100 --start 7 -o a.nc",
    )
    .success();
    let length = |text: &str| {
        number(
            &run(
                &sandbox,
                &format!("cam text {text} --size 4 -o b.nc --json"),
            )
            .json(),
            "marked_mm",
        )
    };
    sandbox.write(
        "s.toml",
        "format = 1\nstep = [{ wait = 0.1 }, { until = 'idle', do = 'run' }, { wait = 0.2, do = 'stop' },\n\
         { until = 'idle', do = 'recover' }, { wait = 0.1, until = 'idle' }]",
    );
    let marked = number(
        &run(&sandbox, "sim a.nc --scenario s.toml --json").json(),
        "marked_mm",
    );
    let twice = marked - length("7") - length("8");
    assert!((-0.5..2.0).contains(&twice), "{twice}");
}

#[test]
fn a_template_and_its_counter_of_format_1_still_run() {
    let sandbox = marker();
    let fixture = |name: &str| {
        std::fs::read_to_string(repository(&format!("tests/fixtures/{name}"))).unwrap()
    };
    std::fs::create_dir(sandbox.path("state")).unwrap();
    let template = fixture("template-1.nc");
    sandbox
        .write("a.nc", &template)
        .write("state/counters.json", fixture("counters-1.json"));
    assert_eq!(marks(&sandbox, "a.nc"), "SN 000042, 42");
    for (damaged, words) in [
        (
            template.replacen("\"format\":1", "\"format\":2", 1),
            "format 2",
        ),
        (template.replace("\nM2\n", "\n"), "complete"),
        (template.replace("\"size\"", "\"sise\""), "line 2"),
        // A sender that streams the file must be refused before anything is marked.
        (format!("G21\n{template}"), "a.nc:2"),
    ] {
        sandbox.write("a.nc", damaged);
        run(&sandbox, "check a.nc").fails_with(&[words]);
    }
}

#[test]
fn what_could_not_be_read_on_the_part_is_refused() {
    let sandbox = marker();
    for (line, words) in [
        ("cam code --kind code128 --size 30 Größe", "ASCII"),
        ("cam code --kind qr --size 2 --hatch 0.2 abc", "--hatch"),
        ("cam text 中", "--font"),
        ("cam text _", "empty"),
        ("cam text A --pulse-rate 900000", "400000 Hz"),
        ("cam text A --pulse-width 100", "MOPA"),
    ] {
        run(&sandbox, &format!("{line} -o a.nc")).fails_with(&[words]);
    }
    assert_eq!(run(&sandbox, "cam text {serail} -o a.nc").status, 2);
    assert_eq!(sandbox.files(), ["m.toml"]);
}

#[test]
fn layers_have_their_own_pulse_rate_and_a_port_gets_constant_power() {
    let sandbox = marker();
    let line = |y, colour| format!("<path d='M0 {y}h20' stroke='{colour}'/>");
    let svg =
        "<svg xmlns='http://www.w3.org/2000/svg' width='20mm' height='20mm' viewBox='0 0 20 20'>";
    sandbox.write(
        "d.svg",
        format!("{svg}{}{}</svg>", line(1, "red"), line(2, "blue")),
    );
    run(
        &sandbox,
        "cam drawing d.svg --speed 100 --on red:pulse-rate=20000 -o a.nc",
    )
    .success();
    // Each line takes a fifth of a second: one at 20 kHz, and one at the machine's 50 kHz.
    let pulses = number(&run(&sandbox, "sim a.nc --json").json(), "laser_pulses");
    assert!((pulses - 14_000.0).abs() < 10.0, "{pulses}");
    run(&sandbox, "cam fill --rect 2x2 -o b.nc").success();
    for job in ["a.nc", "b.nc"] {
        assert!(!sandbox.read(job).contains("M4"), "{job}");
    }
}

#[test]
fn an_outline_has_its_own_pen_and_the_hatch_stays_inside_it() {
    let sandbox = marker();
    let svg = "<svg xmlns='http://www.w3.org/2000/svg' width='4mm' height='4mm' viewBox='0 0 4 4'>";
    sandbox.write("d.svg", format!("{svg}<rect width='4' height='4'/></svg>"));
    for line in [
        "cam fill d.svg --power 40 --outline-speed 100 --outline-power 80 --inset 0.3",
        "cam drawing d.svg --on black:fill,power=40,outline-speed=100,outline-power=80,inset=0.3",
    ] {
        run(&sandbox, &format!("{line} --passes 2 -o a.nc")).success();
        run(&sandbox, "sim a.nc --trace t.csv --trace-every 2e-5").success();
        let trace = sandbox.read("t.csv");
        let rows = trace
            .lines()
            .skip(1)
            .map(|row| row.split(',').map(|it| it.parse().unwrap()).collect());
        let rows: Vec<Vec<f64>> = rows.collect();
        let extents = |power: f64| -> Vec<f64> {
            let lit = rows.iter().filter(|row| (row[4] - power).abs() < 0.01);
            lit.map(|row| row[1].abs().max(row[2].abs())).collect()
        };
        let (hatch, outline) = (extents(0.4), extents(0.8));
        assert!((hatch.into_iter().fold(0.0, f64::max) - 1.7).abs() < 0.005);
        assert!(outline.iter().all(|extent| (extent - 2.0).abs() < 0.011));
        assert!((outline.len() as f64 * 2e-5 - 2.0 * 0.16).abs() < 0.002);
    }
}

/// The dose map as a greyscale picture, dark where it is over half the dose inside the marks.
fn photograph(csv: &str, [left, right]: [f64; 2]) -> Vec<u8> {
    const PIXEL: f64 = 0.05;
    let cells = csv
        .lines()
        .skip(1)
        .map(|row| row.split(',').map(|it| it.parse().unwrap()).collect());
    let cells: Vec<Vec<f64>> = cells
        .filter(|cell: &Vec<f64>| (left..right).contains(&cell[0]))
        .collect();
    let mut doses: Vec<f64> = cells.iter().map(|cell| cell[2]).collect();
    doses.sort_by(f64::total_cmp);
    let (side, threshold) = (
        ((right - left) / PIXEL) as usize,
        0.5 * doses[doses.len() * 3 / 4],
    );
    let mut pixels = vec![(0.0, 0.0); side * side];
    for cell in &cells {
        let [x, y] =
            [cell[0] - left, (right - left) / 2.0 - cell[1]].map(|mm| (mm / PIXEL) as usize);
        let (sum, count) = &mut pixels[y * side + x];
        (*sum, *count) = (*sum + cell[2], *count + 1.0);
    }
    let shades = pixels
        .iter()
        .map(|(sum, count)| if sum / count > threshold { 0 } else { 255 });
    format!("P5 {side} {side} 255\n")
        .bytes()
        .chain(shades)
        .collect()
}

#[test]
#[ignore = "needs zbarimg and dmtxread"]
fn outside_readers_decode_a_run_of_serial_numbers_from_the_dose() {
    for (kind, size, reader) in [
        ("qr", 6, &["zbarimg", "-q", "--raw", "p.pgm"][..]),
        ("datamatrix", 5, &["dmtxread", "-N1", "p.pgm"]),
        ("code128", 13, &["zbarimg", "-q", "--raw", "p.pgm"]),
    ] {
        let sandbox = marker();
        let line =
            format!("cam code --kind {kind} --size {size} A{{serial:4}} --start 998 -o a.nc");
        run(&sandbox, &line).success();
        let part = |x: i32| {
            format!(
                "{{ until = 'idle', wait = 0.2, do = 'send G10 L2 P1 X{x}' }}, {{ wait = 0.2, do = 'run' }},\n"
            )
        };
        let steps: String = [-18, 0, 18].map(part).concat();
        sandbox.write(
            "s.toml",
            format!("format = 1\nstep = [{steps}{{ wait = 0.1, until = 'idle' }}]"),
        );
        run(&sandbox, "sim a.nc --scenario s.toml --dose dose.csv").success();
        let dose = sandbox.read("dose.csv");
        for (x, text) in [(-18.0, "A0998"), (0.0, "A0999"), (18.0, "A1000")] {
            sandbox.write("p.pgm", photograph(&dose, [x - 9.0, x + 9.0]));
            let read = Outcome::of(
                Command::new(reader[0])
                    .args(&reader[1..])
                    .current_dir(sandbox.path("")),
            );
            assert_eq!(read.success().trim(), text, "{kind}");
        }
    }
}

#[test]
fn a_layer_sets_the_pulse_width_of_a_mopa_source_and_the_next_sets_it_back() {
    let sandbox = marker();
    sandbox.write(
        "m.toml",
        format!("{MARKER}guide = true\noptical_width = 200e-9\nmin_pulse_rate = 5e3\n"),
    );
    let svg = "<svg xmlns='http://www.w3.org/2000/svg' width='9mm' height='9mm' viewBox='0 0 9 9'>";
    sandbox.write(
        "d.svg",
        format!("{svg}<path d='M0 1h9' stroke='red'/><path d='M0 2h9' stroke='blue'/></svg>"),
    );
    run(
        &sandbox,
        "cam drawing d.svg --on red:pulse-width=30 -o a.nc",
    )
    .success();
    run(
        &sandbox,
        "cam text {serial} --size 1 --pulse-width 8 --after a.nc -o a.nc",
    )
    .success();
    let job = sandbox.read("a.nc");
    let widths: Vec<_> = job
        .lines()
        .filter(|line| line.starts_with("M751"))
        .collect();
    assert_eq!(widths, ["M751 P30", "M751 P200"]);
    assert!(job.contains(r#""width":8.0"#));
    run(&sandbox, "sim a.nc").success();
    run(
        &sandbox,
        "cam drawing d.svg --on red:pulse-rate=900 -o b.nc",
    )
    .fails_with(&["5000 to 400000 Hz"]);
}

#[test]
fn each_part_of_an_armed_job_gets_the_next_number() {
    let sandbox = marker();
    sandbox.write(
        "m.toml",
        format!("{MARKER}[inputs]\nstart = true\n[simulation]\ntriggers = [0.5, 1.0, 1.5]\n"),
    );
    let length = |line: &str| {
        number(
            &run(&sandbox, &format!("{line} --json")).json(),
            "marked_mm",
        )
    };
    let each = [8, 9, 10].map(|serial| length(&format!("cam text {serial} --size 3 -o a.nc")));
    run(&sandbox, "cam text {serial} --size 3 --start 8 -o a.nc").success();
    let marked = length("sim a.nc --parts 3");
    assert!(
        (marked / each.iter().sum::<f64>() - 1.0).abs() < 0.01,
        "{marked} {each:?}"
    );
}
