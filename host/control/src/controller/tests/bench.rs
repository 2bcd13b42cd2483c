//! A controller, its operator and the virtual machine, for a test to work.

use std::time::Duration;

use stepgate_machine::{EngineKind, Machine};
use stepgate_sim::{Remote, Simulator};
use tempfile::TempDir;

use super::*;
use crate::job::Job;
use crate::simulation::{Answer, Session, answered};

pub type Truth = stepgate_sim::Snapshot;

/// How often the machine is looked at.
const GLANCE: Duration = Duration::from_millis(1);

pub struct Bench<'a> {
    pub session: Session<'a>,
    pub remote: Remote,
    pub folder: TempDir,
    /// The machine at each glance, once that is wanted.
    pub film: Option<Vec<Truth>>,
    machine: Machine,
    files: u32,
}

impl Bench<'static> {
    pub fn new(name: &str, keys: &[&str]) -> Self {
        let machine = Machine::load(name, keys).unwrap();
        let simulator = Box::new(machine.simulator(EngineKind::Model).unwrap());
        Self::on(Box::leak(simulator), machine)
    }
}

fn setup(machine: &Machine, folder: &TempDir) -> Setup {
    let mut setup = Setup::new(
        machine.clone(),
        Some(Store::of(machine, Some(folder.path()))),
    );
    setup.options.simulated = true;
    setup
}

impl<'a> Bench<'a> {
    pub fn on(simulator: &'a mut Simulator, machine: Machine) -> Self {
        // The store syncs twice in each simulated second, which a disk is slow at.
        let folder = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new());
        let (folder, remote) = (folder.unwrap(), simulator.remote());
        let session =
            Session::start(simulator, EngineKind::Model, setup(&machine, &folder), true).unwrap();
        Self {
            session,
            remote,
            folder,
            film: None,
            machine,
            files: 0,
        }
    }

    pub fn client(&self) -> &Client {
        &self.session.client
    }

    pub fn now(&self) -> Snapshot {
        self.client().snapshot()
    }

    pub fn truth(&self) -> Truth {
        self.session.simulator().snapshot()
    }

    /// Everything that the controller has said.
    pub fn said(&self) -> String {
        let log = self.client().log_after(0);
        log.iter()
            .map(|entry| format!("{}\n", entry.text))
            .collect()
    }

    pub fn alarm(&self) -> Option<u8> {
        self.now().alarm.map(|alarm| alarm.code)
    }

    fn advance(&mut self, until: Duration) {
        self.session.advance(until, |_| false).unwrap();
        if let Some(film) = &mut self.film {
            film.push(self.session.simulator().snapshot());
        }
    }

    #[track_caller]
    pub fn until(&mut self, done: impl Fn(&Snapshot, &Truth) -> bool) -> Snapshot {
        let (started, mut busy_at) = (self.session.time(), self.session.time());
        self.session.look();
        while !done(&self.session.now, &self.truth()) {
            let (time, now) = (self.session.time(), &self.session.now);
            busy_at = if now.settled { busy_at } else { time };
            let stuck = (time - busy_at).as_secs() > 3 || (time - started).as_secs() > 200;
            assert!(!stuck, "stuck at {now:#?} after {}", self.said());
            self.advance(time + GLANCE);
        }
        self.now()
    }

    /// Waits until nothing more will happen, whatever the state.
    #[track_caller]
    pub fn settle(&mut self) -> Snapshot {
        self.wait(0.012);
        self.until(|now, _| now.settled)
    }

    /// The same, and the state must then be `mode`.
    #[track_caller]
    pub fn rest_in(&mut self, mode: Mode) -> Snapshot {
        let now = self.settle();
        assert_eq!(now.state, mode, "{}", self.said());
        now
    }

    pub fn wait(&mut self, seconds: f64) {
        let end = self.session.time() + Duration::from_secs_f64(seconds);
        while self.session.time() < end {
            let glance = self.film.as_ref().map(|_| self.session.time() + GLANCE);
            self.advance(glance.map_or(end, |glance| glance.min(end)));
        }
    }

    /// The host does nothing for this long.
    pub fn stall(&mut self, seconds: f64) {
        self.session.frozen_until = self.session.time() + Duration::from_secs_f64(seconds);
        self.wait(seconds);
    }

    /// The host dies, and another starts on the same board and files.
    pub fn restart(&mut self) {
        self.client().handle.store().unwrap().unlock();
        self.stall(1.0);
        self.session
            .restart_with(setup(&self.machine, &self.folder))
            .unwrap();
    }

    /// Makes a request, and waits for its answer.
    #[track_caller]
    pub fn ask(&mut self, request: Request) -> Result<(), Refusal> {
        let answer = self.session.submit(request);
        self.until(|_, _| answered(&answer).is_some());
        answered(&answer).unwrap()
    }

    /// Gives a sender's line, and does not wait.
    pub fn give(&self, line: &str) -> Answer {
        self.session.submit(request(line))
    }

    #[track_caller]
    pub fn send(&mut self, line: &str) -> Result<(), Refusal> {
        self.ask(request(line))
    }

    /// Sends lines, each of which must be taken.
    #[track_caller]
    pub fn line(&mut self, lines: &str) {
        for line in lines.lines() {
            if let Err(refusal) = self.send(line) {
                panic!("`{line}`: {refusal}");
            }
        }
    }

    /// The same, and waits until they have run.
    #[track_caller]
    pub fn finish(&mut self, lines: &str) -> Snapshot {
        self.line(lines);
        self.rest_in(Mode::Idle)
    }

    /// Each job has a file of its own, since the last may still be running.
    pub fn job(&mut self, text: impl AsRef<[u8]>) -> Job {
        self.files += 1;
        let path = self.folder.path().join(format!("{}.nc", self.files));
        std::fs::write(&path, text).unwrap();
        Job::open(&path).unwrap()
    }

    pub fn task(&mut self, text: impl AsRef<[u8]>, begin: Begin) -> Request {
        let job = self.job(text);
        Request::Run(Box::new(Task {
            job,
            path: None,
            begin,
        }))
    }

    #[track_caller]
    pub fn start(&mut self, text: impl AsRef<[u8]>, begin: Begin) -> Result<(), Refusal> {
        let task = self.task(text, begin);
        self.ask(task)
    }

    /// Runs a job to its end.
    #[track_caller]
    pub fn run(&mut self, text: &str, begin: Begin) -> Snapshot {
        self.start(text, begin).unwrap();
        self.rest_in(Mode::Idle)
    }

    #[track_caller]
    pub fn stop(&mut self) -> Snapshot {
        self.client().stop();
        self.settle()
    }

    pub fn door(&self, open: bool) {
        self.remote.interlock(Interlock::Door, open);
    }

    /// Where the beam was in the film.
    pub fn marks(&self) -> Vec<[f64; 2]> {
        let lit = self.film.iter().flatten().filter(|truth| truth.gate);
        lit.map(|truth| [truth.spot[0], truth.spot[1]]).collect()
    }

    /// What the pins have shown to be wrong, and the steps that are lost.
    pub fn harm(self) -> Vec<String> {
        self.session.harm()
    }

    #[track_caller]
    pub fn assert_no_harm(self) {
        let said = self.said();
        assert_eq!(self.harm(), [""; 0], "{said}");
    }
}

fn request(line: &str) -> Request {
    match SenderLine::parse(line.as_bytes()) {
        SenderLine::Request(request) => request,
        SenderLine::Query(_) => Request::Answer(Ok(())),
    }
}
