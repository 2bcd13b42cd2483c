//! A board's files on their way in, and the role that each has.

use std::borrow::Cow;

use stepgate_files::decode;

use super::excellon::DrillFormat;
use super::fault::Fault;
use super::gerber::{self, Layer};
use super::roles::{self, Format, Ground, Role};
use super::words;
use crate::error::{Error, Result};
use crate::geometry::Point;

/// One of a board's files.
#[derive(Clone, Debug)]
pub struct File {
    /// Its name, which may include folders.
    pub name: String,
    /// Its content.
    pub bytes: Vec<u8>,
}

impl File {
    pub(super) fn is_gerber(&self) -> bool {
        let head = &self.bytes[..self.bytes.len().min(1 << 16)];
        roles::format_of(&decode(head)) == Some(Format::Gerber)
    }
}

/// Where the user knows better than the files.
#[derive(Clone, Debug, Default)]
pub struct Import {
    /// Roles by file name, or by the end of one.
    pub roles: Vec<(String, Role)>,
    /// What is said here overrules every drill file.
    pub drill_format: DrillFormat,
    /// Added to every hole, where drill files have another origin than the Gerber layers.
    pub drill_offset: Point,
}

/// A file on its way in.
pub(super) struct Source<'a> {
    pub name: &'a str,
    pub text: Cow<'a, str>,
    pub role: Role,
    pub ground: Ground,
}

impl Source<'_> {
    pub fn format(&self) -> Result<Format> {
        let cause = match roles::format_of(&self.text) {
            Some(Format::Excellon) if !self.role.is_holes() => "it is a drill file",
            Some(format) => return Ok(format),
            None if self.text.trim().len() < 20 => {
                "the file is empty or truncated; export it again"
            }
            None => "it is neither Gerber (RS-274X) nor Excellon, or it is truncated",
        };
        Err(
            Fault::whole_file(format!("cannot be the {} layer: {cause}", self.role))
                .in_file(self.name),
        )
    }

    /// Reads it as a Gerber layer, and adds the reader's doubts to `warnings`.
    pub fn gerber(&self, warnings: &mut Vec<String>) -> Result<Layer> {
        self.format()?;
        let layer = gerber::read(&self.text).map_err(|fault| fault.in_file(self.name))?;
        warnings.extend(layer.doubts.in_file(self.name));
        // Copper has a board to be cut from, and a mask is negative by nature.
        let is_passed_over = match self.role {
            Role::Copper(_) => false,
            Role::Paste(_) => layer.negative,
            _ => layer.inverted,
        };
        warnings.extend(is_passed_over.then(|| {
            format!(
                "{}: the layer says that it is negative, but is used as it is drawn",
                self.name
            )
        }));
        Ok(layer)
    }

    pub fn leave_out(&mut self, ground: Ground) {
        (self.role, self.ground) = (Role::Ignore, ground);
    }

    /// Whether it draws, flashes or drills anything.
    pub fn has_content(&self) -> bool {
        (self.text.split(['*', '\n'])).any(words::has_coordinates)
    }
}

pub(super) fn assign_roles<'a>(files: &'a [File], import: &Import) -> Result<Vec<Source<'a>>> {
    let source = |file: &'a File| {
        let text = decode(&file.bytes);
        let (role, ground) = roles::recognise(&file.name, &text);
        Source {
            name: &file.name,
            text,
            role,
            ground,
        }
    };
    let mut sources: Vec<Source<'_>> = files.iter().map(source).collect();
    for (ending, role) in &import.roles {
        let is_exact = sources.iter().any(|source| source.name == ending);
        let matches = |name: &str| {
            if is_exact {
                name == ending
            } else {
                name.to_lowercase().ends_with(&ending.to_lowercase())
            }
        };
        let mut named = sources
            .iter_mut()
            .filter(|source| matches(source.name))
            .peekable();
        if named.peek().is_none() {
            return Err(Error::Setting(format!(
                "--layer names `{ending}`, but no file's name ends in that"
            )));
        }
        named.for_each(|source| (source.role, source.ground) = (*role, Ground::User));
    }
    Ok(sources)
}
