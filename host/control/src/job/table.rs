//! Reading a `.seg` table, and refusing one that was planned for another machine.

use anyhow::{Context, bail, ensure};
use stepgate_machine::{AXIS_NAMES, Machine};
use stepgate_motion::Start;
use stepgate_protocol::{Channel, Ending, Segment, TableInfo, TableReader, Track};

use super::file::{Job, Progress};
use super::travel::Travel;

/// The motors' steps that a table asks for, in closed form.
#[derive(Clone, Debug, Default)]
pub(crate) struct Motors([Track; 6]);

impl Motors {
    pub fn at(start: &Start) -> Self {
        Self(std::array::from_fn(|axis| Track::at(start.units[axis])))
    }

    pub fn run(&mut self, segment: &Segment) {
        for (track, channel) in self.0.iter_mut().zip(Channel::MOTORS) {
            if let Some(curve) = segment.curve(channel) {
                track.load(curve);
            }
            track.advance(segment.ticks);
        }
    }

    pub fn steps(&self) -> [i64; 6] {
        self.0.each_ref().map(Track::nearest)
    }
}

pub(super) fn read(
    machine: &Machine,
    job: &Job,
    progress: &(impl Progress + Clone),
    mut take: impl FnMut(&Segment) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let name = || job.name().to_owned();
    let table = TableReader::new(job.reader_with(progress)).with_context(name)?;
    fits(table.info(), machine).with_context(name)?;
    let (mut motors, mut ending) = (Motors::default(), Ending::Rest);
    let (config, travel) = (machine.motion_config(), motor_travel(machine));
    let mut start = Start::default();
    for (segment, number) in table.zip(1_u64..) {
        let segment = segment.with_context(name)?;
        motors.run(&segment);
        start.units[..6].copy_from_slice(&motors.steps());
        let position = config.carriages_at(&start);
        if let Some(axis) = travel.outside(&position) {
            bail!(
                "{}, segment {number}: {} leaves the machine's travel, at {:.3}",
                job.name(),
                AXIS_NAMES[axis].to_uppercase(),
                position[axis]
            );
        }
        ending = segment.ending;
        take(&segment)?;
    }
    ensure!(
        ending != Ending::Moving,
        "{}: the table ends in motion: plan the job again",
        job.name()
    );
    Ok(())
}

fn fits(info: &TableInfo, machine: &Machine) -> anyhow::Result<()> {
    let own = machine.planner()?.table_info();
    let differs = |what: String| {
        format!(
            "the table was planned for another machine than {} ({what}): give the same --machine, or plan the job again",
            machine.name
        )
    };
    ensure!(
        info.clock_hz == own.clock_hz,
        differs(format!(
            "a clock of {} Hz, not {}",
            info.clock_hz, own.clock_hz
        ))
    );
    for (channel, (scale, own_scale)) in Channel::ALL
        .into_iter()
        .zip(info.scales.into_iter().zip(own.scales))
    {
        ensure!(
            scale == own_scale,
            differs(format!(
                "{channel:?} has the scale {scale}, not {own_scale}"
            ))
        );
    }
    ensure!(
        info.start == own.start,
        differs("it does not start at zero".to_owned())
    );
    Ok(())
}

/// The motors' own travel, widened by their play and by the rounding to steps.
fn motor_travel(machine: &Machine) -> Travel {
    Travel::within(std::array::from_fn(|index| {
        let widened = machine.axis.get(index).and_then(|axis| {
            let slack = axis.backlash + 1.0 / axis.steps_per_unit();
            axis.travel.map(|[low, high]| [low - slack, high + slack])
        });
        widened.unwrap_or([f64::NEG_INFINITY, f64::INFINITY])
    }))
}
