//! HTTP has no connection to lose, so a client counts as there while it keeps asking.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use http::{HeaderMap, StatusCode};

use stepgate_control::controller::{Client, Handle};

use super::problem::Problem;

/// After this long a silent client's jog ends.
const JOG_LEASE: Duration = Duration::from_millis(600);

/// After this long it is gone, and another may take over its job.
const CONTROL_LEASE: Duration = Duration::from_secs(3);

const MOST_VISITORS: usize = 256;

type Register = Mutex<HashMap<String, (Arc<Client>, Instant)>>;

pub(super) struct Visitors {
    handle: Arc<Handle>,
    register: Arc<Register>,
}

/// What a client calls itself in the `X-Client` header. All that have none are one.
pub(super) fn name_in(headers: &HeaderMap) -> String {
    let name = headers.get("x-client").and_then(|name| name.to_str().ok());
    name.unwrap_or_default().chars().take(64).collect()
}

impl Visitors {
    pub fn start(handle: &Arc<Handle>) -> std::io::Result<Self> {
        let register = Arc::<Register>::default();
        let watched = Arc::clone(&register);
        thread::Builder::new()
            .name("visitors".into())
            .spawn(move || {
                loop {
                    thread::sleep(JOG_LEASE / 8);
                    let mut register = watched.lock().unwrap_or_else(PoisonError::into_inner);
                    register.retain(|_, (client, heard)| {
                        if Arc::strong_count(client) > 1 {
                            // One of its requests is still being answered.
                            *heard = Instant::now();
                        } else if heard.elapsed() > JOG_LEASE {
                            client.let_go();
                        }
                        heard.elapsed() < CONTROL_LEASE
                    });
                }
            })?;
        Ok(Self {
            handle: Arc::clone(handle),
            register,
        })
    }

    /// Looks through a client's eyes, if it is there. That is no sign of life from it.
    pub fn peek<T>(&self, name: &str, look: impl FnOnce(&Client) -> T) -> Option<T> {
        let register = self.register.lock().unwrap_or_else(PoisonError::into_inner);
        register.get(name).map(|(client, _)| look(client))
    }

    /// The client that makes a request.
    pub fn client(&self, headers: &HeaderMap) -> Result<Arc<Client>, Problem> {
        let name = name_in(headers);
        let mut register = self.register.lock().unwrap_or_else(PoisonError::into_inner);
        if register.len() >= MOST_VISITORS && !register.contains_key(&name) {
            let text = "there are too many clients";
            return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, text));
        }
        let join = || {
            (
                Arc::new(Client::join(&self.handle, "a web client")),
                Instant::now(),
            )
        };
        let (client, heard) = register.entry(name).or_insert_with(join);
        *heard = Instant::now();
        Ok(Arc::clone(client))
    }
}
