//! Reading nextpnr's log. Unlike its JSON report, that is there when a design does not fit.

use serde::Serialize;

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
    /// Logic cells in use: look-up tables, on the ECP5.
    pub logic_cells: u32,
    /// Those of the device.
    pub logic_cells_available: u32,
    /// The placer's seed.
    pub seed: u32,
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
pub(super) fn usage(log: &str) -> Vec<Usage> {
    let parse = |line: &str| {
        let (cell, counts) = line.strip_prefix("Info:")?.split_once(':')?;
        let what = match cell.trim() {
            "ICESTORM_LC" | "TRELLIS_COMB" | "TRELLIS_SLICE" => LOGIC,
            "TRELLIS_FF" => "flip-flops",
            "ICESTORM_RAM" | "DP16KD" => "block RAMs",
            "ICESTORM_SPRAM" => "single-port RAMs",
            "ICESTORM_DSP" | "MULT18X18D" => "multipliers",
            _ => return None,
        };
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
/// nets, so the constraint is what tells the clocks apart.
fn fmax(log: &str, mhz: f64) -> Option<f64> {
    // The estimates before routing do not count.
    let (_, routed) = log.rsplit_once("Routing complete")?;
    let parse = |line: &str| {
        let (_, figures) = line.split_once("Max frequency for clock")?;
        let words: Vec<_> = figures.rsplit_once("':")?.1.split_whitespace().collect();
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
        clock_hz: u32,
        spi_hz: u32,
        seed: u32,
    ) -> Result<Self, &'static str> {
        let [clock_mhz, spi_mhz] = [clock_hz, spi_hz].map(|hertz| f64::from(hertz) / 1e6);
        let logic = usage(log).into_iter().find(|usage| usage.what == LOGIC);
        let logic = logic.ok_or("count of logic cells")?;
        Ok(Self {
            clock_mhz,
            fmax_mhz: fmax(log, clock_mhz).ok_or("timing for the system clock")?,
            spi_mhz,
            spi_fmax_mhz: fmax(log, spi_mhz).ok_or("timing for the SPI clock")?,
            logic_cells: logic.used,
            logic_cells_available: logic.available,
            seed,
        })
    }

    /// The tighter of the two clocks' reach over their constraint. From 1 on, timing is met.
    pub(super) fn margin(&self) -> f64 {
        (self.fmax_mhz / self.clock_mhz).min(self.spi_fmax_mhz / self.spi_mhz)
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

    #[test]
    fn only_routed_figures_count_and_the_slowest_clock_decides() {
        let figures = Figures::read(LOG, 48_000_000, 25_000_000, 1).unwrap();
        assert_eq!((figures.fmax_mhz, figures.spi_fmax_mhz), (47.9, 61.5));
        assert_eq!(figures.logic_cells, 4000);
        assert!(figures.margin() < 1.0);
        assert_eq!((usage(LOG)[1].used, usage(LOG)[1].available), (31, 30));
    }

    #[test]
    fn an_unconstrained_clock_is_no_pass() {
        let missing = Figures::read(LOG, 48_000_000, 30_000_000, 1);
        assert_eq!(missing, Err("timing for the SPI clock"));
    }
}
