//! Proofs by induction, with yosys, on the generated Verilog. Each `.sv` file states its promises.
//!
//! The blocks that a proof does not need are cut out and their outputs left free, so it holds
//! whatever they do. Each proof must also find a fault that is put in on purpose, from reset.

use std::fs;
use std::process::Command;

use stepgate_protocol::design::Stepper;
use stepgate_protocol::{Design, Switch};

/// What makes the steps and the laser's waveforms, inside the blocks that are kept.
const NEVER_NEEDED: &str = "*/c:integrator */c:report */c:speeds* */c:ring */c:pixel_clock \
    */c:scalers* */c:margin */c:triggers* */c:level */c:shapers* */c:line */c:suppressors* */c:periods* \
    */c:widths* top$laser$0/c:modulators*";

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
        let lemmas = match self.design.width_sending_clocks() {
            0 => "-DLEMMAS",
            _ => "-DLEMMAS -DMOPA",
        };
        let log = self.yosys(&verilog, lemmas, &search);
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
        let motor = self.design.steppers[0].unwrap_or(Stepper::with_timing(1));
        let latch = self.design.laser.and_then(|laser| laser.port_clocks);
        let times = format!(
            "-DWATCHDOG_CLOCKS={} -DPULSE_CLOCKS={} -DSETUP_CLOCKS={} -DHOLD_CLOCKS={} -DFILTER_CLOCKS={} -DLATCH_CLOCKS={}",
            self.design.watchdog_clocks,
            motor.pulse_clocks,
            motor.setup_clocks,
            motor.hold_clocks,
            self.design.switch_filter_clocks,
            latch.unwrap_or(0)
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
        kept: "raw_switches switch_levels guards alarms time_scale laser$0 accessories",
        depth: 9,
    };
    proof.holds();
    proof.finds(&[
        // The door is left out, and then the latch.
        Fault("alarms", "& cutting_mask", "& cutting_mask & 9'h1fd", 27),
        Fault("alarms", "latched$q | raised", "raised", 33),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn the_laser_stays_off_once_the_watchdog_has_stopped_the_machine() {
    let proof = Proof {
        promises: include_str!("watchdog.sv"),
        design: design([1; 3]),
        kept: "watchdog time_scale laser$0",
        depth: 13,
    };
    proof.holds();
    proof.finds(&[
        Fault("time_scale", " && ~silent", "", 8),
        Fault("laser$0", " && permit", "", 13),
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
            "axes$0$generator",
            "timer$d = pulse",
            "timer$d = pulse - one",
            8,
        ),
        Fault(
            "axes$0$generator",
            "timer$d = setup",
            "timer$d = setup - one",
            22,
        ),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn no_step_begins_after_an_emergency_stop_or_a_limit() {
    let proof = Proof {
        promises: include_str!("hard_stop.sv"),
        design: Design {
            switches: vec![Switch::Limit(0), Switch::Probe],
            switch_filter_clocks: 6,
            ..design([3, 2, 2])
        },
        kept: "raw_switches switch_levels guards switches alarms axes$0",
        depth: 27,
    };
    proof.holds();
    proof.finds(&[
        Fault("axes$0$generator", "if (inhibit)", "if (0)", 18),
        Fault("alarms", " || limit", "", 18),
        Fault("alarms", "& hard_mask", "& hard_mask & 9'h1fe", 28),
        Fault("alarms", "& emergency_stop_mask", "& 9'h0", 28),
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

/// A fibre marker, with times so short that a whole mark fits a search.
fn fibre_marker(optical_width_ns: u16) -> Design {
    let mut design = Design::with_every_source_block(48_000_000);
    design.change_options(|options| options.optical_width_ns = optical_width_ns);
    if let Some(laser) = &mut design.laser {
        (laser.port_clocks, laser.enable_lead_clocks) = (Some(2), Some(2));
    }
    design
}

#[test]
#[ignore = "needs yosys"]
fn the_gate_opens_only_on_a_latched_power_and_never_with_the_guide_on() {
    let [plain, mopa] = [0, 200].map(|width| Proof {
        promises: include_str!("latch.sv"),
        design: fibre_marker(width),
        kept: "time_scale laser$0",
        depth: 8,
    });
    plain.holds();
    mopa.holds();
    let port = "laser$0$source$ports$0";
    plain.finds(&[
        Fault(port, " && ~setting_up$q", "", 20),
        Fault(port, " || ~valid$q", "", 20),
        Fault(port, "valid$d = 1'b0", "valid$d = valid$q", 20),
        Fault("laser$0$source", " && ~armed", "", 8),
    ]);
}

#[test]
#[ignore = "needs yosys"]
fn aiming_with_the_door_open_lets_nothing_emit() {
    let proof = Proof {
        promises: include_str!("aiming.sv"),
        design: fibre_marker(200),
        kept: "raw_switches switch_levels guards alarms door_pass$0 time_scale laser$0",
        depth: 11,
    };
    proof.holds();
    proof.finds(&[Fault("door_pass$0", "door_open && bars$q", "0", 30)]);
}
