//! `cam engrave`, against what its jobs do on the simulated pins.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::support::{Outcome, Sandbox, number};

/// A thirtieth of the depth of Fehrenbacher's pocket, which takes six layers at 3 m/s.
const POCKET: &str =
    "cam engrave --rect 1x1 --depth 0.0056 --pulse-energy 7 --rate 1000 --removal 4";
/// 0.0056 mm³ at 4 mm³/kJ, in pulses of 7 µJ.
const PULSES: f64 = 1.4 / 7e-6;
const FAST: &str = "-m galvo --set galvo.max_acceleration=31e6";

fn run(sandbox: &Sandbox, line: &str) -> Outcome {
    sandbox.run(&line.split_whitespace().collect::<Vec<_>>())
}

/// The reports of `cam engrave` and of `sim`.
fn engrave(sandbox: &Sandbox, machine: &str, options: &str) -> [Value; 2] {
    let make = format!("{POCKET} {machine} {options} -o a.nc --no-png --json");
    [make, format!("sim a.nc {machine} --json")].map(|line| run(sandbox, &line).json())
}

#[test]
fn the_pins_show_the_advised_speed_the_energy_and_the_time_on_any_machine() {
    let sandbox = Sandbox::new();
    for setting in [
        "scan.burst=1",
        "scan.burst=8",
        "galvo.max_acceleration=5e6",
        "galvo.acceleration_time=400e-6",
        "galvo.acceleration_time=200e-6",
        "laser.mode=fixed-rate",
        "scan.wobble=circle",
    ] {
        let machine = format!("{FAST} --set {setting}");
        let [made, pins] = engrave(&sandbox, &machine, "");
        println!("{setting}: {made}");
        assert_relative_eq!(number(&made, "speed_mm_per_s"), 3000.0, epsilon = 1e-6);
        assert_eq!(pins["warnings"], serde_json::json!([]));
        let peaks = pins["peaks"].as_object().unwrap().values();
        let fastest = peaks
            .map(|peak| number(peak, "velocity"))
            .fold(0.0, f64::max);
        assert!(fastest > 2950.0, "{setting}: {fastest}");
        // A line holds 42 bursts of 8, where 41.7 would be right.
        assert_relative_eq!(number(&pins, "laser_pulses"), PULSES, max_relative = 0.01);
        assert_relative_eq!(
            number(&made, "time_s"),
            number(&pins, "time_s"),
            epsilon = 1e-5
        );
        let unwritten = run(&sandbox, &format!("{POCKET} {machine} --json")).json();
        assert_eq!(unwritten["time_s"], made["time_s"]);
        // The table's formulas know of the machine's ramps too.
        let own = |row: &&Value| {
            row["speed_mm_per_s"] == made["speed_mm_per_s"]
                && (row["turns"] == "skywriting") == (made["stages"][0]["skywriting"] == true)
        };
        let row = made["table"].as_array().unwrap().iter().find(own).unwrap();
        assert_relative_eq!(
            number(row, "time_s"),
            number(&pins, "time_s"),
            max_relative = 0.1
        );
    }
}

#[test]
fn roughing_and_finishing_reach_the_depth_with_a_capture_after_each_layer() {
    let sandbox = Sandbox::new();
    let machine =
        format!("{FAST} --set controller.capture_command=[\"true\"] --set galvo.focus_range=4");
    let options = "--burst 4 --finish 0.0014 --finish-energy 3.5 --capture --refocus --plot a.png";
    let [made, pins] = engrave(&sandbox, &machine, options);
    let layers = [0, 1].map(|stage| number(&made["stages"][stage], "layers"));
    assert_eq!(layers, [4.0, 3.0]);
    // The last quarter of the depth takes pulses of half the energy.
    assert_relative_eq!(
        number(&pins, "laser_pulses"),
        1.25 * PULSES,
        max_relative = 0.01
    );
    let job = sandbox.read("a.nc");
    let (roughing, finishing) = job.split_once("finishing").unwrap();
    assert!(roughing.contains("M743 P4") && roughing.contains(" S1000"));
    assert!(finishing.contains("M743 P1") && finishing.contains(" S500"));
    assert_eq!(
        [roughing, finishing].map(|part| part.matches("M5\nM750").count()),
        [4, 3]
    );
    assert!(
        std::fs::read(sandbox.path("a.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
}

#[test]
fn what_the_machine_cannot_do_is_refused_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    for (options, cause) in [
        ("--set galvo.max_velocity=1900", "reaches 1900"),
        ("--set motion.max_velocity=1900", "reaches 1900"),
        ("--set laser.max_pulse_rate=500000", "max_pulse_rate"),
        ("--capture", "capture_command"),
        ("--refocus", "Z axis"),
        ("--finish 0.006", "no depth is left"),
    ] {
        let line = format!("{POCKET} {FAST} {options} -o a.nc --plot a.png");
        run(&sandbox, &line).fails_with(&[cause]);
    }
    assert!(sandbox.files().is_empty());
}
