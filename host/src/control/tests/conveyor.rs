use approx::assert_abs_diff_eq;

use super::*;

const PART: &str = "G0 X-10 Y-10\nM3 S500\nG1 Y10 F3000\nM2";

#[test]
fn each_part_on_a_belt_starts_from_the_same_place_in_the_field() {
    let keys = ["conveyor.counts_per_mm=100", "simulation.conveyor_speed=10"];
    let bench = Bench::new("galvo", &keys, FLAT_OUT);
    for before in [
        None,
        Some(Order::Jog("X5 F600".into())),
        Some(Order::Line("G0 X3".into())),
        None,
    ] {
        if let Some(order) = before {
            bench.client.order(order).unwrap();
            bench.until_state(State::Idle);
        }
        bench.wait(0.1);
        bench.board().marks = Some(Vec::new());
        bench.start(PART, Begin::Start).unwrap();
        let end = bench.until_state(State::Idle).position;
        // The belt moves 4 mm while the mark is made, and the mark is straight on the part.
        assert_abs_diff_eq!(end[0], -6.0, epsilon = 0.6);
        let marks = bench.board().marks.take().unwrap();
        let (first, last) = (marks[0], marks[marks.len() - 1]);
        assert!(marks.iter().all(|mark| (mark[0] - first[0]).abs() < 0.03));
        assert_abs_diff_eq!(last[1] - first[1], 20.0, epsilon = 0.11);
    }
    let marked_mm = bench.truth().marked_mm;
    bench.when(
        move |truth| truth.marked_mm > marked_mm + 5.0,
        |client, _| client.stop(),
    );
    bench.start(PART, Begin::Start).unwrap();
    bench.until_state(State::Idle);
    let refusal = bench.start(PART, Begin::Resume).unwrap_err();
    assert!(refusal.text.contains("conveyor"), "{refusal}");
}
