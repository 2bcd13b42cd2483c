//! The real spidev and gpio-cdev code, with the kernel's drivers answered by the simulator.

mod ice40;
mod pi;

use std::fs::{self, File};

use crate::gateware::{mock_tools, script};
use crate::support::Outcome;
use ice40::{Ice40, PREAMBLE};
use pi::{Flaw, Pi};

/// Enough short moves to need frames of the greatest length.
fn zigzag() -> String {
    let line = |step: u32| format!("G1 X{} Y0.{}\n", f64::from(step) / 40.0, step % 2);
    let moves: String = (1..=400).map(line).collect();
    format!("G21 G90 M4 S500 F12000\n{moves}G1 Y2.5\nM5\nM2\n")
}

fn flash(pi: &mut Pi) -> Outcome {
    flash_with(pi, &[])
}

fn flash_with(pi: &mut Pi, more: &[&str]) -> Outcome {
    let mut command = pi.command(&["gateware", "flash", "--via", "spi", "-o", "out"]);
    command.args(more);
    let noise: Vec<u8> = (0..104_086).map(|index: u32| (index % 251) as u8).collect();
    mock_tools(
        &pi.folder,
        &mut command,
        50.0,
        &[&PREAMBLE[..], &noise].concat(),
    );
    pi.serve(command)
}

#[test]
#[ignore = "needs cc"]
fn a_blank_board_is_flashed_and_then_runs_a_job() {
    let mut pi = Pi::new("diode-laser");
    pi.fpga = Ice40::default();
    pi.folder.write("job.nc", zigzag());
    pi.run(&["run", "job.nc"])
        .fails_with(&["MISO is stuck low"]);
    let wired = ["run", "job.nc", "--set", "link.flash=spi"];
    pi.run(&wired).fails_with(&["CDONE", "gateware flash"]);

    assert!(flash(&mut pi).success().contains("the board answers"));
    assert!(pi.fpga.received == fs::read(pi.folder.path("out/stepgate.bin")).unwrap());

    pi.longest_transfer = 0;
    pi.run(&wired).success();
    assert!(pi.longest_transfer > 4000, "{}", pi.longest_transfer);
    let report = pi.simulator.finish().unwrap();
    assert_eq!(report.end.steps[..3], [800, 200, 0]);
    assert!(report.problems.is_empty(), "{:?}", report.problems);
}

#[test]
#[ignore = "needs cc"]
fn flashing_names_the_wire_that_is_missing() {
    for (flaw, words) in [
        (Flaw::ResetOpen, ["ignores reset", "GPIO 5"]),
        (Flaw::SelectOpen, ["CDONE stays low", "GPIO 6 to pad 16"]),
    ] {
        let mut pi = Pi::new("galvo");
        pi.flaw = flaw;
        flash(&mut pi).fails_with(&words);
        assert_eq!(pi.driven_lines, 0);
    }
}

#[test]
#[ignore = "needs cc"]
fn the_service_loads_a_finished_bitstream_and_only_into_a_blank_board() {
    let mut pi = Pi::new("galvo");
    (pi.fpga, pi.flaw) = (Ice40::default(), Flaw::DoneClamped);
    flash_with(&mut pi, &["--if-blank"]).fails_with(&["gateware build"]);
    flash(&mut pi).success();
    assert_eq!(pi.driven_lines, 0);
    for (fpga, is_loaded) in [(Ice40::running(), false), (Ice40::default(), true)] {
        pi.fpga = fpga;
        flash_with(&mut pi, &["--if-blank"]).success();
        assert!(pi.fpga.is_running());
        assert_eq!(pi.fpga.received.is_empty(), !is_loaded);
    }
}

#[test]
#[ignore = "needs cc"]
fn a_board_in_use_is_neither_flashed_nor_tested() {
    let mut pi = Pi::new("galvo");
    let other_user = File::open(pi.folder.path("dev/spidev0.0")).unwrap();
    other_user.lock().unwrap();
    flash(&mut pi).fails_with(&["another stepgate"]);
    pi.run(&["doctor"]).fails_with(&["another stepgate"]);
    assert!(pi.fpga.is_running());
}

#[test]
#[ignore = "needs cc"]
fn usb_flashing_hands_the_bitstream_to_openfpgaloader() {
    let mut pi = Pi::new("galvo");
    let mut command = pi.command(&["gateware", "flash", "-o", "out"]);
    mock_tools(&pi.folder, &mut command, 50.0, b"bits");
    script(&pi.folder, "openFPGALoader", "echo \"$@\" > loaded");
    assert!(pi.serve(command).success().contains("over USB"));
    let call = pi.folder.read("loaded");
    assert!(
        call.starts_with("--board=ice40_generic --write-flash /"),
        "{call}"
    );
    assert!(call.ends_with("out/stepgate.bin\n"), "{call}");
}

#[test]
#[ignore = "needs cc"]
fn doctor_passes_a_sound_link_and_moves_nothing() {
    let mut pi = Pi::new("galvo-stage");
    let report = pi
        .run(&["doctor", "--json", "--set", "link.flash=spi"])
        .json();
    assert_eq!(report["highest_clean_spi_hz"], 33_400_000);
    let report = pi.simulator.finish().unwrap();
    assert_eq!((report.time_s, report.end.steps), (0.0, [0; 6]));
}

#[test]
#[ignore = "needs cc"]
fn doctor_names_the_usual_faults() {
    let mut pi = Pi::new("router");
    for (flaw, words) in [
        (Flaw::MisoStuck(0), &["no board", "stuck low"][..]),
        (Flaw::MisoStuck(0xff), &["stuck high"]),
        (Flaw::MosiOnMiso, &["the two wires touch"]),
        (Flaw::MosiOpen, &["check MOSI"]),
        (Flaw::MisoLateAbove(0), &["one bit late even at 1 MHz"]),
        (
            Flaw::MisoLateAbove(11_000_000),
            &["one bit late", "spi_clock = 10e6"],
        ),
    ] {
        pi.flaw = flaw;
        pi.run(&["doctor"]).fails_with(words);
    }
    pi.flaw = Flaw::None;
    let other_pins = ["doctor", "--set", "pins.x_dir.invert=true"];
    pi.run(&other_pins)
        .fails_with(&["does not match the machine file"]);
    pi.most_bytes = 1024;
    pi.run(&["doctor"]).fails_with(&["spidev.bufsiz=4096"]);
}
