//! Origins, home positions and tools: G10, G28, G30, G40 to G43, G52 and G92.

use super::Core;
use super::state::in_range;
use crate::error::{Fault, Outcome};
use crate::syntax::{AXIS_LETTERS, Block, Group};
use crate::{AXES, ErrorKind, Feed, Plane, Position, Side, Tool, WarningKind, limits};

impl Core {
    pub(super) fn non_modal(&mut self, block: &mut Block) -> Outcome {
        let Some(code) = block.code(Group::NonModal).filter(|code| code.number != 40) else {
            return Ok(());
        };
        self.forbid_compensation(block, Group::NonModal, "this code")?;
        if matches!(code.number, 100 | 280 | 300 | 520 | 920) {
            self.claim_axes(block, matches!(code.number, 280 | 300))?;
        }
        let stored = &mut self.state.stored;
        match code.number {
            100 => self.set_table(block)?,
            280 => self.go_home(block, self.state.stored.g28)?,
            300 => self.go_home(block, self.state.stored.g30)?,
            281 => stored.g28 = self.state.position,
            301 => stored.g30 = self.state.position,
            520 | 920 => self.shift_origin(block, code.number == 520)?,
            921 => (stored.g92, stored.g92_suspended) = (Position::default(), false),
            tenths => stored.g92_suspended = tenths == 922,
        }
        Ok(())
    }

    /// Only one code may use the axis words. Fanuc programs write G0 beside G28 all the same.
    fn claim_axes(&mut self, block: &Block, is_rapid: bool) -> Outcome {
        match block.code(Group::Motion).filter(|_| block.has_axes()) {
            Some(code) if code.number == 0 && is_rapid => {
                let message = || "G0 beside G28 or G30; it only sets the mode".into();
                self.warnings
                    .tolerate(WarningKind::Dialect, code.spot, message)
            }
            Some(code) if code.number != 800 => {
                let message = "two codes on this line want the axis words";
                let help = "give each a line of its own";
                Err(Fault::new(
                    ErrorKind::AxisConflict,
                    code.spot,
                    message,
                    help,
                ))
            }
            _ => Ok(()),
        }
    }

    /// The axis words in millimetres and degrees, with no offset.
    fn take_axes(&self, block: &mut Block) -> Outcome<[Option<f64>; AXES]> {
        let mut values = [None; AXES];
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate() {
            if let Some(value) = block.take(letter) {
                let value = value * self.state.modal.scale(axis);
                values[axis] = Some(in_range(axis, value, block.spot(letter))?);
            }
        }
        Ok(values)
    }

    /// Through the point of the axis words, then home on the axes named, or on all.
    fn go_home(&mut self, block: &mut Block, home: Position) -> Outcome {
        if block.has(b'P') {
            let (message, help) = ("there is no choice of home by P", "move there with G53");
            if block.take(b'P') != Some(2.0) || block.number(Group::NonModal) != Some(300) {
                return Err(block.fault(ErrorKind::Unsupported, b'P', message, help));
            }
        }
        let mut named = AXIS_LETTERS.map(|letter| block.has(letter));
        for (named, letter) in named.iter_mut().zip(AXIS_LETTERS) {
            if block.take_bare(letter) {
                let message = || "G28 names an axis without a number; it goes straight home".into();
                self.warnings
                    .tolerate(WarningKind::BareLetter, block.spot(letter), message)?;
                *named = true;
            }
        }
        let mut point = self.target(block)?;
        self.go(point, Feed::Rapid)?;
        for axis in (0..AXES).filter(|&axis| named[axis] || named == [false; AXES]) {
            point[axis] = in_range(axis, home[axis], block.code_spot(Group::NonModal))?;
        }
        self.go(point, Feed::Rapid)
    }

    /// G52 gives the shift itself, and G92 the coordinates that the present point should have.
    fn shift_origin(&mut self, block: &mut Block, direct: bool) -> Outcome {
        let spot = block.code_spot(Group::NonModal);
        // `G92 E0` alone is a printer's habit, found in laser jobs too.
        if block.peek(b'E') == Some(0.0) {
            block.take(b'E');
            let message = || "G92 E0 is for an extruder; it is ignored".into();
            self.warnings
                .tolerate(WarningKind::Dialect, spot, message)?;
        } else if !block.has_axes() {
            let (message, help) = (
                "this code has no axis words",
                "to clear the shift write G92.1",
            );
            return Err(Fault::new(ErrorKind::NoAxisWords, spot, message, help));
        }
        let values = self.take_axes(block)?;
        let state = &mut self.state;
        state.stored.g92 = std::array::from_fn(|axis| match values[axis] {
            None => state.g92(axis),
            Some(shift) if direct => shift,
            Some(value) => state.position[axis] - value - state.origin(axis) + state.g92(axis),
        });
        state.stored.g92_suspended = false;
        if values[2].is_some() && !direct {
            self.note_zero(None);
        }
        Ok(())
    }

    fn set_table(&mut self, block: &mut Block) -> Outcome {
        let table = block.take_whole(b'L', u32::MAX)?;
        let (Some(table), Some(entry)) = (table, block.take_whole(b'P', u32::MAX)?) else {
            return Err(block.missing(Group::NonModal, "G10 needs L and P"));
        };
        let values = self.take_axes(block)?;
        match table {
            2 | 20 => self.set_system(block, entry, table == 20, values),
            1 | 10 | 11 => self.set_tool(block, entry, table, values),
            _ => {
                let help = "there are L1, L10 and L11 for tools, and L2 and L20 for origins";
                let message = format!("G10 L{table} is not supported");
                Err(block.fault(ErrorKind::Unsupported, b'L', message, help))
            }
        }
    }

    fn set_system(
        &mut self,
        block: &mut Block,
        entry: u32,
        from_here: bool,
        values: [Option<f64>; AXES],
    ) -> Outcome {
        let state = &mut self.state;
        let system = match entry {
            0 => state.modal.system,
            1..=9 => entry as usize - 1,
            _ => {
                let message = format!("there is no coordinate system {entry}");
                let help = "P1 to P9 are G54 to G59.3, and P0 is the one in use";
                return Err(block.fault(ErrorKind::CoordinateSystem, b'P', message, help));
            }
        };
        if block.take(b'R').is_some_and(|degrees| degrees != 0.0) {
            let message = "a coordinate system cannot be rotated";
            let help = "rotate the job in the CAM program";
            return Err(block.fault(ErrorKind::Unsupported, b'R', message, help));
        }
        for (axis, value) in values.into_iter().enumerate() {
            let tool = state.modal.tool_offset[axis] + state.head_shift[axis];
            let here = state.position[axis] - state.g92(axis) - tool;
            if let Some(value) = value {
                state.stored.systems[system][axis] = if from_here { here - value } else { value };
            }
        }
        // An origin that is given as a number may still come from a probe.
        if values[2].is_some() && (from_here || state.probe.tripped) {
            self.note_zero(Some(system));
        }
        Ok(())
    }

    fn set_tool(
        &mut self,
        block: &mut Block,
        number: u32,
        table: u32,
        mut values: [Option<f64>; AXES],
    ) -> Outcome {
        let state = &mut self.state;
        let mut tool = state.tool(number);
        if let Some(z) = values[2].take() {
            // L10 and L11 choose the length that makes the present point Z, in G5x or in G59.3.
            tool.length = match table {
                1 => z,
                10 => state.position[2] - state.origin(2) + state.modal.tool_offset[2] - z,
                _ => state.position[2] - state.stored.systems[8][2] - z,
            };
        }
        if let Some(radius) = block.take(b'R') {
            tool.diameter = in_range(
                0,
                2.0 * radius * state.modal.mm_per_unit(),
                block.spot(b'R'),
            )?;
        }
        let sideways = values
            .iter()
            .flatten()
            .any(|&value| value != 0.0 || table != 1);
        let (kind, message, help) = if sideways {
            let help = "give Z and R; for other offsets use G43.1";
            (
                ErrorKind::Unsupported,
                "a tool has only a length and a radius",
                help,
            )
        } else if number == 0 {
            (
                ErrorKind::OutOfRange,
                "tool 0 is the empty spindle",
                "number tools from P1",
            )
        } else if state.stored.tools.len() >= limits::NAMES {
            (
                ErrorKind::Limit,
                "the tool table is full",
                "remove tools from its file",
            )
        } else {
            state.stored.tools.insert(number, tool);
            return Ok(());
        };
        Err(Fault::new(
            kind,
            block.code_spot(Group::NonModal),
            message,
            help,
        ))
    }

    /// The tool that a D or H word names, or else the one in the spindle.
    fn named_tool(&mut self, block: &mut Block, letter: u8) -> Outcome<Tool> {
        let number = block
            .take_whole(letter, u32::MAX)?
            .unwrap_or(self.state.modal.tool);
        let tools = &self.state.stored.tools;
        // With no table at all, Z is zeroed for each tool and G43 is expected to do nothing.
        if number != 0 && !tools.contains_key(&number) && (letter == b'D' || !tools.is_empty()) {
            self.warnings.advise(WarningKind::UnknownTool, || {
                format!(
                    "tool {number} is not in the tool table; its length and diameter count as 0"
                )
            });
        }
        Ok(self.state.tool(number))
    }

    pub(super) fn set_tool_length(&mut self, block: &mut Block) -> Outcome {
        let Some(tenths) = block.number(Group::ToolLength) else {
            return Ok(());
        };
        let mut offset = self.state.modal.tool_offset;
        match tenths {
            490 => offset = self.plain_tool_offset(),
            430 => {
                offset = [
                    0.0,
                    0.0,
                    self.named_tool(block, b'H')?.length,
                    0.0,
                    0.0,
                    0.0,
                ]
            }
            432 if block.has(b'H') => offset[2] += self.named_tool(block, b'H')?.length,
            _ => {
                self.claim_axes(block, false)?;
                for (offset, value) in offset.iter_mut().zip(self.take_axes(block)?) {
                    let base = if tenths == 432 { *offset } else { 0.0 };
                    *offset = value.map_or(*offset, |value| base + value);
                }
            }
        }
        self.state.modal.tool_offset = offset;
        Ok(())
    }

    pub(super) fn set_compensation(&mut self, block: &mut Block) -> Outcome {
        let Some(code) = block.code(Group::Compensation) else {
            return Ok(());
        };
        let diameter = match code.number {
            400 => return self.cancel_compensation(),
            410 | 420 => self.named_tool(block, b'D')?.diameter,
            _ => {
                let message = "G41.1 and G42.1 need the tool's diameter as D";
                let given = block.take(b'D');
                let given = given.ok_or_else(|| block.missing(Group::Compensation, message))?;
                given * self.state.modal.mm_per_unit()
            }
        };
        let side = if code.number < 420 {
            Side::Left
        } else {
            Side::Right
        };
        let wanted = Some((side, in_range(0, diameter, code.spot)? / 2.0));
        if wanted != self.state.modal.compensation {
            self.forbid_compensation(block, Group::Compensation, "another G41 or G42")?;
        }
        if self.state.modal.plane == Plane::Yz && diameter != 0.0 {
            let (message, help) = ("there is no cutter compensation in G19", "use G17 or G18");
            return Err(Fault::new(
                ErrorKind::Compensation,
                code.spot,
                message,
                help,
            ));
        }
        self.state.modal.compensation = wanted;
        Ok(())
    }

    pub(super) fn cancel_compensation(&mut self) -> Outcome {
        self.state.modal.compensation = None;
        self.output.compensator.finish(&mut self.output.ready)
    }

    /// With a tool of no diameter, compensation changes nothing and so forbids nothing.
    pub(super) fn forbid_compensation(&self, block: &Block, group: Group, what: &str) -> Outcome {
        if self.tool_side_offset() == 0.0 {
            return Ok(());
        }
        let message = format!("{what} is not possible during cutter compensation");
        let help = "end compensation with G40 first";
        Err(Fault::new(
            ErrorKind::Compensation,
            block.code_spot(group),
            message,
            help,
        ))
    }
}
