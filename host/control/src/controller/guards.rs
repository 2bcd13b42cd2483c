//! What is judged on every status of the board, whatever the controller is doing.

use std::time::Duration;

use stepgate_protocol::{Alarms, Interlock};

use super::board::DOOR;
use super::buttons::{drive_fault, hold_button, start_button};
use super::fault::Alarm;
use super::limits::Sight;
use super::state::{Activity, Hold, Interrupt, State};
use super::triggers;

/// After a longer stall of the host, somebody may have taken the machine for stopped.
const LONGEST_STALL: Duration = Duration::from_secs(15);

/// A spindle may be off its speed for this long in a cut, and this much longer than its stated
/// times on the way to a new one.
const SPEED_DIP: Duration = Duration::from_millis(500);
const SPIN_UP_GRACE_S: f64 = 5.0;

/// It is given the time since the status before.
type Guard = fn(&mut State, Duration);

/// Each guard with its name.
pub(super) const GUARDS: [(&str, Guard); 12] = [
    ("board alarms", board_alarms),
    ("limit switches", limit_switches),
    ("drive fault", drive_fault),
    ("door", door),
    ("hold button", hold_button),
    ("start button", start_button),
    ("spindle restart", spindle_restart),
    ("spindle speed", spindle_speed),
    ("sensor age", sensor_age),
    ("peripherals", peripherals),
    ("host stall", host_stall),
    ("test beam", test_beam),
];

/// Follows the board to the command that it is running, and then judges every guard.
pub(super) fn judge(state: &mut State, passed: Duration) {
    let reached = state.tracker.advance(state.board.tick);
    while let Some(note) = state.tracker.due() {
        state.take_note(note);
    }
    state.feeds.pass(state.board.tick, state.tracker.oldest());
    state.coolant.pass(state.tracker.running);
    // An alarm cuts the beam before the machine stops, so the last stretch is not done.
    if let Some(reached) = reached.filter(|_| !state.board.status.alarms.any()) {
        state.reached = reached;
    }
    triggers::follow(state);
    for (name, guard) in GUARDS {
        if state.guards(name) {
            guard(state, passed);
        }
    }
}

fn stop_with(state: &mut State, alarm: Alarm) {
    state.raise(alarm);
    state.demand(Interrupt::Alarm);
}

/// The latched alarms that end the work. The door only holds it, and switches are judged apart.
pub(super) fn fatal(alarms: Alarms) -> Alarms {
    Alarms::from_bits(alarms.bits() & !DOOR.bits() & !Alarms::SWITCH.bits())
}

fn board_alarms(state: &mut State, _: Duration) {
    let latched = fatal(state.board.status.alarms);
    let known = std::mem::replace(&mut state.known, latched);
    if !known.contains(latched) {
        stop_with(state, Alarm::of_board(latched));
    }
}

fn limit_switches(state: &mut State, _: Duration) {
    let follows = state.guards("limit release");
    let (status, wanted) = (&state.board.status, &state.wanted);
    let sight = Sight {
        machine: &state.machine,
        design: &state.config.design,
        status,
        carriages: state.board.carriages(&state.config),
        homed: state.saved.origin.homed,
        now: state.now,
    };
    if follows {
        state.limits.follow(&sight);
    }
    let seek = wanted.seek.unwrap_or_default();
    let excused = match seek.searches && status.tripped & seek.goal == 0 {
        true => 0,
        false => wanted.homing_limits,
    };
    let tripped = status.tripped & state.limits.watched() & !excused;
    let met = (status.tripped | status.switches) & excused;
    state.limits.press(tripped | met, &sight);
    if tripped != 0 {
        stop_with(state, Alarm::of_board(Alarms::SWITCH));
    } else if let Some(text) = state.limits.correct_guess() {
        stop_with(state, Alarm::new(Alarm::HARD_LIMIT, text));
    }
}

/// The board has stopped the machine for the door. Keep it so until the operator resumes.
fn door(state: &mut State, _: Duration) {
    let latched = state.board.status.alarms;
    if !latched.contains(DOOR) || state.wanted.clear || state.alarm.is_some() {
        return;
    }
    state.test_beam = None;
    if state.is_aiming() && latched == DOOR {
        state.wanted.clear = true;
        return;
    }
    let moving = state.activity != Activity::Idle || !state.board.drained;
    if moving || state.spindle_is_wanted() {
        if state.hold != Some(Hold::Door) {
            state.hold_for(Hold::Door);
        }
    } else if latched == DOOR && !state.board.is_open(Interlock::Door) && state.hold.is_none() {
        state.wanted.clear = true;
    }
}

/// A spindle that the door has cut gets its time, from when the board lets it turn again.
fn spindle_restart(state: &mut State, _: Duration) {
    let Some(spindle) = state.machine.spindle.as_ref() else {
        return;
    };
    let wait = Duration::from_secs_f64(spindle.spin_up_time.max(1.0));
    let (wanted, slow) = (
        state.spindle_is_wanted(),
        state.spindle_at_speed() == Some(false),
    );
    let watch = &mut state.spindle;
    let was_cut = std::mem::replace(&mut watch.cut, wanted && state.board.is_cut());
    if was_cut && !watch.cut {
        watch.ready_at = Some(state.now + wait);
    }
    (watch.ready_at).take_if(|at| !wanted || state.now >= *at && !slow);
}

/// A spindle that reports its speed must get to it, and stay there.
fn spindle_speed(state: &mut State, _: Duration) {
    let (Some(spindle), Some(at_speed)) = (&state.machine.spindle, state.spindle_at_speed()) else {
        return;
    };
    let longest_s = 2.0 * spindle.spin_up_time + spindle.spin_down_time + SPIN_UP_GRACE_S;
    let (rpm, watch) = (state.spindle_rpm(), &mut state.spindle);
    if std::mem::replace(&mut watch.commanded, rpm) != rpm || state.hold.is_some() {
        (watch.arrived, watch.slow_since) = (false, None);
    }
    watch.arrived |= at_speed;
    if at_speed || rpm == 0.0 {
        watch.slow_since = None;
        return;
    }
    let slow_for = state.operator_now - *watch.slow_since.get_or_insert(state.operator_now);
    let (patience, reason) = match watch.arrived {
        true => (SPEED_DIP, "the spindle has lost its speed"),
        false => (
            Duration::from_secs_f64(longest_s),
            "the spindle does not reach its speed",
        ),
    };
    if slow_for > patience && (state.activity.is_gcode() || watch.ready_at.is_some()) {
        state.hold_because(reason.to_owned());
    }
}

fn sensor_age(state: &mut State, _: Duration) {
    for sensor in &mut state.sensors {
        sensor.expire(state.operator_now);
    }
}

fn peripherals(state: &mut State, _: Duration) {
    let Some(fault) = state.peripheral_fault() else {
        return;
    };
    state.test_beam = None;
    match state.activity {
        Activity::Lines | Activity::Job => state.hold_because(fault),
        Activity::Frame if state.wanted.control.armed => state.cancel_jog(),
        _ => {}
    }
}

/// The board's watchdog has stopped the machine, which would go on with the next frame.
fn host_stall(state: &mut State, passed: Duration) {
    if passed > LONGEST_STALL && (state.travels || !state.board.drained) {
        state.cancel_jog();
        if !state.activity.is_jog() && state.activity != Activity::Idle {
            let reason = format!("the host stood still for {} s", passed.as_secs());
            state.hold_because(reason);
        }
    }
}

fn test_beam(state: &mut State, _: Duration) {
    let now = state.now;
    if state.test_beam.take_if(|beam| now >= beam.until).is_some() {
        state.say("the test beam has had its time (laser.test_time)");
    }
}
