//! Cutting a profile with a spindle: in depth passes, with tabs, and lifted between outlines.

use crate::error::{Error, Result, positive};
use crate::geometry::{Path, Point};
use crate::writer::{Number, Writer};

/// A rapid move down ends this far above the work.
const APPROACH_MM: f64 = 1.0;
const MOST_PASSES: f64 = 10_000.0;

/// How a spindle cuts outlines. Z0 is the top of the work.
#[derive(Clone, Debug, PartialEq)]
pub struct Milling {
    /// How deep. There is no default, since only the user knows the work.
    pub depth: Option<f64>,
    /// The most depth in one pass, if not 1 mm or half the cutter's diameter.
    pub step_down: Option<f64>,
    /// The speed downwards, if not a quarter of the cutting speed.
    pub plunge: Option<f64>,
    /// The height at which the cutter travels.
    pub safe_z: f64,
    /// The bridges that hold the inside of each closed outline.
    pub tabs: u32,
    /// The length of a tab.
    pub tab_width: f64,
    /// Its height above the bottom of the cut, if not a third of the depth, up to 2 mm.
    pub tab_height: Option<f64>,
    /// Whether to cut with the spindle's turn, and not against it.
    pub climb: bool,
}

impl Default for Milling {
    fn default() -> Self {
        Self {
            depth: None,
            step_down: None,
            plunge: None,
            safe_z: 5.0,
            tabs: 4,
            tab_width: 4.0,
            tab_height: None,
            climb: false,
        }
    }
}

/// A [`Milling`] with every figure settled and checked.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// The depth of the last pass.
    pub depth: f64,
    /// Into how many equal steps it is divided.
    pub passes: u32,
    /// The most tabs on one outline.
    pub tabs: u32,
    safe_z: f64,
    speed: f64,
    plunge: f64,
    /// The way that the cutter's centre goes over one tab.
    tab_span: f64,
    tab_top: f64,
}

impl Milling {
    /// For a cutter of this `diameter` at this `speed`, in at least `passes` passes.
    pub(super) fn profile(&self, diameter: f64, speed: f64, passes: u32) -> Result<Profile> {
        let depth = self.depth.ok_or_else(|| {
            Error::Setting(
                "a spindle needs to know how deep to cut: give --depth MM, or depth= in each rule, \
                 and the cutter's diameter as --kerf MM"
                    .into(),
            )
        })?;
        let usual_step = if diameter > 0.0 {
            (diameter / 2.0).min(1.0)
        } else {
            1.0
        };
        let step = positive("the step down", self.step_down.unwrap_or(usual_step))?;
        let steps = (positive("the depth", depth)? / step - 1e-9)
            .ceil()
            .max(passes.into());
        if steps > MOST_PASSES {
            return Err(Error::TooLarge(format!(
                "a depth of {depth} mm would take {steps} passes, and the limit is {MOST_PASSES}"
            )));
        }
        let tab_height = positive(
            "a tab's height",
            self.tab_height.unwrap_or((depth / 3.0).min(2.0)),
        )?;
        if self.tabs > 0 && tab_height > depth {
            return Err(Error::Setting(format!(
                "tabs of {tab_height} mm are higher than the cut of {depth} mm is deep"
            )));
        }
        Ok(Profile {
            depth,
            passes: steps as u32,
            tabs: self.tabs,
            safe_z: positive("the safe height", self.safe_z)?,
            speed,
            plunge: positive("the plunge", self.plunge.unwrap_or(speed / 4.0))?,
            tab_span: positive("a tab's width", self.tab_width)? + diameter,
            tab_top: tab_height - depth,
        })
    }
}

impl Profile {
    /// The way that Z goes, from the safe height to the depth.
    pub fn stroke(&self) -> f64 {
        self.safe_z + self.depth
    }

    pub(super) fn lift(&self, writer: &mut Writer<'_>) {
        writer.code(format_args!("G0 Z{}", Number::from(self.safe_z)));
    }

    /// Cuts `path` to its depth, from the safe height and back to it. Gives where it ends.
    pub(super) fn cut(&self, path: &Path, writer: &mut Writer<'_>) -> Point {
        writer.jump(path.start());
        if self.safe_z > APPROACH_MM {
            writer.code(format_args!("G0 Z{}", Number::from(APPROACH_MM)));
        }
        let (mut path, tabs, mut z) = (path.clone(), self.tab_places(path), None);
        for pass in 1..=self.passes {
            let level = -self.depth * f64::from(pass) / f64::from(self.passes);
            let tabs = if level < self.tab_top - 1e-9 {
                &tabs[..]
            } else {
                &[]
            };
            for (to, is_on_tab) in with_tabs(&path, tabs) {
                let height = Number::from(if is_on_tab { self.tab_top } else { level });
                if z.replace(height) != Some(height) {
                    let feed = Number::from(self.plunge * 60.0);
                    writer.code(format_args!("G1 Z{height} F{feed}"));
                }
                writer.feed_to(to, self.speed, "");
            }
            if !path.closed {
                path.reverse();
            }
        }
        self.lift(writer);
        writer.position()
    }

    /// Tabs take a third of an outline at most, so a short one has fewer.
    pub(super) fn tabs_on(&self, path: &Path) -> u32 {
        let room = path.length() / (3.0 * self.tab_span);
        if path.closed {
            self.tabs.min(room as u32)
        } else {
            0
        }
    }

    /// How far along `path` each tab starts and ends, in turn. They are spread evenly, and then
    /// moved a little towards straight stretches, where they are easy to cut away.
    fn tab_places(&self, path: &Path) -> Vec<f64> {
        let count = self.tabs_on(path);
        let pitch = path.length() / f64::from(count);
        let at = |mut distance: f64| {
            for (from, to) in path.edges() {
                if distance < from.distance(to) {
                    return from.lerp(to, distance / from.distance(to));
                }
                distance -= from.distance(to);
            }
            path.end()
        };
        let place = |tab: u32| {
            let ends = |shift: f64| {
                [-0.5, 0.5]
                    .map(|side| (f64::from(tab) + 0.5 + shift) * pitch + side * self.tab_span)
            };
            let bend = |[from, to]: &[f64; 2]| {
                (1e3 * (self.tab_span - at(*from).distance(at(*to)))).round() as i64
            };
            let choices = [0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3].map(ends);
            choices.into_iter().min_by_key(bend).unwrap_or_default()
        };
        (0..count).flat_map(place).collect()
    }
}

/// The end of each move along `path`, and whether it runs over a tab.
fn with_tabs(path: &Path, mut borders: &[f64]) -> Vec<(Point, bool)> {
    let (mut moves, mut travelled, mut is_on_tab) = (Vec::new(), 0.0, false);
    for (from, to) in path.edges() {
        let length = from.distance(to);
        while let [border, later @ ..] = borders
            && *border < travelled + length
        {
            moves.push((from.lerp(to, (border - travelled) / length), is_on_tab));
            (borders, is_on_tab) = (later, !is_on_tab);
        }
        moves.push((to, is_on_tab));
        travelled += length;
    }
    moves
}
