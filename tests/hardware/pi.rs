//! A Raspberry Pi's SPI and GPIO drivers, answering the program's ioctls from the simulator.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use stepgate::machine::{EngineKind, Machine};
use stepgate_protocol::Link;
use stepgate_sim::Simulator;

use super::ice40::Ice40;
use crate::support::{Outcome, Sandbox, repository};

const RESET_GPIO: u32 = 5;
const SELECT_GPIO: u32 = 6;
const DONE_GPIO: u32 = 25;
/// The header's chip is not the first, as on a Raspberry Pi 5 with some kernels.
const CHIPS: [&str; 2] = ["gpio-brcmstb@107d508500", "pinctrl-rp1"];
/// A loaded test machine must not look like a host that has died.
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// What is wrong with the wires.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    None,
    MisoStuck(u8),
    MisoLateAbove(u32),
    MosiOpen,
    MosiOnMiso,
    ResetOpen,
    SelectOpen,
    /// An LED holds CDONE too low to be read as high.
    DoneClamped,
}

pub struct Pi {
    pub folder: Sandbox,
    pub simulator: Simulator,
    pub fpga: Ice40,
    pub flaw: Flaw,
    /// The driver's `bufsiz`.
    pub most_bytes: usize,
    pub longest_transfer: usize,
    /// A bit for each GPIO line that is an output.
    pub driven_lines: u64,
    machine: String,
    listener: UnixListener,
    last_transfer: Instant,
}

impl Pi {
    /// With a board that is running the gateware of a built-in machine.
    pub fn new(machine: &str) -> Self {
        let folder = Sandbox::new();
        fs::create_dir(folder.path("dev")).unwrap();
        for device in ["spidev0.0", "gpiochip0", "gpiochip1"] {
            folder.write(&format!("dev/{device}"), "");
        }
        let mut cc = Command::new("cc");
        cc.args([
            "-shared",
            "-fPIC",
            &repository("tests/hardware/shim.c"),
            "-ldl",
            "-o",
        ]);
        Outcome::of(cc.arg(folder.path("shim.so"))).success();
        let simulator = Machine::load(machine, &[""; 0])
            .unwrap()
            .simulator(EngineKind::Model);
        Self {
            listener: UnixListener::bind(folder.path("dev/kernel")).unwrap(),
            folder,
            simulator: simulator.unwrap(),
            fpga: Ice40::running(),
            flaw: Flaw::None,
            most_bytes: 4096,
            longest_transfer: 0,
            driven_lines: 0,
            machine: machine.to_owned(),
            last_transfer: Instant::now(),
        }
    }

    /// The program, with this Pi's devices and machine.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.folder.command(args);
        command.args([
            "--machine",
            &self.machine,
            "--set",
            "link.device=dev/spidev0.0",
        ]);
        command.env("LD_PRELOAD", self.folder.path("shim.so"));
        command.env("FAKE_DEV", self.folder.path("dev"));
        command
    }

    pub fn run(&mut self, args: &[&str]) -> Outcome {
        self.serve(self.command(args))
    }

    pub fn serve(&mut self, mut command: Command) -> Outcome {
        let program = thread::spawn(move || Outcome::of(&mut command));
        self.listener.set_nonblocking(true).unwrap();
        while !program.is_finished() {
            match self.listener.accept() {
                Ok((mut stream, _)) => while self.answer(&mut stream).is_ok() {},
                Err(_) => thread::sleep(Duration::from_millis(2)),
            }
        }
        program.join().unwrap()
    }

    fn answer(&mut self, stream: &mut UnixStream) -> std::io::Result<()> {
        let mut header = [0; 12];
        stream.read_exact(&mut header)?;
        let [request, subject, size] = [0, 4, 8].map(|at| word(&header, at));
        let mut data = vec![0; size as usize];
        stream.read_exact(&mut data)?;
        let [number, driver, ..] = request.to_le_bytes();
        let result = match driver {
            b'k' => self.spi(number, subject, &mut data),
            _ => self.gpio(number, subject, &mut data),
        };
        match result {
            Ok(()) => stream.write_all(&[&[0; 4][..], &data].concat()),
            Err(errno) => stream.write_all(&errno.to_ne_bytes()),
        }
    }

    fn spi(&mut self, number: u8, hertz: u32, data: &mut [u8]) -> Result<(), i32> {
        match number {
            0 if data.len() > self.most_bytes => return Err(libc::EMSGSIZE),
            0 => self.transfer(hertz, data),
            1 => assert_eq!(data, [0], "the mode"),
            3 => assert_eq!(data, [8], "the bits in a word"),
            4 => assert_ne!(word(data, 0), 0, "the clock"),
            _ => return Err(libc::ENOTTY),
        }
        Ok(())
    }

    fn transfer(&mut self, hertz: u32, data: &mut [u8]) {
        self.longest_transfer = self.longest_transfer.max(data.len());
        let mut out = data.to_vec();
        match self.flaw {
            Flaw::MosiOnMiso => return,
            Flaw::MosiOpen => out.fill(0),
            _ => data.fill(0),
        }
        if self.fpga.is_running() {
            let pause = self.last_transfer.elapsed().min(LONGEST_PAUSE);
            self.simulator.wait(pause).unwrap();
            self.simulator.transfer(&out, data).unwrap();
            self.last_transfer = Instant::now();
        }
        self.fpga.clock_in(&out, hertz);
        match self.flaw {
            Flaw::MisoStuck(level) => data.fill(level),
            Flaw::MisoLateAbove(limit) if hertz > limit => {
                let mut carried = 0;
                for byte in data {
                    (*byte, carried) = (carried << 7 | *byte >> 1, *byte & 1);
                }
            }
            _ => {}
        }
    }

    /// The offsets are those of the structures in linux/gpio.h.
    fn gpio(&mut self, number: u8, subject: u32, data: &mut [u8]) -> Result<(), i32> {
        match number {
            1 => {
                let label = CHIPS[subject as usize];
                data.fill(0);
                data[32..32 + label.len()].copy_from_slice(label.as_bytes());
                data[64] = 54;
            }
            3 => {
                assert_eq!(CHIPS[subject as usize], "pinctrl-rp1");
                let (line, is_output) = (word(data, 0), word(data, 256) & 2 != 0);
                assert!(!is_output || line != DONE_GPIO);
                // A line stays as it was last asked for, even after the program has ended.
                self.driven_lines = self.driven_lines & !(1 << line) | u64::from(is_output) << line;
                if is_output {
                    self.drive(line, data[260] != 0);
                }
            }
            8 if self.flaw == Flaw::DoneClamped => data[0] = 0,
            8 => data[0] = u8::from(subject == DONE_GPIO && self.fpga.done()),
            9 => self.drive(subject, data[0] != 0),
            _ => return Err(libc::ENOTTY),
        }
        Ok(())
    }

    fn drive(&mut self, line: u32, high: bool) {
        match line {
            RESET_GPIO if self.flaw != Flaw::ResetOpen => self.fpga.set_reset(high),
            SELECT_GPIO if self.flaw != Flaw::SelectOpen => self.fpga.set_select(high),
            _ => {}
        }
    }
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes(bytes[at..at + 4].try_into().unwrap())
}
