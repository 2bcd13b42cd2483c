//! Reading a `.seg` table, and refusing one that was planned for another machine.

use anyhow::{Context, ensure};
use stepgate_protocol::{Channel, Ending, Segment, TableInfo, TableReader, Track};

use super::file::{Job, Progress};
use stepgate_machine::{AXIS_NAMES, Kinematics, Machine};

/// The motors' steps that a table asks for, in closed form.
#[derive(Clone, Debug, Default)]
pub struct Motors {
    tracks: [Track; 6],
    /// Those that last moved backwards.
    pub reversed: [bool; 6],
}

impl Motors {
    pub fn run(&mut self, segment: &Segment) {
        for ((track, reversed), channel) in self
            .tracks
            .iter_mut()
            .zip(&mut self.reversed)
            .zip(Channel::MOTORS)
        {
            let before = track.nearest();
            if let Some(curve) = segment.curve(channel) {
                track.load(curve);
            }
            track.advance(segment.ticks);
            *reversed = went_back(before, track.nearest(), *reversed);
        }
    }

    /// These motors at rest on `steps`, after going straight there.
    pub fn moved_to(&self, steps: [i32; 6]) -> Self {
        let (before, steps) = (self.steps(), steps.map(i64::from));
        let reversed =
            std::array::from_fn(|axis| went_back(before[axis], steps[axis], self.reversed[axis]));
        Self {
            tracks: steps.map(Track::at),
            reversed,
        }
    }

    pub fn steps(&self) -> [i64; 6] {
        self.tracks.each_ref().map(Track::nearest)
    }
}

fn went_back(from: i64, to: i64, before: bool) -> bool {
    if from == to { before } else { to < from }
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
    for (segment, number) in table.zip(1_u64..) {
        let segment = segment.with_context(name)?;
        motors.run(&segment);
        within_travel(motors.steps(), machine)
            .with_context(|| format!("{}, segment {number}", job.name()))?;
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

fn within_travel(steps: [i64; 6], machine: &Machine) -> anyhow::Result<()> {
    let motor = |index: usize| {
        machine
            .axis
            .get(index)
            .map_or(0.0, |axis| steps[index] as f64 / axis.steps_per_unit())
    };
    for (index, axis) in machine.axis.iter() {
        let position = match (machine.motion.kinematics, index) {
            (Kinematics::CoreXy, 0) => (motor(0) + motor(1)) / 2.0,
            (Kinematics::CoreXy, 1) => (motor(0) - motor(1)) / 2.0,
            _ => motor(index),
        };
        let slack = axis.backlash + 1.0 / axis.steps_per_unit();
        ensure!(
            axis.travel
                .is_none_or(|[low, high]| (low - slack..=high + slack).contains(&position)),
            "{} leaves the machine's travel, at {position:.3}",
            AXIS_NAMES[index].to_uppercase()
        );
    }
    Ok(())
}
