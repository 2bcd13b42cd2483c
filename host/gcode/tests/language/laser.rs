//! grbl's laser mode, and the words for the laser process.

use stepgate_gcode::*;

use crate::support::*;

fn beams(program: &str) -> Vec<Beam> {
    let beam = |action: Action| match action {
        Action::Dwell { beam, .. } => Some(beam),
        Action::End => None,
        other => Some(motion_of(&other).expect("nothing that makes a stop").beam),
    };
    actions_with(program, laser())
        .into_iter()
        .filter_map(beam)
        .collect()
}

#[test]
fn only_cuts_emit_and_power_changes_without_a_stop() {
    use Beam::*;
    assert_eq!(
        beams("F60 M3 S0.5|G0 X1|G1 X2|X3 S2000|M4 G2 I1 S7|G1 X4 S0|S9 M5 X5"),
        [Off, Constant(0.5), Constant(1000.0), Dynamic(7.0), Off, Off]
    );
    assert_eq!(
        beams("F60 M3 S5 G0|G4 P1|G1|G4 P1|M4|G4 P1"),
        [Off, Constant(5.0), Off]
    );
    let dark = beams("F60 M3 S5 G1|G38.2 Z-1|G28|G81 X1 Z-1 R1");
    assert!(dark.len() > 3 && dark.iter().all(|&beam| beam == Off));
    assert_eq!(moves("F60 M3 S5 G1 X1")[0].beam, Off);
}

#[test]
fn a_job_that_never_switches_the_laser_on_is_told_so() {
    let (_, warnings) = read("G0 X1|G1 X2 S500 F60|M2", laser());
    assert_eq!(
        (warnings[0].kind, warnings[0].line),
        (WarningKind::LaserNeverOn, 2)
    );
    assert_eq!(read("G1 X2 S500 F60|M4|X3|M2", laser()).1, []);
}

#[test]
fn process_words_carry_their_values() {
    let wobble = Wobble {
        figure_eight: true,
        diameter: 2.0,
        frequency: 200.0,
    };
    for (words, setting) in [
        ("M740 P2", Process::Mode(PulseMode::Synchronised)),
        ("G20 M741 P0.5", Process::Pitch(12.7)),
        ("M742 P80000", Process::Rate(8e4)),
        ("M743 P8", Process::Burst(8)),
        ("M744 P2 Q2 R200", Process::Wobble(Some(wobble))),
        ("M744 P0", Process::Wobble(None)),
        ("M745 P1 Q30", Process::Skywriting(Some(30.0))),
        ("M745 P0", Process::Skywriting(None)),
        ("M747 P2 Q0.0002", Process::Delay(Delay::Jump, 2e-4)),
        ("M749 P1", Process::Source(1)),
    ] {
        assert_eq!(actions_with(words, laser())[0], Action::Process(setting));
    }
    let pulses = |count, on_the_fly| Action::Pulses {
        count,
        power: 300.0,
        on_the_fly,
    };
    let all = actions_with("M3 M746 P40 S300|M748 P2 G0 X5|M750", laser());
    assert_eq!(
        [&all[0], &all[2], &all[3]],
        [&pulses(40, false), &pulses(2, true), &Action::Capture]
    );
    assert!(read("S300 M746 P1", laser()).0.is_err());
    use ErrorKind::*;
    assert_refusals(&[
        ("M740 P3", OutOfRange, "from 0 to 2"),
        ("M741 P0", OutOfRange, "pitch"),
        ("M744 P1 Q1", MissingWord, "M744 needs R"),
        ("M746 P1", Unsupported, "no laser"),
    ]);
}
