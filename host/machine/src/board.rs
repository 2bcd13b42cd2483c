//! `board` and `[pins]`: the FPGA board, and which signal is on which of its pads.

use stepgate_gateware::{Board, PinSettings, Project, Wiring, WiringError};
use stepgate_protocol::{Design, Input};

use super::axis::Moves;
use super::{AXIS_NAMES, KeyError, Machine, error, load};

impl Machine {
    /// The board that the key `board` names.
    pub fn fpga(&self) -> &Board {
        &self.fpga
    }

    /// Every signal's pad. A machine with more signals than pads can still be simulated.
    pub fn wiring(&self) -> Result<Wiring, WiringError> {
        Wiring::assign(
            &self.fpga,
            &self.design(),
            &self.pin_settings(),
            &self.module,
        )
    }

    /// The design on its board.
    #[doc(hidden)]
    pub fn project(&self) -> Result<Project, WiringError> {
        let spi_hz = self.link.spi_clock as u32;
        Ok(Project::new(self.design(), self.wiring()?, spi_hz))
    }

    /// Whether the gateware has Verilog of the builder's own.
    #[doc(hidden)]
    pub fn has_modules(&self) -> bool {
        !self.module.is_empty()
    }

    /// Each set of inputs that are on one pad. `design` is this machine's.
    #[doc(hidden)]
    pub fn shared_inputs(&self, design: &Design) -> Vec<Vec<Input>> {
        self.pins.shared_inputs(&self.fpga, design)
    }

    /// The signals that the virtual machine has the other way up than `[pins]` says.
    pub(super) fn miswired(&self, design: &Design) -> Result<Vec<String>, KeyError> {
        let inverted = self.simulation.inverted.as_deref();
        (self.pins.miswired(&self.fpga, design, inverted))
            .map_err(|why| KeyError::new("simulation.inverted", why))
    }

    /// A lack of pads is left to the commands that need them.
    pub(super) fn check_wiring(&self) -> Result<(), KeyError> {
        let design = self.design();
        (self.module.check(&design)).map_err(|[key, why]| KeyError::new(key, why))?;
        self.miswired(&design)?;
        match self.wiring() {
            Err(error) if error.key != "board" => Err(KeyError::new(error.key, error.message)),
            _ => Ok(()),
        }
    }

    /// `[pins]`, with the direction reversed on each axis that carries the part.
    fn pin_settings(&self) -> PinSettings {
        let mut pins = self.pins.clone();
        for (index, axis) in self
            .axis
            .iter()
            .filter(|(_, axis)| axis.moves == Moves::Part)
        {
            pins.reverse(&format!("{}_dir", AXIS_NAMES[index]));
            if axis.second_motor {
                pins.reverse(&format!("{}2_dir", AXIS_NAMES[index]));
            }
        }
        pins
    }

    /// Gives a design whose blocks are chosen all that depends on the board.
    pub(super) fn fit_to_board(&self, design: &mut Design) {
        design.queue_words = self.fpga.queue_words();
        self.module.add_pads(design);
        if let Ok(wiring) = Wiring::assign(&self.fpga, design, &self.pin_settings(), &self.module) {
            let options = design.options();
            design.wiring = wiring.fingerprint();
            design.change_options(|fresh| *fresh = options);
        }
    }

    pub(super) fn load_board(&mut self) -> Result<(), KeyError> {
        self.fpga = match Board::built_in(&self.board) {
            Some(board) => board,
            None => self
                .read_board()
                .map_err(|why| KeyError::new("board", why))?,
        };
        let read = |file: &std::path::Path| {
            let path = self.folder.join(file);
            load::read(&path).map_err(|why| format!("cannot read {}: {why}", path.display()))
        };
        (self.module.load(read)).map_err(|[key, why]| KeyError::new(key, why))?;
        self.pins
            .check(&self.fpga)
            .map_err(|error| KeyError::new(error.key, error.message))
    }

    fn read_board(&self) -> Result<Board, String> {
        let path = self.resolve(&self.board);
        if self.board.is_empty() || !path.exists() {
            let known = Board::BUILT_IN;
            let nearest = error::nearest(&self.board, known.iter().copied());
            let hint = nearest.map_or(".".into(), |name| format!("; did you mean `{name}`?"));
            return Err(format!(
                "`{}` is neither a board file nor a built-in board{hint} Built in are: {}",
                self.board,
                known.join(", ")
            ));
        }
        let in_file = |why: &dyn std::fmt::Display| format!("{}: {why}", path.display());
        let text = load::read(&path).map_err(|why| in_file(&why))?;
        Board::parse(&text).map_err(|why| in_file(&why))
    }
}
