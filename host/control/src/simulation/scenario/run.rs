//! Working the simulated machine as a scenario says.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, ensure};
use stepgate_gcode::Config;
use stepgate_machine::{EngineKind, Machine};
use stepgate_protocol::{Input, Switch};
use stepgate_sim::{ProblemKind, Remote, Simulator};

use super::file::Scenario;
use super::step::{Action, Expectation, Quantity, Step};
use crate::controller::{
    Activity, Alarm, Begin, Event, Mode, Refusal, Request, SenderLine, Snapshot, Task,
};
use crate::job::Job;
use crate::simulation::session::{
    Answer, LogLine, Outcome, Session, answered, set_input, simulated,
};

/// What a step does has had its effect after this long, and the switches' filter time.
const REACTION: Duration = Duration::from_millis(1);

struct Operator<'a> {
    session: Session<'a>,
    remote: Remote,
    job: Option<Job>,
    /// The link's time at the start of the trace, when the last step acted, and when that shows.
    origin: Duration,
    acted_at: Duration,
    shows_at: Option<Duration>,
    reaction: Duration,
    /// The answer to the last `do`, and those that have not come, each with its words.
    answer: Answer,
    awaited: Vec<(String, Answer)>,
    /// Whether a step still to end waits for an alarm, and whether one has worked an input.
    expects_alarm: bool,
    worked_inputs: bool,
    /// Whether a job was moving the machine at the last look.
    job_moves: bool,
    failures: Vec<String>,
    log: Vec<(f64, String)>,
    /// How much of the log earlier steps have searched for a message.
    searched: usize,
}

/// Runs a scenario on `simulator`. A scenario or a job that cannot be used is an error.
pub fn run_scenario(
    simulator: &mut Simulator,
    engine: EngineKind,
    machine: &Machine,
    (job, reading): (Option<&Job>, Config),
    scenario: &Scenario,
) -> anyhow::Result<Outcome> {
    let steps = scenario.steps(&machine.design())?;
    let actions = || {
        steps
            .iter()
            .filter_map(|(_, step)| Some(&step.action.as_ref()?.0))
    };
    let first = steps.first().and_then(|(_, step)| step.action.as_ref());
    let waits = first.is_some_and(|(it, words)| {
        matches!(
            it,
            Action::Home | Action::Run | Action::Arm(_) | Action::Frame | Action::Guide(_)
        ) || words.trim_start().starts_with("send")
    });
    let starts = job.is_some() && !waits;
    let (name, empty) = (
        scenario.name(),
        "it has neither a job nor a step, so it tests nothing",
    );
    ensure!(starts || !steps.is_empty(), "{name}: {empty}");
    let mut setup = simulated(machine, reading);
    setup.options.assumes_homed = starts;
    let probe = Input::Switch(Switch::Probe);
    setup.options.assumes_contact &=
        !actions().any(|it| matches!(it, Action::Input(input, _) if *input == probe));
    let follows_path = !job.map_or(Ok(false), Job::is_table)?;
    simulator.keep_levels();
    let remote = simulator.remote();
    let session = Session::start(simulator, engine, setup, follows_path)?;
    session.simulator().trace_from_now();
    let origin = session.time();
    let mut operator = Operator {
        session,
        remote,
        job: job.cloned(),
        origin,
        acted_at: origin,
        shows_at: None,
        reaction: REACTION + Duration::from_secs_f64(machine.inputs.filter_time),
        answer: Answer::default(),
        awaited: Vec::new(),
        expects_alarm: false,
        worked_inputs: false,
        job_moves: false,
        failures: Vec::new(),
        log: Vec::new(),
        searched: 0,
    };
    if starts {
        operator.start_job()?;
    }
    let awaits_alarm = |(_, step): &(String, Step)| {
        step.until == Some(Mode::Alarm)
            || step.expectations.contains(&Expectation::State(Mode::Alarm))
    };
    let last_alarm = steps.iter().rposition(awaits_alarm);
    for (index, (place, step)) in steps.iter().enumerate() {
        operator.expects_alarm = last_alarm >= Some(index);
        let faults = operator.take(step).with_context(|| place.clone())?;
        let time_s = operator.time_s();
        let faults = faults
            .iter()
            .map(|fault| format!("{place}, at {time_s:.4} s: {fault}"));
        operator.failures.extend(faults);
        if !operator.failures.is_empty() {
            break;
        }
    }
    if operator.failures.is_empty() {
        operator.expects_alarm = false;
        operator.let_show()?;
        // A scanner frames until it is stopped.
        operator.wait_for(|now| now.framing && machine.axis.x.is_none())?;
    }
    let stalls = actions().any(|action| matches!(action, Action::Stall(_)));
    let mut outcome = operator.session.finish(!stalls);
    outcome.failures.splice(..0, operator.failures);
    let lines = operator
        .log
        .into_iter()
        .map(|(t_s, text)| LogLine { t_s, text });
    (outcome.log, outcome.origin_s) = (lines.collect(), origin.as_secs_f64());
    Ok(outcome)
}

impl Operator<'_> {
    fn time_s(&self) -> f64 {
        (self.session.time() - self.origin).as_secs_f64()
    }

    /// The job that starts by itself must pass its check.
    fn start_job(&mut self) -> anyhow::Result<()> {
        self.act(&Action::Run, "run")?;
        self.awaited.clear();
        while answered(&self.answer).transpose()?.is_none() {
            self.advance(self.session.time(), |_| false)?;
        }
        Ok(())
    }

    /// Takes one step, and returns what is wrong with it.
    fn take(&mut self, step: &Step) -> anyhow::Result<Vec<String>> {
        let mut since = self.acted_at;
        if let Some(at) = step.at {
            since = since.max(self.origin + at);
            self.pass_until(since)?;
        }
        if let Some(mode) = step.until {
            self.let_show()?;
            // A state that rests counts once all that was asked before has been done.
            let moves = matches!(mode, Mode::Run | Mode::Jog | Mode::Home | Mode::Restarting);
            let waits = !moves && !matches!(mode, Mode::DoorOpen | Mode::Holding);
            if !self.wait_for(|now| now.state == mode && !(waits && now.busy))? {
                return Ok(vec![format!(
                    "it waits for `{mode}`, and the machine rests {}",
                    self.state()
                )]);
            }
            since = self.session.time();
        }
        if let Some(wait) = step.wait {
            since += wait;
            self.pass_until(since)?;
        }
        self.acted_at = since;
        if let Some((action, words)) = &step.action {
            // Nobody shuts a door and resumes in the same instant.
            if !matches!(action, Action::Input(..)) && self.worked_inputs {
                self.let_show()?;
            }
            self.act(action, words)?;
        }
        if step.expectations.is_empty() {
            return Ok(Vec::new());
        }
        self.let_show()?;
        let is_timed = step.at.is_some() || step.until.is_some() || step.wait.is_some();
        if !is_timed || matches!(step.action, Some((Action::Stall(_), _))) {
            self.pass_until(self.session.frozen_until)?;
        }
        if step
            .expectations
            .iter()
            .any(|it| matches!(it, Expectation::Answer(_)))
        {
            let answer = Arc::clone(&self.answer);
            self.wait_for(|_| answered(&answer).is_some())?;
            // A refusal that is expected is no fault of the job's.
            self.failures
                .retain(|failure| !failure.starts_with(REFUSED));
        }
        self.session.look();
        let faults = step
            .expectations
            .iter()
            .filter_map(|it| self.fault(it))
            .collect();
        if step
            .expectations
            .iter()
            .any(|it| matches!(it, Expectation::Message(_)))
        {
            self.searched = self.log.len();
        }
        Ok(faults)
    }

    fn act(&mut self, action: &Action, words: &str) -> anyhow::Result<()> {
        self.log
            .push((self.time_s(), format!("> {}", words.escape_debug())));
        self.shows_at = Some(self.session.time() + self.reaction);
        let (session, client) = (&self.session, &self.session.client);
        let at_once = |result| Arc::new(Mutex::new(Some(result)));
        let job = || self.job.clone().context("the scenario names no job");
        let task = |begin| {
            let (job, path) = (job()?, None);
            anyhow::Ok(Box::new(Task { job, path, begin }))
        };
        let run = |begin| anyhow::Ok(session.submit(Request::Run(task(begin)?)));
        self.answer = match *action {
            Action::Unlock => session.submit(Request::Unlock),
            Action::Home => session.submit(Request::Home(Vec::new())),
            Action::Run => run(Begin::Start)?,
            Action::Arm(parts) => session.submit(Request::Arm(task(Begin::Start)?, parts)),
            Action::Frame => session.submit(Request::Frame(job()?)),
            Action::Guide(on) => session.submit(Request::Guide(on)),
            Action::Recover => run(Begin::Resume)?,
            Action::Send(ref line) => match SenderLine::parse(line.as_bytes()) {
                SenderLine::Request(request) => session.submit(request),
                SenderLine::Query(_) => at_once(Ok(())),
            },
            Action::Resume => at_once(client.resume()),
            Action::RealTime(byte) => at_once(client.real_time(byte)),
            Action::Feed(percent) => at_once(client.adjust(|it| it.feed = percent)),
            Action::Rapid(percent) => at_once(client.adjust(|it| it.rapid = percent)),
            Action::Power(percent) => at_once(client.adjust(|it| it.power = percent)),
            _ => at_once(self.act_unanswered(action).map(|()| Ok(()))?),
        };
        self.awaited
            .push((words.to_owned(), Arc::clone(&self.answer)));
        Ok(())
    }

    fn act_unanswered(&mut self, action: &Action) -> anyhow::Result<()> {
        match *action {
            Action::Hold => self.session.client.hold(),
            Action::Stop => self.session.client.stop(),
            Action::Fit(length) => self.remote.set_tool_length(length),
            Action::Input(input, active) => {
                self.worked_inputs = true;
                set_input(&self.remote, input, active);
            }
            Action::Stall(time) => self.session.frozen_until = self.session.time() + time,
            Action::Restart => self.session.restart()?,
            _ => {}
        }
        Ok(())
    }

    /// Lets what the last step did take effect, and the controller see that.
    fn let_show(&mut self) -> anyhow::Result<()> {
        if let Some(time) = self.shows_at.take() {
            self.pass_until(time)?;
            self.session.poll();
            // A status tells of the frame before it.
            for _ in 0..2 {
                self.advance(self.session.time(), |_| false)?;
            }
        }
        Ok(())
    }

    fn pass_until(&mut self, time: Duration) -> anyhow::Result<()> {
        while self.session.time() < time {
            self.advance(time, |_| false)?;
        }
        Ok(())
    }

    /// Returns false if the machine has come to rest for good first.
    fn wait_for(&mut self, done: impl Fn(&Snapshot) -> bool) -> anyhow::Result<bool> {
        let quiet_from = self.session.frozen_until.max(self.session.quiet_from());
        self.session.look();
        while !done(&self.session.now) {
            let is_quiet = self.session.time() >= quiet_from;
            if self.advance(Duration::MAX, |now| done(now) || now.settled && is_quiet)? {
                break;
            }
        }
        Ok(done(&self.session.now))
    }

    fn advance(
        &mut self,
        until: Duration,
        enough: impl FnOnce(&Snapshot) -> bool,
    ) -> anyhow::Result<bool> {
        let before_s = self.time_s();
        let enough = self.session.advance(until, enough)?;
        for event in self.session.events() {
            let text = match event {
                Event::Message(text) => text,
                Event::Alarm(alarm) => self.judge(&alarm, before_s),
                _ => continue,
            };
            self.log.push((before_s, text));
        }
        let now = &self.session.now;
        self.job_moves = now.activity == Activity::Job && now.alarm.is_none();
        for (words, answer) in self.awaited.extract_if(.., |it| answered(&it.1).is_some()) {
            if let Some(Err(refusal)) = answered(&answer) {
                let text = format!("`{words}` is refused: {}", refusal.text);
                if matches!(words.split_whitespace().next(), Some("run" | "arm"))
                    && refusal.code == Refusal::UNSUPPORTED
                {
                    self.failures.push(format!("{REFUSED}: {}", refusal.text));
                }
                self.log.push((before_s, text));
            }
        }
        Ok(enough)
    }

    /// An alarm fails the run unless a step has caused it or waits for it.
    fn judge(&mut self, alarm: &Alarm, time_s: f64) -> String {
        let is_lost_step = alarm.code == Alarm::JOB && alarm.position_lost;
        let by_input = self.worked_inputs && ![Alarm::JOB, Alarm::SOFT_LIMIT].contains(&alarm.code);
        let by_request = !self.job_moves && alarm.code != Alarm::INTERLOCK && !is_lost_step;
        if !(self.expects_alarm || by_input || by_request) {
            self.failures.push(format!(
                "at {time_s:.4} s the machine stopped: {}",
                alarm.text
            ));
        } else if alarm.code == Alarm::HARD_LIMIT {
            // Limit switches lie outside the travel.
            self.session.simulator().forgive(ProblemKind::Travel, 0.0);
        }
        format!("alarm: {}", alarm.text)
    }

    /// The controller's state, and why.
    fn state(&self) -> String {
        let now = &self.session.now;
        let alarm = now.alarm.as_ref().map(|alarm| &alarm.text);
        let refused = answered(&self.answer)
            .and_then(Result::err)
            .map(|it| it.text);
        let cause = alarm.or(now.hold_reason.as_ref()).or(refused.as_ref());
        format!(
            "in `{}`{}",
            now.state,
            cause.map_or(String::new(), |it| format!(" ({it})"))
        )
    }

    fn fault(&self, expectation: &Expectation) -> Option<String> {
        let simulator = self.session.simulator();
        let wrong = |name: String, seen: Option<bool>, level: bool| {
            let level = u8::from(level);
            (seen != Some(level == 1))
                .then(|| format!("{name} is {}, and should be {level}", 1 - level))
        };
        match expectation {
            Expectation::State(mode) => (self.session.now.state != *mode)
                .then(|| format!("the machine is {}, and should be in `{mode}`", self.state())),
            Expectation::Pin(pin, level) => wrong(pin.to_string(), simulator.level(*pin), *level),
            Expectation::Input(input, level) => {
                wrong(input.to_string(), simulator.input_level(*input), *level)
            }
            Expectation::Within(quantity, name, [low, high]) => {
                let truth = simulator.snapshot();
                let seen = match *quantity {
                    Quantity::Axis(axis) => *truth.spot.get(axis).unwrap_or(&truth.position[axis]),
                    Quantity::Tip => truth.spot[2] - truth.tool_length,
                    Quantity::Power => truth.emission.unwrap_or(truth.spindle),
                    Quantity::Spindle => truth.spindle_speed,
                    Quantity::Marked => truth.marked_mm,
                    Quantity::Parts => self.session.now.parts.unwrap_or_default().marked.into(),
                    Quantity::Missed => self.session.now.parts.unwrap_or_default().missed.into(),
                };
                let inside = (low - 1e-9..=high + 1e-9).contains(&seen);
                (!inside)
                    .then(|| format!("{name} is {seen:.4}, and should be from {low} to {high}"))
            }
            Expectation::Answer(wanted) => {
                let seen = match answered(&self.answer) {
                    Some(Ok(())) => "ok".to_owned(),
                    Some(Err(refusal)) => format!("error:{} ({})", refusal.code, refusal.text),
                    None => "missing".to_owned(),
                };
                let fits = seen == *wanted
                    || [':', ' ']
                        .iter()
                        .any(|it| seen.starts_with(&format!("{wanted}{it}")));
                (!fits).then(|| format!("the answer is {seen}, and should be {wanted}"))
            }
            Expectation::Message(words) => {
                let mut said = self.log[self.searched..]
                    .iter()
                    .filter(|it| !it.1.starts_with("> "));
                (!said.any(|it| it.1.contains(words)))
                    .then(|| format!("no message has said `{words}`"))
            }
        }
    }
}

const REFUSED: &str = "the job is refused";
