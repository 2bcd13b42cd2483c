//! The controller on the virtual machine, which tells where things really are.

mod conveyor;
mod homing;
mod jogging;
mod meddling;
mod operating;
mod recovery;

use std::sync::{Arc, Mutex, MutexGuard, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use stepgate_protocol::{Link, LinkError};
use stepgate_sim::{Remote, Simulator};
use tempfile::TempDir;

use super::*;
use crate::cli::Job;
use crate::machine::{EngineKind, Machine};

type Truth = stepgate_sim::Snapshot;
type Watcher = Box<dyn FnMut(&Truth) + Send>;

/// A simulated board that outlives its host.
struct Board {
    simulator: Simulator,
    /// The host's link breaks once this much is marked.
    breaks_at_mm: f64,
    /// Where the beam was seen, if that is wanted.
    marks: Option<Vec<[f64; 2]>>,
    /// They look before each transfer, so a busy computer makes them miss nothing.
    watchers: Vec<Watcher>,
}

impl Board {
    fn pass(&mut self, mut duration: Duration) {
        if self.marks.is_none() {
            return self.simulator.wait(duration).unwrap();
        }
        while !duration.is_zero() {
            let part = duration.min(Duration::from_millis(1));
            self.simulator.wait(part).unwrap();
            duration -= part;
            self.look();
        }
    }

    fn look(&mut self) {
        if let Some(marks) = &mut self.marks {
            let now = self.simulator.snapshot();
            marks.extend(now.gate.then_some([now.spot[0], now.spot[1]]));
        }
    }
}

#[derive(Clone)]
struct Cable(Arc<Mutex<Board>>);

impl Link for Cable {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        let mut board = self.0.lock().unwrap();
        let truth = board.simulator.snapshot();
        if truth.marked_mm >= board.breaks_at_mm {
            return Err(LinkError("the host is dead".into()));
        }
        board.watchers.iter_mut().for_each(|watch| watch(&truth));
        board.look();
        board.simulator.transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.0.lock().unwrap().pass(duration);
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        self.0.lock().unwrap().simulator.elapsed()
    }
}

struct Bench {
    client: Client,
    remote: Remote,
    cable: Cable,
    folder: Arc<TempDir>,
    thread: Option<JoinHandle<anyhow::Result<()>>>,
}

/// As fast as the computer can.
const FLAT_OUT: f64 = 1e4;

impl Bench {
    fn new(name: &str, keys: &[&str], speed: f64) -> Self {
        let machine = Machine::load(name, keys).unwrap();
        let board = Board {
            simulator: machine.simulator(EngineKind::Model).unwrap(),
            breaks_at_mm: f64::INFINITY,
            marks: None,
            watchers: Vec::new(),
        };
        let cable = Cable(Arc::new(Mutex::new(board)));
        Self::connect(machine, cable, Arc::new(TempDir::new().unwrap()), speed)
    }

    fn connect(machine: Machine, cable: Cable, folder: Arc<TempDir>, speed: f64) -> Self {
        let setup = Setup {
            store: Store::of(&machine, Some(folder.path())),
            reading: machine.gcode_config(),
            pace: Pace::Simulated(speed),
            lead_s: 0.5,
            waits_at_pauses: true,
            machine,
        };
        let ((tell, told), link) = (mpsc::channel(), cable.clone());
        let thread = thread::spawn(move || {
            let controller = Controller::start(link, setup).unwrap();
            tell.send(controller.hub().join("the test")).unwrap();
            controller.serve()
        });
        let remote = cable.0.lock().unwrap().simulator.remote();
        Self {
            client: told.recv().unwrap(),
            remote,
            cable,
            folder,
            thread: Some(thread),
        }
    }

    #[track_caller]
    fn line(&self, text: &str) {
        self.client.order(Order::Line(text.into())).unwrap();
    }

    /// Give a line, and wait until it has run.
    #[track_caller]
    fn finish(&self, text: &str) -> Snapshot {
        self.line(text);
        self.until_state(State::Idle)
    }

    fn job(&self, text: &str) -> Job {
        let path = self.folder.path().join("job.nc");
        std::fs::write(&path, text).unwrap();
        Job::open(&path).unwrap()
    }

    fn start(&self, text: &str, begin: Begin) -> Result<(), Refusal> {
        let (job, path) = (self.job(text), None);
        self.client
            .order(Order::Run(Box::new(Task { job, path, begin })))
    }

    #[track_caller]
    fn until(&self, done: impl Fn(&Snapshot) -> bool) -> Snapshot {
        let started = Instant::now();
        loop {
            let now = self.client.snapshot();
            if done(&now) {
                return now;
            }
            assert!(started.elapsed().as_secs() < 60, "stuck at {now:#?}");
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[track_caller]
    fn until_state(&self, state: State) -> Snapshot {
        let now = self.until(|now| [state, State::Alarm].contains(&now.state));
        assert_eq!(now.state, state, "{:?}", now.alarm);
        now
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.cable.0.lock().unwrap()
    }

    fn truth(&self) -> Truth {
        self.board().simulator.snapshot()
    }

    /// Do something as soon as the machine is `there`, before any more of its time passes.
    fn when(
        &self,
        there: impl Fn(&Truth) -> bool + Send + 'static,
        act: impl FnOnce(&Client, &Remote) + Send + 'static,
    ) {
        let (client, remote) = (self.client.hub.join("a bystander"), self.remote.clone());
        let mut act = Some(act);
        self.board().watchers.push(Box::new(move |truth| {
            if let Some(act) = act.take_if(|_| there(truth)) {
                act(&client, &remote);
            }
        }));
    }

    /// The machine as it is at each transfer from now on.
    fn film(&self) -> mpsc::Receiver<Truth> {
        let (keep, film) = mpsc::channel();
        let watcher = move |truth: &Truth| drop(keep.send(truth.clone()));
        self.board().watchers.push(Box::new(watcher));
        film
    }

    /// Let this much of the machine's time pass.
    fn wait(&self, seconds: f64) {
        let end_s = self.truth().time_s + seconds;
        self.until(|_| self.truth().time_s > end_s);
    }

    /// Start the host again, on the same board and files.
    fn restart(mut self) -> Self {
        self.client.hub.close();
        drop(self.thread.take().map(JoinHandle::join));
        self.board().breaks_at_mm = f64::INFINITY;
        let (machine, cable) = (self.client.hub.machine.clone(), self.cable.clone());
        Self::connect(machine, cable, Arc::clone(&self.folder), FLAT_OUT)
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.client.hub.close();
        drop(self.thread.take().map(JoinHandle::join));
    }
}
