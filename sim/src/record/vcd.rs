//! The pins as a value change dump (IEEE 1364), in nanoseconds.

use std::io::Write;

use stepgate_protocol::{Design, Input};

use super::Sink;
use crate::engine::{Change, Event, Transfer};

const SPI_NAMES: [&str; 4] = ["spi_sck", "spi_mosi", "spi_miso", "spi_cs_n"];

pub(crate) struct Vcd {
    pub sink: Sink,
    clock_hz: u64,
    /// The signal of each output by its bit. The SPI lines are signals 0 to 3.
    outputs: [Option<usize>; 128],
    inputs: Vec<(Input, usize)>,
    levels: Vec<bool>,
    /// Times, signals and levels that wait for MISO, which is known only when its transfer ends.
    waiting: Vec<(u64, usize, bool)>,
    written_ns: u64,
}

/// A signal's short name: printable letters that no reader takes for a keyword or a time.
fn code(signal: usize) -> impl Iterator<Item = u8> {
    const FIRST: u8 = b'%';
    const COUNT: usize = (b'~' - FIRST) as usize;
    let more = (signal >= COUNT).then_some(FIRST + (signal / COUNT) as u8);
    [FIRST + (signal % COUNT) as u8].into_iter().chain(more)
}

impl Vcd {
    pub fn new(writer: Box<dyn Write + Send>, design: &Design) -> Self {
        let mut signals: Vec<_> = SPI_NAMES
            .iter()
            .map(|&name| (name.to_owned(), name == "spi_cs_n"))
            .collect();
        let (mut outputs, mut inputs) = ([None; 128], Vec::new());
        for pin in design.pins() {
            outputs[pin.bit()] = Some(signals.len());
            signals.push((pin.to_string(), pin.reset_level()));
        }
        for input in design.inputs() {
            inputs.push((input, signals.len()));
            signals.push((input.to_string(), false));
        }
        let mut sink = Sink::new("VCD", writer);
        sink.put(|writer| {
            let name_of = |signal| code(signal).map(char::from).collect::<String>();
            writeln!(
                writer,
                "$version stepgate $end\n$timescale 1 ns $end\n$scope module stepgate $end"
            )?;
            for (signal, (name, _)) in signals.iter().enumerate() {
                writeln!(writer, "$var wire 1 {} {name} $end", name_of(signal))?;
            }
            writeln!(writer, "$upscope $end\n$enddefinitions $end\n#0\n$dumpvars")?;
            for (signal, (_, level)) in signals.iter().enumerate() {
                writeln!(writer, "{}{}", u8::from(*level), name_of(signal))?;
            }
            writeln!(writer, "$end")
        });
        let levels = signals.iter().map(|signal| signal.1).collect();
        Self {
            sink,
            clock_hz: design.clock_hz.into(),
            outputs,
            inputs,
            levels,
            waiting: Vec::new(),
            written_ns: 0,
        }
    }

    fn nanoseconds(count: u64, hertz: u64) -> u64 {
        count / hertz * 1_000_000_000 + (count % hertz * 1_000_000_000 + hertz / 2) / hertz
    }

    pub fn outputs(&mut self, events: &[Event]) {
        for event in events {
            if let Change::Edge(pin, level) = event.change
                && let Some(signal) = self.outputs[pin.bit()]
            {
                self.waiting
                    .push((Self::nanoseconds(event.clock, self.clock_hz), signal, level));
            }
        }
    }

    pub fn input(&mut self, clock: u64, input: Input, level: bool) {
        if let Some(&(_, signal)) = self.inputs.iter().find(|known| known.0 == input) {
            self.waiting
                .push((Self::nanoseconds(clock, self.clock_hz), signal, level));
        }
    }

    /// Adds a finished transfer and what came back in it.
    pub fn transfer(&mut self, transfer: &Transfer, answer: &[u8]) {
        let start_ns = Self::nanoseconds(transfer.start, self.clock_hz);
        for half in 0..=transfer.last_half() {
            let time_ns = start_ns + Self::nanoseconds(half, 2 * u64::from(transfer.spi_hz));
            let host = transfer.levels(half);
            let miso = answer
                .get((half / 16) as usize)
                .is_some_and(|byte| byte << (half / 2 % 8) & 0x80 != 0);
            let levels = [host.sck, host.mosi, miso, host.cs_n]
                .into_iter()
                .enumerate();
            self.waiting
                .extend(levels.map(|(signal, level)| (time_ns, signal, level)));
        }
    }

    /// Writes all that has been added. Nothing earlier may follow.
    pub fn flush(&mut self) {
        self.waiting.sort_by_key(|change| change.0);
        for (time_ns, signal, level) in self.waiting.drain(..) {
            if std::mem::replace(&mut self.levels[signal], level) != level {
                let is_later = std::mem::replace(&mut self.written_ns, time_ns) < time_ns;
                self.sink.put(|writer| {
                    if is_later {
                        writeln!(writer, "#{time_ns}")?;
                    }
                    let mut line = [b'0' + u8::from(level)]
                        .into_iter()
                        .chain(code(signal))
                        .chain([b'\n']);
                    line.try_for_each(|byte| writer.write_all(&[byte]))
                });
            }
        }
    }

    /// Ends with a bare time, without which viewers drop the last change.
    pub fn finish(&mut self, clock: u64) {
        self.flush();
        let end_ns = Self::nanoseconds(clock, self.clock_hz).max(self.written_ns + 1);
        self.sink
            .put(|writer| writeln!(writer, "#{end_ns}").and_then(|()| writer.flush()));
    }
}
