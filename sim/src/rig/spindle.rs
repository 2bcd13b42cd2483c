//! A spindle that takes time to change its speed.

/// How a spindle answers its pins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spindle {
    /// The seconds from rest to full speed.
    pub up_s: f64,
    /// The seconds from full speed to rest.
    pub down_s: f64,
    /// The share of full speed at even steps of the signal, from none to all of it.
    pub speeds: [f64; 33],
}

impl Spindle {
    /// The share of full speed that a duty cycle asks for.
    pub(crate) fn target(&self, duty: f64) -> f64 {
        let place = duty.clamp(0.0, 1.0) * (self.speeds.len() - 1) as f64;
        let [low, high] = [place.floor(), place.ceil()].map(|index| self.speeds[index as usize]);
        low + (high - low) * place.fract()
    }

    /// The speed `seconds` later, on its way to `target`. Both are below zero backwards.
    pub(crate) fn approach(&self, speed: f64, target: f64, seconds: f64) -> f64 {
        let kept = match speed * target > 0.0 {
            true => speed.abs().min(target.abs()),
            false => 0.0,
        };
        let slowing_s = (speed.abs() - kept) * self.down_s;
        if seconds < slowing_s {
            return (speed.abs() - seconds / self.down_s).copysign(speed);
        }
        let gained = (seconds - slowing_s) / self.up_s.max(f64::MIN_POSITIVE);
        (kept + gained).min(target.abs()).copysign(target)
    }
}
