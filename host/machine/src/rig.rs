//! The simulated board and virtual machine that a machine file describes.

use stepgate_motion::optics::{Lens, Mounting};
use stepgate_protocol::Interlock;
use stepgate_sim::engine::{self, Detail, Engine};
use stepgate_sim::{
    self as sim, Distortion, HeightMap, HomeSwitch, Limits, LinkFaults, Rig, Simulator, Surface,
    TouchPlate,
};

use super::shared_switches::home_is_limit;
use super::{AXIS_NAMES, Axis, End, Galvo, Kinematics, LaserMode, Machine};

/// What simulates the FPGA. All three give the same pin edges.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    clap::ValueEnum,
    serde::Deserialize,
    serde::Serialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EngineKind {
    /// Plain integer code, fast enough for whole jobs
    #[default]
    Model,
    /// The rust-hdl circuit, clock by clock: minutes for each second of machine time
    Rtl,
    /// The generated Verilog of the whole chip, compiled by Verilator
    Verilator,
}

impl Machine {
    /// A simulated board, fresh from reset, wired to this machine's virtual twin.
    pub fn simulator(&self, kind: EngineKind) -> anyhow::Result<Simulator> {
        self.detailed_simulator(kind, Detail::Words)
    }

    /// As [`Machine::simulator`]. A VCD needs [`Detail::Edges`] to show the serial buses.
    pub fn detailed_simulator(
        &self,
        kind: EngineKind,
        detail: Detail,
    ) -> anyhow::Result<Simulator> {
        let rig = self.rig();
        let miswired = self.miswired(&rig.design).unwrap_or_default();
        let engine: Box<dyn Engine> = match kind {
            // Whole words cannot show a line of their bus upside down.
            EngineKind::Model if !miswired.is_empty() => {
                Box::new(engine::Model::new(&rig.design, Detail::Edges))
            }
            EngineKind::Model => Box::new(engine::Model::new(&rig.design, detail)),
            EngineKind::Rtl => Box::new(engine::rtl(&rig.design)),
            EngineKind::Verilator => match self.project() {
                Ok(project) => {
                    let chip = engine::whole_chip(&project, &miswired)?;
                    return Ok(Simulator::new(Box::new(chip), rig));
                }
                // Too many signals for the board, so there is only a core.
                Err(_) if !self.has_modules() => Box::new(engine::verilator(&rig.design)?),
                Err(error) => return Err(error.into()),
            },
        };
        let engine = engine::miswire(engine, &rig.design, &miswired)?;
        Ok(Simulator::new(engine, rig))
    }

    /// The virtual machine, with the flaws of `[simulation]`.
    pub fn rig(&self) -> Rig {
        let flaws = &self.simulation;
        let mut rig = Rig::new(self.design());
        rig.spi_hz = self.link.spi_clock as u32;
        rig.core_xy = self.motion.kinematics == Kinematics::CoreXy;
        rig.shared_inputs = self.shared_inputs(&rig.design);
        rig.needs_enables = flaws.inverted.is_some();
        for (index, axis) in self.axis.iter() {
            let is_limit = home_is_limit(&rig.shared_inputs, index);
            rig.axes[index] = self.virtual_axis(index, axis, is_limit);
        }
        if let Some(galvo) = &self.galvo {
            rig.mirrors = self.virtual_mirrors(galvo);
        }
        if let Some(conveyor) = &self.conveyor {
            let count_hz = flaws.conveyor_speed * conveyor.counts_per_mm;
            rig.conveyor = sim::Conveyor {
                mm_per_count: conveyor.mm_per_count(),
                count_hz,
            };
            (rig.belt_wander, rig.trigger_distance) =
                (flaws.conveyor_wander, conveyor.trigger_distance);
            rig.belt_wander_period_s = flaws.conveyor_wander_period.unwrap_or(1.0);
        }
        rig.triggers_s.clone_from(&flaws.triggers);
        if let Some(laser) = &self.laser {
            // Steady and pulsed marks have a dose map each.
            let second = laser.of_second_source();
            let spot = |steady: bool| {
                let mut sources = [laser].into_iter().chain(&second);
                let source = sources.find(|it| (it.mode == LaserMode::Continuous) == steady);
                source.unwrap_or(laser).spot_diameter
            };
            (rig.spot_diameter, rig.steady_spot_diameter) = (spot(false), Some(spot(true)));
            rig.min_pulse_hz = laser.min_pulse_rate;
            rig.max_pulse_hz = laser.max_pulse_rate.max(laser.burst_rate.unwrap_or(0.0));
        }
        rig.rotaries.mm_per_degree = self.surface().0;
        rig.rotaries.wrapped = self.wrap().map(|wrap| (wrap.flat, wrap.radius));
        rig.tool_diameter = flaws.tool_diameter;
        rig.tool_lengths.clone_from(&flaws.tool_lengths);
        rig.spindle = self.usable_spindle().map(|spindle| {
            let up_s = flaws.spin_up_time.unwrap_or(spindle.spin_up_time);
            sim::Spindle {
                up_s,
                down_s: Some(spindle.spin_down_time)
                    .filter(|&s| s > 0.0)
                    .unwrap_or(up_s),
                speeds: std::array::from_fn(|i| spindle.speed_at(i as f64 / 32.0) / spindle.max_s),
            }
        });
        rig.surface = self.virtual_surface();
        let trips = [
            (Interlock::EmergencyStop, flaws.estop_at),
            (Interlock::Door, flaws.door_opens_at),
        ];
        rig.interlock_trips = trips
            .into_iter()
            .filter_map(|(which, time_s)| Some((which, time_s?)))
            .collect();
        rig.faults = LinkFaults {
            seed: flaws.seed,
            corrupt: flaws.corrupt_frames,
            lose: flaws.lost_frames,
            repeat: flaws.repeated_frames,
            stall_hz: flaws.host_stall_rate,
            stall_s: flaws.host_stall_time.unwrap_or([1e-3, 0.1]),
        };
        rig
    }

    fn virtual_axis(&self, index: usize, axis: &Axis, home_is_limit: bool) -> sim::Axis {
        let flaws = &self.simulation;
        let mut twin = sim::Axis::default();
        twin.steps_per_unit = axis.steps_per_unit();
        twin.limits = Limits {
            travel: axis.travel.unwrap_or(Limits::NONE.travel),
            velocity: axis.max_velocity,
            acceleration: axis
                .max_acceleration
                .max(axis.max_deceleration.unwrap_or(0.0)),
        };
        let at_max = axis.home == Some(End::Max);
        let end = axis
            .travel
            .map_or(0.0, |travel| travel[usize::from(at_max)]);
        let end = axis.home_position.filter(|_| home_is_limit).unwrap_or(end);
        twin.home_is_limit = home_is_limit;
        twin.home = match flaws.home_width {
            Some(width) => HomeSwitch::Between(end - width / 2.0, end + width / 2.0),
            None if at_max => HomeSwitch::Above(end),
            None => HomeSwitch::Below(end),
        };
        twin.start = flaws.start.get(index).copied().unwrap_or(0.0);
        twin.backlash = axis.backlash;
        twin.skew = flaws.skew;
        twin.stalls_at =
            (flaws.jam_axis.as_deref() == Some(AXIS_NAMES[index])).then_some(flaws.jam_at);
        twin
    }

    fn virtual_mirrors(&self, galvo: &Galvo) -> sim::Mirrors {
        let flaws = &self.simulation;
        let mut twin = sim::Mirrors::default();
        twin.field = galvo.field;
        twin.focus_range = galvo.focus_range.unwrap_or(0.0);
        twin.limits = Limits {
            travel: [-0.5, 0.5].map(|side| side * galvo.usable_field()),
            velocity: galvo.max_velocity,
            acceleration: galvo.max_acceleration,
        };
        twin.lag = flaws.mirror_lag.unwrap_or(galvo.tracking_lag);
        twin.lens = match galvo.lens() {
            Lens::FTheta { focal_length } => sim::Lens::FTheta { focal_length },
            Lens::None {
                distance,
                mirror_gap,
            } => sim::Lens::None {
                distance,
                mirror_spacing: mirror_gap,
            },
            _ => sim::Lens::Ideal,
        };
        let flips = [flaws.invert_x, flaws.invert_y, flaws.swap_xy];
        let [invert_x, invert_y, swap_xy] = flips.map(|flip| flip.unwrap_or(false));
        let head = match (flips, flaws.field_rotation) {
            ([None, None, None], None) => galvo.mounting(),
            (_, rotation) => Mounting {
                invert_x,
                invert_y,
                swap_xy,
                rotation: rotation.unwrap_or(0.0),
            },
        };
        (twin.inverted, twin.swapped) = ([head.invert_x, head.invert_y], head.swap_xy);
        twin.distortion = Distortion {
            radial: flaws.field_distortion,
            stretch: flaws.field_stretch,
            rotation: head.rotation,
            offset: flaws.field_offset,
        };
        twin
    }

    fn virtual_surface(&self) -> Surface {
        let flaws = &self.simulation;
        let [across, up] =
            [flaws.surface_x, flaws.surface_y].map(|range| range.unwrap_or([0.0, 1.0]));
        let raised = |row: &Vec<f64>| {
            row.iter()
                .map(|height| height + flaws.surface.unwrap_or(0.0))
                .collect()
        };
        let rows = match flaws.surface {
            Some(height) if flaws.surface_heights.is_empty() => vec![vec![height]],
            _ => flaws.surface_heights.iter().map(raised).collect(),
        };
        let size = flaws.touch_plate_size.unwrap_or(20.0);
        let touch_plate = flaws.touch_plate.map(|top| TouchPlate { top, size });
        // A touch plate in the sensor's place stands for it.
        let sensor = self.tool_change.length_sensor.filter(|[x, y, _]| {
            let beside = |[px, py, _]: [f64; 3]| (x - px).abs().max((y - py).abs()) > size / 2.0;
            self.inputs.tool_setter || flaws.touch_plate.is_none_or(beside)
        });
        Surface {
            length_sensor: sensor.map(|top| TouchPlate { top, size: 1.0 }),
            work: HeightMap::new([[across[0], up[0]], [across[1], up[1]]], rows),
            touch_plate,
        }
    }
}
