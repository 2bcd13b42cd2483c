//! `stepgate::sender`, and the program's entry point.

use stepgate::sender::{SendError, Sender, stream};
use stepgate_protocol::{Alarms, Control, Design, Ramp, Segment, Status, StatusError};

use super::*;

const _: fn() -> std::process::ExitCode = stepgate::main;
const _: fn(Wire, &Design, Ramp, Vec<anyhow::Result<Segment>>) -> anyhow::Result<Status> = stream;
implements! { SendError: From<LinkError>, From<StatusError> }

implements! { SendError: Debug, StdError, Send, Sync }
variants! { SendError:
    Link(LinkError), Status(StatusError), Deaf, Reset, Alarm(Alarms), EndsInMotion,
}

implements! { Sender<Wire>: Send, Sync }
fields! { Sender<Wire>: control: Control, poll_every: Duration }
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> = Sender::<Wire>::start;
const _: fn(&mut Sender<Wire>, &Segment) -> Result<(), SendError> = Sender::<Wire>::feed;
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> = Sender::<Wire>::drain;
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> = Sender::<Wire>::finish;
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> = Sender::<Wire>::flush;
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> = Sender::<Wire>::clear_alarms;
const _: fn(&mut Sender<Wire>) -> Result<(), SendError> =
    |sender| sender.wait_until(|sender: &Sender<Wire>| sender.is_held());
const _: fn(Wire, &Design, Ramp) -> Result<Sender<Wire>, SendError> = Sender::<Wire>::connect;
const _: fn(&mut Sender<Wire>, &Segment) = Sender::<Wire>::push;
const _: fn(&Sender<Wire>) -> bool = Sender::<Wire>::wants_more;
const _: fn(&mut Sender<Wire>) = Sender::<Wire>::release;
const _: fn(&mut Sender<Wire>) -> Result<Duration, SendError> = Sender::<Wire>::service;
const _: fn(&Sender<Wire>) -> &Status = Sender::<Wire>::status;
const _: fn(&Sender<Wire>) -> &Status = Sender::<Wire>::found;
const _: fn(&Sender<Wire>) -> u64 = Sender::<Wire>::tick;
const _: fn(&Sender<Wire>) -> u64 = Sender::<Wire>::end_tick;
const _: fn(&Sender<Wire>) -> u32 = Sender::<Wire>::line;
const _: fn(&Sender<Wire>) -> bool = Sender::<Wire>::is_settled;
const _: fn(&Sender<Wire>) -> bool = Sender::<Wire>::is_drained;
const _: fn(&Sender<Wire>) -> bool = Sender::<Wire>::is_held;
const _: fn(&Sender<Wire>) -> (u64, u64) = Sender::<Wire>::counts;
const _: fn(&mut Sender<Wire>) -> &mut Wire = Sender::<Wire>::link;
