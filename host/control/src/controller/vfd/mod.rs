//! A spindle's drive on a serial line. It is told what the running command puts on the spindle's
//! pins, and asked for its speed, ten times a second.

mod dialect;
mod port;

use std::thread;
use std::time::Duration;

use stepgate_machine::Vfd;

use super::handle::Handle;
use super::state::State;
use port::Port;

const ROUND: Duration = Duration::from_millis(100);

/// The order is given again after so many rounds, in case the drive was switched off and on.
const RESTATE_EVERY: u32 = 10;

impl State {
    /// Takes the speed that the drive has reported, or why it has not.
    pub(super) fn take_drive_report(&mut self, rpm: Result<f64, String>) {
        match rpm {
            Ok(rpm) => self.spindle.vfd_rpm = Some((rpm, self.operator_now)),
            Err(ref problem) => tracing::debug!("VFD: {problem}"),
        }
        self.spindle.vfd_problem = rpm.err();
    }
}

/// Serves the drive until the link has ended, and then stops it.
pub(super) fn drive(handle: &Handle) {
    let machine = handle.machine();
    let Some(vfd) = machine.spindle.as_ref().and_then(|it| it.vfd.as_ref()) else {
        return;
    };
    let mut driver = Driver {
        vfd,
        port: None,
        told: None,
    };
    for round in 1_u32.. {
        let state = handle.lock();
        if state.link_ended || handle.failure.get().is_some() {
            break;
        }
        let max_s = state.machine.spindle.as_ref().map_or(1.0, |it| it.max_s);
        let share = state.spindle_rpm() / max_s;
        drop(state);
        driver.told.take_if(|_| round.is_multiple_of(RESTATE_EVERY));
        let reported = driver.round(share);
        (handle.lock()).take_drive_report(reported.map(|share| share * max_s));
        thread::sleep(ROUND);
    }
    driver.told = None;
    if !(0..5).any(|_| driver.round(0.0).is_ok()) {
        tracing::warn!("the VFD has not confirmed the order to stop");
    }
}

struct Driver<'a> {
    vfd: &'a Vfd,
    port: Option<Port>,
    /// The share of full speed that the drive has confirmed.
    told: Option<f64>,
}

impl Driver<'_> {
    /// Tells the drive a share of full speed, below zero backwards, and returns the one that it has.
    fn round(&mut self, share: f64) -> Result<f64, String> {
        // After a failure the port is opened afresh, since its adapter may have been unplugged.
        let mut port = self.port.take().map_or_else(|| Port::open(self.vfd), Ok)?;
        if self.told.take() != Some(share) {
            for exchange in dialect::orders(self.vfd, share) {
                port.exchange(&exchange)?;
            }
        }
        let reported = port.exchange(&dialect::question(self.vfd))?;
        (self.port, self.told) = (Some(port), Some(share));
        Ok(f64::from(reported) / self.vfd.full_scales()[1])
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::{Read, Write};

    use super::*;

    /// Requests as the HY series' protocol has them, with their CRCs, and a drive's replies.
    #[test]
    fn a_huanyang_drive_gets_its_own_frames() {
        const FREQUENCY: &[u8] = &[1, 5, 2, 0x9c, 0x40, 0xd0, 0x3c];
        const QUESTION: &[u8] = &[1, 4, 3, 1, 0, 0, 0xa1, 0x8e];
        let [forwards, backwards, stop]: [&[u8]; 3] = [
            &[1, 3, 1, 0x01, 0x31, 0x88],
            &[1, 3, 1, 0x11, 0x30, 0x44],
            &[1, 3, 1, 0x08, 0xf1, 0x8e],
        ];
        let requests = [
            FREQUENCY, forwards, QUESTION, FREQUENCY, backwards, QUESTION, stop, QUESTION,
        ];
        let terminal = nix::pty::openpty(None, None).unwrap();
        let mut vfd = Vfd::default();
        vfd.device = nix::unistd::ttyname(&terminal.slave).unwrap();
        let mut line = File::from(terminal.master);
        let drive = thread::spawn(move || {
            for wanted in requests {
                let mut request = vec![0; wanted.len()];
                line.read_exact(&mut request).unwrap();
                assert_eq!(request, wanted);
                // It reports 100 Hz.
                let reply: &[u8] = if wanted == QUESTION {
                    &[1, 4, 3, 1, 0x27, 0x10, 0xbb, 0xb2]
                } else {
                    wanted
                };
                line.write_all(reply).unwrap();
            }
            line
        });
        let (port, told) = (None, None);
        let mut driver = Driver {
            vfd: &vfd,
            port,
            told,
        };
        for share in [1.0, -1.0, 0.0] {
            assert_eq!(driver.round(share), Ok(0.25));
        }
        drive.join().unwrap();
    }
}
