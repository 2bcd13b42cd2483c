//! RTU frames on a serial port.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::thread;
use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use nix::sys::termios::{self, BaudRate, ControlFlags, FlushArg, SetArg, SpecialCharacterIndices};
use stepgate_machine::{Parity, Vfd};

use super::dialect::Exchange;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// A drive has this long to answer, in tenths of a second.
const PATIENCE: u8 = 2;

/// The silence before a request: three and a half characters at the lowest speed.
const GAP: Duration = Duration::from_millis(16);

pub(super) struct Port {
    file: File,
    address: u8,
}

impl Port {
    pub fn open(vfd: &Vfd) -> Result<Self, String> {
        use BaudRate::{B2400, B4800, B9600, B19200, B38400, B57600, B115200};
        let rates = [B2400, B4800, B9600, B19200, B38400, B57600, B115200];
        let index = Vfd::BAUDS.iter().position(|&baud| baud == vfd.baud);
        let open = || -> std::io::Result<File> {
            let mut options = OpenOptions::new();
            options
                .read(true)
                .write(true)
                .custom_flags(nix::libc::O_NOCTTY);
            let file = options.open(&vfd.device)?;
            let mut modes = termios::tcgetattr(&file)?;
            termios::cfmakeraw(&mut modes);
            termios::cfsetspeed(&mut modes, rates[index.unwrap_or(2)])?;
            let flags = &mut modes.control_flags;
            flags.insert(ControlFlags::CLOCAL | ControlFlags::CREAD);
            flags.remove(ControlFlags::CRTSCTS | ControlFlags::CSTOPB);
            flags.set(ControlFlags::PARENB, vfd.parity != Parity::None);
            flags.set(ControlFlags::PARODD, vfd.parity == Parity::Odd);
            modes.control_chars[SpecialCharacterIndices::VMIN as usize] = 0;
            modes.control_chars[SpecialCharacterIndices::VTIME as usize] = PATIENCE;
            termios::tcsetattr(&file, SetArg::TCSANOW, &modes)?;
            Ok(file)
        };
        let file = open().map_err(|error| format!("{}: {error}", vfd.device.display()))?;
        let address = vfd.address;
        Ok(Self { file, address })
    }

    /// Returns the value at the end of the answer.
    pub fn exchange(&mut self, exchange: &Exchange) -> Result<u16, String> {
        let mut frame = [&[self.address][..], &exchange.request].concat();
        frame.extend(CRC.checksum(&frame).to_le_bytes());
        thread::sleep(GAP);
        // A late answer to an earlier request must not pass for this one's.
        termios::tcflush(&self.file, FlushArg::TCIFLUSH).map_err(|error| error.to_string())?;
        self.file
            .write_all(&frame)
            .map_err(|error| error.to_string())?;

        let mut answer = vec![0; 3 + exchange.answer.len() + exchange.more_bytes];
        let (head, tail) = answer.split_at_mut(5);
        self.file.read_exact(head).map_err(|_| "no reply")?;
        if head[1] == exchange.request[0] | 0x80 && CRC.checksum(head) == 0 {
            return Err(format!(
                "it refuses the request with Modbus exception {}",
                head[2]
            ));
        }
        self.file
            .read_exact(tail)
            .map_err(|_| "a reply is cut short")?;
        if CRC.checksum(&answer) != 0 {
            return Err("a reply is damaged".to_owned());
        }
        if answer[0] != self.address || !answer[1..].starts_with(&exchange.answer) {
            return Err("a reply belongs to another request".to_owned());
        }
        let value = &answer[answer.len() - 4..];
        Ok(u16::from_be_bytes([value[0], value[1]]))
    }
}
