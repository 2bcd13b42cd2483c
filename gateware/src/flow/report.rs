//! Reading nextpnr's log. Unlike its JSON report, that is there when a design does not fit.

use serde::Serialize;

use crate::family::Toolchain;

/// What nextpnr reports of a placed and routed design.
#[derive(Clone, Debug, PartialEq, Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// The system clock.
    pub clock_mhz: f64,
    /// The highest at which the design would work.
    pub fmax_mhz: f64,
    /// The SPI clock that it was constrained to.
    pub spi_mhz: f64,
    /// The highest at which the logic on the SPI clock would work. Pads and wires are not counted.
    pub spi_fmax_mhz: f64,
    /// Logic cells in use: look-up tables, except on the iCE40.
    pub logic_cells: u32,
    /// Those of the device.
    pub logic_cells_available: u32,
    /// The placer's seed.
    pub seed: u32,
    /// From an edge of SCK at its pad to the new level of MISO at its pad.
    #[serde(default)]
    pub sck_to_miso_ns: Option<f64>,
}

/// One kind of cell.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Usage {
    pub what: &'static str,
    pub used: u32,
    pub available: u32,
}

pub(super) const LOGIC: &str = "logic cells";

/// From lines such as `Info:   ICESTORM_LC:  1586/ 5280    30%`.
pub(super) fn usage(log: &str, toolchain: &Toolchain) -> Vec<Usage> {
    let parse = |line: &str| {
        let (cell, counts) = line.strip_prefix("Info:")?.split_once(':')?;
        let &(_, what) = toolchain.cells.iter().find(|it| it.0 == cell.trim())?;
        let (used, rest) = counts.split_once('/')?;
        Some(Usage {
            what,
            used: used.trim().parse().ok()?,
            available: rest.split_whitespace().next()?.parse().ok()?,
        })
    };
    log.lines().filter_map(parse).collect()
}

/// The highest frequency of the slowest clock that is constrained to `mhz`. Synthesis renames
/// nets, so the constraint is what tells the clocks apart. `name` is part of the net's name.
fn fmax(log: &str, mhz: f64, name: &str) -> Option<f64> {
    // The estimates before routing do not count.
    let (_, routed) = log.rsplit_once("Routing complete")?;
    let parse = |line: &str| {
        let (_, figures) = line.split_once("Max frequency for clock")?;
        let (_, figures) = figures.rsplit_once("':").filter(|it| it.0.contains(name))?;
        let words: Vec<_> = figures.split_whitespace().collect();
        let [achieved, _, _, _, constraint, _] = words[..] else {
            return None;
        };
        let constraint: f64 = constraint.parse().ok()?;
        ((constraint / mhz - 1.0).abs() < 0.003).then_some(achieved.parse::<f64>().ok()?)
    };
    routed.lines().filter_map(parse).min_by(f64::total_cmp)
}

impl Figures {
    /// The error names what the log lacks.
    pub(super) fn read(
        log: &str,
        toolchain: &Toolchain,
        clocks_hz: [u32; 2],
        seed: u32,
    ) -> Result<Self, &'static str> {
        let [clock_mhz, spi_mhz] = clocks_hz.map(|hertz| f64::from(hertz) / 1e6);
        let logic = usage(log, toolchain)
            .into_iter()
            .find(|usage| usage.what == LOGIC);
        let logic = logic.ok_or("count of logic cells")?;
        let held_to_clock = || fmax(log, clock_mhz, "spi").or(fmax(log, clock_mhz, "sck"));
        Ok(Self {
            clock_mhz,
            fmax_mhz: fmax(log, clock_mhz, "").ok_or("timing for the system clock")?,
            spi_mhz,
            spi_fmax_mhz: fmax(log, spi_mhz, "")
                .or_else(held_to_clock)
                .ok_or("timing for the SPI clock")?,
            logic_cells: logic.used,
            logic_cells_available: logic.available,
            seed,
            sck_to_miso_ns: None,
        })
    }

    /// The tighter of the two clocks' reach over what they need. From 1 on, timing is met.
    pub(super) fn margin(&self, clock_margin: f64) -> f64 {
        (self.fmax_mhz / (self.clock_mhz * clock_margin)).min(self.spi_fmax_mhz / self.spi_mhz)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOG: &str = "\
Info: \t         ICESTORM_LC:  4000/ 5280    75%
Info: \t        ICESTORM_RAM:    31/   30   103%
Info: Max frequency for clock 'clock': 30.00 MHz (FAIL at 48.00 MHz)
Info: Routing complete.
Warning: Max frequency for clock        'clock': 47.90 MHz (FAIL at 48.00 MHz)
Info: Max frequency for clock  'pll_clock_$glb': 90.00 MHz (PASS at 48.01 MHz)
Info: Max frequency for clock 'core.a:b$SB_IO_IN': 61.50 MHz (PASS at 25.00 MHz)
";

    fn ice40() -> &'static Toolchain {
        crate::Board::default().family().toolchain()
    }

    #[test]
    fn only_routed_figures_count_and_the_slowest_clock_decides() {
        let figures = Figures::read(LOG, ice40(), [48_000_000, 25_000_000], 1).unwrap();
        assert_eq!((figures.fmax_mhz, figures.spi_fmax_mhz), (47.9, 61.5));
        assert_eq!(figures.logic_cells, 4000);
        assert!(figures.margin(1.0) < 1.0);
        let rams = &usage(LOG, ice40())[1];
        assert_eq!((rams.used, rams.available), (31, 30));
    }

    #[test]
    fn an_unconstrained_clock_is_no_pass() {
        let missing = Figures::read(LOG, ice40(), [48_000_000, 30_000_000], 1);
        assert_eq!(missing, Err("timing for the SPI clock"));
    }
}
