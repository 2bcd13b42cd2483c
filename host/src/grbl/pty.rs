//! A pseudo-terminal, for senders that only know serial ports.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, ensure};
use nix::sys::termios::{FlushArg, SetArg, cfmakeraw, tcflush, tcgetattr, tcsetattr};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use stepgate_control::controller::{Client, Handle};

use super::session::Session;
use crate::warning::warn;

/// Serial libraries empty a port just after opening it, and would lose an earlier banner.
const BANNER_DELAY: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 200_000_000,
};

/// The link to a served terminal. It is removed when this is dropped.
pub(crate) struct Pty(PathBuf);

impl Pty {
    pub fn serve(handle: &Arc<Handle>, link: &Path) -> anyhow::Result<Self> {
        let (master, device) = open().context("cannot open a pseudo-terminal")?;
        if let Ok(made) = link.symlink_metadata() {
            // Only a link that an earlier run left behind is replaced.
            let (old, shown) = (fs::read_link(link).unwrap_or_default(), link.display());
            ensure!(
                old.parent() == device.parent(),
                "{shown} exists, and is no link to a terminal"
            );
            // A terminal that is newer than the link has only taken over the number.
            let changed = |file: &fs::Metadata| (file.ctime(), file.ctime_nsec());
            let lives = old
                .metadata()
                .is_ok_and(|old| changed(&old) <= changed(&made));
            ensure!(
                old == device || !lives,
                "{shown} leads to a terminal that is in use; is another stepgate serving it?"
            );
            fs::remove_file(link)?;
        }
        symlink(&device, link).with_context(|| format!("cannot create {}", link.display()))?;
        let (handle, name) = (
            Arc::clone(handle),
            format!("the sender on {}", link.display()),
        );
        thread::Builder::new().name("grbl".into()).spawn(move || {
            let error = loop {
                if let Err(error) = converse(&handle, &master, &device, &name) {
                    break error;
                }
            };
            warn(format_args!("{} has failed: {error}", device.display()));
        })?;
        Ok(Self(link.to_owned()))
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.0));
    }
}

fn open() -> io::Result<(File, PathBuf)> {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
    grantpt(&master)?;
    unlockpt(&master)?;
    let device = PathBuf::from(OsStr::from_bytes(ptsname(&master, [])?.as_bytes()));
    make_fresh(&device)?;
    Ok((master.into(), device))
}

/// No echo, and nothing left that was meant for the sender before.
fn make_fresh(device: &Path) -> io::Result<()> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(device, flags, Mode::empty())?;
    // rustix would use the TCGETS2 call, which qemu-user lacks.
    let mut modes = tcgetattr(&slave)?;
    cfmakeraw(&mut modes);
    tcsetattr(&slave, SetArg::TCSANOW, &modes)?;
    Ok(tcflush(&slave, FlushArg::TCIFLUSH)?)
}

/// Wait for a sender to open the terminal, and serve it until it closes it.
fn converse(handle: &Arc<Handle>, mut master: &File, device: &Path, name: &str) -> io::Result<()> {
    let mut waited = [PollFd::new(&master, PollFlags::IN)];
    let mut look = |timeout| match poll(&mut waited, Some(&timeout)) {
        Err(rustix::io::Errno::INTR) => Ok(PollFlags::HUP),
        polled => polled.map(|_| waited[0].revents()),
    };
    while look(Timespec::default())? == PollFlags::HUP || look(BANNER_DELAY)? == PollFlags::HUP {
        thread::sleep(Duration::from_millis(20));
    }
    let open = Arc::new(AtomicBool::new(true));
    let sink = WhileOpen(master.try_clone()?, Arc::clone(&open));
    let mut session = Session::open(Client::join(handle, name), sink)?;
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = master.read(&mut buffer) {
        if !session.receive(&buffer[..count]) {
            // The rest of its job must not run, so it is read to its end and dropped.
            drop(io::copy(&mut master, &mut io::sink()));
        }
    }
    open.store(false, Ordering::Relaxed);
    drop(session);
    // This fails if the last sender left the terminal locked, and the next may still get in.
    drop(make_fresh(device));
    Ok(())
}

/// Keeps one sender's answers from the next.
struct WhileOpen(File, Arc<AtomicBool>);

impl Write for WhileOpen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.1.load(Ordering::Relaxed) {
            true => self.0.write(bytes),
            false => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
