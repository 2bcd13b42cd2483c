//! The quantities that the engine moves on its one time base.

/// One polynomial of the engine. Each has its own unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Channel {
    /// The X motor, in steps.
    X,
    /// The Y motor, in steps.
    Y,
    /// The Z motor, in steps.
    Z,
    /// The A motor, in steps.
    A,
    /// The B motor, in steps.
    B,
    /// The C motor, in steps.
    C,
    /// The X mirror, from the centre, in [`Channel::MIRROR_UNITS`] to the whole field.
    MirrorX,
    /// The Y mirror, likewise.
    MirrorY,
    /// The focus shifter, likewise.
    Focus,
    /// Laser power. The *velocity* is the level: see [`crate::Curve::level`].
    Power,
    /// Laser triggers: one fires at each whole unit.
    Trigger,
    /// Pixels: the next one starts at each whole unit.
    Pixel,
    /// Spindle speed, a level like [`Channel::Power`].
    Spindle,
}

impl Channel {
    /// How many channels there are.
    pub const COUNT: usize = 13;

    /// Every channel, in the order of the wire.
    pub const ALL: [Self; Self::COUNT] = [
        Self::X,
        Self::Y,
        Self::Z,
        Self::A,
        Self::B,
        Self::C,
        Self::MirrorX,
        Self::MirrorY,
        Self::Focus,
        Self::Power,
        Self::Trigger,
        Self::Pixel,
        Self::Spindle,
    ];

    /// The motors, by axis.
    pub const MOTORS: [Self; 6] = [Self::X, Self::Y, Self::Z, Self::A, Self::B, Self::C];

    /// The scanner's channels.
    pub const MIRRORS: [Self; 3] = [Self::MirrorX, Self::MirrorY, Self::Focus];

    /// A mirror's whole range of codes in its channel's units. One unit is four 16-bit codes.
    pub const MIRROR_UNITS: f64 = 16384.0;

    /// The place in [`Channel::ALL`].
    #[inline]
    pub const fn index(self) -> usize {
        self as usize
    }
}
