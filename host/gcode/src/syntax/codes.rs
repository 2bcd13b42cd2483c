//! The G and M codes, and their modal groups.

use crate::MotionMode;

/// A line may have one code of each group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Motion,
    NonModal,
    /// G53, which NIST counts as non-modal, but which may go with a dwell.
    Machine,
    /// G9.
    ExactStop,
    Plane,
    Distance,
    CentreDistance,
    FeedMode,
    Units,
    /// G70 and G71.
    OtherUnits,
    Compensation,
    ToolLength,
    Retract,
    System,
    PathControl,
    Stop,
    ToolChange,
    Spindle,
    /// M7 and M9. M8 is apart, so that both coolants may start on one line.
    Coolant,
    Flood,
    Overrides,
    Output,
    SaveModes,
    Process,
    Subprogram,
}

pub(super) const GROUPS: usize = Group::Subprogram as usize + 1;

pub(super) enum Meaning {
    Known(Group),
    /// Standard, and with nothing to do here.
    Nothing,
    /// Another controller's, and without effect on the path.
    Harmless,
    /// Harmless too, and the words after it are its own.
    OwnsWords,
    /// Harmless too, and the rest of the line is its text.
    OwnsText,
    /// Refused, with this advice.
    Refused(&'static str),
}

/// The meaning of a G number times ten.
#[inline]
pub(super) fn g_code(tenths: u16) -> Meaning {
    Meaning::Known(match tenths {
        _ if MotionMode::from_tenths(tenths).is_some() => Group::Motion,
        40 | 100 | 280 | 281 | 300 | 301 | 520 | 920..=923 => Group::NonModal,
        530 => Group::Machine,
        90 => Group::ExactStop,
        170 | 180 | 190 => Group::Plane,
        900 | 910 => Group::Distance,
        901 | 911 => Group::CentreDistance,
        930 | 940 | 950 => Group::FeedMode,
        200 | 210 => Group::Units,
        700 | 710 => Group::OtherUnits,
        400 | 410 | 411 | 420 | 421 => Group::Compensation,
        430..=432 | 490 => Group::ToolLength,
        980 | 990 => Group::Retract,
        540 | 550 | 560 | 570 | 580 | 590..=593 => Group::System,
        610 | 611 | 640 => Group::PathControl,
        // Radius mode and constant spindle speed are all there is.
        80 | 970 => return Meaning::Nothing,
        // These cancel polar coordinates, a steered tool, scaling, mirroring, macros and rotation.
        131 | 150 | 401 | 500 | 501 | 670 | 690 => return Meaning::Harmless,
        70 | 320 | 330 | 711 | 712 | 720..=722 | 760 | 960 => {
            return Meaning::Refused("it is a lathe's code: write the job for a mill or a laser");
        }
        52 | 53 => return Meaning::Refused("have the CAM program write NURBS as lines and arcs"),
        310 => return Meaning::Refused("probe with G38.2"),
        541 | 1540 => return Meaning::Refused("the coordinate systems are G54 to G59.3"),
        160 | 510 | 511 | 680 => {
            return Meaning::Refused("have the CAM program write the transformed coordinates");
        }
        120 | 130 | 870 | 880 => {
            return Meaning::Refused("have the CAM program expand this cycle into moves");
        }
        _ => return Meaning::Refused(UNKNOWN),
    })
}

pub(super) const UNKNOWN: &str = "its effect on the path is unknown: remove it, or choose a \
                                  LinuxCNC or grbl post-processor in the CAM program";

pub(super) fn m_code(number: u16) -> Meaning {
    Meaning::Known(match number {
        0 | 1 | 2 | 30 | 60 => Group::Stop,
        6 | 61 => Group::ToolChange,
        3..=5 => Group::Spindle,
        7 | 9 => Group::Coolant,
        8 => Group::Flood,
        48 | 49 => Group::Overrides,
        62..=66 => Group::Output,
        70..=73 => Group::SaveModes,
        740..=751 => Group::Process,
        98 | 99 => Group::Subprogram,
        97 | 198 => return Meaning::Refused("call subprograms with M98 or with O-words"),
        206 | 428 => return Meaning::Refused("this shifts the origin: use G92 or G10 instead"),
        // Marlin's and Smoothieware's settings, whose X, F and S words are not moves or power.
        17 | 18 | 84 | 92 | 104..=107 | 109 | 114 | 115 | 140 | 190 | 201..=205 => {
            return Meaning::OwnsWords;
        }
        220 | 221 | 300 | 400 | 906 | 907 => return Meaning::OwnsWords,
        117 | 118 => return Meaning::OwnsText,
        _ => return Meaning::Harmless,
    })
}
