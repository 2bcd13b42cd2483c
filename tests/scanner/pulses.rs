//! When the laser fires.

use approx::assert_abs_diff_eq;
use stepgate_protocol::Pin;

use super::GALVO;
use super::pins::{CLOCK_HZ, Pins};

fn gaps(clocks: &[f64]) -> impl Iterator<Item = f64> {
    clocks.windows(2).map(|pair| pair[1] - pair[0])
}

#[test]
fn synchronised_pulses_keep_their_pitch_through_acceleration_up_to_12_mhz() {
    let fast = [
        "laser.pulse_pitch=0.0005",
        "laser.max_pulse_rate=12e6",
        "laser.pulse_width=40e-9",
    ];
    for (more, pitch) in [(&[][..], 0.003), (&fast[..], 0.0005)] {
        let (length, speed, acceleration) = (3.0001, 6000.0, 31e6);
        let pulses = Pins::of(
            GALVO,
            more,
            "G61.1 G0 X1\nM3 S500 G1 X4.0001 F360000\n",
            None,
        )
        .pulses();
        assert_eq!(pulses.len(), (length / pitch) as usize + 1);
        // Where a trapezoid is, so many clocks after its start.
        let (ramp, whole) = (speed / acceleration, length / speed + speed / acceleration);
        let ramped = |t: f64| acceleration * t.max(0.0).powi(2) / 2.0;
        let place = |clock: f64| {
            let t = (clock - pulses[0]) / CLOCK_HZ;
            ramped(t) - ramped(t - ramp) - ramped(t - whole + ramp) + ramped(t - whole)
        };
        for pair in pulses.windows(2) {
            let spacing = place(pair[1]) - place(pair[0]);
            let clock = place(pair[1] + 1.0) - place(pair[1]);
            assert!(
                (spacing - pitch).abs() <= 0.01 * pitch + clock,
                "{spacing} at {}",
                place(pair[0])
            );
        }
    }
}

#[test]
fn synchronised_pulses_keep_their_pitch_on_curves_and_through_a_hold() {
    // A pitch of 260 codes, so that the frames can show one per cent of it.
    let job = "G0 X10\nM3 S500 F30000\nG3 I-10\nG3 X-2 I-6\nG2 X-12 I-5\n";
    let pins = Pins::of(GALVO, &["laser.pulse_pitch=0.2"], job, Some(30_000));
    let pulses = pins.pulses();
    assert_eq!(
        pulses.len(),
        (31.0 * std::f64::consts::PI / 0.2) as usize + 1
    );
    assert!(
        gaps(&pulses).any(|gap| gap > 3.0 * 0.2 / 500.0 * CLOCK_HZ),
        "no hold"
    );
    for pair in pulses.windows(2) {
        let ([x0, y0], [x1, y1]) = (pins.spot(pair[0]), pins.spot(pair[1]));
        assert_abs_diff_eq!((x1 - x0).hypot(y1 - y0), 0.2, epsilon = 0.002);
    }
}

#[test]
fn a_fixed_rate_starts_with_each_line_and_fires_bursts() {
    let job = "M740 P1\nM742 P100000\nM743 P3\nM745 P1 Q30\nM3 S500 F60000\nG1 X0.995\nG0 Y0.123\nG1 X0\n";
    let pins = Pins::of(GALVO, &[], job, None);
    let pulses = pins.pulses();
    assert_eq!(pulses.len(), 2 * 100 * 3);
    for (line, start) in pulses.chunks(300).zip([0.0, 0.995]) {
        assert_abs_diff_eq!(pins.spot(line[0])[0], start, epsilon = 0.001);
        for (index, clock) in line.iter().enumerate() {
            let expected = (index / 3 * 480 + index % 3 * 24) as f64;
            assert_abs_diff_eq!(clock - line[0], expected, epsilon = 1.0);
        }
    }
}

#[test]
fn delays_move_the_gate_and_add_rests() {
    let gate = |delays: &str| {
        let job = format!("{delays}G61.1 M3 S500 F60000\nG0 X1\nG1 X2\nY1\nG0 X0\nG1 Y0\n");
        let pins = Pins::of(GALVO, &[], &job, None);
        let (on, off) = (
            pins.edges(Pin::LaserGate, true),
            pins.edges(Pin::LaserGate, false),
        );
        [off[0] - on[0], on[1] - off[0], off[1] - on[1]].map(|clocks| clocks / CLOCK_HZ * 1e6)
    };
    let plain = gate("");
    // What each delay of 50 µs adds to the first mark, to the gap and to the second mark.
    let effects = [
        [-50.0, 50.0, -50.0],
        [50.0, -50.0, 50.0],
        [0.0, 50.0, 0.0],
        [0.0, 50.0, 0.0],
        [50.0, 0.0, 0.0],
    ];
    let later = (0..)
        .zip(effects)
        .map(|(delay, effect)| (delay, "", effect));
    let earlier = (0..2).map(|delay| (delay, "-", effects[delay].map(|added| -added)));
    for (delay, sign, effect) in later.chain(earlier) {
        let times = gate(&format!("M747 P{delay} Q{sign}0.00005\n"));
        let added: Vec<f64> = times
            .iter()
            .zip(plain)
            .map(|(time, plain)| time - plain)
            .collect();
        assert_abs_diff_eq!(&added[..], &effect[..], epsilon = 0.05);
    }
}

#[test]
fn holes_get_their_pulses_at_rest_and_on_the_fly() {
    let holes = |word: &str| {
        let hole = |x: u32| format!("G1 X{x} S0\n{word} P5 S500\n");
        let job = format!(
            "M742 P1000000\nM3 S0 F60000\n{}G1 X11 S0\n",
            (1..=10).map(hole).collect::<String>()
        );
        let pins = Pins::of(GALVO, &[], &job, None);
        let pulses = pins.pulses();
        assert_eq!(pulses.len(), 50);
        for (x, hole) in (1..).zip(pulses.chunks(5)) {
            assert_abs_diff_eq!(pins.spot(hole[0])[0], f64::from(x), epsilon = 0.001);
        }
        (pulses[45] - pulses[0]) / CLOCK_HZ
    };
    assert_abs_diff_eq!(holes("M748"), 9e-3, epsilon = 1e-7);
    assert_abs_diff_eq!(
        holes("M746"),
        9.0 * (1e-3 + 1e3 / 31e6 + 5e-6),
        epsilon = 1e-6
    );
}
