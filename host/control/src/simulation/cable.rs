//! The simulator as a link that the host can be unplugged from, and what the host has planned.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::time::Duration;

use stepgate_gcode::{Action, Command, Position};
use stepgate_machine::Machine;
use stepgate_motion::Start;
use stepgate_protocol::{Link, LinkError, Segment};
use stepgate_sim::{Simulator, Stretch};

use super::path::{Chords, PathFeed};
use crate::controller::Witness;
use crate::job::Motors;

/// What the pins are held to.
#[derive(Default)]
pub(super) struct Plan {
    /// The steps that the table asks for.
    pub motors: Motors,
    /// How often the plan has begun anew.
    pub restarts: u32,
    /// Where the host takes the carriages to be as it begins.
    carriages: Position,
    path: Option<PathFeed>,
    /// A new path that the simulator has not been given yet.
    fresh: Option<Chords>,
    machine: Machine,
}

#[derive(Clone)]
pub(super) struct SharedPlan(pub Rc<RefCell<Plan>>);

impl SharedPlan {
    pub fn new(machine: &Machine) -> Self {
        Self(Rc::new(RefCell::new(Plan {
            machine: machine.clone(),
            ..Plan::default()
        })))
    }
}

impl Witness for SharedPlan {
    fn restart(&mut self, start: &Start, position: Position, carriages: Position) {
        let plan = &mut *self.0.borrow_mut();
        (plan.motors, plan.carriages) = (Motors::at(start), carriages);
        plan.restarts += 1;
        // The old path ends here, whether or not a new one follows.
        let (path, chords) = PathFeed::new(position, &plan.machine);
        (plan.path, plan.fresh) = (Some(path), Some(chords));
    }

    fn command(&mut self, command: &Command) {
        let plan = &mut *self.0.borrow_mut();
        // Homing may move one motor of two, and so has no path. A restart follows it.
        if let (Action::Probe { .. }, 0) = (&command.action, command.line) {
            plan.fresh = Some(PathFeed::new(Position::default(), &plan.machine).1);
            plan.path = None;
        }
        if let Some(path) = &mut plan.path {
            path.add(command);
        }
    }

    fn segment(&mut self, segment: &Segment) {
        self.0.borrow_mut().motors.run(segment);
    }
}

#[derive(Clone)]
pub(crate) struct Cable<'a> {
    simulator: Rc<RefCell<&'a mut Simulator>>,
    plan: SharedPlan,
    /// Whether the path is measured. A segment table holds none.
    follows_path: bool,
}

impl<'a> Cable<'a> {
    pub(super) fn new(simulator: &'a mut Simulator, plan: SharedPlan, follows_path: bool) -> Self {
        Self {
            simulator: Rc::new(RefCell::new(simulator)),
            plan,
            follows_path,
        }
    }

    pub(super) fn simulator(&self) -> RefMut<'_, &'a mut Simulator> {
        self.simulator.borrow_mut()
    }

    /// The simulator, told of any new path first. The machine is at rest whenever there is one.
    fn informed(&self) -> RefMut<'_, &'a mut Simulator> {
        let (mut simulator, plan) = (self.simulator(), &mut *self.plan.0.borrow_mut());
        if let Some(chords) = plan.fresh.take().filter(|_| self.follows_path) {
            // The host's coordinates need not be the machine's own until it is homed.
            let (truth, carriages) = (simulator.snapshot(), plan.carriages);
            // A new part's coordinates are those of the belt as it is now.
            let belt = [truth.belt[0], truth.belt[1], 0.0];
            let shift: [f64; 3] =
                std::array::from_fn(|axis| truth.position[axis] - carriages[axis] - belt[axis]);
            let shifted = move |point: [f64; 3]| std::array::from_fn(|i| point[i] + shift[i]);
            simulator.follow_path(chords.map(move |stretch| Stretch {
                start: shifted(stretch.start),
                end: shifted(stretch.end),
                ..stretch
            }));
            if plan.machine.reorders_marks() {
                simulator.allow_any_order();
            }
        }
        simulator
    }
}

impl Link for Cable<'_> {
    fn transfer(&mut self, out: &[u8], back: &mut [u8]) -> Result<(), LinkError> {
        self.informed().transfer(out, back)
    }

    fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.informed().wait(duration)
    }

    fn elapsed(&self) -> Duration {
        self.simulator.borrow().elapsed()
    }
}
