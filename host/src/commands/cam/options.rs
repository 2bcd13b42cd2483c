//! Command-line options that map one to one on the fields of a settings struct.

/// Declares a group of options with the defaults of a settings struct, and `apply` to set them.
/// A row is `option: Type = VALUE_NAME => field`, below its help text.
macro_rules! option_group {
    ($heading:literal, $group:ident => $settings:ty { $(#[doc = $help:literal] $option:ident: $kind:ty = $value:literal => $field:ident,)* }) => {
        #[derive(clap::Args)]
        #[command(about = None, long_about = None, next_help_heading = $heading)]
        pub(super) struct $group {
            $(
                #[doc = $help]
                #[arg(long, value_name = $value, default_value_t = <$settings>::default().$field)]
                $option: $kind,
            )*
        }

        impl $group {
            pub(super) fn apply(&self, mut settings: $settings) -> $settings {
                $(settings.$field = self.$option;)*
                settings
            }
        }
    };
}
pub(super) use option_group;
