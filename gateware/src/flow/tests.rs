use stepgate_protocol::design::{Laser, Stepper};
use stepgate_protocol::{Interlock, Switch};

use super::*;
use crate::Board;

fn project(board: &str, pins: &str) -> Project {
    let board = Board::built_in(board).unwrap();
    let mut design = Design::new(board.clock_hz());
    design.steppers[0] = Some(Stepper::with_timing(96));
    design.laser = Some(Laser::default());
    design.interlocks = vec![Interlock::Door];
    design.switches = vec![Switch::Probe];
    let (pins, modules) = (toml::from_str(pins).unwrap(), Default::default());
    let wiring = Wiring::assign(&board, &design, &pins, &modules).unwrap();
    Project::new(design, wiring, 12_500_000)
}

fn sources(board: &str, pins: &str) -> [String; 2] {
    project(board, pins).sources().map(|(_, text)| text)
}

#[track_caller]
fn assert_has(text: &str, lines: &[&str]) {
    for line in lines {
        assert!(text.contains(line), "no {line:?}");
    }
}

#[test]
fn the_sources_carry_pads_pulls_and_inversions() {
    let pins = "laser_gate.invert = true\nprobe.invert = true\nlaser_pwm = 36";
    let [verilog, pcf] = sources("icebreaker", pins);
    assert_has(
        &verilog,
        &[
            "assign laser_gate = ~(outputs[32] & steady);",
            "assign laser_pwm = 1'b0;",
            "assign inputs[0] = ~probe;",
            "assign inputs[17] = door;",
            "assign inputs[16:1] = 0;",
            "assign inputs[30:18] = 0;",
            ".DIVR(4'd0), .DIVF(7'd63), .DIVQ(3'd4)",
        ],
    );
    assert_has(
        &pcf,
        &[
            "set_io -pullup yes -pullup_resistor 6P8K door 28\n",
            "set_io -pullup no laser_gate 42\n",
            "set_frequency spi_sck 25\n",
        ],
    );
}

#[test]
fn the_ecp5_gets_block_ram_and_pull_downs() {
    let [verilog, lpf] = sources("ulx3s", "door.invert = true");
    assert!(!verilog.contains("huge"));
    assert_has(&lpf, &["\"door\" IO_TYPE=LVCMOS33 PULLMODE=DOWN;"]);
}

#[test]
fn the_ulx3s_keeps_its_esp32_from_loading_another_bitstream() {
    let [verilog, lpf] = sources("ulx3s", "");
    assert_has(&verilog, &["assign held_l2 = 1'b1;", "input wire held_f1"]);
    assert_has(
        &lpf,
        &[
            "\"held_l2\" SITE \"L2\"",
            "\"held_f1\" IO_TYPE=LVCMOS33 PULLMODE=UP;",
        ],
    );
}

#[test]
fn a_design_that_does_not_fit_names_the_keys_that_take_room() {
    let log = "Info: \t ICESTORM_LC:  6100/ 5280   115%\nERROR: Unable to place cell";
    let design = Design::with_every_block(48_000_000);
    let explain = |log: &str| BuildError::too_large(log, &design, &Board::default());
    assert_has(
        &explain(log).unwrap().to_string(),
        &[
            "needs 6100 logic cells, and the iCEBreaker (iCE40UP5K) has 5280",
            "axis.z.encoder_resolution, [conveyor], [axis.z], [axis.a]",
        ],
    );
    assert!(explain(&log.replace("6100", "3000")).is_none());
}
