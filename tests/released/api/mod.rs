//! Every item that `cargo doc` showed at the release, with its signature. The compiler is the
//! judge: nothing here runs, and a break stops the tests from building.

// Signatures are spelt out in full, and some types exist only to be named.
#![allow(clippy::type_complexity, dead_code)]

use std::convert::identity;
use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::time::Duration;

use serde::de::DeserializeOwned;
use stepgate_protocol::{Link, LinkError};

/// The type has all of these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+) => {
        const _: () = {
            const fn has<T: $($bound +)+>() {}
            has::<$type>();
        };
    };
}

/// The struct has these public fields, and may gain more.
macro_rules! fields {
    ($type:ty: $($field:ident: $field_type:ty),+ $(,)?) => {
        $(const _: fn(&mut $type) -> &mut $field_type = |value| &mut value.$field;)+
    };
}

/// The struct has exactly these fields, so a literal builds it.
macro_rules! literal {
    ($type:ident: $($field:ident: $field_type:ty),+ $(,)?) => {
        const _: fn() -> $type = || $type { $($field: any::<$field_type>()),+ };
    };
}

/// The enum has these variants, and may gain more.
macro_rules! variants {
    ($type:ident: $(
        $variant:ident $(($($part:ty),+))? $({ $($field:ident: $field_type:ty),+ })?
    ),+ $(,)?) => {
        $(const _: fn() -> $type = || {
            $type::$variant $(($(any::<$part>()),+))? $({ $($field: any::<$field_type>()),+ })?
        };)+
    };
}

/// The enum has exactly these variants, so a match needs no wildcard.
macro_rules! exhaustive {
    ($type:ident: $(
        $variant:ident $(($($part:ty),+))? $({ $($field:ident: $field_type:ty),+ })?
    ),+ $(,)?) => {
        variants! { $type: $($variant $(($($part),+))? $({ $($field: $field_type),+ })?),+ }
        const _: fn($type) = |value| match value {
            $($type::$variant { .. } => {})+
        };
    };
}

/// The function has this signature, and can be called in a constant.
macro_rules! const_fn {
    ($type:ident::$function:ident($($name:ident: $argument:ty),*) -> $result:ty) => {
        const _: () = {
            const fn call($($name: $argument),*) -> $result {
                $type::$function($($name),*)
            }
        };
    };
}

mod gateware;
mod gcode;
mod machine;
mod motion;
mod protocol;
mod sender;
mod sim;

/// Stands for a value in code that is only compiled.
fn any<T>() -> T {
    unreachable!("this code is never run")
}

// A user's own types. Each has no more traits than the release asked for, so a tighter bound fails.

#[derive(Debug)]
struct Source;
struct Sink;
struct Bytes;
struct Text;
struct Wire;

impl io::Read for Source {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        any()
    }
}

impl io::Write for Sink {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        any()
    }

    fn flush(&mut self) -> io::Result<()> {
        any()
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        any()
    }
}

impl AsRef<str> for Text {
    fn as_ref(&self) -> &str {
        any()
    }
}

impl Link for Wire {
    fn transfer(&mut self, _: &[u8], _: &mut [u8]) -> Result<(), LinkError> {
        any()
    }

    fn wait(&mut self, _: Duration) -> Result<(), LinkError> {
        any()
    }

    fn elapsed(&self) -> Duration {
        any()
    }
}
