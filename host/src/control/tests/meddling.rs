//! Holds, stops, doors and cancels at random moments.

use stepgate_protocol::Interlock;

use super::*;

fn meddle(bench: &Bench, random: &mut fastrand::Rng) {
    let (client, remote) = (&bench.client, &bench.remote);
    let give = |order| client.submit(order, Box::new(drop));
    let place = format!("X{} Y{}", random.i32(-9..9), random.i32(-9..9));
    match random.u32(..16) {
        0..4 => give(Order::Line(format!("M3 S500 G1 {place} F6000").into())),
        4..7 => give(Order::Jog(
            format!("{place} F{}", random.u32(600..30_000)).into(),
        )),
        7 => {
            let text = format!("M4 S300 G1 {place} F9000\nG91 G2 I2\nG4 P0.01\nG0 Z1\nZ-1\nM2");
            // Each job has a file of its own, since the last may still be running.
            let path = bench.folder.path().join(format!("{}.nc", random.u64(..)));
            std::fs::write(&path, text).unwrap();
            let (job, begin) = (Job::open(&path).unwrap(), Begin::Start);
            give(Order::Run(Box::new(Task {
                job,
                path: None,
                begin,
            })));
        }
        8 => client.hold(),
        9 => client.cancel_jog(),
        10 => client.stop(),
        11 => remote.interlock(Interlock::Door, true),
        _ => {
            remote.interlock(Interlock::Door, false);
            drop(client.resume());
            give(Order::Unlock);
        }
    }
}

#[test]
fn no_step_is_lost_and_the_beam_never_stands() {
    for (seed, name) in ["diode-laser", "galvo-stage", "router"]
        .into_iter()
        .enumerate()
    {
        let keys = ["inputs.door=true", "simulation.lost_frames=0.02"];
        let bench = Bench::new(name, &keys, 4.0);
        let mut random = fastrand::Rng::with_seed(seed as u64);
        for _ in 0..80 {
            meddle(&bench, &mut random);
            bench.wait(random.f64().powi(3) * 0.08);
            let now = bench.client.snapshot();
            assert!(now.alarm.is_none_or(|alarm| !alarm.position_lost), "{name}");
        }
        bench.remote.interlock(Interlock::Door, false);
        bench.until(|now| now.active.is_empty());
        bench.client.stop();
        bench.until(|_| bench.client.order(Order::Unlock).is_ok());
        let now = bench.finish("G90 G0 X3 Y2");
        let truth = bench.truth();
        assert_eq!(now.steps, truth.steps, "{name}");
        approx::assert_abs_diff_eq!(truth.spot[..2], [3.0, 2.0][..], epsilon = 0.002);
        // The job's own dwell is 0.01 s.
        assert!(!truth.gate && truth.longest_still_beam_s < 0.1, "{truth:?}");
    }
}
