//! Ordinary wiring, the whole chip in simulation, and the builder's own Verilog.

use std::fs;
use std::process::Command;

use crate::support::{Outcome, Sandbox, number, repository};

const CAMERA: &str = "examples/modules/camera.toml";

fn sim(sandbox: &Sandbox, job: &str, words: &str) -> Outcome {
    sandbox.write("job.nc", job);
    let words = ["sim", "job.nc"]
        .into_iter()
        .chain(words.split_whitespace());
    sandbox.run(&words.collect::<Vec<_>>())
}

/// The times and values of one signal of a VCD.
fn changes(vcd: &str, name: &str) -> Vec<(u64, String)> {
    let declared = vcd
        .lines()
        .find(|line| line.ends_with(&format!(" {name} $end")));
    let code = declared.unwrap().split(' ').nth(3).unwrap();
    let (mut time, mut found) = (0, Vec::new());
    for line in vcd.split_once("$enddefinitions").unwrap().1.lines() {
        let split = line.split_once(' ').or(line.split_at_checked(1));
        match split {
            Some(("#", digits)) => time = digits.parse().unwrap(),
            Some((value, own)) if own == code => found.push((time, value.to_owned())),
            _ => {}
        }
    }
    found
}

fn last_number(vcd: &str, name: &str) -> i32 {
    let (_, value) = changes(vcd, name).pop().unwrap();
    u32::from_str_radix(&value[1..], 2).unwrap().cast_signed()
}

#[test]
fn the_example_machines_fit_their_boards_as_their_wiring_tables_say() {
    for name in ["shop-router", "four-axis-router", "fibre-marker"] {
        let (sandbox, path) = (
            Sandbox::new(),
            repository(&format!("examples/machines/{name}.toml")),
        );
        sandbox.run(&["gateware", "verilog", "-m", &path]).success();
        let table = sandbox.read("build/wiring.txt");
        let shipped = fs::read_to_string(path.replace(".toml", ".txt")).unwrap();
        assert_eq!(table, shipped, "copy build/wiring.txt of {name}");
        assert!(!table.contains("CHECK"), "{table}");
    }
}

#[test]
fn the_shop_router_squares_its_gantry_on_switches_that_are_limits_too() {
    let (sandbox, machine) = (
        Sandbox::new(),
        repository("examples/machines/shop-router.toml"),
    );
    let steps = "[[step]]\ndo = 'home'\n[[step]]\nuntil = 'idle'\ndo = 'send G0 X1 Y1'\n\
                 expect = { x = [0, 0], y = [0, 0], z = [0, 0] }\n\
                 [[step]]\nwait = 1\nexpect = { state = 'idle', x = [1, 1] }";
    sandbox.write(
        "home.toml",
        format!("machine = '{machine}'\nset = ['simulation.skew=0.5']\n{steps}"),
    );
    sandbox.run(&["test", "home.toml"]).success();
    let check = |key| sandbox.run(&["gateware", "verilog", "-m", &machine, "--set", key]);
    check("axis.x.home_position=0").fails_with(&["must lie outside the travel"]);
    let together = [
        "--set=pins.y_home=x_home",
        "--set=controller.homing_order=['z', 'xy']",
    ];
    (sandbox.run(&[&["gateware", "verilog", "-m", &machine], &together[..]].concat()))
        .fails_with(&["controller.homing_order", "in turn"]);
}

#[test]
fn a_wrong_invert_fails_in_simulation() {
    let (sandbox, job) = (Sandbox::new(), "M3 S500\nG1 X1 F6000\nM5\n");
    let run = |words: &str| sim(&sandbox, job, words);
    run("-m galvo --set pins.xy2_x.invert=true").fails_with(&["header or parity"]);
    run("-m galvo --set pins.xy2_x.invert=true --set simulation.inverted=['xy2_x']").success();
    run("--set pins.spi_miso.invert=true").fails_with(&["pins.spi_miso", "simulation.inverted"]);
    run("--set simulation.inverted=['x_dri']").fails_with(&["did you mean `x_dir`"]);
    for (signal, words) in [
        ("x_dir", "path"),
        ("laser_gate", "gate"),
        ("x_enable", "x_enable was off"),
    ] {
        let truth = format!("--set axis.x.enable=true --set simulation.inverted=['{signal}']");
        run(&truth).fails_with(&[words]);
        run(&format!("{truth} --set pins.{signal}.invert=true")).success();
    }
}

#[test]
fn a_vcd_has_decoded_values_and_can_be_cut_to_a_window() {
    let (sandbox, job) = (Sandbox::new(), "G0 Z-0.1\nM3 S200\nG1 X10 F60000\nM5\n");
    let machine = repository("examples/machines/fibre-marker.toml");
    let keys = "--set galvo.lens=ideal --set galvo.focal_length=";
    let words = format!("-m {machine} {keys} --vcd-values --vcd");
    sim(&sandbox, job, &format!("{words} all.vcd"));
    sim(
        &sandbox,
        job,
        &format!("{words} part.vcd --vcd-window 0.03..0.031"),
    );
    let [all, part] = ["all.vcd", "part.vcd"].map(|name| sandbox.read(name));
    assert_eq!(last_number(&all, "z_position"), -80);
    assert_eq!(last_number(&all, "mirror_x"), 32768 + 10 * 65536 / 190);
    assert_eq!(last_number(&all, "alarms"), 0);
    sim(
        &sandbox,
        job,
        &format!("{words} stop.vcd --set simulation.estop_at=0.02"),
    );
    assert_eq!(last_number(&sandbox.read("stop.vcd"), "alarms"), 1);
    let has = |name, value: &str| changes(&all, name).iter().any(|it| it.1 == value);
    assert!(has("power_code", "b110011") && has("power", "r0.2"));

    for name in ["z_position", "xy2_clk"] {
        let mut whole = changes(&all, name);
        whole.retain(|&(time, _)| time <= 31_000_000);
        let first = whole.iter().rposition(|it| it.0 < 30_000_000).unwrap();
        whole[first].0 = 30_000_000;
        assert_eq!(changes(&part, name), whole[first..]);
    }
    assert!(part.ends_with("#31000000\n") || part.ends_with("#31000001\n"));
    assert_eq!(
        sim(&sandbox, job, "--vcd x.vcd --vcd-window 2..1").status,
        2
    );
}

#[test]
fn a_step_pulse_is_never_shortened_in_silence() {
    let sandbox = Sandbox::new();
    let fast = "-m router --set axis.x.steps_per_mm=1600 --set axis.x.max_velocity=120";
    let warnings = sim(&sandbox, "G0 X1", fast).stderr;
    assert!(warnings.contains("axis.x: its top speed shortens the step pulses to 1.25 µs"));
    let chosen = sim(
        &sandbox,
        "G0 X1",
        &format!("{fast} --set axis.x.step_width=2e-6"),
    );
    assert!(!chosen.stderr.contains("step pulses"));
}

#[test]
fn a_module_s_keys_are_checked_and_its_text_is_part_of_the_design() {
    let (sandbox, camera) = (Sandbox::new(), repository(CAMERA));
    let verilog =
        |key| sandbox.run(&["gateware", "verilog", "--json", "-m", &camera, "--set", key]);
    for (key, words) in [
        ("module.camera.file=none.v", "cannot read"),
        ("module.camera.file=../hello.nc", "has no module `camera`"),
        (
            "module.camera.ports.step=y_step",
            "this machine has no `y_step`",
        ),
        ("module.camera.ports.step=in0", "another port drives `in0`"),
        ("module.camera.ports.step=spi_mosi", "cannot use `spi_mosi`"),
        ("module.camera.ports.a);b=clock", "must be a Verilog name"),
        ("pins.user_out0=25", "the board's pad for laser_gate"),
        ("pins.in0=48", "a module drives this input"),
    ] {
        verilog(key).fails_with(&[words]);
    }
    let text = fs::read_to_string(repository("examples/modules/camera.v")).unwrap();
    sandbox.write("camera.v", text.replace("480", "48"));
    let other = format!("module.camera.file={}", sandbox.path("camera.v").display());
    assert_ne!(
        verilog("name=a").json()["design"],
        verilog(&other).json()["design"]
    );
}

#[test]
#[ignore = "needs verilator"]
fn a_module_runs_in_the_whole_chip() {
    let sandbox = Sandbox::new();
    let steps = "[[step]]\ndo = 'run'\n[[step]]\nat = 0.005\ndo = 'set user_in0'\n";
    sandbox.write("answer.toml", steps);
    let words = format!(
        "-m {} --engine verilator --vcd pins.vcd --scenario answer.toml",
        repository(CAMERA)
    );
    sim(&sandbox, "M64 P0\nG1 X0.55 F6000\n", &words).success();
    let vcd = sandbox.read("pins.vcd");
    let rises = |name| Vec::from_iter(changes(&vcd, name).into_iter().filter(|it| it.1 == "1"));
    let (steps, triggers) = (rises("x_step"), rises("user_out0"));
    assert_eq!(
        (steps.len(), triggers.len(), rises("aux0").len()),
        (550, 5, 1)
    );
    for (trigger, step) in triggers.iter().zip(steps.iter().skip(99).step_by(100)) {
        assert!((1..100).contains(&(trigger.0 - step.0)));
    }
}

#[test]
#[ignore = "needs the Gowin tools and verilator"]
fn a_module_cannot_drive_the_laser() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rogue.v",
        "module rogue (output wire beam);\nassign beam = 1;\nendmodule",
    );
    let keys = "[galvo]\n[laser]\n[module.rogue]\nfile = 'rogue.v'\nports.beam = 'laser_gate'";
    sandbox.write("m.toml", keys);
    (sandbox.run(&["gateware", "build", "-m", "m.toml"]))
        .fails_with(&["module.rogue.ports.beam", "can only read"]);
    sim(&sandbox, "G0 X1", "-m m.toml --engine verilator").fails_with(&["could not build", "beam"]);
}

#[test]
#[ignore = "needs the Gowin tools"]
fn a_machine_with_a_module_and_a_shift_register_closes_timing_on_the_tang_nano_9k() {
    let sandbox = Sandbox::new();
    let report = sandbox
        .run(&["gateware", "build", "-m", &repository(CAMERA), "--json"])
        .json();
    assert!(number(&report, "fmax_mhz") >= 1.25 * 48.0);
    assert!(number(&report, "spi_margin_ns") >= 10.0);
    assert!(sandbox.read("build/yosys.log").contains("module_camera"));
    assert!(sandbox.read("build/stepgate.fs").len() > 1_000_000);
}

#[test]
#[ignore = "needs verilator, iverilog and cocotb"]
fn the_exported_core_passes_verilator_s_lint_and_the_cocotb_example() {
    let (sandbox, large) = (Sandbox::new(), repository("examples/six-axis-scanner.toml"));
    let core = sandbox.path("build/stepgate_core.v");
    let filtered = repository("examples/machines/four-axis-router.toml");
    for machine in [&large, &filtered, "router"] {
        sandbox
            .run(&["gateware", "export", "-m", machine])
            .success();
        let mut lint = Command::new("verilator");
        Outcome::of(lint.args(["--lint-only", "-Wall"]).arg(&core)).success();
    }
    let mut python = Command::new("python3");
    python
        .arg(repository("examples/cocotb/test_core.py"))
        .arg(core);
    let printed = Outcome::of(python.env("PYTHONDONTWRITEBYTECODE", "1")).success();
    assert!(printed.contains("PASS=1"), "{printed}");
}
