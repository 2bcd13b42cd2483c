//! Proofs by induction, with yosys, on the generated Verilog. Each `.sv` file states its promises.
//!
//! The blocks that a proof does not need are cut out and their outputs left free, so it holds
//! whatever they do. Each proof must also find a fault that is put in on purpose, from reset.

use std::fs;
use std::process::Command;

use stepgate_protocol::Design;
use stepgate_protocol::design::Stepper;

/// What makes the steps and the laser's waveforms, inside the blocks that are kept.
const NEVER_NEEDED: &str = "*/c:integrator */c:report */c:speeds* */c:ring */c:pixel_clock \
    */c:triggers* */c:level */c:shapers* */c:ports* top$laser$0/c:modulators*";

struct Proof {
    promises: &'static str,
    design: Design,
    /// The blocks of the core that are kept, by instance name.
    kept: &'static str,
    /// The length of the induction.
    depth: u32,
}

/// Text of one module to be replaced, and within how many clocks that must show.
struct Fault(&'static str, &'static str, &'static str, u32);

impl Proof {
    fn holds(&self) {
        let (verilog, depth) = (stepgate_gateware::core_verilog(&self.design), self.depth);
        let search = format!("-tempinduct -initsteps {depth} -maxsteps {}", depth + 1);
        let log = self.yosys(&verilog, "-DLEMMAS", &search);
        assert!(
            log.contains("Induction step proven: SUCCESS"),
            "{}",
            tail(&log)
        );
    }

    fn finds(&self, faults: &[Fault]) {
        let verilog = stepgate_gateware::core_verilog(&self.design);
        for Fault(module, sound, broken, clocks) in faults {
            let start = verilog
                .find(&format!("module top${module}("))
                .expect(module);
            let (before, rest) = verilog.split_at(start);
            let (text, after) = rest.split_at(rest.find("endmodule").unwrap());
            assert!(text.contains(sound), "{module} has no {sound:?}");
            let broken = [before, &text.replace(sound, broken), after].concat();
            let log = self.yosys(&broken, "", &format!("-seq {clocks}"));
            assert!(
                log.contains("model found: FAIL"),
                "{module}, {sound}: {}",
                tail(&log)
            );
        }
    }

    fn yosys(&self, verilog: &str, defines: &str, search: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("core.v", verilog),
            ("bench.sv", include_str!("bench.sv")),
            ("proof.sv", self.promises),
        ] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let motor = self.design.steppers[0].unwrap();
        let times = format!(
            "-DWATCHDOG_CLOCKS={} -DPULSE_CLOCKS={} -DSETUP_CLOCKS={} -DHOLD_CLOCKS={}",
            self.design.watchdog_clocks, motor.pulse_clocks, motor.setup_clocks, motor.hold_clocks
        );
        let kept: String = self
            .kept
            .split(' ')
            .map(|name| format!(" c:{name} %d"))
            .collect();
        let script = format!(
            "read_verilog core.v; read_verilog -formal {defines} {times} proof.sv
             hierarchy -top proof
             cutpoint top/t:top$*{kept}
             cutpoint {NEVER_NEEDED}
             hierarchy -top proof; proc; flatten; opt_clean; check -assert
             cutpoint t:$mul; opt -keepdc -fast; techmap; opt -keepdc -fast
             sat -prove-asserts -set-assumes {search}"
        );
        fs::write(folder.path().join("proof.ys"), script).unwrap();
        let mut yosys = Command::new("yosys");
        let output = yosys
            .arg("proof.ys")
            .current_dir(&folder)
            .output()
            .expect("yosys");
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
    }
}

fn tail(log: &str) -> String {
    let lines: Vec<_> = log.lines().collect();
    lines[lines.len().saturating_sub(30)..].join("\n")
}

/// One motor with this timing, and every kind of laser and spindle output.
fn design([pulse_clocks, setup_clocks, hold_clocks]: [u32; 3]) -> Design {
    let motor = Stepper {
        pulse_clocks,
        setup_clocks,
        hold_clocks,
        second_motor: true,
        ..Stepper::with_timing(1)
    };
    Design {
        steppers: [Some(motor), None, None, None, None, None],
        switches: Vec::new(),
        ..Design::with_every_block(48_000_000)
    }
}

#[test]
#[ignore = "needs yosys"]
fn an_open_interlock_cuts_the_laser_and_latches() {
    let proof = Proof {
        promises: include_str!("interlock.sv"),
        design: design([1; 3]),
        kept: "raw_switches switch_levels alarms throttle laser$0 accessories",
        depth: 9,
    };
    proof.holds();
    proof.finds(&[
        // The door is left out, and then the latch.
        Fault("alarms", "32'h8f", "32'h8d", 27),
        Fault("alarms", "latched$q | raised", "raised", 33),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn the_laser_stays_off_once_the_watchdog_has_stopped_the_machine() {
    let proof = Proof {
        promises: include_str!("watchdog.sv"),
        design: design([1; 3]),
        kept: "watchdog throttle laser$0",
        depth: 13,
    };
    proof.holds();
    proof.finds(&[
        Fault("throttle", " && ~silent", "", 8),
        Fault("laser$0", "if (~permit)", "if (0)", 13),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn step_width_and_direction_timing_always_hold() {
    let [shortest, unequal] = [[1; 3], [3, 7, 9]].map(|timing| Proof {
        promises: include_str!("steps.sv"),
        design: design(timing),
        kept: "axes$0",
        depth: timing[2] + 3,
    });
    shortest.holds();
    unequal.holds();
    unequal.finds(&[
        Fault(
            "axes$0$pulser",
            "timer$d = pulse",
            "timer$d = pulse - one",
            8,
        ),
        Fault(
            "axes$0$pulser",
            "timer$d = setup",
            "timer$d = setup - one",
            22,
        ),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn a_frame_with_a_bad_crc_never_enters_the_queue() {
    let proof = Proof {
        promises: include_str!("frames.sv"),
        design: design([1; 3]),
        kept: "receiver",
        depth: 3,
    };
    proof.holds();
    proof.finds(&[Fault("receiver", " && crc_right$q", "", 228)]);
}
