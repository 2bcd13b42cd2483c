//! The delay from the pad of SCK to that of MISO, from nextpnr's SDF file.
//!
//! nextpnr's own report leaves out the way of a clock to its flip-flops.

use std::collections::HashMap;

/// For each pin, the pins that drive it, with their delays in picoseconds.
type Arcs = HashMap<String, Vec<(String, f64)>>;

/// The way passes a few cells. This ends the search in a loop.
const MOST_ARCS: u32 = 32;

/// An input and an output buffer, which nextpnr does not time. icestorm's timings_up5k.txt gives
/// 5.8 ns at worst for the iCE40UP5K, and the same is allowed for the other devices.
const PADS_PS: f64 = 6000.0;

/// The longest way in nanoseconds, rounded up to a tenth.
pub(super) fn sck_to_miso_ns(sdf: &str) -> Option<f64> {
    let (arcs, pad) = read(sdf);
    let pad = pad? + "/";
    let ends = arcs.keys().filter(|pin| pin.starts_with(&pad));
    let ways = ends.filter_map(|pin| longest(&arcs, pin, false, MOST_ARCS));
    Some(((ways.max_by(f64::total_cmp)? + PADS_PS) / 100.0).ceil() / 10.0)
}

/// The longest way to `pin` through a flip-flop's clock input. All that drive MISO run on SCK.
fn longest(arcs: &Arcs, pin: &str, is_clock: bool, arcs_left: u32) -> Option<f64> {
    let is_clock = is_clock || pin.ends_with("/CLK");
    let Some(drivers) = arcs.get(pin) else {
        return is_clock.then_some(0.0);
    };
    let arcs_left = arcs_left.checked_sub(1)?;
    let from =
        |(pin, delay): &(String, f64)| Some(delay + longest(arcs, pin, is_clock, arcs_left)?);
    drivers.iter().filter_map(from).max_by(f64::total_cmp)
}

/// The arcs, and the cell of MISO's pad. That is named after its port on Lattice's devices, and is
/// the only three-state buffer on Gowin's.
fn read(sdf: &str) -> (Arcs, Option<String>) {
    let (mut arcs, mut cell, mut pad, mut is_three_state) =
        (Arcs::new(), String::new(), None, false);
    for line in sdf.lines() {
        let line = line.replace('\\', "");
        let words: Vec<_> = (line.split_whitespace())
            .map(|word| word.trim_matches(['(', ')']))
            .collect();
        let (from, to) = match words[..] {
            ["CELLTYPE", kind] => {
                is_three_state = kind == "\"TBUF\"";
                continue;
            }
            ["INSTANCE", name] => {
                if is_three_state || ["spi_miso$sb_io", "spi_miso$tr_io"].contains(&name) {
                    pad = Some(name.to_owned());
                }
                name.clone_into(&mut cell);
                continue;
            }
            ["INTERCONNECT", from, to, ..] => (from.to_owned(), to.to_owned()),
            ["IOPATH", from, to, ..] => (format!("{cell}/{from}"), format!("{cell}/{to}")),
            _ => continue,
        };
        let delays = words[3..].iter().flat_map(|triple| triple.split(':'));
        let worst = delays.flat_map(str::parse).fold(0.0, f64::max);
        arcs.entry(to).or_default().push((from, worst));
    }
    (arcs, pad)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_way_goes_through_the_buffer_and_the_flip_flop_at_their_worst() {
        let sdf = r"
            (INTERCONNECT spi_sck\$sb_io/D_IN_0 buffer/I (1000:1000:1000) (1000:1000:1000))
            (INTERCONNECT buffer/O launch/CLK (500:500:500) (500:500:500))
            (INTERCONNECT buffer/O other/CLK (9000:9000:9000) (9000:9000:9000))
            (INTERCONNECT launch/O spi_miso\$sb_io/D_OUT_0 (2000:2000:2000) (2000:2000:2000))
            (INTERCONNECT spi_cs_n\$sb_io/D_IN_0 spi_miso\$sb_io/OUTPUT_ENABLE (9000:9000:9000))
            (INSTANCE spi_miso\$sb_io)
            (INSTANCE buffer)
            (IOPATH I O (100:200:250) (100:200:300))
            (INSTANCE launch)
            (IOPATH CLK O (1200:1200:1200) (1200:1200:1200))";
        assert_eq!(sck_to_miso_ns(sdf), Some(11.0));
        assert_eq!(sck_to_miso_ns(&sdf.replace("CLK O", "CLK Q")), None);
    }
}
