//! The generated Verilog gives the model's edges and status.

use stepgate_protocol::Design;

use super::agreement::{every_block, other_buses, other_sources};
use super::{bench::Bench, script, source};
use crate::engine::{Detail, Engine, Model, rtl, verilator};

pub fn model(design: &Design) -> Box<dyn Engine> {
    Box::new(Model::new(design, Detail::Edges))
}

#[track_caller]
pub fn assert_every_pin_moved(benches: &[Bench]) {
    for pin in benches[0].design.pins() {
        let moved = |bench: &Bench| !bench.edges(pin, true).is_empty();
        assert!(benches.iter().any(moved), "{pin} never moved");
    }
}

#[test]
#[ignore = "needs verilator"]
fn verilator_agrees_with_the_model_and_the_circuit() {
    let [_, on_dacs, _] = other_buses();
    for design in [every_block(), on_dacs] {
        let run = |seed| {
            let mut engines = vec![model(&design), Box::new(verilator(&design).unwrap())];
            // The circuit is by far the slowest.
            if seed == 0 {
                engines.push(Box::new(rtl(&design)));
            }
            let mut bench = Bench::new(&design, engines);
            script::run(seed, &mut bench, if seed == 0 { 100_000 } else { 500_000 });
            bench
        };
        assert_every_pin_moved(&(0..4).map(run).collect::<Vec<_>>());
    }
    let design = super::inputs::noisy();
    let engines = vec![model(&design), Box::new(verilator(&design).unwrap())];
    script::run(21, &mut Bench::new(&design, engines), 500_000);
}

#[test]
#[ignore = "needs verilator"]
fn verilator_agrees_on_a_fibre_marker() {
    let [marker, _] = other_sources();
    let bench = |design: &Design| {
        Bench::new(
            design,
            vec![model(design), Box::new(verilator(design).unwrap())],
        )
    };
    source::mark_through_a_cut(&mut bench(&source::mopa()));
    for seed in 0..4 {
        script::run(seed, &mut bench(&marker), 500_000);
    }
}
