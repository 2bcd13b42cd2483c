//! The FPGAs that the flow knows. Each family is one file that implements [`Family`].

mod ecp5;
mod gowin;
mod ice40;
mod interface;

pub(crate) use interface::{Chip, Device, Family, Port, Pull, Toolchain, files};

/// Every device, family by family.
pub(crate) fn devices() -> impl Iterator<Item = &'static Device> {
    let all = ice40::DEVICES.iter().chain(&ecp5::DEVICES);
    all.chain(&gowin::DEVICES)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dividers(key: &str, oscillator_mhz: u64, clock_mhz: u64) -> Option<[u64; 3]> {
        let family = devices().find(|device| device.key == key).unwrap().family;
        let pll = family.pll(oscillator_mhz * 1_000_000, clock_mhz * 1_000_000)?;
        Some([pll.input, pll.feedback, pll.output])
    }

    #[test]
    fn dividers_are_those_of_icepll_ecppll_and_gowin_pll() {
        assert_eq!(dividers("ice40up5k", 12, 48), Some([1, 64, 16]));
        assert_eq!(dividers("ice40up5k", 16, 48), Some([1, 48, 16]));
        assert_eq!(dividers("lfe5u-25f", 25, 100), Some([1, 4, 6]));
        assert_eq!(dividers("lfe5u-25f", 25, 80), Some([5, 16, 8]));
        assert_eq!(dividers("gw1nr-9c", 27, 48), Some([9, 16, 16]));
        assert_eq!(dividers("gw2ar-18c", 27, 108), Some([1, 4, 8]));
    }

    #[test]
    fn a_clock_that_is_only_near_is_refused() {
        assert_eq!(dividers("ice40up5k", 25, 48), None);
        assert_eq!(dividers("gw2ar-18c", 27, 100), None);
    }
}
