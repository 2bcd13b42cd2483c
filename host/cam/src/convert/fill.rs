//! One area, covered with marks.

use super::sketch::Sketch;
use super::{Fit, Source};
use crate::error::{Error, Result, not_negative, positive};
use crate::fields::Fields;
use crate::fill::Fill;
use crate::geometry::{Bounds, Point, Region};
use crate::setup::{Setup, Work};
use crate::writer::{Air, Pen, Writer};
use stepgate_plot::{Figure, Map};

/// An area in its place on a machine that can mark it.
#[derive(Clone, Debug)]
pub struct Shape {
    /// What titles call it.
    pub name: String,
    /// The area.
    pub region: Region,
    /// What was left out, assumed or changed.
    pub warnings: Vec<String>,
}

impl Shape {
    /// What a drawing paints, and the inside of its closed outlines.
    pub fn read(
        name: &str,
        bytes: &[u8],
        fit: Fit,
        source: &Source,
        setup: &Setup,
    ) -> Result<Self> {
        let mut drawing = source.load(bytes, fit)?;
        let region = drawing.region();
        if region.is_empty() {
            return Err(drawing.refusal("has no closed outline and no painted area to fill"));
        }
        Self::placed(name.into(), region, drawing.notes(), setup)
    }

    /// A rectangle of this width and height.
    pub fn rectangle(size: Point, setup: &Setup) -> Result<Self> {
        if !(size.x > 0.0 && size.y > 0.0) {
            return Err(Error::Empty("the rectangle has no area".into()));
        }
        let region = Region::rectangle(Bounds::of([Point::default(), size]));
        Self::placed(
            format!("{} x {} mm", size.x, size.y),
            region,
            Vec::new(),
            setup,
        )
    }

    fn placed(
        name: String,
        mut region: Region,
        mut warnings: Vec<String>,
        setup: &Setup,
    ) -> Result<Self> {
        setup.check_beam(setup.pen(Work::Areas), &mut warnings)?;
        let shift = setup.shift(region.bounds(), &mut warnings);
        (region.loops_mut()).for_each(|edge| edge.transform(|point| point + shift));
        Ok(Self {
            name,
            region,
            warnings,
        })
    }
}

/// A fill that is ready to be written.
#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct FillJob {
    /// The pattern, with the machine's fields.
    pub fill: Fill,
    /// Speed and power.
    pub pen: Pen,
    air: Option<Air>,
    z_step: f64,
}

impl FillJob {
    /// Checks that the machine can do it.
    pub fn new(mut fill: Fill, setup: &Setup) -> Result<Self> {
        let pen = setup.pen(Work::Areas);
        let [_, outline] = fill.pens(pen);
        setup.check_beam(outline, &mut Vec::new())?;
        setup.check_descent(setup.z_step, fill.passes)?;
        fill.fields = setup.fields(pen.speed.max(outline.speed), fill.passes)?;
        Ok(Self {
            fill,
            pen,
            air: setup.air(setup.air)?,
            z_step: setup.z_step,
        })
    }

    /// Refuses values that no options give, in a job that was read from a file.
    pub(crate) fn check(&self) -> Result<()> {
        for pen in self.fill.pens(self.pen) {
            positive("the speed", pen.speed)?;
            not_negative("the power", pen.power)?;
        }
        positive("the passes", self.fill.passes.into())?;
        not_negative("the step of Z", self.z_step)?;
        self.fill.fields.map_or(Ok(()), Fields::check)
    }

    /// Writes the job, and gives its preview.
    pub fn write(&self, shape: &Shape, writer: &mut Writer<'_>) -> Result<Figure> {
        writer.comment(&self.fill.to_string());
        writer.set_pen(self.pen);
        writer.set_air(self.air);
        write_passes(&self.fill, shape, writer, |writer, pass| {
            writer.lower_focus(self.z_step * f64::from(pass));
        })
    }
}

/// Writes every pass with the writer's pen, and draws the first. `before` may prepare each pass.
pub fn write_passes(
    fill: &Fill,
    shape: &Shape,
    writer: &mut Writer<'_>,
    mut before: impl FnMut(&mut Writer<'_>, u32),
) -> Result<Figure> {
    let mut sketch = Sketch::new(shape.region.bounds());
    for (index, pass) in (0..).zip(fill.hatch_and_outline(&shape.region)) {
        let pass = pass?;
        writer.comment(&format!("pass {} of {}", index + 1, fill.passes));
        before(writer, index);
        let pens = fill.pens(writer.pen());
        for (paths, pen) in pass.iter().zip(pens) {
            writer.set_pen(pen);
            paths.iter().for_each(|path| writer.mark(path));
        }
        writer.set_pen(pens[0]);
        if index == 0 {
            pass.iter().flatten().for_each(|path| sketch.add(path));
        }
    }
    let mut map = Map::new(&shape.name);
    map.subtitle(fill.to_string());
    sketch.draw_order(&mut map);
    Ok(Figure::new(1).panel(map))
}
