//! `stepgate run`.

use std::fmt;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
use serde::Serialize;
use stepgate_control::controller::{
    Begin, Client, Event, Mode, Outcome, Parts, Refusal, Request, Snapshot, Task,
};
use stepgate_gcode::Position;

use crate::cli::{ControllerArgs, Job, Progress, ReportArgs, human_time, on_signal};
use crate::machine::AXIS_NAMES;

/// Run a job on the real board
///
/// The whole job is checked before anything moves. Ctrl-C holds, Enter
/// resumes, and a second Ctrl-C stops. With no terminal, whatever would wait for Enter stops the job.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  stepgate run job.nc -m laser.toml --home\n  \
    stepgate run job.nc -m laser.toml --resume\n  \
    stepgate run tag.nc -m marker.toml --parts 100"
)]
pub(super) struct Args {
    /// A G-code file, a .seg table, or - for standard input
    job: PathBuf,
    /// Home the machine first
    #[arg(long)]
    home: bool,
    /// Start at this line, in the modes that the lines before it set
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    from_line: Option<u32>,
    /// Go on from where this job stopped (see `stepgate recovery`)
    #[arg(long, conflicts_with = "from_line")]
    resume: bool,
    /// Run the job once for each rise of the start input, until it is stopped
    #[arg(long, conflicts_with_all = ["from_line", "resume"])]
    arm: bool,
    /// The same for this many parts
    #[arg(long, value_name = "N", conflicts_with_all = ["from_line", "resume"], value_parser = clap::value_parser!(u32).range(1..))]
    parts: Option<u32>,
    /// Do not wait at M0, M1 and M6
    #[arg(long)]
    skip_pauses: bool,
    /// Refuse G-code that is not standard, even where it cannot change the path
    #[arg(long)]
    strict: bool,
    /// Skip the lines that start with /
    #[arg(long)]
    block_delete: bool,
    #[command(flatten)]
    controller: ControllerArgs,
    #[command(flatten)]
    report: ReportArgs,
}

/// What the terminal's loop hears.
enum News {
    Event(Event),
    Answer(Result<(), Refusal>),
    CtrlC,
    Enter,
    /// Standard input has ended, so nobody can resume.
    Alone,
    Quit,
}

#[derive(Serialize)]
struct Report {
    job: String,
    wall_s: f64,
    position: Position,
    final_steps: std::collections::BTreeMap<&'static str, i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parts: Option<Parts>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([x, y, z, ..], time) = (self.position, human_time(self.wall_s));
        write!(
            f,
            "{} finished in {time}, at X{x:.3} Y{y:.3} Z{z:.3}",
            self.job
        )
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let task = Task {
        job: Job::open(&args.job)?,
        path: (args.job != Path::new("-"))
            .then(|| args.job.canonicalize().ok())
            .flatten(),
        begin: match args.resume {
            true => Begin::Resume,
            false => args.from_line.map_or(Begin::Start, Begin::Line),
        },
    };
    let controller = args.controller.connect(|options, machine| {
        // Nobody changes overrides here, so the queue may as well be deep.
        (options.lead_s, options.is_prompt) = (5.0, false);
        options.waits_at_pauses &= !args.skip_pauses;
        (options.strict, options.block_delete) = (args.strict, args.block_delete);
        // The operator must know beforehand where a scanner loses speed.
        options.rehearses = machine.galvo.is_some();
    })?;
    let handle = controller.handle();
    let (tell, news) = mpsc::channel();
    let mut terminal = Terminal {
        client: Arc::new(Client::join(&handle, "the terminal")),
        tell,
        news,
        alone: false,
    };
    terminal.listen()?;
    let (quit, home) = (terminal.tell.clone(), args.home);
    let name = task.job.name().to_owned();
    let request = match args.arm || args.parts.is_some() {
        true => Request::Arm(Box::new(task), args.parts),
        false => Request::Run(Box::new(task)),
    };
    let operator = thread::spawn(move || {
        let report = terminal.operate(name, request, home);
        terminal.client.handle.close();
        (report, terminal.client.snapshot().job.is_some())
    });
    let served = controller.serve();
    drop(quit.send(News::Quit));
    let (report, has_run) = operator
        .join()
        .map_err(|_| anyhow!("the terminal's thread failed"))?;
    served?;
    match (report, handle.unfinished().filter(|_| has_run)) {
        (Ok(report), _) => {
            args.report.print(&report)?;
            match report.parts.map_or(0, |parts| parts.missed) {
                0 => Ok(()),
                missed => bail!(
                    "parts came when the machine was not ready, and were not marked: {missed}"
                ),
            }
        }
        (Err(error), None) => Err(error),
        (Err(error), Some(record)) => bail!(
            "{error:#}\n  help: {} stopped at line {}; go on from there with --resume",
            record.job,
            record.line
        ),
    }
}

struct Terminal {
    client: Arc<Client>,
    tell: Sender<News>,
    news: Receiver<News>,
    alone: bool,
}

impl Terminal {
    fn listen(&self) -> anyhow::Result<()> {
        let [events, signals, keys] = [(); 3].map(|()| self.tell.clone());
        let listener = move |event: &Event| drop(events.send(News::Event(event.clone())));
        self.client.listen(Box::new(listener));
        let client = Arc::clone(&self.client);
        on_signal(move |ctrl_c| {
            let held = client.snapshot().state.is_hold();
            // The hold goes out from here, since the terminal's loop may be stuck in a write.
            client.hold();
            drop(signals.send(if ctrl_c && !held {
                News::CtrlC
            } else {
                News::Quit
            }));
        })?;
        thread::spawn(move || {
            for _ in io::stdin().lock().split(b'\n').map_while(Result::ok) {
                drop(keys.send(News::Enter));
            }
            drop(keys.send(News::Alone));
        });
        Ok(())
    }

    fn operate(&mut self, job: String, request: Request, home: bool) -> anyhow::Result<Report> {
        let machine = self.client.handle.machine();
        let now = self.client.snapshot();
        let mut axes = machine.axis.iter();
        if home {
            self.follow(Request::Home(Vec::new()), |_| true)?;
        } else if let Some(alarm) = now.alarm {
            bail!(
                "{}\n  help: put that right, and start with --home",
                alarm.text
            );
        } else if axes.any(|(index, axis)| axis.home.is_some() && !now.homed[index]) {
            crate::cli::warn("the machine is not homed, so its travel is a guess; see --home");
        }
        let started = Instant::now();
        let finished = |now: &Snapshot| {
            let outcome = now.job.as_ref().and_then(|job| job.outcome);
            outcome == Some(Outcome::Finished)
        };
        let end = self.follow(request, finished)?;
        let axes = machine.axis.iter();
        Ok(Report {
            job,
            wall_s: started.elapsed().as_secs_f64(),
            position: end.position,
            parts: end.parts,
            final_steps: axes.map(|(i, _)| (AXIS_NAMES[i], end.steps[i])).collect(),
        })
    }

    /// Make a request, and stand by the machine until it is taken and `done`.
    fn follow(
        &mut self,
        request: Request,
        done: fn(&Snapshot) -> bool,
    ) -> anyhow::Result<Snapshot> {
        let (client, tell) = (&self.client, self.tell.clone());
        client.submit(
            request,
            Box::new(move |answer| drop(tell.send(News::Answer(answer)))),
        );
        let progress = Progress::new("Running", 1000);
        let say =
            |text: &str| progress.above(|| drop(writeln!(io::stderr(), "{}", printable(text))));
        let (mut taken, mut was_held) = (false, false);
        loop {
            match self.news.recv_timeout(Duration::from_millis(20)) {
                Ok(News::Answer(answer)) => taken = answer.map(|()| true)?,
                Ok(News::Event(Event::Alarm(alarm))) => bail!("{}", alarm.text),
                Ok(News::Event(Event::Message(text))) => say(&text),
                Ok(News::Enter) => client.resume().unwrap_or_else(|refusal| say(&refusal.text)),
                Ok(News::Alone) => self.alone = true,
                Ok(News::Quit) => match client.snapshot().parts {
                    Some(Parts { marked, missed, .. }) => {
                        bail!("stopped by the operator; parts marked: {marked}, missed: {missed}")
                    }
                    None => bail!("stopped by the operator"),
                },
                Ok(News::CtrlC | News::Event(_)) | Err(_) => {}
            }
            let now = client.snapshot();
            if taken && done(&now) {
                return Ok(now);
            }
            let held = now.state.is_hold();
            if held && self.alone {
                bail!(match (now.hold_reason, now.state) {
                    (Some(reason), _) =>
                        format!("{reason}, and there is no terminal to resume from"),
                    (_, Mode::DoorOpen | Mode::DoorShut) => "the door was opened".to_owned(),
                    _ => "stopped by the operator".to_owned(),
                });
            }
            if held && !was_held {
                say(match now.state {
                    Mode::DoorOpen | Mode::DoorShut => {
                        "door: shut it and press Enter, or Ctrl-C to stop"
                    }
                    _ => "held: press Enter to resume, or Ctrl-C to stop",
                });
            }
            was_held = held;
            if let Some(job) = now.job {
                progress.set(job.command * 1000 / job.commands.max(1));
                progress.note(|| match now.parts {
                    Some(parts) if parts.waiting => {
                        format!("waiting for part {}", parts.marked + 1)
                    }
                    Some(parts) => format!("part {}, line {}", parts.marked + 1, job.line),
                    None => format!("line {}", job.line),
                });
            }
        }
    }
}

/// Keeps a job's control characters away from the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
