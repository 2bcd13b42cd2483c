//! Armed jobs, at a bench and on a conveyor.

use stepgate_protocol::Switch;

use super::*;
use crate::controller::Parts;

const TAG: &str = "G0 X-2 Y0\nM3 S500 F12000\nG1 X2\nM2";
const BELT: [&str; 4] = [
    "board=ulx3s",
    "conveyor.counts_per_mm=200",
    "conveyor.speed=250",
    "simulation.conveyor_speed=250",
];

impl Bench<'_> {
    fn arm(&mut self, text: &str, parts: Option<u32>) -> Result<(), Refusal> {
        let (job, path, begin) = (self.job(text), None, Begin::Start);
        self.ask(Request::Arm(Box::new(Task { job, path, begin }), parts))
    }

    fn pedal(&mut self) {
        for level in [Some(true), None] {
            self.remote.force_switch(Switch::Start, level);
            self.wait(0.001);
        }
    }

    /// The parts marked and missed once all is at rest, and whether the job waits.
    fn count(&mut self) -> (u32, u32, bool) {
        let Parts {
            marked,
            missed,
            waiting,
            ..
        } = self.settle().parts.unwrap();
        (marked, missed, waiting)
    }
}

#[test]
fn an_armed_job_marks_once_for_each_pedal_and_reports_one_that_comes_too_soon() {
    let mut bench = Bench::new("fibre", &[]);
    bench.arm(TAG, Some(3)).unwrap();
    bench.wait(1.0);
    assert_eq!(
        (bench.count(), bench.truth().marked_mm),
        ((0, 0, true), 0.0)
    );
    bench.pedal();
    bench.pedal();
    assert_eq!(bench.count(), (1, 1, true));
    assert!(bench.said().contains("too soon"));
    assert_eq!(bench.send("G0 X1").unwrap_err().code, Refusal::BUSY);
    // Neither a hold nor a door keeps a trigger for later.
    bench.door(true);
    bench.settle();
    bench.pedal();
    bench.door(false);
    bench.settle();
    bench.client().resume().unwrap();
    bench.wait(0.1);
    assert_eq!(bench.count(), (1, 1, true));
    for count in [(2, 1, true), (3, 1, false)] {
        bench.pedal();
        assert_eq!(bench.count(), count);
    }
    bench.pedal();
    bench.rest_in(Mode::Idle);
    assert_abs_diff_eq!(bench.truth().marked_mm, 12.0, epsilon = 0.1);
    bench.assert_no_harm();
}

#[test]
fn a_stop_disarms_and_a_relative_job_keeps_its_origin() {
    for (machine, keys) in [("fibre", &[][..]), ("diode-laser", &["inputs.start=true"])] {
        let mut bench = Bench::new(machine, keys);
        bench.arm("G91 M3 S500 F6000\nG1 X2\nM2", None).unwrap();
        bench.film = Some(Vec::new());
        for marked in 0..3 {
            assert_eq!(bench.count(), (marked, 0, true));
            bench.pedal();
        }
        assert_eq!(bench.count(), (3, 0, true));
        assert!(
            bench
                .marks()
                .iter()
                .all(|mark| (-0.02..2.02).contains(&mark[0]))
        );
        assert_eq!(bench.stop().state, Mode::Idle);
        assert!(bench.client().handle.unfinished().is_none());
        bench.pedal();
        bench.wait(0.1);
        assert_abs_diff_eq!(bench.truth().marked_mm, 6.0, epsilon = 0.1);
        bench.assert_no_harm();
    }
}

#[test]
fn a_job_that_cannot_be_armed_is_refused_and_leaves_nothing_armed() {
    let text =
        |machine, keys: &[&str], job| Bench::new(machine, keys).arm(job, None).unwrap_err().text;
    assert!(text("galvo", &[], TAG).contains("inputs.start"));
    assert!(text("fibre", &[], "M2").contains("does nothing"));
    assert!(text("fibre", &BELT[..2], TAG).contains("conveyor.speed"));
    let mut bench = Bench::new("fibre", &BELT);
    let refusal = bench.arm("M3 S500 F600\nG1 X20\nM2", None).unwrap_err();
    assert!(
        refusal.text.contains("out of the usable field"),
        "{refusal}"
    );
    assert_eq!(bench.run(TAG, Begin::Start).parts, None);
}

#[test]
fn parts_between_the_sensor_and_the_head_wait_their_turn() {
    let mut bench = Bench::new(
        "fibre",
        &[&BELT[..], &["conveyor.trigger_distance=100"]].concat(),
    );
    bench.arm(TAG, Some(4)).unwrap();
    // A part takes 20 ms to mark, so the third is too near to the second.
    for gap_s in [0.05, 0.08, 0.01, 0.07, 0.06] {
        bench.wait(gap_s);
        bench.pedal();
    }
    assert_eq!(bench.truth().marked_mm, 0.0);
    assert_eq!(bench.count(), (4, 1, false));
    assert_abs_diff_eq!(bench.truth().marked_mm, 16.0, epsilon = 0.2);
    bench.assert_no_harm();
}

#[test]
fn a_part_that_falls_out_of_step_with_the_belt_is_given_up_and_named() {
    let mut bench = Bench::new("fibre", &BELT);
    bench.arm(TAG, None).unwrap();
    bench.settle();
    bench.pedal();
    bench.until(|_, truth| truth.marked_mm > 1.0);
    bench.client().hold();
    assert!(
        bench
            .rest_in(Mode::Alarm)
            .alarm
            .unwrap()
            .text
            .contains("the part is not finished")
    );
    assert_eq!(bench.count(), (0, 0, false));
    bench.ask(Request::Unlock).unwrap();
    assert!(
        bench
            .send("M3 S100 G1 X1 F600")
            .unwrap_err()
            .text
            .contains("conveyor")
    );
    bench.assert_no_harm();

    let mut stopped = Bench::new("fibre", &BELT[..3]);
    stopped.arm(TAG, None).unwrap();
    stopped.settle();
    stopped.pedal();
    assert_eq!(
        (stopped.count(), stopped.truth().marked_mm),
        ((0, 1, true), 0.0)
    );
    assert!(stopped.said().contains("far from conveyor.speed"));
}
