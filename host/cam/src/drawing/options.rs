//! How a drawing is read.

/// How to read a drawing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// How far a chord may stray from its curve.
    pub tolerance: f64,
    /// Ends that are closer than this belong to one path.
    pub gap: f64,
    /// SVG pixels in an inch, if not what the file's author program uses.
    pub dpi: Option<f64>,
    /// The millimetres in a DXF unit, if not what the file says.
    pub unit_mm: Option<f64>,
    /// A factor on the true size.
    pub scale: f64,
    /// Whether `scale` was chosen to give a size, so that the file's own units do not matter.
    pub is_fitted: bool,
    /// TrueType or OpenType files. The first stands in for any font that is missing.
    pub fonts: Vec<Vec<u8>>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            tolerance: 0.005,
            gap: 0.01,
            dpi: None,
            unit_mm: None,
            scale: 1.0,
            is_fitted: false,
            fonts: Vec::new(),
        }
    }
}

/// The largest drawing file.
pub const MOST_BYTES: usize = 128 << 20;
