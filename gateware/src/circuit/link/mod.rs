//! The host link: frames in, status out.

mod crc;
pub mod receiver;
pub mod reporter;
pub mod settings;
pub mod snapshot;
pub mod spi;
