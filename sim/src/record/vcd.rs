//! The pins as a value change dump (IEEE 1364), in nanoseconds.

use std::io::{self, Write};

use stepgate_protocol::{Design, Input};

use super::Sink;
use super::values::{Kind, Values};
use crate::decode::Decoded;
use crate::engine::{Change, Event, Transfer};

const SPI_NAMES: [&str; 4] = ["spi_sck", "spi_mosi", "spi_miso", "spi_cs_n"];

/// What a VCD holds besides the pins, and for which time.
#[derive(Clone, Copy, Debug, Default)]
pub struct VcdOptions {
    /// Whether it has the values that are decoded from the pins.
    pub values: bool,
    /// Its start, in seconds from the board's reset.
    pub from_s: f64,
    /// Its end, if that is not the simulation's.
    pub to_s: Option<f64>,
}

pub(crate) struct Vcd {
    pub sink: Sink,
    clock_hz: u64,
    /// The signal of each output by its bit. The SPI lines are signals 0 to 3.
    outputs: [Option<usize>; 128],
    inputs: Vec<(Input, usize)>,
    values: Option<Values>,
    /// Each signal's kind and present value.
    signals: Vec<(Kind, u64)>,
    /// Times, signals and values that wait for MISO, which is known only when its transfer ends.
    waiting: Vec<(u64, usize, u64)>,
    window_ns: [u64; 2],
    /// None until the values at the window's start have been written.
    written_ns: Option<u64>,
}

/// A signal's short name: printable letters that no reader takes for a keyword or a time.
fn code(signal: usize) -> impl Iterator<Item = u8> {
    const FIRST: u8 = b'%';
    const COUNT: usize = (b'~' - FIRST) as usize;
    let more = (signal >= COUNT).then_some(FIRST + (signal / COUNT) as u8);
    [FIRST + (signal % COUNT) as u8].into_iter().chain(more)
}

fn write_value(writer: &mut impl Write, signal: usize, kind: Kind, value: u64) -> io::Result<()> {
    match kind {
        Kind::Bit => writer.write_all(&[b'0' + value as u8])?,
        Kind::Bits(width) => write!(writer, "b{:b} ", value & u64::MAX >> (64 - width))?,
        Kind::Real => write!(writer, "r{} ", f64::from_bits(value))?,
    }
    (code(signal).chain([b'\n'])).try_for_each(|byte| writer.write_all(&[byte]))
}

impl Vcd {
    pub fn new(writer: Box<dyn Write + Send>, design: &Design, options: VcdOptions) -> Self {
        let mut signals: Vec<_> = SPI_NAMES
            .iter()
            .map(|&name| (name.to_owned(), Kind::Bit, u64::from(name == "spi_cs_n")))
            .collect();
        let (mut outputs, mut inputs) = ([None; 128], Vec::new());
        for pin in design.pins() {
            outputs[pin.bit()] = Some(signals.len());
            signals.push((pin.to_string(), Kind::Bit, pin.reset_level().into()));
        }
        for input in design.inputs() {
            inputs.push((input, signals.len()));
            signals.push((input.to_string(), Kind::Bit, 0));
        }
        let values = options
            .values
            .then(|| Values::declare(design, &mut signals));
        let mut sink = Sink::new("VCD", writer);
        sink.put(|writer| {
            writeln!(
                writer,
                "$version stepgate $end\n$timescale 1 ns $end\n$scope module stepgate $end"
            )?;
            for (signal, (name, kind, _)) in signals.iter().enumerate() {
                let code: String = code(signal).map(char::from).collect();
                match kind {
                    Kind::Bit => writeln!(writer, "$var wire 1 {code} {name} $end")?,
                    Kind::Bits(width) => {
                        writeln!(writer, "$var integer {width} {code} {name} $end")?
                    }
                    Kind::Real => writeln!(writer, "$var real 64 {code} {name} $end")?,
                }
            }
            writeln!(writer, "$upscope $end\n$enddefinitions $end")
        });
        let window_s = [options.from_s, options.to_s.unwrap_or(f64::INFINITY)];
        Self {
            sink,
            clock_hz: design.clock_hz.into(),
            outputs,
            inputs,
            values,
            signals: signals.iter().map(|it| (it.1, it.2)).collect(),
            waiting: Vec::new(),
            window_ns: window_s.map(|seconds| (seconds * 1e9).round() as u64),
            written_ns: None,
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
                let time_ns = Self::nanoseconds(event.clock, self.clock_hz);
                self.waiting.push((time_ns, signal, level.into()));
                if let Some(values) = &mut self.values {
                    let changed = values.edge(pin, level);
                    (self.waiting).extend(changed.map(|(signal, value)| (time_ns, signal, value)));
                }
            }
        }
    }

    pub fn decoded(&mut self, clock: u64, decoded: Decoded) {
        if let Some(values) = &mut self.values {
            let time_ns = Self::nanoseconds(clock, self.clock_hz);
            values.decoded(decoded, |signal, value| {
                self.waiting.push((time_ns, signal, value))
            });
        }
    }

    pub fn input(&mut self, clock: u64, input: Input, level: bool) {
        if let Some(&(_, signal)) = self.inputs.iter().find(|known| known.0 == input) {
            self.waiting.push((
                Self::nanoseconds(clock, self.clock_hz),
                signal,
                level.into(),
            ));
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
                .extend(levels.map(|(signal, level)| (time_ns, signal, level.into())));
        }
        let alarms = self.values.as_ref().and_then(|it| it.alarms(answer));
        (self.waiting).extend(alarms.map(|(signal, value)| (start_ns, signal, value)));
    }

    /// Writes every signal as it is at the window's start, unless that has been done.
    fn open_window(&mut self) -> u64 {
        *self.written_ns.get_or_insert_with(|| {
            self.sink.put(|writer| {
                writeln!(writer, "#{}\n$dumpvars", self.window_ns[0])?;
                for (signal, &(kind, value)) in self.signals.iter().enumerate() {
                    write_value(writer, signal, kind, value)?;
                }
                writeln!(writer, "$end")
            });
            self.window_ns[0]
        })
    }

    /// Writes all that has been added. Nothing earlier may follow.
    pub fn flush(&mut self) {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.sort_by_key(|change| change.0);
        let [from_ns, to_ns] = self.window_ns;
        for (time_ns, signal, value) in waiting.drain(..) {
            let (kind, before) = self.signals[signal];
            if time_ns > to_ns || value == before {
                continue;
            }
            if time_ns >= from_ns {
                let written_ns = self.open_window();
                self.written_ns = Some(written_ns.max(time_ns));
                self.sink.put(|writer| {
                    if written_ns < time_ns {
                        writeln!(writer, "#{time_ns}")?;
                    }
                    write_value(writer, signal, kind, value)
                });
            }
            self.signals[signal].1 = value;
        }
        self.waiting = waiting;
    }

    /// Ends with a bare time, without which viewers drop the last change.
    pub fn finish(&mut self, clock: u64) {
        self.flush();
        let end_ns = Self::nanoseconds(clock, self.clock_hz).min(self.window_ns[1]);
        let end_ns = end_ns.max(self.open_window() + 1);
        self.sink
            .put(|writer| writeln!(writer, "#{end_ns}").and_then(|()| writer.flush()));
    }
}
