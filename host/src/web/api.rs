//! The routes under `/api/`.

use std::io::Read;

use oxhttp::model::{Body, Request, StatusCode};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use stepgate_gcode::Rotation;
use stepgate_protocol::Input;

use super::{Problem, files, parameter, preview::preview};
use crate::cli::Job;
use crate::control::{Begin, Client, Order, Task};
use crate::machine::{AXIS_NAMES, Machine};

const MOST_JSON_BYTES: u64 = 8192;

/// Every field that some request has.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Fields {
    line: Option<String>,
    job: Option<String>,
    from_line: Option<u32>,
    axes: Vec<String>,
    axis: Option<String>,
    distance: Option<f64>,
    speed: Option<f64>,
    on: bool,
    feed: Option<u8>,
    rapid: Option<u8>,
    power: Option<u8>,
}

pub(super) fn answer(
    request: &mut Request<Body>,
    route: &str,
    client: &Client,
) -> Result<Value, Problem> {
    let (hub, method) = (&client.hub, request.method().clone());
    match (method.as_str(), route, route.strip_prefix("jobs/")) {
        ("GET", "machine", _) => return Ok(describe(&hub.machine)),
        ("GET", "state", _) => {
            let after = parameter(request, "log").map_or(Ok(0), str::parse);
            return state(client, after.map_err(Problem::bad)?);
        }
        ("GET", "jobs", _) => return files::list(hub),
        ("GET", _, Some(name)) => {
            return Ok(preview(hub, &files::open(hub, &files::decode(name)?)?.0)?);
        }
        ("PUT", _, Some(name)) => files::store(hub, &files::decode(name)?, request.body_mut())?,
        ("DELETE", _, Some(name)) => files::remove(hub, &files::decode(name)?)?,
        ("POST", "hold", _) => client.hold(),
        ("POST", "stop", _) => client.stop(),
        ("POST", "cancel-jog", _) => client.cancel_jog(),
        ("POST", "resume", _) => client.resume()?,
        ("POST", ..) => act(route, read(request.body_mut())?, client)?,
        _ => return Err(no_route()),
    }
    Ok(json!({}))
}

fn no_route() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "there is no such route")
}

fn read<T: DeserializeOwned + Default>(body: &mut Body) -> Result<T, Problem> {
    let mut bytes = Vec::new();
    let read = body.take(MOST_JSON_BYTES).read_to_end(&mut bytes);
    match read.map_err(Problem::bad)? {
        0 => Ok(T::default()),
        _ => serde_json::from_slice(&bytes).map_err(Problem::bad),
    }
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
    let hub = &client.hub;
    let axes = fields.axes.iter().map(|name| axis_index(name));
    let axes = axes.collect::<Result<Vec<_>, _>>()?;
    let order = match route {
        "overrides" => {
            return Ok(client.adjust(|percent| {
                percent.feed = fields.feed.unwrap_or(percent.feed);
                percent.rapid = fields.rapid.unwrap_or(percent.rapid);
                percent.power = fields.power.unwrap_or(percent.power);
            })?);
        }
        "command" => typed(&needed(fields.line, "line")?)?,
        "jog" => jog(&fields, client)?,
        "home" => Order::Home(axes),
        "unlock" => Order::Unlock,
        "guide" => Order::Guide(fields.on),
        "zero" => {
            needed(axes.first(), "axes")?;
            let words = axes.iter().map(|&axis| format!(" {}0", AXIS_NAMES[axis]));
            Order::Line(format!("G10 L20 P0{}", String::from_iter(words)).into())
        }
        "frame" => Order::Frame(files::open(hub, &needed(fields.job, "job")?)?.0),
        "run" => {
            let (job, path) = files::open(hub, &needed(fields.job, "job")?)?;
            let (path, begin) = (
                Some(path),
                fields.from_line.map_or(Begin::Start, Begin::Line),
            );
            Order::Run(Box::new(Task { job, path, begin }))
        }
        "recover" => {
            let none = |text| Problem::new(StatusCode::CONFLICT, text);
            let record = hub
                .unfinished()
                .ok_or_else(|| none("there is no job to resume"))?;
            let path = record
                .path
                .ok_or_else(|| none("that job was not read from a file"))?;
            let job = Job::open(&path)?.named(&record.job);
            let (path, begin) = (Some(path), Begin::Resume);
            Order::Run(Box::new(Task { job, path, begin }))
        }
        _ => return Err(no_route()),
    };
    Ok(client.order(order)?)
}

/// A line from the console's command box, where people also type grbl's two commonest words.
fn typed(line: &str) -> Result<Order, Problem> {
    let line = line.trim();
    Ok(match line.to_ascii_uppercase().as_str() {
        _ if line.contains(['\n', '\r']) => return Err(Problem::bad("send one line at a time")),
        "$H" => Order::Home(Vec::new()),
        "$X" => Order::Unlock,
        _ if line.starts_with('$') => {
            return Err(Problem::bad(
                "only $H and $X work here; the others need a grbl sender",
            ));
        }
        _ => Order::Line(line.into()),
    })
}

/// A jog stops short at the end of travel, so that a held key can ask for any distance.
fn jog(fields: &Fields, client: &Client) -> Result<Order, Problem> {
    let axis = axis_index(needed(fields.axis.as_ref(), "axis")?)?;
    let (mut distance, speed) = (
        needed(fields.distance, "distance")?,
        needed(fields.speed, "speed")?,
    );
    let (now, machine) = (client.snapshot(), &client.hub.machine);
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
    Ok(Order::Jog(words.into()))
}

fn describe(machine: &Machine) -> Value {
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
        "second_source": laser.is_some_and(|laser| laser.second_source),
        "mist": machine.outputs.mist,
        "flood": machine.outputs.flood,
        "aux": machine.outputs.aux,
    })
}

fn state(client: &Client, log_after: u64) -> Result<Value, Problem> {
    let now = client.snapshot();
    let mut state = serde_json::to_value(&now).map_err(anyhow::Error::from)?;
    let recovery = client.hub.unfinished().map(
        |record| json!({ "job": record.job, "line": record.line, "position": record.position }),
    );
    let more = [
        ("modes", now.modal.words().into()),
        (
            "inputs",
            now.active.iter().map(ToString::to_string).collect(),
        ),
        ("tool_on", (now.modal.rotation != Rotation::Stopped).into()),
        ("mist", now.modal.mist.into()),
        ("flood", now.modal.flood.into()),
        ("recovery", recovery.into()),
        ("log", json!(client.log_after(log_after))),
    ];
    for (key, value) in more {
        state[key] = value;
    }
    Ok(state)
}
