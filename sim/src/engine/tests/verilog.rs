//! The generated Verilog and the synthesised netlist give the model's edges and status.

use std::fs;

use stepgate_gateware::{Board, Project, Wiring};
use stepgate_protocol::design::{Laser, Pulses, Scanner, Stepper};
use stepgate_protocol::{Channel, Curve, Design, Input, Interlock, Pin, Segment, Switch};

use super::agreement::{every_block, other_buses};
use super::{bench::Bench, script};
use crate::engine::verilator::Verilated;
use crate::engine::{Circuit, Detail, Engine, Model, PinLevel, rtl, verilator};

fn model(design: &Design) -> Box<dyn Engine> {
    Box::new(Model::new(design, Detail::Edges))
}

#[track_caller]
fn assert_every_pin_moved(benches: &[Bench]) {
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

/// The test's PLL is out of lock while this input, which the design lacks, is high.
const UNLOCK: Interlock = Interlock::Coupling;
const STAND_INS: &str = "
module test_pll #(parameter FEEDBACK_PATH = 0, DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0)
    (input PACKAGEPIN, RESETB, BYPASS, output PLLOUTCORE, LOCK);
    assign PLLOUTCORE = PACKAGEPIN, LOCK = !harness.inputs[18];
endmodule
// nextpnr turns this into the pad's output enable.
module \\$_TBUF_ (input A, E, output Y);
    assign Y = E && A;
endmodule
";

/// The netlist that would be placed on an iCEBreaker, behind the ports of `harness.v`.
fn netlist(design: &Design) -> Verilated {
    let settings =
        toml::from_str("x_dir.invert = true\nlaser_gate.invert = true\nprobe.invert = true");
    let wiring = Wiring::assign(&Board::default(), design, &settings.unwrap()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    Project::new(design.clone(), wiring, 25_000_000)
        .write_netlist(folder.path())
        .unwrap();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let outputs = design
        .pins()
        .into_iter()
        .map(|pin| format!(", .{pin}(pads[{}])", pin.bit()));
    let inputs = design.inputs().into_iter().map(|input| {
        let not = if input == Input::Switch(Switch::Probe) {
            "!"
        } else {
            ""
        };
        format!(
            ", .{input}({not}inputs[{}])",
            design.input_bit(input).unwrap()
        )
    });
    let pads: String = outputs.chain(inputs).collect();
    // `busy` is on an LED that lights when low.
    let inverted: u128 = [Pin::Dir(0), Pin::LaserGate, Pin::Busy]
        .map(|pin| 1 << pin.bit())
        .iter()
        .sum();
    let harness = format!(
        "module harness (input clock, input [2:0] spi, input [63:0] inputs, output [95:0] outputs, output miso);
            wire [95:0] pads;
            assign outputs = pads ^ 96'h{inverted:x};
            stepgate fpga (.oscillator(clock), .spi_sck(spi[0]), .spi_mosi(spi[1]), .spi_cs_n(spi[2]), .spi_miso(miso){pads});
        endmodule
        `define NO_ICE40_DEFAULT_ASSIGNMENTS
        "
    );
    let cells = read("netlist.v").replace("SB_PLL40_PAD", "test_pll");
    Verilated::new(&[harness.as_str(), &read("cells.v"), STAND_INS, &cells].concat()).unwrap()
}

#[test]
#[ignore = "needs yosys and verilator"]
fn the_synthesised_netlist_agrees_with_the_model_and_obeys_its_pll() {
    let mut design = Design::new(48_000_000);
    design.steppers[0] = Some(Stepper::with_timing(3));
    design.scanner = Some(Scanner::default());
    design.laser = Some(Laser {
        pwm_hz: Some(130_000),
        pulses: Some(Pulses {
            width_clocks: 2,
            gap_clocks: 3,
        }),
        ..Laser::default()
    });
    design.interlocks = vec![Interlock::Door];
    design.switches = vec![Switch::Probe];
    (design.watchdog_clocks, design.switch_filter_clocks) = (9000, 40);

    // Any clock that reached the core early would shift its XY2-100 frames against the model's.
    let mut circuit = netlist(&design);
    for (inputs, clocks) in [(1 << 18, 101), (0, 8)] {
        circuit.set_inputs(inputs);
        (0..clocks).for_each(|_| circuit.clock());
    }
    let mut with_unlock = design.clone();
    with_unlock.interlocks.push(UNLOCK);
    let engines = vec![
        model(&design),
        Box::new(PinLevel::new(&with_unlock, circuit)),
    ];
    let mut bench = Bench::new(&design, engines);

    let mut mark = Segment::lasting(40);
    mark.set(Channel::Power, Curve::level(0.5, 0.0, 0.0));
    mark.laser.gate = true;
    mark.ending = stepgate_protocol::Ending::Rest;
    bench.send(&[mark]);
    assert_eq!(bench.edges(Pin::LaserGate, true).len(), 1);
    let (now, mut events) = (bench.now(), Vec::new());
    bench.drive(now + 10, Input::Interlock(UNLOCK), true);
    bench.drive(now + 20, Input::Interlock(UNLOCK), false);
    bench.engines[0].run(now + 30, &mut Vec::new());
    bench.engines[1].run(now + 30, &mut events);
    let gate = |event: &crate::engine::Event| match event.change {
        crate::engine::Change::Edge(Pin::LaserGate, level) => Some((event.clock - now, level)),
        _ => None,
    };
    let gate: Vec<_> = events.iter().filter_map(gate).collect();
    assert_eq!(gate, [(10, false), (20, true)]);

    script::run(1, &mut bench, 250_000);
    assert_every_pin_moved(&[bench]);
}
