//! The words that no code of ours uses: which may pass, and which leave the path in doubt.

use super::Core;
use crate::error::{Fault, Outcome};
use crate::syntax::{AXIS_LETTERS, Block, Group};
use crate::{ErrorKind, WarningKind};

impl Core {
    #[cold]
    pub(super) fn unused_words(&mut self, block: &mut Block) -> Outcome {
        while let Some(letter) = block.unused() {
            let (name, spot) = (char::from(letter), block.spot(letter));
            if block.take_bare(letter) {
                let message = || format!("{name} has no number; it is ignored");
                self.warnings
                    .tolerate(WarningKind::BareLetter, spot, message)?;
                continue;
            }
            let value = block.take(letter).unwrap_or(0.0);
            let (message, help) = match letter {
                b'E' if value != 0.0 => (
                    "E is an extruder's word or an exponent, and G-code here has neither",
                    "write numbers out, as in 0.0001; a 3D printer's job cannot run",
                ),
                b'U' | b'V' | b'W' if value != 0.0 => (
                    "there are no U, V or W axes",
                    "use X, Y, Z, A, B and C; for an incremental move use G91",
                ),
                b'U' | b'V' | b'W' if matches!(block.number(Group::NonModal), Some(280 | 300)) => (
                    "there are no U, V or W axes to send home",
                    "name the axis in G91, as in G91 G28 Z0",
                ),
                b'P' if value != 0.0 && block.code(Group::System).is_some() => (
                    "P may choose another controller's extra coordinate system",
                    "use G54 to G59.3 without P",
                ),
                b'P' if value != 0.0 && block.number(Group::Compensation) > Some(400) => (
                    "P may be the tool's radius, as on a Mach controller",
                    "give the diameter, as in G41.1 D6",
                ),
                b'L' if value > 1.0 && matches!(self.state.modal.motion.tenths(), 20 | 30) => (
                    "L may repeat this arc, as on a Haas controller",
                    "give the turns as P, or write each one out",
                ),
                _ => {
                    let message = || format!("{name}{value} has no use here; it is ignored");
                    self.warnings
                        .tolerate(WarningKind::UnusedWord, spot, message)?;
                    continue;
                }
            };
            return Err(Fault::new(ErrorKind::Unsupported, spot, message, help));
        }
        Ok(())
    }
}

/// Gives another machine's code the words that can only be its own, and refuses those in doubt.
pub(super) fn vendor_words(block: &mut Block) -> Outcome {
    let Some(vendor) = block.vendor else {
        return Ok(());
    };
    if block.code(Group::Motion).is_some() || block.code(Group::NonModal).is_some() {
        return Ok(());
    }
    let follows =
        |block: &Block, letter| block.has(letter) && vendor.spot.precedes(block.spot(letter));
    if AXIS_LETTERS.iter().any(|&letter| follows(block, letter)) {
        let message = "the axis words after this unknown code may be its own, or a move";
        let help = "remove the line, or write the move with G0 or G1 on a line of its own";
        return Err(Fault::new(
            ErrorKind::Unsupported,
            vendor.spot,
            message,
            help,
        ));
    }
    if !block.has_codes_beyond(&[]) && !block.has_axes() {
        for &letter in b"DEFHIJKLPQRS" {
            if follows(block, letter) {
                block.take(letter);
            }
        }
    }
    Ok(())
}
