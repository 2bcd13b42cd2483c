//! Why a table could not be sent to its end.

use stepgate_protocol::{Alarms, Interlock, LinkError, StatusError};

/// A failure of the sender.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// The link itself failed.
    #[error(transparent)]
    Link(#[from] LinkError),
    /// The board's answers cannot be read, or are another design's.
    #[error(transparent)]
    Status(#[from] StatusError),
    /// The board answers, but takes no frame.
    #[error("the board answers but takes no frame: check the MOSI wire, or lower the SPI clock")]
    Deaf,
    /// The board counts frames that this host never sent.
    #[error("the board was reset, or another program is using it: its position is no longer known")]
    Reset,
    /// The board stopped the machine.
    #[error("the machine stopped: {}", describe(*.0))]
    Alarm(Alarms),
    /// The last segment does not end at rest.
    #[error("the segment table ends in motion")]
    EndsInMotion,
}

/// The latched alarms in plain words.
pub fn describe(alarms: Alarms) -> String {
    let interlocks = [
        "the emergency stop was pressed",
        "the door was opened",
        "the laser source is not coupled",
        "the laser source reports a fault",
    ];
    let others = [
        (
            Alarms::CLOCK_LOST,
            "the FPGA's clock lost its lock; check the board's power and ground",
        ),
        (Alarms::SWITCH, "a limit switch tripped"),
        (
            Alarms::FOLLOWING_ERROR,
            "a motor does not follow its steps, by its encoder",
        ),
        (
            Alarms::STEP_OVERRUN,
            "steps came faster than their pulse timing allows, and some were lost",
        ),
        (
            Alarms::OUT_OF_FIELD,
            "the conveyor carried a mark out of the scanner's field",
        ),
        (Alarms::UNDERRUN, "the board's queue ran dry in motion"),
    ];
    let causes = Interlock::ALL.map(Alarms::interlock).into_iter();
    let causes = causes.zip(interlocks).chain(others);
    let latched = causes.filter(|&(alarm, _)| alarms.contains(alarm));
    latched.map(|(_, text)| text).collect::<Vec<_>>().join("; ")
}
