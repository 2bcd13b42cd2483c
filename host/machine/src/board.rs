//! `board` and `[pins]`: the FPGA board, and which signal is on which of its pads.

use stepgate_gateware::{Board, PinSettings, Wiring, WiringError};
use stepgate_protocol::Design;

use super::axis::Moves;
use super::{AXIS_NAMES, KeyError, Machine, error, load};

impl Machine {
    /// The board that the key `board` names.
    pub fn fpga(&self) -> &Board {
        &self.fpga
    }

    /// Every signal's pad. A machine with more signals than pads can still be simulated.
    pub fn wiring(&self) -> Result<Wiring, WiringError> {
        Wiring::assign(&self.fpga, &self.design(), &self.pin_settings())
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
        if let Ok(wiring) = Wiring::assign(&self.fpga, design, &self.pin_settings()) {
            design.wiring = wiring.fingerprint();
        }
    }

    pub(super) fn load_board(&mut self) -> Result<(), KeyError> {
        self.fpga = match Board::built_in(&self.board) {
            Some(board) => board,
            None => self
                .read_board()
                .map_err(|why| KeyError::new("board", why))?,
        };
        self.pins
            .check(&self.fpga)
            .map_err(|error| KeyError::new(error.key, error.message))
    }

    fn read_board(&self) -> Result<Board, String> {
        let path = self.resolve(&self.board);
        if self.board.is_empty() || !path.exists() {
            let known = Board::BUILT_IN;
            let nearest = error::nearest(&self.board, known.iter().copied());
            return Err(format!(
                "`{}` is neither a board file nor a built-in board; did you mean `{}`? Built in are: {}",
                self.board,
                nearest.unwrap_or_default(),
                known.join(", ")
            ));
        }
        let in_file = |why: &dyn std::fmt::Display| format!("{}: {why}", path.display());
        let text = load::read(&path).map_err(|why| in_file(&why))?;
        Board::parse(&text).map_err(|why| in_file(&why))
    }
}
