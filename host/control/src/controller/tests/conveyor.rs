use super::*;

const PART: &str = "G0 X-10 Y-10\nM3 S500\nG1 Y10 F3000\nM2";

#[test]
fn each_part_on_a_belt_starts_from_the_same_place_in_the_field() {
    let keys = ["conveyor.counts_per_mm=100", "simulation.conveyor_speed=10"];
    let mut bench = Bench::new("galvo", &keys);
    for before in ["", "$J=X5 F600", "G0 X3", ""] {
        bench.finish(before);
        bench.wait(0.1);
        bench.film = Some(Vec::new());
        let end = bench.run(PART, Begin::Start).position;
        // The belt moves 4 mm while the mark is made, and the mark is straight on the part.
        assert_abs_diff_eq!(end[0], -6.0, epsilon = 0.6);
        let marks = bench.marks();
        let (first, last) = (marks[0], marks[marks.len() - 1]);
        assert!(marks.iter().all(|mark| (mark[0] - first[0]).abs() < 0.03));
        assert_abs_diff_eq!(last[1] - first[1], 20.0, epsilon = 0.11);
    }
    let marked_mm = bench.truth().marked_mm;
    bench.start(PART, Begin::Start).unwrap();
    bench.until(|_, truth| truth.marked_mm > marked_mm + 5.0);
    bench.stop();
    let refusal = bench.start(PART, Begin::Resume).unwrap_err();
    assert!(refusal.text.contains("conveyor"), "{refusal}");
}
