//! What a panic on the link's thread does.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use stepgate_machine::{EngineKind, Machine};
use stepgate_protocol::{Link, LinkError};
use stepgate_sim::Simulator;

use super::*;

/// It panics once, as soon as the spindle turns.
struct Brittle(Simulator, &'static AtomicBool);

impl Link for Brittle {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        assert!(
            self.0.snapshot().spindle == 0.0 || self.1.swap(true, Ordering::SeqCst),
            "on purpose"
        );
        self.0.transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.0.wait(duration)
    }

    fn elapsed(&self) -> Duration {
        self.0.elapsed()
    }
}

impl Drop for Brittle {
    fn drop(&mut self) {
        // Less than the watchdog's time, so that it is the host that has switched off.
        self.0.wait(Duration::from_millis(20)).unwrap();
        let truth = self.0.snapshot();
        self.1.store(
            truth.spindle == 0.0 && !truth.outputs_on.contains(&Pin::SpindleOn),
            Ordering::SeqCst,
        );
    }
}

#[test]
fn a_panic_on_the_link_s_thread_switches_off_and_ends_the_controller() {
    static FLAG: AtomicBool = AtomicBool::new(false);
    let (machine, folder) = (
        Machine::load("router", &[""; 0]).unwrap(),
        tempfile::TempDir::new().unwrap(),
    );
    let link = Brittle(machine.simulator(EngineKind::Model).unwrap(), &FLAG);
    let store = || Store::of(&machine, Some(folder.path()));
    let controller = Controller::start(link, Setup::new(machine.clone(), Some(store()))).unwrap();
    let client = Client::join(controller.handle(), "the test");
    client.submit(Request::Line("M3 S9000".into()), Box::new(drop));
    let error = controller.serve(Pace::Simulated(1e4), || {}).unwrap_err();
    assert_eq!(error.to_string(), "the link's thread panicked");
    assert!(FLAG.load(Ordering::SeqCst));
    assert!(
        store()
            .flight_record()
            .unwrap()
            .unwrap()
            .to_string()
            .contains("panicked")
    );
}
