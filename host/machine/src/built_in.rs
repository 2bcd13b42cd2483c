//! The machines that come with the program.

/// A machine file that is compiled in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuiltIn {
    /// What `--machine` calls it.
    pub name: &'static str,
    /// The file, with its comments.
    pub text: &'static str,
}

macro_rules! built_in {
    ($($name:literal,)*) => {
        &[$(BuiltIn { name: $name, text: include_str!(concat!("../machines/", $name, ".toml")) },)*]
    };
}

/// Every built-in machine. The first is the default.
pub const BUILT_IN: &[BuiltIn] = built_in![
    // The files of the folder `machines`.
    "diode-laser",
    "router",
    "galvo",
    "galvo-stage",
    "fibre",
    "pcb",
    "sla",
];

impl BuiltIn {
    /// The built-in machine of this name.
    pub fn named(name: &str) -> Option<Self> {
        BUILT_IN
            .iter()
            .copied()
            .find(|built_in| built_in.name == name)
    }

    /// The file's first comment line, which says what kind of machine it is.
    pub fn summary(self) -> &'static str {
        self.text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ")
    }
}
