//! Divider settings that make the system clock from a board's oscillator, exactly.
//!
//! The ranges are those of Lattice's sysCLOCK PLL guides for the two families.

use super::Family;

/// `clock = oscillator · feedback / input`, and on the iCE40 also `/ output`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pll {
    pub input: u64,
    pub feedback: u64,
    /// From the VCO to the clock.
    pub output: u64,
}

impl Pll {
    /// The setting with the fastest phase detector, which has the least jitter.
    pub fn find(family: Family, oscillator_hz: u32, clock_hz: u32) -> Option<Self> {
        let (oscillator, clock) = (u64::from(oscillator_hz), u64::from(clock_hz));
        let (inputs, detector_hz, output, looped_hz) = match family {
            Family::Ice40 => {
                let output = (1..=6)
                    .map(|power| 1 << power)
                    .find(|output| (533_000_000..=1_066_000_000).contains(&(clock * output)))?;
                (1..=16, 10_000_000..=133_000_000, output, clock * output)
            }
            // The middle of the VCO's range is 600 MHz, and feedback is taken after its divider.
            Family::Ecp5 => {
                let output = (600_000_000 + clock / 2).checked_div(clock)?;
                (1..=128, 3_125_000..=400_000_000, output, clock)
            }
        };
        let most_feedback = if family == Family::Ice40 { 128 } else { 80 };
        inputs
            .filter(|input| detector_hz.contains(&(oscillator / input)))
            .filter(|input| (looped_hz * input).is_multiple_of(oscillator))
            .map(|input| Self {
                input,
                feedback: looped_hz * input / oscillator,
                output,
            })
            .find(|pll| pll.feedback <= most_feedback)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dividers(family: Family, oscillator_mhz: u32, clock_mhz: u32) -> Option<[u64; 3]> {
        Pll::find(family, oscillator_mhz * 1_000_000, clock_mhz * 1_000_000)
            .map(|pll| [pll.input, pll.feedback, pll.output])
    }

    #[test]
    fn dividers_are_those_of_icepll_and_ecppll() {
        assert_eq!(dividers(Family::Ice40, 12, 48), Some([1, 64, 16]));
        assert_eq!(dividers(Family::Ice40, 16, 48), Some([1, 48, 16]));
        assert_eq!(dividers(Family::Ecp5, 25, 100), Some([1, 4, 6]));
        assert_eq!(dividers(Family::Ecp5, 25, 80), Some([5, 16, 8]));
    }

    #[test]
    fn a_clock_that_is_only_near_is_refused() {
        assert_eq!(dividers(Family::Ice40, 25, 48), None);
    }
}
