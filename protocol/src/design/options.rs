//! The constants of a design that [`Design`] has no field for.
//!
//! `Design` is an exhaustive struct, so it cannot grow. These travel as `name=value` words at the
//! end of [`Design::wiring`], where every copy of the design has them and its hash covers them.

use super::Design;
use std::fmt::Write;

const MARK: &str = "\noptions:";

macro_rules! options {
    ($($(#[$doc:meta])* $name:ident: $kind:ty,)*) => {
        /// More constants of a design. Each default leaves its feature out.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Options {
            $($(#[$doc])* pub $name: $kind,)*
        }

        impl Options {
            fn set(&mut self, name: &str, value: &str) {
                $(if name == stringify!($name) {
                    self.$name = value.parse().unwrap_or_default();
                })*
            }

            fn words(&self) -> String {
                let mut text = String::new();
                $(if self.$name != <$kind>::default() {
                    let _ = write!(text, " {}={}", stringify!($name), self.$name);
                })*
                text
            }
        }
    };
}

options! {
    /// A bit for each output pad of the builder's own Verilog.
    user_outputs: u16,
    /// A bit for each of its input pads.
    user_inputs: u8,
    /// How long an interlock must stay open to latch its alarm. The laser is cut at once.
    interlock_filter_clocks: u32,
    /// How long an encoder's line must hold a new level to count.
    encoder_filter_clocks: u32,
    /// Whether a frame may let time run with the door open, to lift the tool out of the work.
    parks: bool,
    /// With a free-running pulse clock, its period until a table states another.
    clock_period_clocks: u32,
    /// The share of each period for which that clock is high, in 65536ths.
    clock_duty: u16,
    /// The period of standby pulses.
    standby_period_clocks: u32,
    /// Their width.
    standby_width_clocks: u32,
    /// For how long a mark's first pulses are suppressed.
    first_pulse_clocks: u32,
    /// The factor on their power, in 4096ths.
    first_pulse_factor: u16,
    /// The optical pulse width that a MOPA source is sent until a table states another.
    optical_width_ns: u16,
    /// A frame may let time run with the door open, while the guide beam is on.
    aims_with_door_open: bool,
}

impl Design {
    /// The design's further constants. They are parsed on each call, so keep the result.
    #[doc(hidden)]
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        let words = self.wiring.rsplit_once(MARK).map_or("", |(_, words)| words);
        for (name, value) in words.split(' ').filter_map(|word| word.split_once('=')) {
            options.set(name, value);
        }
        options
    }

    /// Change some of them. Do so after setting [`Design::wiring`], which holds them.
    #[doc(hidden)]
    pub fn change_options(&mut self, change: impl FnOnce(&mut Options)) {
        let mut options = self.options();
        change(&mut options);
        if let Some(end) = self.wiring.rfind(MARK) {
            self.wiring.truncate(end);
        }
        if options != Options::default() {
            self.wiring += MARK;
            self.wiring += &options.words();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_change_the_hash_only_while_one_is_set() {
        let mut design = Design::new(48_000_000);
        design.wiring = "a=1 board".into();
        let plain = design.clone();
        design.change_options(|options| options.encoder_filter_clocks = 7);
        design.change_options(|options| options.interlock_filter_clocks = 9);
        let options = design.options();
        assert_eq!(options.encoder_filter_clocks, 7);
        assert_eq!(options.interlock_filter_clocks, 9);
        assert_ne!(design.hash(), plain.hash());
        design.change_options(|options| *options = Options::default());
        assert_eq!(design, plain);
    }
}
