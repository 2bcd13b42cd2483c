//! The controller's state behind its lock, for any thread.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use stepgate_machine::Machine;

use super::record::{Record, Saved};
use super::state::{Interrupt, State};
use super::store::Store;

/// Take the disk's lock before the state's. Nothing that waits is done under the state's.
pub struct Handle {
    state: Mutex<State>,
    for_link: Condvar,
    for_executor: Condvar,
    store: Option<Store>,
    /// What the store holds. Its lock also keeps writes in order.
    on_disk: Mutex<Saved>,
    /// Why the controller must end at once. It needs no lock, which a panicking thread may hold.
    pub(super) failure: OnceLock<String>,
}

impl Handle {
    pub(super) fn new(state: State, store: Option<Store>, on_disk: Saved) -> Self {
        Self {
            state: Mutex::new(state),
            for_link: Condvar::new(),
            for_executor: Condvar::new(),
            store,
            on_disk: Mutex::new(on_disk),
            failure: OnceLock::new(),
        }
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes something that the link must act on at once.
    #[inline]
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.lock();
        let result = change(&mut state);
        state.wanted.asked += 1;
        if std::mem::take(&mut state.link_asleep) {
            self.for_link.notify_one();
        }
        self.wake_executor(&mut state);
        result
    }

    pub(super) fn wake_executor(&self, state: &mut State) {
        state.news += 1;
        if std::mem::take(&mut state.executor_asleep) {
            self.for_executor.notify_one();
        }
    }

    /// Lets the link's thread sleep, unless something is asked meanwhile.
    pub(super) fn rest_link(&self, duration: Duration) {
        let mut state = self.lock();
        if state.wanted.asked == state.wanted.seen && !duration.is_zero() {
            state.link_asleep = true;
            drop(self.for_link.wait_timeout(state, duration));
        }
    }

    /// Lets the executor's thread sleep until there is more news than `seen`. Returns its count.
    pub(super) fn rest_executor(&self, seen: u64, duration: Duration) -> u64 {
        let mut state = self.lock();
        if state.news == seen {
            state.executor_asleep = true;
            let woken = self.for_executor.wait_timeout(state, duration);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        state.news
    }

    /// The machine, with any settings that were changed while running.
    pub fn machine(&self) -> Arc<Machine> {
        Arc::clone(&self.lock().machine)
    }

    /// Those settings, each as `--set` takes it.
    pub fn changed_settings(&self) -> BTreeMap<String, String> {
        self.lock().saved.overlay.values()
    }

    /// The machine file with those settings. It shows a change as soon as they do, which is a
    /// moment before [`Handle::machine`] does.
    pub fn machine_as_set(&self) -> anyhow::Result<Machine> {
        let state = self.lock();
        let (overlay, file) = (state.saved.overlay.clone(), Arc::clone(&state.file));
        drop(state);
        overlay.over(&file)
    }

    /// The state folder, unless the controller keeps nothing.
    pub fn store(&self) -> Option<&Store> {
        self.store.as_ref()
    }

    /// The job that can be resumed.
    pub fn unfinished(&self) -> Option<Record> {
        let state = self.lock();
        state.saved.record.clone().filter(|_| !state.has_job())
    }

    /// Tells every client.
    pub fn say(&self, text: impl Into<String>) {
        self.lock().say(text);
    }

    /// Stops the machine on its path, and ends the controller.
    pub fn close(&self) {
        let dropped = self.change(|state| {
            state.closing = true;
            state.stop(0, Interrupt::Stop)
        });
        drop(dropped);
    }

    /// Switches everything off and ends the controller, whatever state its threads are in.
    pub fn crash(&self, reason: String) {
        self.failure.get_or_init(|| reason);
        self.for_link.notify_one();
    }

    /// All that a store would hold now.
    pub(crate) fn saved(&self) -> Saved {
        let mut state = self.lock();
        let (reached, position) = (state.reached, state.position());
        if let Some(record) = state.saved.record.as_mut().filter(|record| record.running)
            && reached.source.command >= Some(record.done)
        {
            record.done = record.done.max(reached.done.unwrap_or(0));
            (record.line, record.position) = (reached.source.line, position);
            (record.stopped_there, record.batch) = (false, reached.batch.or(record.batch));
        }
        state.saved.play = (state.board.backlash.exists()).then_some(state.board.backlash.play);
        state.saved.clone()
    }

    /// Brings the store up to date.
    pub(super) fn save(&self) -> anyhow::Result<()> {
        let mut on_disk = self.on_disk.lock().unwrap_or_else(PoisonError::into_inner);
        let saved = self.saved();
        (self.store.iter()).try_for_each(|store| store.save(&saved, &mut on_disk))
    }

    /// The same where a failure must not stop the work.
    pub(super) fn keep(&self) {
        if let Err(error) = self.save() {
            let (mut state, text) = (self.lock(), format!("the state is not kept: {error:#}"));
            if state.log.back().is_none_or(|last| last.text != text) {
                state.say(text);
            }
        }
    }

    /// Writes the flight record that waits, if one does.
    pub(super) fn keep_flight_record(&self) {
        let record = self.lock().flight_record.take();
        if let Some((store, record)) = self.store.as_ref().zip(record) {
            match store.save_flight_record(&record.legible()) {
                Ok(path) => tracing::info!("the last seconds are in {}", path.display()),
                Err(error) => self.say(format!("the flight record is not kept: {error:#}")),
            }
        }
    }
}
