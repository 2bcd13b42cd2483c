//! The routes under `/api/`.

use std::io::Read;
use std::sync::Arc;

use http::StatusCode;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use stepgate_control::controller::{Begin, Client, Handle, Request, SenderLine, Task};
use stepgate_control::simulation::{input_named, set_input};
use stepgate_protocol::Input;
use stepgate_sim::Remote;

use super::problem::Problem;
use super::server::{Body, parameter};
use super::state::{Changes, state};
use super::text::Text;
use super::visitors::Visitors;
use super::{convert, files, macros, preview};
use crate::machine::{AXIS_NAMES, Machine};
use stepgate_control::job::Job;

/// Each of these holds a thread, so more are turned down: requests that wait for the controller,
/// and jobs that are being planned for their picture.
const MOST_QUEUED: usize = 512;
const MOST_PREVIEWS: usize = 8;

const MOST_JSON_BYTES: u64 = 8192;

/// Every field that some request has.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Fields {
    line: Option<String>,
    job: Option<String>,
    from_line: Option<u32>,
    parts: Option<u32>,
    axes: Vec<String>,
    axis: Option<String>,
    distance: Option<f64>,
    speed: Option<f64>,
    on: bool,
    feed: Option<u8>,
    rapid: Option<u8>,
    power: Option<u8>,
    s: Option<f64>,
    set: Option<Vec<String>>,
    reset: bool,
}

pub(super) struct Api {
    pub handle: Arc<Handle>,
    visitors: Visitors,
    /// It holds for anyone, however many visitors there are.
    anyone: Client,
    remote: Option<Remote>,
    /// Each preview under way holds a clone.
    previews: Arc<()>,
    changes: Changes,
    text: Text,
}

impl Api {
    pub fn start(handle: &Arc<Handle>, remote: Option<Remote>) -> std::io::Result<Self> {
        Ok(Self {
            handle: Arc::clone(handle),
            visitors: Visitors::start(handle)?,
            anyone: Client::join(handle, "a web client"),
            remote,
            previews: Arc::default(),
            changes: Changes::new(),
            text: Text::default(),
        })
    }

    /// The state for the visitor of this name. Looking does not keep its jog alive.
    pub fn state_for(&self, name: &str, log_after: u64) -> Value {
        let look = |client: &Client| state(client, &self.changes, log_after);
        (self.visitors.peek(name, look)).unwrap_or_else(|| look(&self.anyone))
    }

    /// A turn at long work on a file, which lasts until it is dropped.
    fn turn(&self) -> Result<Arc<()>, Problem> {
        let turn = Some(Arc::clone(&self.previews));
        (turn.filter(|turn| Arc::strong_count(turn) <= MOST_PREVIEWS + 1)).ok_or_else(too_many)
    }

    pub fn answer(&self, request: &mut http::Request<Body>, route: &str) -> Result<Value, Problem> {
        let (handle, method) = (&*self.handle, request.method().clone());
        let visitor = self.visitors.client(request.headers());
        let anyone = visitor.as_deref().unwrap_or(&self.anyone);
        let (route, name) = match route.split_once('/') {
            Some((folder, name)) => (folder, Some(files::decode(name)?)),
            None => (route, None),
        };
        match (method.as_str(), route, name.as_deref()) {
            ("POST", "hold", None) => anyone.hold(),
            ("POST", "stop", None) => anyone.stop(),
            ("POST", "cancel-jog", None) => anyone.cancel_jog(),
            ("POST", "alive", None) => drop(visitor?),
            ("POST", "simulate", None) => self.simulate(&read(request.body_mut())?)?,
            ("POST", "convert", None) => {
                let _turn = self.turn()?;
                let (job, warnings) = convert::convert(handle, &read(request.body_mut())?)?;
                self.changes.note_job(anyone, &job);
                return Ok(json!({ "job": job, "warnings": warnings }));
            }
            ("POST", _, None) => {
                act(route, read(request.body_mut())?, &*visitor?)?;
                if ["run", "arm", "recover"].contains(&route) {
                    self.changes.note_start();
                }
            }
            ("GET", "state", None) => {
                return Ok(state(&*visitor?, &self.changes, count(request, "log")?));
            }
            ("GET", _, None) => return self.describe(route),
            ("GET", _, Some(name)) => {
                // A visitor whose request is being answered counts as there, and would jog on.
                drop(visitor);
                return self.look_into(request, route, name);
            }
            ("PUT", "jobs", Some(name)) => {
                drop(visitor);
                files::store(handle, name, request.body_mut())?;
                self.changes.note_job(&self.anyone, name);
            }
            ("DELETE", "jobs", Some(name)) => {
                let path = files::remove(handle, name)?;
                self.changes.note_job(anyone, name);
                if (handle.unfinished()).is_some_and(|record| record.path == Some(path)) {
                    // If the machine is busy, the record stays until it is dismissed.
                    drop(anyone.request(Request::Dismiss));
                }
            }
            ("PUT", "macros", Some(name)) => {
                macros::store(handle, name, request.body_mut())?;
                self.changes.note();
            }
            ("DELETE", "macros", Some(name)) => {
                macros::remove(handle, name)?;
                self.changes.note();
            }
            _ => return Err(no_route()),
        }
        Ok(json!({}))
    }

    /// What there is to know of an uploaded file.
    fn look_into(
        &self,
        request: &http::Request<Body>,
        route: &str,
        name: &str,
    ) -> Result<Value, Problem> {
        let (handle, _turn) = (&*self.handle, self.turn()?);
        let job = || files::open(handle, name).map(|(job, _)| job);
        match (route, parameter(request, "as")) {
            ("jobs", Some("started")) => {
                preview::as_started(&self.anyone, &job()?).map_err(Problem::conflict)
            }
            ("jobs", _) => Ok(preview::preview(&self.anyone, &job()?)?),
            ("text", _) => (self.text).lines(handle, name, count(request, "from")? as usize),
            ("designs", _) => convert::describe(handle, name),
            _ => Err(no_route()),
        }
    }

    fn describe(&self, route: &str) -> Result<Value, Problem> {
        let (handle, machine) = (&*self.handle, self.handle.machine());
        Ok(match route {
            "machine" => describe(&machine, self.remote.is_some()),
            "jobs" => files::list(handle)?,
            "macros" => json!(macros::list(handle)?),
            "wiring" => {
                json!({ "table": machine.wiring().map_err(Problem::conflict)?.to_string() })
            }
            "settings" => {
                let machine = handle.machine_as_set().map_err(Problem::conflict)?;
                json!({ "machine": machine, "changed": handle.changed_settings() })
            }
            "recovery" => {
                let plan = handle.recovery_plan(&unfinished(handle)?.job);
                json!(plan.map_err(Problem::conflict)?)
            }
            "flight-record" => {
                let record = handle
                    .store()
                    .map(|store| store.flight_record())
                    .transpose()?;
                let none = || Problem::new(StatusCode::NOT_FOUND, "there has been no alarm");
                record.flatten().ok_or_else(none)?
            }
            _ => return Err(no_route()),
        })
    }

    /// Works the simulated machine's inputs, as a scenario does.
    fn simulate(&self, fields: &Simulated) -> Result<(), Problem> {
        let remote =
            (self.remote.as_ref()).ok_or_else(|| Problem::conflict("the machine is a real one"))?;
        let design = self.handle.machine().design();
        for (name, active) in [(&fields.set, true), (&fields.clear, false)] {
            if let Some(name) = name {
                set_input(
                    remote,
                    input_named(&design, name).map_err(Problem::bad)?,
                    active,
                );
            }
        }
        fields.fit.inspect(|&length| remote.set_tool_length(length));
        Ok(())
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Simulated {
    set: Option<String>,
    clear: Option<String>,
    fit: Option<f64>,
}

/// What resumes the unfinished job.
fn unfinished(handle: &Handle) -> Result<Task, Problem> {
    let record = handle
        .unfinished()
        .ok_or_else(|| Problem::conflict("there is no job to resume"))?;
    let path = record
        .path
        .ok_or_else(|| Problem::conflict("that job was not read from a file"))?;
    Ok(Task {
        job: Job::open(&path)
            .map_err(Problem::conflict)?
            .named(&record.job),
        path: Some(path),
        begin: Begin::Resume,
    })
}

fn too_many() -> Problem {
    Problem::new(
        StatusCode::TOO_MANY_REQUESTS,
        "too many requests are waiting",
    )
}

fn no_route() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "there is no such route")
}

fn read<T: DeserializeOwned + Default>(body: &mut Body) -> Result<T, Problem> {
    let mut bytes = Vec::new();
    let read = body.take(MOST_JSON_BYTES).read_to_end(&mut bytes);
    match read.map_err(Problem::bad)? {
        0 => Ok(T::default()),
        _ => serde_json::from_slice(&bytes).map_err(|error| {
            // These are serde's names for the types of the fields.
            let words = (error
                .to_string()
                .replace("expected u32", "expected a whole number"))
            .replace("expected u8", "expected a whole number up to 255")
            .replace("expected f64", "expected a number");
            Problem::bad(words)
        }),
    }
}

/// A number in the address, or zero.
fn count(request: &http::Request<Body>, name: &str) -> Result<u64, Problem> {
    let number = parameter(request, name).map_or(Ok(0), str::parse);
    number.map_err(|_| Problem::bad(format!("`{name}` must be a whole number")))
}

fn needed<T>(field: Option<T>, name: &str) -> Result<T, Problem> {
    field.ok_or_else(|| Problem::bad(format!("`{name}` is missing")))
}

fn axis_index(name: &str) -> Result<usize, Problem> {
    let index = AXIS_NAMES
        .iter()
        .position(|own| own.eq_ignore_ascii_case(name));
    index.ok_or_else(|| Problem::bad(format!("{name} is no axis")))
}

fn act(route: &str, fields: Fields, client: &Client) -> Result<(), Problem> {
    let handle = &client.handle;
    let axes = fields.axes.iter().map(|name| axis_index(name));
    let axes = axes.collect::<Result<Vec<_>, _>>()?;
    let request = match route {
        "overrides" => {
            return Ok(client.adjust(|percent| {
                percent.feed = fields.feed.unwrap_or(percent.feed);
                percent.rapid = fields.rapid.unwrap_or(percent.rapid);
                percent.power = fields.power.unwrap_or(percent.power);
            })?);
        }
        "command" => typed(&needed(fields.line, "line")?)?,
        "jog" => jog(&fields, client)?,
        "home" => Request::Home(axes),
        "unlock" => Request::Unlock,
        "guide" => Request::Guide(fields.on),
        "zero" => {
            needed(axes.first(), "axes")?;
            let words = axes.iter().map(|&axis| format!(" {}0", AXIS_NAMES[axis]));
            Request::Line(format!("G10 L20 P0{}", String::from_iter(words)).into())
        }
        "frame" => Request::Frame(files::open(handle, &needed(fields.job, "job")?)?.0),
        "run" | "arm" => {
            let (job, path) = files::open(handle, &needed(fields.job, "job")?)?;
            let (path, begin) = (
                Some(path),
                fields.from_line.map_or(Begin::Start, Begin::Line),
            );
            let task = Box::new(Task { job, path, begin });
            match route {
                "arm" => Request::Arm(task, fields.parts),
                _ if fields.parts.is_some() => {
                    return Err(Problem::bad("`parts` belongs to `arm`"));
                }
                _ => Request::Run(task),
            }
        }
        "recover" => Request::Run(Box::new(unfinished(handle)?)),
        "dismiss" => Request::Dismiss,
        "beam" => Request::TestBeam(needed(fields.s, "s")?),
        "settings" if fields.reset => Request::ClearSettings,
        "settings" => Request::Set(needed(fields.set, "set")?),
        "resume" => return Ok(client.resume()?),
        "spindle-stop" => return Ok(client.toggle_spindle()?),
        _ => return Err(no_route()),
    };
    if client.snapshot().queued > MOST_QUEUED {
        return Err(too_many());
    }
    Ok(client.request(request)?)
}

/// A line from the console's command box.
fn typed(line: &str) -> Result<Request, Problem> {
    match SenderLine::parse(line.trim().as_bytes()) {
        _ if line.trim().contains(['\n', '\r']) => Err(Problem::bad("send one line at a time")),
        SenderLine::Query(_) => Err(Problem::bad("that report needs a grbl sender")),
        SenderLine::Request(Request::Answer(Err(refusal))) => Err(Problem::bad(refusal)),
        SenderLine::Request(request) => Ok(request),
    }
}

/// A jog stops short at the end of travel, so that a held key can ask for any distance.
fn jog(fields: &Fields, client: &Client) -> Result<Request, Problem> {
    let axis = axis_index(needed(fields.axis.as_ref(), "axis")?)?;
    let (mut distance, speed) = (
        needed(fields.distance, "distance")?,
        needed(fields.speed, "speed")?,
    );
    let (now, machine) = (client.snapshot(), client.handle.machine());
    if now.homed[axis] || machine.axis.get(axis).is_none_or(|own| own.home.is_none()) {
        let [low, high] = machine.reach(axis).map(|end| end - now.position[axis]);
        // The programmed position may lie up to half a step from the reported one.
        let step = machine
            .axis
            .get(axis)
            .map_or(0.0, |own| 0.5 / own.steps_per_unit());
        distance = distance.clamp((low + step).min(0.0), (high - step).max(0.0));
    }
    let words = format!("G21 G91 {}{distance} F{}", AXIS_NAMES[axis], speed * 60.0);
    Ok(Request::Jog(words.into()))
}

fn describe(machine: &Machine, simulated: bool) -> Value {
    let design = machine.design();
    let axes = (0..AXIS_NAMES.len()).filter(|&index| machine.reach(index) != [0.0; 2]);
    let axes = axes.map(|index| {
        let homes = machine.axis.get(index).is_some_and(|axis| axis.home.is_some());
        json!({ "name": AXIS_NAMES[index], "index": index, "travel": machine.reach(index), "homes": homes })
    });
    let interlocks = design.interlocks.iter().copied().map(Input::Interlock);
    let inputs = interlocks.chain(design.switches.iter().copied().map(Input::Switch));
    let laser = machine.laser.as_ref();
    json!({
        "api": 1,
        "name": machine.name,
        "axes": axes.collect::<Value>(),
        "inputs": inputs.map(|input| input.to_string()).collect::<Value>(),
        "laser": machine.active_laser().is_some(),
        "guide": laser.is_some_and(|laser| laser.guide),
        "aims_with_door_open": machine.aims_with_door_open(),
        "second_source": laser.is_some_and(|laser| laser.second_source),
        "mist": machine.outputs.mist,
        "flood": machine.outputs.flood,
        "aux": machine.outputs.aux,
        "simulated": simulated,
        "spindle_max_s": machine.usable_spindle().map(|spindle| spindle.max_s),
        "test_beam_s": laser.map_or(0.0, |laser| machine.test_power() * laser.max_s),
    })
}
