//! A limit on connections that never keeps a new one out, since that may be the one with the hold.

use std::collections::HashMap;
use std::io;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

struct Guest {
    stream: TcpStream,
    /// Whether it is being served, and when it last was. The least of these goes first.
    rank: (bool, Instant),
}

#[derive(Default)]
struct Room {
    guests: HashMap<u64, Guest>,
    admitted: u64,
}

/// The connections of one port.
#[derive(Clone)]
pub(crate) struct Seats {
    room: Arc<Mutex<Room>>,
    most: usize,
}

/// One of them. It is given up when this is dropped.
pub(crate) struct Seat {
    seats: Seats,
    id: u64,
}

impl Seats {
    pub fn new(most: usize) -> Self {
        let room = Arc::default();
        Self { room, most }
    }

    fn room(&self) -> MutexGuard<'_, Room> {
        self.room.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets a connection in. If there is no room, the one that has been idle longest is closed.
    pub fn admit(&self, stream: &TcpStream) -> io::Result<Seat> {
        let mut room = self.room();
        let idlest = room.guests.iter().min_by_key(|(_, guest)| guest.rank);
        let leaving = idlest
            .map(|(id, _)| *id)
            .filter(|_| room.guests.len() >= self.most);
        if let Some(guest) = leaving.and_then(|id| room.guests.remove(&id)) {
            // It fails only if the other end has gone already.
            let _ = guest.stream.shutdown(Shutdown::Both);
        }
        room.admitted += 1;
        let (id, stream, rank) = (room.admitted, stream.try_clone()?, (false, Instant::now()));
        room.guests.insert(id, Guest { stream, rank });
        let seats = self.clone();
        Ok(Seat { seats, id })
    }
}

impl Seat {
    /// Notes a sign of life, and whether the connection is being served.
    pub fn touch(&self, served: bool) {
        if let Some(guest) = self.seats.room().guests.get_mut(&self.id) {
            guest.rank = (served, Instant::now());
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.seats.room().guests.remove(&self.id);
    }
}
