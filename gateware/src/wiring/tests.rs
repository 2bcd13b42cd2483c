use stepgate_protocol::design::{Laser, Scanner, Stepper};
use stepgate_protocol::{Design, Input, Interlock, Outputs, Switch};

use super::*;

fn engraver(axes: usize) -> Design {
    let mut design = Design::new(48_000_000);
    design.steppers[..axes].fill(Some(Stepper::with_timing(96)));
    design.laser = Some(Laser::default());
    design.interlocks = vec![Interlock::EmergencyStop];
    design
}

fn assign(board: &str, design: &Design, pins: &str) -> Result<Wiring, String> {
    let settings = toml::from_str(pins).map_err(|error| error.to_string())?;
    Wiring::assign(
        &Board::built_in(board).unwrap(),
        design,
        &settings,
        &UserModules::default(),
    )
    .map_err(|error| error.to_string())
}

fn wire<'a>(wiring: &'a Wiring, name: &str) -> &'a Wire {
    let signal = Signal::named(name).unwrap();
    let mut wires = wiring.wires.iter();
    wires.find(|wire| wire.signal == signal).unwrap()
}

#[test]
fn signals_keep_their_pads_when_the_machine_grows() {
    let mut large = engraver(4);
    large.scanner = Some(Scanner::default());
    large.switches = vec![Switch::Home(0), Switch::Probe];
    for board in Board::BUILT_IN {
        let [small, large] =
            [&engraver(2), &large].map(|design| assign(board, design, "").unwrap());
        for before in &small.wires {
            assert_eq!(before.pad, wire(&large, &before.signal.to_string()).pad);
        }
    }
}

#[test]
fn a_chosen_pad_moves_its_default_signal_elsewhere() {
    let wiring = assign("icebreaker", &engraver(2), "y_dir = 'pmod2.1'\nestop = 2").unwrap();
    assert_eq!(wire(&wiring, "y_dir").pad.pad, "27");
    assert_eq!(wire(&wiring, "estop").pad.pad, "2");
    for (index, wire) in wiring.wires.iter().enumerate() {
        let earlier = &wiring.wires[..index];
        assert!(earlier.iter().all(|other| other.pad != wire.pad));
    }
}

#[test]
fn the_pads_of_an_absent_laser_are_lent_last() {
    let mut mill = engraver(6);
    mill.laser = None;
    let wiring = assign("icebreaker", &mill, "").unwrap();
    let mut defaults = wiring.wires.iter().flat_map(|wire| &wire.pad.signals);
    assert!(!defaults.any(|name| name.starts_with("laser") || name.starts_with("spindle")));
}

#[test]
fn a_placed_output_that_the_design_lacks_keeps_its_pad() {
    let wiring = assign("icebreaker", &engraver(6), "laser_pulse = 4").unwrap();
    let on_pad: Vec<_> = wiring
        .wires
        .iter()
        .filter(|wire| wire.pad.pad == "4")
        .collect();
    assert!(matches!(on_pad[..], [Wire { used: false, .. }]));
}

#[test]
fn an_interlock_always_opens_when_its_wire_breaks() {
    for board in ["icebreaker", "ulx3s"] {
        let mut allowed = Vec::new();
        for invert in [false, true] {
            for pull in ["", "pull = 'up'", "pull = 'down'", "pull = 'none'"] {
                let pins = format!("[estop]\ninvert = {invert}\n{pull}");
                if let Ok(wiring) = assign(board, &engraver(1), &pins) {
                    let estop = wire(&wiring, "estop");
                    assert_eq!(estop.pull, if invert { Pull::Down } else { Pull::Up });
                    allowed.push(invert);
                }
            }
        }
        assert_eq!(allowed.len(), if board == "ulx3s" { 4 } else { 2 });
    }
    let vouched = "estop = { pad = 19, invert = true, pull = 'external' }";
    let table = assign("icebreaker", &engraver(1), vouched)
        .unwrap()
        .to_string();
    assert!(table.contains("holds it at 3.3 V; inverted; NEEDS 2.2 kΩ to ground"));
}

#[test]
fn faults_are_told_in_the_machine_files_terms() {
    for (pins, wanted) in [
        (
            "x_stp = 4",
            "pins.x_stp: unknown signal; did you mean `x_step`?",
        ),
        (
            "x_step = 4\ny_dir = 'PMOD1A.1'",
            "pins.y_dir: pad 4 (PMOD1A.1) is taken by pins.x_step",
        ),
        (
            "x_step = 99",
            "the iCEBreaker has no pad `99`; it has 4 (PMOD1A.1), ",
        ),
        ("x_step = 35", "pad 35 is the iCEBreaker's clock"),
        ("estop = 'none'", "only an output can be \"none\""),
        (
            "estop = 'PMOD2.4'",
            "a broken wire might not open this interlock",
        ),
        ("probe = 'LEDR'", "is an LED"),
        ("probe.pull = 'down'", "the iCE40 has no pull-downs"),
        ("x_limit = 'x_hom'", "did you mean `x_home`?"),
        ("x_step = 'y_step'", "only inputs, or enable outputs"),
        ("x_home = 'estop'", "could not tell these two apart"),
        ("probe = 'z_limit'", "could not tell these two apart"),
        ("start = 'hold'", "could not tell these two apart"),
        ("y2_home = 'y_home'", "squaring a gantry"),
        ("x_limit = 'y_limit'\ny_limit = 'x_limit'", "in a circle"),
        (
            "x_home = 4\nx_limit = { pad = 4, invert = true }",
            "the same `invert`",
        ),
        ("estop = 'door'", "this machine has no `door`"),
        (
            "estop = 'x_limit'\nx_limit = 'hc165.0'",
            "estop needs a pad of the FPGA",
        ),
        ("coupling2 = 'hc165.0'", "needs a pad of the FPGA"),
        ("flood = 'hc165.0'", "an output needs a 74HC595"),
        ("flood = 'hc595.32'", "to \"hc595.31\""),
        ("user_out0 = 42", "a module of your own cannot drive"),
        ("x_step = 1.5", "a pad's number or its name"),
    ] {
        let message = assign("icebreaker", &engraver(2), pins).unwrap_err();
        assert!(message.contains(wanted), "{message}");
    }
    let message = assign("icebreaker", &Design::with_every_block(48_000_000), "").unwrap_err();
    assert!(message.starts_with("board: the iCEBreaker has no pad left for "));
}

#[test]
fn the_pins_section_reproduces_the_wiring_and_any_change_shows() {
    let fingerprint = |pins: &str| assign("ulx3s", &engraver(6), pins).unwrap().fingerprint();
    let pins = "estop.invert = true\nx_dir = 'GP9'\ny_dir = 'none'\nc_step.pull = 'up'";
    let section = assign("ulx3s", &engraver(6), pins).unwrap().pins_section();
    let frozen = section.strip_prefix("[pins]").unwrap();
    assert_eq!(fingerprint(frozen), fingerprint(pins));
    for line in pins.lines() {
        assert_ne!(fingerprint(line), fingerprint(""), "{line}");
    }
}

#[test]
fn nothing_that_is_timed_or_guards_or_starts_a_tool_goes_on_a_shift_register() {
    let mut allowed = Vec::new();
    for signal in Signal::of(&Design::with_every_block(48_000_000)) {
        let part = if signal.is_input() { 165 } else { 595 };
        let pins: PinSettings = toml::from_str(&format!("{signal} = 'hc{part}.9'")).unwrap();
        if pins.check(&Board::default()).is_ok() {
            allowed.push(signal.to_string());
        }
    }
    allowed.retain(|name| !name.starts_with("aux") || name.starts_with("aux_"));
    assert_eq!(
        allowed.join(" "),
        "y_enable mist flood busy x_home y2_home z_limit probe"
    );
}

#[test]
fn signals_share_a_pad_by_its_name_or_by_each_other_s_and_stay_so_when_frozen() {
    let mut design = engraver(2);
    (design.steppers.iter_mut().flatten()).for_each(|stepper| stepper.enable = true);
    design.switches = vec![
        Switch::Home(0),
        Switch::Limit(0),
        Switch::Limit(1),
        Switch::Start,
    ];
    design.outputs = Outputs::FLOOD;
    let pins = "x_home.invert = true\nx_limit = 'x_home'\ny_limit = 'x_limit'\n\
                x_enable = 21\ny_enable = 'PMOD2.3'\nstart = 'hc165.8'\nflood = 'hc595.1'";
    let wiring = assign("icebreaker", &design, pins).unwrap();
    for (name, pad, owner) in [("y_limit", "4", "x_home"), ("y_enable", "21", "x_enable")] {
        let wire = wire(&wiring, name);
        assert_eq!((&*wire.pad.pad, &*wire.owner.to_string()), (pad, owner));
    }
    assert!(wire(&wiring, "y_limit").invert);
    assert_eq!(wiring.chain_bits(), [8, 16]);
    assert!(
        wiring.to_string().contains("hc165.8    chip 2 pin 11"),
        "{wiring}"
    );
    let section = wiring.pins_section();
    for pins in [pins, section.strip_prefix("[pins]").unwrap()] {
        let again = assign("icebreaker", &design, pins).unwrap();
        assert_eq!(again.fingerprint(), wiring.fingerprint());
        let settings: PinSettings = toml::from_str(pins).unwrap();
        let line = design.switches[..3].iter().copied().map(Input::Switch);
        assert_eq!(
            settings.shared_inputs(&Board::default(), &design),
            [Vec::from_iter(line)]
        );
    }
}

#[test]
fn a_fibre_laser_s_lines_get_clean_pads_and_all_ask_for_a_resistor() {
    let mut design = engraver(4);
    design.scanner = Some(Scanner::default());
    design.laser = Design::with_every_block(48_000_000).laser;
    design.laser.as_mut().unwrap().dac = None;
    let wiring = assign("ulx3s", &design, "").unwrap();
    let mut rows = wiring.connections();
    rows.retain(|row| row.signal.starts_with("laser") || row.signal.ends_with("step"));
    assert_eq!(rows.len(), 18);
    for row in rows {
        assert_eq!(
            wire(&wiring, &row.signal).pad.kind,
            PadKind::Free,
            "{row:?}"
        );
        assert!(row.note.contains("NEEDS 2.2 kΩ to ground"), "{row:?}");
    }
}
