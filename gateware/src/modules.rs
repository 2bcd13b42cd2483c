//! The machine file's `[module.*]` sections: the builder's own Verilog, beside the core.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use stepgate_protocol::wire::crc32;
use stepgate_protocol::{Design, Input, Pin, Switch};

use crate::signal::Signal;

/// The modules by their names in Verilog.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(transparent)]
pub struct UserModules(BTreeMap<String, Module>);

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Module {
    file: PathBuf,
    #[serde(default)]
    parameters: BTreeMap<String, i32>,
    /// What each port is connected to.
    ports: BTreeMap<String, String>,
    #[serde(skip)]
    text: String,
}

/// What a port can be connected to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tap {
    Clock,
    Reads(Signal),
    /// A general input of the core, or an output pad of the module's own.
    Drives(Signal),
}

/// One module, as the top module instantiates it.
pub(crate) struct Instance<'a> {
    pub name: &'a str,
    pub parameters: &'a BTreeMap<String, i32>,
    pub ports: Vec<(&'a str, Tap)>,
}

impl Tap {
    fn named(name: &str) -> Result<Self, String> {
        if name == "clock" {
            return Ok(Self::Clock);
        }
        match Signal::named(name)? {
            signal @ (Signal::Output(Pin::User(_))
            | Signal::Input(Input::Switch(Switch::Aux(_)))) => Ok(Self::Drives(signal)),
            Signal::Link(_) | Signal::Shift(_) => Err(format!("a module cannot use `{name}`")),
            signal => Ok(Self::Reads(signal)),
        }
    }
}

fn identifier(name: &str) -> Result<(), String> {
    let plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    if name.chars().all(plain) && name.starts_with(|first: char| !first.is_ascii_digit()) {
        return Ok(());
    }
    Err("must be a Verilog name, of letters, digits and `_`".to_owned())
}

impl UserModules {
    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Gets each module's text from `read`. An error is the key at fault and the reason.
    pub fn load(
        &mut self,
        read: impl Fn(&Path) -> Result<String, String>,
    ) -> Result<(), [String; 2]> {
        for (name, module) in &mut self.0 {
            let fault = |why| [format!("module.{name}.file"), why];
            module.text = read(&module.file).map_err(fault)?;
            let separates = |letter: char| !letter.is_alphanumeric() && letter != '_';
            if !module.text.split(separates).any(|word| word == name) {
                let file = module.file.display();
                return Err(fault(format!("{file} has no module `{name}`")));
            }
        }
        Ok(())
    }

    /// Gives `design` the pads that the modules use.
    pub fn add_pads(&self, design: &mut Design) {
        design.change_options(|options| {
            for (_, tap) in self.instances().flat_map(|instance| instance.ports) {
                match tap {
                    Tap::Drives(Signal::Output(Pin::User(bit))) => options.user_outputs |= 1 << bit,
                    Tap::Reads(Signal::Input(Input::User(bit))) => options.user_inputs |= 1 << bit,
                    _ => {}
                }
            }
        });
    }

    /// Whether all names are sound, and `design` has the signals. Errors are as for `load`.
    pub fn check(&self, design: &Design) -> Result<(), [String; 2]> {
        let (signals, mut driven) = (Signal::of(design), Vec::new());
        for (name, module) in &self.0 {
            let key = format!("module.{name}");
            identifier(name).map_err(|why| [key.clone(), why])?;
            if name == "top" || name == "harness" || name.starts_with("stepgate") {
                return Err([key, "the gateware uses that name itself".to_owned()]);
            }
            for name in module.parameters.keys() {
                identifier(name).map_err(|why| [format!("{key}.parameters.{name}"), why])?;
            }
            for (port, target) in &module.ports {
                let fault = |why| [format!("{key}.ports.{port}"), why];
                identifier(port).map_err(fault)?;
                match Tap::named(target).map_err(fault)? {
                    Tap::Reads(signal) | Tap::Drives(signal) if !signals.contains(&signal) => {
                        return Err(fault(format!("this machine has no `{signal}`")));
                    }
                    Tap::Drives(signal) if driven.contains(&signal) => {
                        return Err(fault(format!("another port drives `{signal}` already")));
                    }
                    Tap::Drives(signal) => driven.push(signal),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    pub(crate) fn instances(&self) -> impl Iterator<Item = Instance<'_>> {
        self.0.iter().map(|(name, module)| Instance {
            name,
            parameters: &module.parameters,
            ports: (module.ports.iter())
                .filter_map(|(port, target)| Some((port.as_str(), Tap::named(target).ok()?)))
                .collect(),
        })
    }

    /// Whether a module, and not a pad, gives this input its level.
    pub(crate) fn feed(&self, signal: Signal) -> bool {
        let mut ports = self.instances().flat_map(|instance| instance.ports);
        signal.is_input() && ports.any(|(_, tap)| tap == Tap::Drives(signal))
    }

    /// The text of each file, once, marked so that the tools' messages give its own lines.
    pub(crate) fn verilog(&self) -> String {
        let (mut all, mut seen) = (String::new(), Vec::new());
        for Module { file, text, .. } in self.0.values() {
            if !seen.contains(&text) {
                seen.push(text);
                let name = file.file_name().unwrap_or_default().to_string_lossy();
                let name = name.replace(|it: char| it == '"' || !it.is_ascii_graphic(), "_");
                all += &format!("\n`line 1 \"{name}\" 0\n{text}\n");
            }
        }
        all
    }

    /// Words that change with anything that the modules put into a bitstream.
    pub(crate) fn fingerprint(&self) -> String {
        let word = |(name, module): (&String, &Module)| {
            // A checkout on Windows is the same module.
            let text = module.text.replace('\r', "");
            let all = format!("{:?}{:?}{text}", module.parameters, module.ports);
            format!(" {name}#{:08x}", crc32(all.as_bytes()))
        };
        self.0.iter().map(word).collect()
    }
}
