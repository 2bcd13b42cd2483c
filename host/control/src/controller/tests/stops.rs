//! Overrides, coolant switches, jogs and doors, timed at the pins.

use super::*;

/// The mean speed along X over the next `seconds`.
fn speed(bench: &mut Bench, seconds: f64) -> f64 {
    let before = bench.truth();
    bench.wait(seconds);
    let after = bench.truth();
    (after.spot[0] - before.spot[0]) / (after.time_s - before.time_s)
}

const FINE: [&str; 2] = ["axis.x.steps_per_mm=3200", "axis.x.max_acceleration=500"];

fn fine_router() -> Bench<'static> {
    Bench::new("router", &FINE)
}

fn feed(bench: &Bench, feed: u8) {
    bench
        .client()
        .adjust(|percent| percent.feed = feed)
        .unwrap();
}

#[test]
fn a_lower_feed_begins_at_once_and_a_higher_one_soon() {
    let mut job = fine_router();
    job.start("G1 X900 F3000", Begin::Start).unwrap();
    follows_the_feed(job);
    for keys in [&[][..], &["laser.mode=pso", "scan.skywriting=true"]] {
        let mut scanner = Bench::new(
            "galvo",
            &[&["galvo.field=1000", "galvo.usable_field=900"], keys].concat(),
        );
        scanner
            .start("M3 S500 G1 X400 F3000", Begin::Start)
            .unwrap();
        follows_the_feed(scanner);
    }
    for length in [900, 1] {
        let sender = fine_router();
        for end in (length..=900).step_by(length) {
            sender.give(&format!("G1 X{end} F3000"));
        }
        follows_the_feed(sender);
    }
}

fn follows_the_feed(mut bench: Bench) {
    let mut present = 100;
    for (wanted, within_s) in [
        (50, 0.02),
        (100, 0.02),
        (130, 0.15),
        (170, 0.15),
        (120, 0.02),
        (10, 0.02),
    ] {
        bench.wait(0.613);
        let steady = speed(&mut bench, 0.05);
        assert_abs_diff_eq!(steady, f64::from(present) / 2.0, epsilon = 0.35);
        let asked_s = bench.truth().time_s;
        feed(&bench, wanted);
        // The change must stand out from the rounding to steps and codes.
        let least = if bench.now().laser { 10.0 } else { 0.5 };
        while (speed(&mut bench, 0.002) - steady).abs() < least {}
        let delay_s = bench.truth().time_s - asked_s;
        println!("{present} to {wanted} %: {delay_s:.3} s");
        assert!(delay_s < within_s);
        present = wanted;
    }
    assert_eq!(bench.now().link.underruns, 0);
    bench.stop();
    bench.assert_no_harm();
}

#[test]
fn a_feed_that_is_set_in_a_hold_applies_from_the_first_step_and_not_to_rapids_or_dwells() {
    let mut bench = fine_router();
    bench
        .start("G1 X20 F3000\nG4 P0.3\nG0 X120\nG1 X123", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 15.0);
    bench.client().hold();
    bench.rest_in(Mode::Held);
    feed(&bench, 10);
    bench.client().resume().unwrap();
    while bench.truth().position[0] < 20.0 {
        assert!(speed(&mut bench, 0.01) < 5.1);
    }
    let arrived_s = bench.truth().time_s;
    bench.until(|_, truth| truth.position[0] > 70.0);
    assert!(bench.truth().time_s - arrived_s < 1.0 && speed(&mut bench, 0.02) > 119.0);
    bench.until(|_, truth| truth.position[0] > 120.05);
    assert!(speed(&mut bench, 0.01) < 5.1);
    bench.rest_in(Mode::Idle);
    bench.assert_no_harm();
}

#[test]
fn feed_and_power_act_inside_a_long_mark_and_m3_keeps_its_power() {
    for (name, keys) in [
        ("diode-laser", &[][..]),
        ("galvo", &["laser.mode=continuous"]),
    ] {
        let mut bench = Bench::new(name, keys);
        bench.start("M3 S400 G1 X100 F3000", Begin::Start).unwrap();
        bench.until(|_, truth| truth.spot[0] > 5.0);
        bench
            .client()
            .adjust(|percent| (percent.feed, percent.power) = (50, 150))
            .unwrap();
        bench.wait(0.002);
        assert_abs_diff_eq!(bench.truth().emission.unwrap(), 0.6, epsilon = 0.005);
        bench.wait(0.018);
        assert_abs_diff_eq!(speed(&mut bench, 0.05), 25.0, epsilon = 0.5);
        assert_abs_diff_eq!(bench.truth().emission.unwrap(), 0.6, epsilon = 0.005);
        bench.stop();
    }
}

#[test]
fn the_coolant_and_the_spindle_s_speed_obey_in_a_hold_until_the_program_switches() {
    let mut bench = fine_router();
    bench
        .start(
            "M3 S12000 G1 X20 F3000\nM8\nG1 X25\nM9\nG1 X60",
            Begin::Start,
        )
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 5.0);
    bench.client().hold();
    bench.rest_in(Mode::Held);
    bench.client().real_time(0xa0).unwrap();
    bench
        .client()
        .adjust(|percent| percent.power = 150)
        .unwrap();
    bench.wait(0.01);
    assert!(bench.truth().outputs_on.contains(&Pin::Flood) && bench.now().flood);
    assert_abs_diff_eq!(bench.truth().spindle, 0.75, epsilon = 0.01);
    bench.client().resume().unwrap();
    bench.until(|_, truth| truth.position[0] > 28.0);
    assert!(!bench.truth().outputs_on.contains(&Pin::Flood));
    bench.client().real_time(0xa1).unwrap();
    bench.wait(0.01);
    assert!(bench.truth().outputs_on.contains(&Pin::Mist));
    bench.stop();
    assert!(!bench.truth().outputs_on.contains(&Pin::Mist));
}

#[test]
fn paced_jog_lines_give_a_steady_speed_and_little_run_on() {
    let flawed = [
        "axis.x.backlash=0.1",
        "axis.x.shaper=mzv",
        "axis.x.shaper_frequency=40",
    ];
    for (step, feed, keys) in [
        (0.333_f64, 600.0, &[][..]),
        (1.667, 3000.0, &[]),
        (3.333, 6000.0, &[]),
        (1.667, 3000.0, &flawed),
        (-1.667, 3000.0, &flawed[..1]),
    ] {
        let (mut bench, wanted) = (Bench::new("router", &[&FINE, keys].concat()), feed / 60.0);
        let mut worst = 0.0_f64;
        for line in 0..40 {
            bench.give(&format!("$J=G21G91X{step}F{feed}"));
            for _ in 0..3 * u8::from(line < 39) {
                let error = speed(&mut bench, 1.0 / 90.0).abs() / wanted - 1.0;
                worst = worst.max(error.abs() * f64::from(line > 7));
            }
        }
        let last = bench.truth().position[0];
        bench.rest_in(Mode::Idle);
        let run_on = (bench.truth().position[0] - last).abs();
        println!("F{feed}: within {worst:.3}, and {run_on:.2} mm of run-on");
        assert!(worst < 0.05 && run_on < wanted * wanted / 1000.0 + 0.1 * wanted);
        assert_abs_diff_eq!(bench.truth().position[0], 40.0 * step, epsilon = 1e-3);
        bench.line("$J=G91 X1 F3000\n$J=G91 Y1 F3000\n$J=G91 Y1 F3000");
        assert_abs_diff_eq!(bench.rest_in(Mode::Idle).position[1], 2.0, epsilon = 1e-9);
        bench.assert_no_harm();
    }
}

#[test]
fn a_cancelled_jog_and_a_tripped_probe_keep_the_spindle_and_the_coolant() {
    let keys = [
        "spindle.spin_up_time=2",
        "simulation.touch_plate=[0,0,-2]",
        "simulation.touch_plate_size=50",
    ];
    let mut bench = Bench::new("router", &keys);
    bench.finish("M8 M3 S12000");
    bench.film = Some(Vec::new());
    bench.line("$J=X100 F600");
    bench.wait(0.1);
    bench.client().cancel_jog();
    bench.rest_in(Mode::Idle);
    bench.finish("G38.2 Z-5 F600\nG0 Z0");
    let film = bench.film.take().unwrap();
    assert!(
        film.iter()
            .all(|truth| truth.spindle > 0.49 && truth.outputs_on.contains(&Pin::Flood))
    );
    assert!(
        film[film.len() - 1].time_s - film[0].time_s < 1.0,
        "no spin-up is waited for"
    );
    bench.assert_no_harm();
}

#[test]
fn a_job_goes_on_before_the_place_where_the_door_cut_its_beam() {
    let mut bench = Bench::new("diode-laser", &[]);
    bench
        .start("M3 S500 G1 X30 F6000\nY10", Begin::Start)
        .unwrap();
    bench.until(|_, truth| truth.position[0] > 15.0);
    bench.door(true);
    bench.rest_in(Mode::DoorOpen);
    assert!(bench.truth().position[0] - bench.truth().marked_mm > 1.2);
    bench.door(false);
    bench.rest_in(Mode::DoorShut);
    bench.client().resume().unwrap();
    bench.rest_in(Mode::Idle);
    assert_abs_diff_eq!(bench.truth().marked_mm, 40.0, epsilon = 0.05);
    bench.assert_no_harm();
}

#[test]
fn a_scanner_s_job_is_resumed_with_the_mark_that_was_cut() {
    let line = |i: u32| format!("G1 X{}\nG1 Y{}\n", [10, 0][i as usize % 2], 10 * i + 10);
    let job = format!("M3 S500 F30000\n{}", (0..4).map(line).collect::<String>());
    let mut bench = Bench::new("galvo", &[]);
    bench.start(&job, Begin::Start).unwrap();
    bench.until(|_, truth| truth.marked_mm > 43.0);
    bench.stop();
    let marked_mm = bench.truth().marked_mm;
    bench.run(&job, Begin::Resume);
    assert_abs_diff_eq!(bench.truth().marked_mm - marked_mm, 40.0, epsilon = 0.1);
}
