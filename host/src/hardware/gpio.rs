//! The three GPIO lines that configure an iCE40, through the GPIO character device.

use std::error::Error;
use std::io;

use gpio_cdev::{Chip, LineHandle, LineRequestFlags};
use stepgate_protocol::LinkError;

use crate::machine::Link as LinkKeys;

/// The chips behind the headers of the Raspberry Pi 3, 4 and 5. Their numbers change between
/// kernels, and their labels do not.
const HEADER_CHIPS: [&str; 3] = ["pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1"];

pub(crate) struct Gpio<'a> {
    chip: Chip,
    keys: &'a LinkKeys,
}

/// A line that this process holds until it is dropped.
pub(super) struct Line {
    handle: LineHandle,
    /// Dropped after the handle.
    _release: Option<Release>,
    key: &'static str,
}

/// Makes a free line an input. A Raspberry Pi's kernel keeps driving an output that is let go, which
/// would fight the board's reset button and its USB programmer.
struct Release(gpio_cdev::Line);

impl Drop for Release {
    fn drop(&mut self) {
        // If this fails, somebody else has the line by now.
        let _ = self.0.request(LineRequestFlags::INPUT, 0, "stepgate");
    }
}

impl<'a> Gpio<'a> {
    /// Finds the chip that `link.gpio_chip` names, or else that of a Raspberry Pi's header.
    pub fn open(keys: &'a LinkKeys) -> Result<Self, LinkError> {
        let wanted = |chip: &Chip| match keys.gpio_chip.as_deref() {
            Some(name) => {
                [chip.label(), chip.name(), &chip.path().to_string_lossy()].contains(&name)
            }
            None => HEADER_CHIPS.contains(&chip.label()),
        };
        let (mut others, mut denied) = (Vec::new(), false);
        for chip in gpio_cdev::chips().into_iter().flatten() {
            match chip {
                Ok(chip) if wanted(&chip) => return Ok(Self { chip, keys }),
                Ok(chip) => others.push(chip.label().to_owned()),
                Err(error) => denied |= is_denied(&error),
            }
        }
        others.sort();
        Err(LinkError(if denied {
            "cannot open /dev/gpiochip*: permission denied. Run `sudo usermod -aG spi,gpio $USER` \
             and log in again"
                .to_owned()
        } else if others.is_empty() {
            "this computer has no GPIO chip (/dev/gpiochip*)".to_owned()
        } else {
            format!(
                "no GPIO chip is {}; set link.gpio_chip to one of: {}",
                keys.gpio_chip.as_deref().unwrap_or("a Raspberry Pi's"),
                others.join(", ")
            )
        }))
    }

    /// Whether CDONE is high.
    pub fn is_configured(&mut self) -> Result<bool, LinkError> {
        self.done()?.get()
    }

    pub(super) fn done(&mut self) -> Result<Line, LinkError> {
        self.line("done_gpio", self.keys.done_gpio, LineRequestFlags::INPUT)
    }

    pub(super) fn reset_and_select(&mut self) -> Result<[Line; 2], LinkError> {
        let output = LineRequestFlags::OUTPUT;
        Ok([
            self.line("reset_gpio", self.keys.reset_gpio, output.clone())?,
            self.line("select_gpio", self.keys.select_gpio, output)?,
        ])
    }

    fn line(
        &mut self,
        key: &'static str,
        number: u32,
        flags: LineRequestFlags,
    ) -> Result<Line, LinkError> {
        let label = self.chip.label().to_owned();
        let fault = |why| LinkError(format!("link.{key}: GPIO {number} of {label} {why}"));
        let line = self.chip.get_line(number);
        let line = line.map_err(|_| fault("does not exist".to_owned()))?;
        let is_output = flags.contains(LineRequestFlags::OUTPUT);
        // An output starts high, which is at rest for both of them.
        let handle = line.request(flags, 1, "stepgate").map_err(|error| {
            let info = line.info().ok();
            fault(match info.as_ref().and_then(|info| info.consumer()) {
                Some(user) => format!("is in use by `{user}`"),
                None => format!("cannot be had: {error}"),
            })
        })?;
        Ok(Line {
            handle,
            _release: is_output.then(|| Release(line)),
            key,
        })
    }
}

impl Line {
    pub fn get(&self) -> Result<bool, LinkError> {
        let level = self
            .handle
            .get_value()
            .map_err(|error| self.fault(&error))?;
        Ok(level != 0)
    }

    pub fn set(&self, high: bool) -> Result<(), LinkError> {
        let result = self.handle.set_value(high.into());
        result.map_err(|error| self.fault(&error))
    }

    fn fault(&self, error: &gpio_cdev::Error) -> LinkError {
        LinkError(format!("link.{}: {error}", self.key))
    }
}

fn is_denied(error: &gpio_cdev::Error) -> bool {
    let cause = error
        .source()
        .and_then(|cause| cause.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::PermissionDenied)
}
