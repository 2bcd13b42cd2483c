use super::*;

const STEP: f64 = 1.0 / 320.0;

fn small_router(keys: &[&str]) -> Bench<'static> {
    let small = [
        "axis.x.travel=[0, 30]",
        "axis.y.travel=[0, 30]",
        "axis.z.travel=[-30, 0]",
        "simulation.start=[7.3, 11.11, -4.567]",
        "controller.require_homing=true",
    ];
    Bench::new("router", &[&small, keys].concat())
}

/// From a fast, clean link to a slow one that loses frames and stalls for seconds.
fn link(seed: u64) -> Vec<String> {
    let bad = (seed % 4) as f64;
    vec![
        format!("simulation.seed={seed}"),
        format!("link.spi_clock={}", 25e6 / 6_f64.powf(bad)),
        format!("simulation.lost_frames={}", 0.04 * bad),
        format!("simulation.host_stall_rate={bad}"),
        "simulation.host_stall_time=[0.001, 2]".into(),
    ]
}

/// How far the controller's position is from the true one on an axis.
fn error(bench: &Bench, axis: usize) -> f64 {
    bench.now().position[axis] - bench.truth().position[axis]
}

#[test]
fn homing_and_probing_are_right_to_one_step_whatever_the_link() {
    let mut worst = [0.0_f64; 2];
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let [x, y, z] = [(); 3].map(|()| random.f64() * 12.0 - 1.0);
        let surface = -10.0 - random.f64();
        let mut keys = link(seed);
        keys.push(format!("simulation.start=[{x}, {y}, {}]", -z.min(8.0)));
        keys.push(format!("simulation.surface={surface}"));
        if seed % 3 == 0 {
            keys.push("controller.homing_order=[\"z\", \"xy\"]".into());
        }
        let mut bench = small_router(&keys.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(bench.alarm(), Some(Alarm::NOT_HOMED));
        assert_eq!(bench.finish("$H").position[..3], [2.0, 2.0, -2.0]);
        for (axis, steps_per_mm) in [320.0, 320.0, 640.0].into_iter().enumerate() {
            worst[0] = worst[0].max(error(&bench, axis).abs() * steps_per_mm);
        }
        bench.finish(&format!("G38.2 Z-20 F{}", random.u32(30..1500)));
        let probed = bench.client().offsets().1;
        assert!(probed.tripped);
        let off = probed.position[2] - error(&bench, 2) - surface;
        worst[1] = worst[1].max(off.abs() * 640.0);
    }
    println!("worst homing and probing errors in steps: {worst:?}");
    assert!(worst.iter().all(|&steps| steps <= 1.0), "{worst:?}");
}

#[test]
fn the_axes_of_one_word_search_together() {
    let mut bench = small_router(&["controller.homing_order=[\"z\", \"xy\"]"]);
    bench.give("$H");
    bench.until(|_, truth| truth.position[0] < 3.0);
    assert!(bench.truth().position[1] < 8.0);
}

#[test]
fn a_skewed_gantry_ends_square_or_as_its_second_switch_s_offset_says() {
    for (skew, offset) in [(1.37, 0.0), (-0.82, 0.0), (0.4, 0.75), (0.4, -0.5)] {
        let mut bench = small_router(&[
            "axis.y.second_motor=true",
            &format!("axis.y.second_home_offset={offset}"),
            &format!("simulation.skew={skew}"),
        ]);
        bench.line("$HY");
        let truth = bench.truth();
        let left = skew + (truth.second_steps[1] - truth.steps[1]) as f64 * STEP;
        // The virtual switches are level, so the offset shows as a skew the other way.
        assert_abs_diff_eq!(left, -offset, epsilon = STEP);
        assert_abs_diff_eq!(error(&bench, 1), 0.0, epsilon = STEP);
    }
}

#[test]
fn a_sensor_s_centre_play_crossed_belts_and_a_long_stop_are_allowed_for() {
    let cases: [&[&str]; 5] = [
        &["axis.x.homing_speed=120", "simulation.start=[25, 5, -4]"],
        &["axis.x.home_centre=true", "simulation.home_width=3"],
        &["axis.x.home_centre=true", "simulation.home_width=0.2"],
        &["axis.x.backlash=0.1"],
        &["motion.kinematics=corexy"],
    ];
    for keys in cases {
        let mut bench = small_router(keys);
        bench.ask(Request::Home(vec![1, 0])).unwrap();
        for target in [9.0, 5.0] {
            bench.finish(&format!("G0 X{target}"));
            let reached = bench.truth().position[0];
            assert!((reached - target).abs() <= STEP, "{keys:?}: {reached}");
        }
    }
}

#[test]
fn a_dead_or_stuck_switch_and_a_missed_probe_are_alarms() {
    for (stuck, code) in [(false, 9), (true, 8)] {
        let mut bench = small_router(&[]);
        bench.remote.force_switch(Switch::Home(0), Some(stuck));
        bench.settle();
        assert!(bench.send("$HX").is_err());
        assert_eq!((bench.alarm(), bench.now().homed[0]), (Some(code), false));
    }
    let mut bench = Bench::new("router", &["simulation.surface=-9"]);
    bench.finish("G38.3 Z-1 F600");
    assert!(!bench.client().offsets().1.tripped);
    assert!(bench.send("G38.2 Z-2").is_err());
    assert_eq!(bench.alarm(), Some(5));
}

#[test]
fn a_switch_that_is_home_and_limit_homes_and_leaves_all_the_travel() {
    let each_axis = [
        "pins.x_limit=x_home",
        "pins.y_limit=y_home",
        "pins.z_limit=z_home",
    ];
    let one_line = [
        "pins.y_home=x_home",
        "pins.z_home=x_home",
        "controller.homing_order=['z', 'x', 'y']",
    ];
    let limits = ["x", "y", "z"].map(|axis| format!("axis.{axis}.limit_switches=true"));
    let limits = limits.each_ref().map(String::as_str);
    for more in [&[][..], &one_line] {
        let mut bench = small_router(&[&limits, &each_axis, more].concat());
        assert_eq!(bench.finish("$H").position[..3], [0.0; 3]);
        assert!((0..3).all(|axis| error(&bench, axis).abs() <= STEP));
        bench.finish("G53 G0 X30 Y30 Z-30\nG53 G0 X0 Y0 Z0");
        assert_eq!(bench.alarm(), None);
        // The home switch alone stops a move.
        let hand = bench.remote.clone();
        bench.line("G1 X20 F600");
        hand.force_switch(stepgate_protocol::Switch::Home(0), Some(true));
        bench.rest_in(Mode::Alarm);
        assert_eq!(bench.alarm(), Some(Alarm::HARD_LIMIT));
        let refusal = bench
            .send("$HY")
            .err()
            .map(|it| it.text)
            .unwrap_or_default();
        assert_eq!(refusal.contains("several axes share"), !more.is_empty());
    }
}

#[test]
fn homing_may_run_into_a_chain_of_limits() {
    let mut bench = small_router(&[
        "axis.x.limit_switches=true",
        "axis.y.limit_switches=true",
        "pins.y_limit=x_limit",
        // It stops beyond the limit switch, which is 1 mm past the home switch.
        "axis.x.homing_speed=50",
        "axis.x.max_acceleration=300",
        "controller.homing_order=['z', 'x', 'y']",
    ]);
    assert_eq!(bench.finish("$H").position[..3], [2.0, 2.0, -2.0]);
    assert_eq!(bench.alarm(), None);
    assert!((0..3).all(|axis| error(&bench, axis).abs() <= STEP));
}
