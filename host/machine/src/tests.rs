use super::*;

const SMALL: &str = "format = 1\n[axis.x]\nsteps_per_mm = 80\ntravel = [0, 100]\n";

fn parse(text: &str, overrides: &[&str]) -> Result<Machine, Error> {
    Machine::parse(text, Path::new("m.toml"), overrides)
}

#[track_caller]
fn refusal(more: &str, overrides: &[&str]) -> String {
    parse(&format!("{SMALL}{more}"), overrides)
        .unwrap_err()
        .to_string()
}

#[test]
fn every_built_in_machine_loads() {
    for built_in in BUILT_IN {
        assert_eq!(
            Machine::load(built_in.name, &[""; 0]).unwrap().name,
            built_in.name
        );
    }
}

#[test]
fn an_unknown_key_names_its_line_and_the_nearest_known_one() {
    assert_eq!(
        refusal("max_accel = 5", &[]),
        "m.toml:5: axis.x.max_accel: unknown key; did you mean `max_acceleration`?"
    );
    assert_eq!(
        refusal("[lazer]", &[]),
        "m.toml:5: lazer: unknown key; did you mean `laser`?"
    );
    assert_eq!(
        refusal("[axis.Y]", &[]),
        "m.toml:5: axis.Y: unknown key; did you mean `y`?"
    );
    assert_eq!(
        refusal("", &["laser.mdoe=pso"]),
        "--set laser.mdoe=pso: laser.mdoe: unknown key; did you mean `mode`?"
    );
}

#[test]
fn a_wrong_value_says_what_is_wanted() {
    for (line, wanted) in [
        (
            "max_velocity = -3",
            "m.toml:5: axis.x.max_velocity: must be above zero, not -3",
        ),
        (
            "max_velocity = \"fast\"",
            "must be a number, not string \"fast\"",
        ),
        (
            "max_velocity = nan",
            "m.toml:5: axis.x.max_velocity: NaN is out of range",
        ),
        (
            "max_velocity = 12,5",
            "m.toml:5: `max_velocity = 12,5` is not valid TOML; a decimal comma",
        ),
        ("step_width = 2", "2 µs is 2e-6"),
        ("home = \"left\"", "`left` is not one of: min, max"),
        (
            "steps_per_degree = 3",
            "m.toml:5: axis.x.steps_per_degree: this axis takes `steps_per_mm`",
        ),
        ("[axis.y]", "m.toml:5: axis.y.steps_per_mm: is missing"),
    ] {
        let message = refusal(line, &[]);
        assert!(message.contains(wanted), "{message}");
    }
    assert!(refusal("", &["axis.x.travel=[0, 99,5]"]).contains("a point for decimals"));
    assert!(refusal("", &["axis.x.max_velocity=1,5"]).contains("decimal comma"));
}

#[test]
fn a_newer_format_is_refused_before_its_keys() {
    let message = parse("format = 2\nwarp_drive = true", &[])
        .unwrap_err()
        .to_string();
    assert!(
        message.starts_with("m.toml:1: format: this file is of format 2, from a newer"),
        "{message}"
    );
}

#[test]
fn overrides_add_change_and_remove() {
    let overrides = [
        "laser.mode=pso",
        "axis.x.steps_per_mm = .5",
        "axis.x.travel=",
    ];
    let machine = parse(SMALL, &overrides).unwrap();
    assert_eq!(machine.reach(0), [f64::NEG_INFINITY, f64::INFINITY]);
    assert_eq!(machine.laser.unwrap().mode, LaserMode::Synchronised);
    assert_eq!(machine.axis.x.unwrap().steps_per_unit(), 0.5);
}

#[test]
fn times_become_clocks_and_encoders_exact_ratios() {
    let overrides = [
        "axis.x.step_width=1e-6",
        "axis.x.direction_setup=5.01e-6",
        "axis.x.encoder_resolution=200",
    ];
    let stepper = parse(SMALL, &overrides).unwrap().design().steppers[0].unwrap();
    assert_eq!(
        [
            stepper.pulse_clocks,
            stepper.setup_clocks,
            stepper.hold_clocks
        ],
        [48, 241, 48]
    );
    let encoder = stepper.encoder.unwrap();
    assert_eq!(
        (encoder.step_weight, encoder.count_weight, encoder.limit),
        (5, 2, 200)
    );
}

#[test]
fn step_pulses_must_fit_the_top_speed() {
    let fast = "axis.x.max_velocity=5000";
    assert_eq!(
        parse(SMALL, &[fast]).unwrap().design().steppers[0]
            .unwrap()
            .pulse_clocks,
        30
    );
    assert!(
        refusal("step_width = 5e-6", &[fast])
            .contains("needs 400000 steps a second, but the step pulses allow 100000")
    );
}

#[test]
fn mirrors_widen_the_reach() {
    let machine = parse(SMALL, &["galvo.field=100", "galvo.usable_field=50"]).unwrap();
    assert_eq!(
        [0, 1, 2].map(|axis| machine.reach(axis)),
        [[-25.0, 125.0], [-25.0, 25.0], [0.0, 0.0]]
    );
}

#[test]
fn the_reference_page_lists_every_key() {
    fn keys(value: &serde_json::Value, found: &mut Vec<String>) {
        for (key, value) in value.as_object().into_iter().flatten() {
            match value.is_object() {
                true => keys(value, found),
                false if AXIS_NAMES.contains(&key.as_str()) => {}
                false => found.push(key.clone()),
            }
        }
    }
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/machine-file.md");
    let page = std::fs::read_to_string(page).unwrap();
    let machine = parse(
        &format!("{SMALL}[galvo]\n[laser]\n[spindle]\n[conveyor]\ncounts_per_mm = 100"),
        &[],
    )
    .unwrap();
    let mut missing = Vec::new();
    keys(&serde_json::to_value(machine).unwrap(), &mut missing);
    missing.retain(|key| !page.contains(&format!("{key}`")) && !page.contains(&format!("{key}]`")));
    assert!(missing.is_empty(), "docs/machine-file.md lacks {missing:?}");
}

#[test]
fn a_key_in_the_wrong_section_is_shown_its_own() {
    assert_eq!(
        refusal("default_feed = 10", &[]),
        "m.toml:5: axis.x.default_feed: unknown key here; it belongs in [gcode]"
    );
    assert!(refusal("board = \"ulx3s\"", &[]).contains("above the first [section]"));
    assert!(refusal("", &["max_jerk=1"]).contains("[axis.x] or [motion]"));
}

#[test]
fn an_absurd_value_is_refused_at_its_key() {
    for (machine, assignment) in [
        ("router", "motion.max_velocity=1e-6"),
        ("router", "axis.y.max_jerk=1e-15"),
        ("router", "axis.x.backlash=1e6"),
        ("router", "axis.z.direction_hold=0.005"),
        ("router", "spindle.spin_up_time=5000"),
        ("router", "spindle.pwm_frequency=1"),
        ("router", "link.watchdog=100"),
        ("galvo", "scan.jump_speed=1e-6"),
        ("galvo", "laser.pwm_frequency=1e9"),
        ("galvo", "laser.enable_lead=8"),
        ("galvo", "laser.pulse_pitch=1e-15"),
        ("galvo", "laser.max_pulse_rate=1e-6"),
        ("galvo", "conveyor.counts_per_mm=1e-6"),
    ] {
        let error = Machine::load(machine, &[assignment])
            .unwrap_err()
            .to_string();
        let key = assignment.split('=').next().unwrap();
        assert!(
            error.starts_with(&format!("--set {assignment}: {key}: ")),
            "{error}"
        );
    }
}
