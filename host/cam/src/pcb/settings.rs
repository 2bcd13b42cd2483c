//! Tools, speeds and what to make. Lengths are millimetres, and speeds millimetres a second.

use super::head::{Head, Spindle};
use super::step::Step;
use super::{Placement, Side, Surface};
use crate::error::{Error, Result, not_negative, positive};
use crate::geometry::Point;

/// Everything that a job needs beside the board.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// What to make, or `None` for isolation, vias, holes and outline as far as the files have them.
    pub steps: Option<Vec<Step>>,
    /// The side that faces the tool, or both in turn with a pause to turn the board over. If
    /// there is none, it is the top, unless only the bottom has copper.
    pub sides: Vec<Side>,
    /// What removes material.
    pub head: Head,
    /// The isolation cuts round each island.
    pub passes: u32,
    /// The share of the tool's width by which neighbouring cuts overlap.
    pub overlap: f64,
    /// The board's thickness.
    pub thickness: f64,
    /// The height of moves between cuts.
    pub travel_height: f64,
    /// The bridges that hold the board in its blank.
    pub tabs: Tabs,
    /// Dispensing and soldering.
    pub paste: Paste,
    /// Where the board lies.
    pub placement: Placement,
    /// How high its surface is.
    pub surface: Surface,
    /// Where each tool's length is measured.
    pub touch_plate: Option<TouchPlate>,
    /// How far below Z0 a probe may search.
    pub probe_depth: f64,
    /// The speed of a probe when it touches.
    pub probe_speed: f64,
    /// How far the machine reaches in X, Y and Z.
    pub reach: [f64; 3],
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            steps: None,
            sides: vec![Side::Top],
            head: Head::Spindle(Spindle::default()),
            passes: 2,
            overlap: 0.3,
            thickness: 1.6,
            travel_height: 2.0,
            tabs: Tabs::default(),
            paste: Paste::default(),
            placement: Placement::Corner(Point::new(5.0, 5.0)),
            surface: Surface::Flat,
            touch_plate: None,
            probe_depth: 2.0,
            probe_speed: 0.5,
            reach: [f64::INFINITY; 3],
        }
    }
}

/// The bridges that hold the board in its blank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tabs {
    /// How many.
    pub count: u32,
    /// The width of each.
    pub width: f64,
    /// The thickness that an end mill leaves. A laser leaves all.
    pub height: f64,
}

impl Default for Tabs {
    fn default() -> Self {
        Self {
            count: 4,
            width: 1.5,
            height: 0.6,
        }
    }
}

/// A timed dispenser, and the heat that melts its paste.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paste {
    /// The auxiliary output that opens the valve.
    pub output: u8,
    /// Cubic millimetres a second.
    pub flow: f64,
    /// The thickness of the stencil whose volume each pad gets.
    pub thickness: f64,
    /// The width of one dot. A large pad gets several.
    pub dot: f64,
    /// The needle's height above the pad.
    pub height: f64,
    /// The laser's mean power at full S, in watts.
    pub laser_power: f64,
    /// The joules that solder one square millimetre of pad.
    pub energy: f64,
    /// How far out of focus the laser solders, to widen its spot.
    pub defocus: f64,
}

impl Default for Paste {
    fn default() -> Self {
        Self {
            output: 0,
            flow: 0.5,
            thickness: 0.12,
            dot: 0.8,
            height: 0.2,
            laser_power: 1.5,
            energy: 2.0,
            defocus: 3.0,
        }
    }
}

/// A contact of known height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TouchPlate {
    /// Where it is, in the job's coordinates.
    pub at: Point,
    /// The height of its top above the board's surface. Zero if the copper itself is the contact.
    pub height: f64,
}

impl Settings {
    pub(super) fn check(&self) -> Result<()> {
        let require = |holds: bool, cause: &str| {
            if holds {
                Ok(())
            } else {
                Err(Error::Setting(cause.into()))
            }
        };
        let (tabs, paste) = (&self.tabs, &self.paste);
        let mut sizes = vec![
            ("the thickness", self.thickness),
            ("the travel height", self.travel_height),
            ("the tab width", tabs.width),
            ("the tab height", tabs.height),
            ("the probing depth", self.probe_depth),
            ("the probing speed", self.probe_speed),
            ("the paste's flow", paste.flow),
            ("the paste's thickness", paste.thickness),
            ("the needle's height", paste.height),
            ("the laser's power", paste.laser_power),
            ("the soldering energy", paste.energy),
        ];
        require(
            (1..=100).contains(&self.passes),
            "there can be 1 to 100 passes",
        )?;
        require(
            (0.0..=0.9).contains(&self.overlap),
            "the overlap must be from 0 to 0.9",
        )?;
        require(tabs.count <= 100, "there can be at most 100 tabs")?;
        require(
            paste.dot >= 0.05,
            "a dot of paste must be at least 0.05 mm wide",
        )?;
        not_negative("the defocus", paste.defocus)?;
        if let Some(spindle) = self.head.spindle() {
            sizes.extend([
                ("the depth", spindle.depth),
                ("the spindle's speed", spindle.rpm),
                ("the largest drill", spindle.largest_drill),
            ]);
            sizes.extend(
                [spindle.feed, spindle.plunge, spindle.cutter_feed].map(|speed| ("a feed", speed)),
            );
            sizes.extend(spindle.drills.iter().map(|&drill| ("a drill", drill)));
            not_negative("the breakthrough", spindle.breakthrough)?;
            not_negative("the spin-up time", spindle.spin_up)?;
            not_negative("the mask's depth", spindle.mask_depth)?;
            require(
                [spindle.bit, spindle.cutter]
                    .iter()
                    .all(|width| (0.005..=50.0).contains(width)),
                "a tool must be 0.005 to 50 mm wide",
            )?;
            require(
                (0.0..=150.0).contains(&spindle.bit_angle),
                "the bit's angle must be from 0 to 150 degrees",
            )?;
            require(
                spindle.depth < self.thickness,
                "the depth of cut must be less than the board's thickness",
            )?;
            require(
                spindle.step_down * 1000.0 >= self.thickness + spindle.breakthrough,
                "the step down would take over 1000 rounds",
            )?;
            require(
                tabs.count == 0 || tabs.height <= self.thickness,
                "a tab cannot be higher than the board is thick",
            )?;
            let above = self
                .travel_height
                .max(self.touch_plate.map_or(0.0, |plate| plate.height));
            require(
                spindle.change_height > above,
                "tools must be changed above the travel height and the touch plate",
            )?;
        }
        if let Some(laser) = self.head.laser() {
            sizes.extend([
                ("the pulse energy", laser.pulse_energy),
                ("the speed", laser.speed),
                ("the via dose", laser.via_dose.unwrap_or(1.0)),
                ("the via depth", laser.via_depth),
                ("the divergence", laser.divergence),
                ("the copper's threshold", laser.material.copper_threshold),
                (
                    "the dielectric's threshold",
                    laser.material.dielectric_threshold,
                ),
                ("the shielding fluence", laser.material.shielding),
                ("the dose for each millimetre", laser.material.dose_per_mm),
            ]);
            sizes.extend([
                ("the pulse rate", laser.pulse_rate.unwrap_or(1.0)),
                ("the S word of full power", laser.max_s),
            ]);
            require(
                (0.005..=50.0).contains(&laser.spot),
                "the spot must be 0.005 to 50 mm wide",
            )?;
            require(
                (1..=1000).contains(&laser.repeats),
                "there can be 1 to 1000 repeats",
            )?;
            require(
                laser.mask_power > 0.0 && laser.mask_power <= 1.0,
                "the mask's power is a share above 0 and up to 1",
            )?;
            require(
                laser.focus_axis.is_none_or(|axis| "ABC".contains(axis.0)),
                "the focus axis must be A, B or C",
            )?;
            require(
                laser.via_spot.is_none_or(|width| width >= laser.spot),
                "the via spot cannot be narrower than the focused one",
            )?;
            require(
                self.head
                    .spindle()
                    .is_none_or(|spindle| spindle.change_height >= laser.focus),
                "tools must be changed at or above the laser's focus; raise --change-height",
            )?;
        }
        if let Head::Laser(laser) = &self.head {
            require(
                self.touch_plate.is_none(),
                "a touch plate measures tools, and a laser has none; use --probe",
            )?;
            let drags_probe = matches!(self.surface, Surface::Probed(_)) && laser.focus <= 0.0;
            require(
                !drags_probe,
                "the probe would drag over the board; give --focus, the height above contact at which the beam is in focus",
            )?;
        }
        sizes
            .into_iter()
            .try_for_each(|(name, value)| positive(name, value).map(drop))?;
        require(
            matches!(self.sides[..], [_] | [Side::Top, Side::Bottom]),
            "a job makes one side, or the top and then the bottom",
        )?;
        let assembles = self.steps.iter().flatten().any(|&step| step >= Step::Paste);
        let measured = matches!(self.placement, Placement::Fiducials(_))
            || matches!(self.surface, Surface::Measured(_));
        require(
            self.sides.len() == 1 || !assembles && !measured,
            "fiducials, a height map, paste and soldering need one job for each side",
        )
    }
}
