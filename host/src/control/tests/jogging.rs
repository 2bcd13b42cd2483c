use approx::assert_abs_diff_eq;
use stepgate_protocol::{Interlock, Pin};

use super::*;

#[test]
fn a_jog_ends_at_a_cancel_or_with_its_client_and_the_position_is_kept() {
    let bench = Bench::new("router", &["axis.x.backlash=0.05"], 5.0);
    bench.finish("M8");
    let refusal = bench.client.order(Order::Jog("X2000 F600".into()));
    assert_eq!(refusal.unwrap_err().code, 15);
    bench.client.order(Order::Jog("X1000 F600".into())).unwrap();
    let other = bench.client.hub.join("another");
    assert!(other.order(Order::Jog("X0 F600".into())).is_err());
    bench.until(|now| now.position[0] > 1.0);
    other.cancel_jog();
    bench.until_state(State::Idle);

    bench.client.give_up_control();
    other.order(Order::Jog("X-1000 F600".into())).unwrap();
    bench.until(|now| now.position[0] < -1.0);
    drop(other);
    assert!(bench.until_state(State::Idle).position[0] > -900.0);
    bench.finish("G0 X3");
    assert_abs_diff_eq!(bench.truth().position[0], 3.0, epsilon = 1e-9);
    assert!(bench.truth().outputs_on.contains(&Pin::Flood));
}

#[test]
fn a_slow_jog_stops_within_a_short_way() {
    let bench = Bench::new("router", &[], FLAT_OUT);
    let there = |truth: &Truth| truth.position[0] > 5.0;
    bench.when(there, |client, _| client.cancel_jog());
    let film = bench.film();
    bench.client.order(Order::Jog("X1000 F600".into())).unwrap();
    bench.until_state(State::Idle);
    let cancelled = film.try_iter().find(there).unwrap();
    // At 10 mm/s, half of the axis's 800 mm/s² needs 0.125 mm. The usual ramp takes 1.5 mm.
    let beyond = bench.truth().position[0] - cancelled.position[0];
    assert!((0.12..0.2).contains(&beyond), "{beyond}");
}

#[test]
fn a_jog_that_waits_for_earlier_lines_can_be_cancelled() {
    let bench = Bench::new("router", &["spindle.spin_up_time=5"], FLAT_OUT);
    bench.when(
        |truth| truth.time_s > 2.0 && truth.spindle > 0.0,
        |client, _| client.cancel_jog(),
    );
    // The machine's time stands still until both orders are given.
    let board = bench.board();
    let (answer, answered) = mpsc::channel();
    for order in [
        Order::Line("M3 S24000".into()),
        Order::Jog("X100 F6000".into()),
    ] {
        let answer = answer.clone();
        let reply = move |result| answer.send(result).unwrap();
        bench.client.submit(order, Box::new(reply));
    }
    drop(board);
    assert!(answered.iter().take(2).all(|result| result.is_ok()));
    bench.until_state(State::Idle);
    assert_eq!(bench.truth().steps, [0; 6]);
}

#[test]
fn a_cancelled_jog_does_not_start_a_spindle_that_the_door_has_cut() {
    let bench = Bench::new("router", &["inputs.door=true"], FLAT_OUT);
    bench.finish("M3 S12000");
    bench.when(
        |truth| truth.position[0] > 1.0,
        |_, remote| remote.interlock(Interlock::Door, true),
    );
    bench.client.order(Order::Jog("X1000 F600".into())).unwrap();
    bench.until(|now| now.state == State::DoorOpen && now.speed == 0.0);
    bench.remote.interlock(Interlock::Door, false);
    bench.until_state(State::DoorShut);
    let film = bench.film();
    bench.client.cancel_jog();
    bench.line("G21");
    bench.wait(0.3);
    assert!(film.try_iter().all(|truth| truth.spindle == 0.0));
    assert_eq!(bench.client.snapshot().state, State::DoorShut);
    bench.client.resume().unwrap();
    bench.until(|_| bench.truth().spindle > 0.4);
    assert!(bench.until_state(State::Idle).position[0] < 10.0);
}
