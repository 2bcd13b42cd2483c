//! Command-line options that map one to one on the fields of a settings struct.

use crate::machine::Machine;

/// Declares a group of options with the defaults of a settings struct, and `apply` to set those
/// that were given.
/// A row is `option: Type = VALUE_NAME => field`, below its help text.
macro_rules! option_group {
    ($heading:literal, $group:ident => $settings:ty { $(#[doc = $help:literal] $option:ident: $kind:ty = $value:literal => $field:ident,)* }) => {
        #[derive(clap::Args)]
        #[command(about = None, long_about = None, next_help_heading = $heading)]
        pub(super) struct $group {
            $(
                #[arg(long, value_name = $value)]
                #[arg(help = format!("{} [default: {}]", $help.trim(), <$settings>::default().$field))]
                $option: Option<$kind>,
            )*
        }

        impl $group {
            pub(super) fn apply(&self, mut settings: $settings) -> $settings {
                $(settings.$field = self.$option.unwrap_or(settings.$field);)*
                settings
            }
        }
    };
}
pub(super) use option_group;

/// How far `machine` reaches in X, Y and Z.
pub(super) fn reach(machine: &Machine) -> [f64; 3] {
    [0, 1, 2].map(|axis| machine.reach(axis)[1] - machine.reach(axis)[0])
}
