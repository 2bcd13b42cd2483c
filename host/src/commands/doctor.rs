//! `stepgate doctor`.

use std::fmt;

use serde::Serialize;
use stepgate_control::sender::describe;
use stepgate_protocol::{Alarms, Design, Frame, Input, Link, LinkError, Status, StatusError};

use crate::cli::{MachineArgs, ReportArgs};
use crate::hardware::{Checkup, Gpio, SpiLink, SpiRate, core_clock_cure, is_blank};
use crate::machine::{FlashRoute, Machine};

/// Slow enough for any wiring.
const SLOW_HZ: u32 = 1_000_000;
/// Clocks that a Raspberry Pi's dividers make or come close to.
const CLOCKS_HZ: [u32; 10] = [
    SLOW_HZ, 5_000_000, 10_000_000, 12_500_000, 16_700_000, 20_000_000, 25_000_000, 31_250_000,
    33_400_000, 50_000_000,
];

/// Test the link to the board: permissions, wiring, bitstream, inputs and the highest clean SPI clock
#[derive(clap::Args)]
#[command(
    after_help = "Nothing moves and nothing is switched on, but the motors are switched off."
)]
pub(super) struct Args {
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(Default, Serialize)]
struct Report {
    checks: Vec<Check>,
    highest_clean_spi_hz: Option<u32>,
    /// With `link.spi_clock` set, while the host is busy.
    measured_spi_hz: Option<f64>,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    verdict: Verdict,
    detail: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Ok,
    Note,
    Fault,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let machine = args.machine.load()?;
    let mut report = Report::default();
    if let Err(error) = report.examine(&machine) {
        report.add("SPI device", Verdict::Fault, error);
    }
    args.report.print(&report)?;
    let mut checks = report.checks.iter();
    match checks.find(|check| check.verdict == Verdict::Fault) {
        Some(check) => anyhow::bail!("{}: {}", check.name, check.detail),
        None => Ok(()),
    }
}

impl Report {
    fn add(&mut self, name: &'static str, verdict: Verdict, detail: impl fmt::Display) {
        let detail = detail.to_string();
        self.checks.push(Check {
            name,
            verdict,
            detail,
        });
    }

    fn examine(&mut self, machine: &Machine) -> Result<(), LinkError> {
        let design = machine.design();
        match machine.wiring() {
            Ok(_) => self.add("Pins", Verdict::Ok, format!("fit the {}", machine.fpga())),
            Err(error) => self.add("Pins", Verdict::Fault, error),
        }
        let mut link = SpiLink::open_device(&machine.link.device, SLOW_HZ)?;
        let (longest, mut back) = ([0; Frame::MAX_BYTES], [0; Frame::MAX_BYTES]);
        link.transfer(&longest, &mut back)?;
        let device = machine.link.device.display();
        let detail = format!("{device} takes {} bytes at once", longest.len());
        self.add("SPI device", Verdict::Ok, detail);
        if machine.link.flash == Some(FlashRoute::Spi) {
            self.check_done_line(machine, is_blank(&mut link)?);
        }

        let mut checkup = Checkup::new(link, &design);
        let status = match checkup.status()? {
            Ok(status) => status,
            Err(error) => {
                let detail = explain_silence(&error, checkup.echoes()?);
                self.add("Board", Verdict::Fault, detail);
                return Ok(());
            }
        };
        let detail = format!("answers with this machine's design, {:08x}", design.hash());
        self.add("Board", Verdict::Ok, detail);
        self.check_inputs(&design, &status);
        if status.alarms.contains(Alarms::CLOCK_LOST) {
            self.add("Board", Verdict::Note, describe(Alarms::CLOCK_LOST));
        }
        self.measure_rate(&mut checkup.link, machine.link.spi_clock)?;
        if status.idle && status.queued_words == 0 {
            self.find_clean_clock(&mut checkup, machine, &design)
        } else {
            let detail = "not tested, because that would drop the job that the board still holds";
            self.add("SPI clock", Verdict::Note, detail);
            Ok(())
        }
    }

    fn check_done_line(&mut self, machine: &Machine, is_blank: bool) {
        match Gpio::open(&machine.link).and_then(|mut gpio| gpio.is_configured()) {
            Ok(true) => self.add("GPIO", Verdict::Ok, "CDONE is high"),
            Ok(false) if !is_blank => {
                let detail = "CDONE reads low, but the FPGA runs; an LED on the board may load it";
                self.add("GPIO", Verdict::Note, detail);
            }
            Ok(false) => {
                let detail =
                    "CDONE is low, so the FPGA has no bitstream; run `stepgate gateware flash`";
                self.add("GPIO", Verdict::Fault, detail);
            }
            Err(error) => self.add("GPIO", Verdict::Fault, error),
        }
    }

    fn check_inputs(&mut self, design: &Design, status: &Status) {
        let (mut active, mut quiet) = (Vec::new(), Vec::new());
        for input in design.inputs() {
            let level = match input {
                Input::Interlock(which) => status.open_interlocks >> which as u8 & 1 == 1,
                Input::Switch(_) => {
                    let bit = design.input_bit(input);
                    bit.is_some_and(|bit| status.switches >> bit & 1 == 1)
                }
                _ => continue,
            };
            let list = if level { &mut active } else { &mut quiet };
            list.push(input.to_string());
        }
        if !quiet.is_empty() {
            self.add(
                "Inputs",
                Verdict::Ok,
                format!("at rest: {}", quiet.join(", ")),
            );
        }
        if !active.is_empty() {
            let detail = format!("open, pressed or not wired: {}", active.join(", "));
            self.add("Inputs", Verdict::Note, detail);
        }
    }

    fn measure_rate(&mut self, link: &mut SpiLink, set_hz: f64) -> Result<(), LinkError> {
        link.set_clock(set_hz.round() as u32);
        let rate = SpiRate::measure(link)?;
        self.measured_spi_hz = Some(rate.busy_hz.round());
        let [set, idle, busy] = [set_hz, rate.idle_hz, rate.busy_hz].map(|hertz| hertz / 1e6);
        let detail =
            format!("{set} MHz is set; it runs at {idle:.1} MHz idle and {busy:.1} MHz under load");
        match core_clock_cure().filter(|_| rate.floats(set_hz)) {
            Some(cure) => {
                let detail = format!(
                    "{detail}. The Pi's core clock floats, so the test of the wires runs too \
                     slowly to count. Add {cure} to /boot/firmware/config.txt and restart"
                );
                self.add("SPI rate", Verdict::Fault, detail);
            }
            None if rate.floats(set_hz) => self.add("SPI rate", Verdict::Note, detail),
            None => self.add("SPI rate", Verdict::Ok, detail),
        }
        Ok(())
    }

    fn find_clean_clock(
        &mut self,
        checkup: &mut Checkup<SpiLink>,
        machine: &Machine,
        design: &Design,
    ) -> Result<(), LinkError> {
        let chosen_hz = machine.link.spi_clock.round() as u32;
        let mut clocks = [&CLOCKS_HZ[..], &[chosen_hz]].concat();
        clocks.retain(|&hertz| hertz <= design.max_spi_hz());
        clocks.sort_unstable();
        clocks.dedup();
        let mhz = |hertz: u32| f64::from(hertz) / 1e6;
        let mut limit = "the gateware allows no more".to_owned();
        for hertz in clocks {
            checkup.link.set_clock(hertz);
            // About a tenth of a second at each clock.
            let rounds = (hertz / 400_000).clamp(2, 100);
            let damage = checkup.stress(rounds)?;
            let fault = match (damage.miso, damage.frames) {
                (None, 0) => {
                    self.highest_clean_spi_hz = Some(hertz);
                    continue;
                }
                (Some(error), _) => error.to_string(),
                (None, lost) if lost > rounds => "the board takes no frame: check MOSI".to_owned(),
                (None, lost) => format!("{lost} of {rounds} frames were damaged on MOSI"),
            };
            limit = format!("at {} MHz, {fault}", mhz(hertz));
            break;
        }
        match self.highest_clean_spi_hz {
            Some(clean) if clean >= chosen_hz => {
                let (clean, chosen) = (mhz(clean), mhz(chosen_hz));
                let detail = format!("clean up to {clean} MHz, and {chosen} MHz is set; {limit}");
                self.add("SPI clock", Verdict::Ok, detail);
            }
            Some(clean) => {
                let detail = format!("{limit}. Set link.spi_clock = {}e6 or less", mhz(clean));
                self.add("SPI clock", Verdict::Fault, detail);
            }
            None => self.add("SPI clock", Verdict::Fault, limit),
        }
        Ok(())
    }
}

/// Why there is no status even at the slowest clock.
fn explain_silence(error: &StatusError, echoes: bool) -> String {
    let advice = match error {
        _ if echoes => return "MOSI comes back on MISO: the two wires touch".to_owned(),
        StatusError::Stuck { .. } => {
            "Check the board's power, the ground wire and the four SPI wires, and that \
             `stepgate gateware flash` has run"
        }
        StatusError::BitLate => {
            return "MISO arrives one bit late even at 1 MHz: look for a slow level shifter or \
                    isolator, or an inverted clock"
                .to_owned();
        }
        StatusError::Corrupt => {
            "Check the ground wire, that MISO is connected, and that the FPGA holds stepgate's bitstream"
        }
        _ => return error.to_string(),
    };
    format!("{error}. {advice}")
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.checks.iter().try_for_each(|check| {
            let verdict = ["ok", "note", "FAULT"][check.verdict as usize];
            writeln!(f, "{verdict:5}  {:10}  {}", check.name, check.detail)
        })
    }
}
