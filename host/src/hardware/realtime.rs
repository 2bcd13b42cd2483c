//! Keeps other programs and the swap from delaying the link's thread.

use std::io;

use rustix::process::{Resource, geteuid, getrlimit};

/// Below the kernel's interrupt threads, one of which makes the SPI transfers.
const PRIORITY: i32 = 40;

/// Gives this thread real-time priority, and locks the program's memory. Returns what is not allowed.
pub(crate) fn take_priority() -> Vec<String> {
    let succeeded = |result: i32| match result {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    };
    // SAFETY: all zeros is a valid `sched_param`, and the call only reads it.
    let scheduled = succeeded(unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = PRIORITY;
        libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &parameters)
    });
    // Under a limit, locking what is to come would make a later allocation fail.
    let unlimited = geteuid().is_root() || getrlimit(Resource::Memlock).current.is_none();
    let locked = match unlimited {
        // SAFETY: the call takes plain numbers.
        true => succeeded(unsafe {
            libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE | libc::MCL_ONFAULT)
        }),
        false => Err(io::Error::other("there is a limit")),
    };
    let outcomes = [
        (scheduled, "the link runs at normal priority", "rtprio"),
        (locked, "memory is not locked", "memlock"),
    ];
    let failed = outcomes.into_iter().filter_map(|(outcome, what, limit)| {
        let error = outcome.err()?;
        Some(format!(
            "{what} ({error}), so a busy computer may slow a job down; \
             raise `{limit}` in /etc/security/limits.conf, or use the service"
        ))
    });
    failed.collect()
}
