use std::path::Path;

use super::import;
use crate::machine::{End, Machine};

const CONSOLE: &str = "Grbl 1.1h ['$' for help]\n> $$\n$0=10\n$3=1\n$11=0.020\n$22=1\n$23=1\n$26=250\n$30=255\n$32=1\n\
    $100=80.000 (x, step/mm)\n$101=80.000\n$110=6000.000\n$111=3000.000\n\
    $120=500.000\n$121=250.000\n12:00:01 < $130=400.000\n$131=300.000\nok\n";

const FLUIDNC: &str = "name: bench # a comment\naxes:\n  Y:\n    steps_per_mm: 100\n    max_rate_mm_per_min: 6000\n    \
    acceleration_mm_per_sec2: 300\n    max_travel_mm: 250\n    homing:\n      cycle: 2\n      positive_direction: false\n      \
    mpos_mm: 5\n    motor0:\n      pulloff_mm: 2\n      stepstick:\n        step_pin: gpio.1\n        direction_pin: gpio.2\n    \
    motor1:\n      stepstick:\n        step_pin: gpio.3\nprobe:\n  pin: NO_PIN\nPWM:\n  spinup_ms: 1500\n  \
    speed_map: 0=0% 18000=100%\n";

const LINUXCNC: &str = "[TRAJ]\nLINEAR_UNITS = inch\nCOORDINATES = Y Y\n[AXIS_Y]\nMAX_VELOCITY = 1.5\n[JOINT_0]\n\
    SCALE = -2540\nMAX_VELOCITY = 2\nMAX_ACCELERATION = 10 # a comment\nMIN_LIMIT = 0\nMAX_LIMIT = 10\n\
    HOME_SEARCH_VEL = -0.5\nHOME_OFFSET = -0.05\n";

fn machine(text: &str) -> Machine {
    Machine::parse(&import(text).unwrap().text, Path::new("m"), &[""; 0]).unwrap()
}

#[test]
fn a_pasted_console_gives_the_machine_in_our_units_and_grbl_s_coordinates() {
    let (text, machine) = (import(CONSOLE).unwrap().text, machine(CONSOLE));
    let axes = [0, 1].map(|index| machine.axis.get(index).unwrap());
    assert_eq!(
        axes.map(|axis| (axis.max_velocity, axis.max_acceleration)),
        [(100.0, 500.0), (50.0, 250.0)]
    );
    assert_eq!(
        axes.map(|axis| axis.travel),
        [Some([-400.0, 0.0]), Some([-300.0, 0.0])]
    );
    assert_eq!(axes.map(|axis| axis.home), [Some(End::Min), Some(End::Max)]);
    assert_eq!(
        (axes[0].step_width, machine.active_laser().unwrap().max_s),
        (Some(10e-6), 255.0)
    );
    assert!(
        text.contains("y_dir = { invert")
            && !text.contains("x_dir")
            && text.contains("#   $26=250")
    );
}

#[test]
fn homing_that_sets_the_origin_ends_at_zero() {
    for more in ["$22=9", "[OPT:VZ,15,128]"] {
        let x = machine(&format!("{CONSOLE}$27=3\n{more}")).axis.x.unwrap();
        assert_eq!(
            (x.travel, x.home_position),
            (Some([0.0, 400.0]), Some(-3.0))
        );
    }
}

#[test]
fn settings_may_share_a_line_and_those_that_grbl_refused_do_not_count() {
    let console = format!(
        "{CONSOLE}$21=1\n$24=30\n$25=600\n$27=3\nok\n$101=160\nerror:3\n$111=600\nok\nG6\nerror:20"
    );
    assert_eq!(
        import(&console.replace('\n', ", ")).unwrap().text,
        import(&console).unwrap().text
    );
    let y = machine(&console).axis.y.unwrap();
    assert_eq!(
        (
            y.limit_switches,
            y.homing_speed,
            y.homing_slow_speed,
            y.homing_pull_off
        ),
        (true, 10.0, 0.5, 3.0)
    );
    assert_eq!((y.steps_per_unit(), y.max_velocity), (80.0, 10.0));
}

#[test]
fn fluidnc_s_homing_ends_where_it_did() {
    let machine = machine(FLUIDNC);
    let (y, spindle) = (machine.axis.y.unwrap(), machine.spindle.unwrap());
    assert_eq!(
        (y.steps_per_unit(), y.max_velocity, y.max_acceleration),
        (100.0, 100.0, 300.0)
    );
    assert_eq!(
        (y.travel, y.home, y.home_position),
        (Some([5.0, 255.0]), Some(End::Min), Some(3.0))
    );
    assert_eq!((spindle.max_s, spindle.spin_up_time), (18000.0, 1.5));
    assert!(y.second_motor && machine.controller.require_homing && !machine.inputs.probe);
}

#[test]
fn linuxcnc_s_inches_become_millimetres_and_the_tighter_limit_holds() {
    let y = machine(LINUXCNC).axis.y.unwrap();
    assert_eq!(
        (y.steps_per_unit(), y.max_velocity, y.max_acceleration),
        (100.0, 38.1, 254.0)
    );
    assert_eq!(
        (y.travel, y.home, y.home_position),
        (Some([0.0, 254.0]), Some(End::Min), Some(-1.27))
    );
    assert!(y.second_motor);
}

#[test]
fn what_cannot_be_read_is_named() {
    for (text, from, to, words) in [
        (
            CONSOLE,
            "$110=6000.000",
            "$110=6000,5",
            "`$110=6000,5` has a comma",
        ),
        (CONSOLE, "$101=", "101=", "$101 is missing"),
        (CONSOLE, "$121=", "121=", "$121 is missing"),
        (CONSOLE, "$", "", "nor LinuxCNC's INI"),
        (
            FLUIDNC,
            "steps_per_mm",
            "steps",
            "FluidNC configuration: axes.y.steps_per_mm is missing",
        ),
        (
            FLUIDNC,
            "name",
            "kinematics:\n  WallPlotter",
            "neither Cartesian nor CoreXY",
        ),
        (LINUXCNC, "inch", "", "LINEAR_UNITS"),
        (LINUXCNC, "Y Y", "Y U", "has `Y U`"),
    ] {
        let refusal = format!("{:#}", import(&text.replace(from, to)).err().unwrap());
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_switch_that_was_both_home_and_limit_stays_one_and_keeps_its_coordinate() {
    let sources = [
        (format!("{CONSOLE}$21=1\n$27=3\n"), [-300.0, -0.5], 0.0),
        (
            FLUIDNC.replace("pulloff_mm: 2", "pulloff_mm: 2\n      hard_limits: true"),
            [5.0, 255.0],
            3.0,
        ),
        (
            format!("{LINUXCNC}HOME_IGNORE_LIMITS = YES\n"),
            [0.0, 254.0],
            -1.27,
        ),
    ];
    for (text, travel, switch) in sources {
        let machine = machine(&text);
        let rows = machine.wiring().unwrap().connections();
        let pad = |name: &str| &rows.iter().find(|row| row.signal == name).unwrap().pad;
        assert_eq!(pad("y_limit"), pad("y_home"));
        let y = machine.axis.y.unwrap();
        assert_eq!((y.travel, y.home_position), (Some(travel), Some(switch)));
    }
}
