//! Colours, and palettes that turn values into colours.

/// Red, green, blue and opacity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub(crate) [u8; 4]);

/// The named colours are Okabe and Ito's, which colour-blind readers can tell apart.
#[allow(missing_docs)]
impl Colour {
    pub const BLUE: Self = Self::rgb(0, 114, 178);
    pub const RED: Self = Self::rgb(213, 94, 0);
    pub const GREEN: Self = Self::rgb(0, 158, 115);
    pub const PURPLE: Self = Self::rgb(204, 121, 167);
    pub const ORANGE: Self = Self::rgb(230, 159, 0);
    pub const SKY: Self = Self::rgb(86, 180, 233);
    pub const BLACK: Self = Self::rgb(30, 33, 38);
    pub const GREY: Self = Self::rgb(140, 146, 155);
    pub const WHITE: Self = Self::rgb(255, 255, 255);
}

impl Colour {
    /// An opaque colour.
    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([red, green, blue, 255])
    }

    /// The same colour with an opacity from 0 to 1.
    pub fn opacity(mut self, opacity: f64) -> Self {
        self.0[3] = (opacity * 255.0).round() as u8;
        self
    }

    /// One of ten distinct colours, repeating.
    pub fn series(index: usize) -> Self {
        const CYCLE: [Colour; 10] = [
            Colour::BLUE,
            Colour::RED,
            Colour::GREEN,
            Colour::PURPLE,
            Colour::ORANGE,
            Colour::SKY,
            Colour::BLACK,
            Colour::rgb(110, 60, 170),
            Colour::rgb(140, 86, 50),
            Colour::GREY,
        ];
        CYCLE[index % CYCLE.len()]
    }
}

/// A run of colours from low values to high.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Palette {
    /// Dark blue through green to yellow: depths, speeds and most other things.
    Viridis,
    /// Black through red to pale yellow: temperatures and doses.
    Heat,
    /// Pale wood to charred: what a laser leaves.
    Burn,
    /// White to black.
    Grey,
}

impl Palette {
    /// The colour at `share`, from 0 to 1.
    pub fn at(self, share: f64) -> Colour {
        let stops: &[u32] = match self {
            Self::Viridis => &[
                0x440154, 0x46327e, 0x365c8d, 0x277f8e, 0x1fa187, 0x4ac16d, 0xa0da39, 0xfde725,
            ],
            Self::Heat => &[
                0x000004, 0x280b54, 0x65156e, 0x9f2a63, 0xd44842, 0xf57d15, 0xfac228, 0xfcf5a0,
            ],
            Self::Burn => &[0xfaf0dc, 0xd9a866, 0x96582a, 0x4d2812, 0x140c08],
            Self::Grey => &[0xffffff, 0x000000],
        };
        let share = if share.is_nan() {
            0.0
        } else {
            share.clamp(0.0, 1.0)
        };
        let place = share * (stops.len() - 1) as f64;
        let index = (place as usize).min(stops.len() - 2);
        let channel = |shift: u32| {
            let [low, high] = [index, index + 1].map(|stop| f64::from(stops[stop] >> shift & 0xff));
            (low + (high - low) * (place - index as f64)).round() as u8
        };
        Colour::rgb(channel(16), channel(8), channel(0))
    }
}

/// A palette stretched over a range of values. A map shows it as a colour bar.
#[derive(Clone, Debug)]
pub struct ColourScale {
    pub(crate) palette: Palette,
    pub(crate) range: [f64; 2],
    pub(crate) label: String,
}

impl ColourScale {
    /// `label` names the quantity and its unit.
    pub fn new(palette: Palette, range: [f64; 2], label: impl Into<String>) -> Self {
        Self {
            palette,
            range: crate::range::usable(range),
            label: label.into(),
        }
    }

    /// The colour of `value`.
    pub fn colour(&self, value: f64) -> Colour {
        self.palette
            .at((value - self.range[0]) / (self.range[1] - self.range[0]))
    }
}
