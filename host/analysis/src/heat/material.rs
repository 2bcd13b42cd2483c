//! Thermal properties near room temperature.

use std::str::FromStr;

use anyhow::{Error, Result, bail, ensure};

/// What a plate is made of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// In W/(m K).
    pub conductivity: f64,
    /// In kg/m³.
    pub density: f64,
    /// In J/(kg K).
    pub specific_heat: f64,
}

const KNOWN: [(&str, Material); 8] = [
    ("stainless", Material::STAINLESS),
    ("steel", Material::new(51.0, 7870.0, 470.0)),
    ("aluminium", Material::new(167.0, 2700.0, 896.0)),
    ("copper", Material::new(398.0, 8960.0, 385.0)),
    ("brass", Material::new(115.0, 8500.0, 380.0)),
    ("titanium", Material::new(6.7, 4430.0, 526.0)),
    ("acrylic", Material::new(0.19, 1190.0, 1470.0)),
    ("glass", Material::new(1.0, 2500.0, 840.0)),
];

impl Material {
    /// AISI 316L.
    pub const STAINLESS: Self = Self::new(15.0, 8000.0, 500.0);

    const fn new(conductivity: f64, density: f64, specific_heat: f64) -> Self {
        Self {
            conductivity,
            density,
            specific_heat,
        }
    }

    pub(super) fn joules_per_mm3_k(self) -> f64 {
        self.density * self.specific_heat * 1e-9
    }

    pub(super) fn diffusivity_mm2_per_s(self) -> f64 {
        self.conductivity * 1e-3 / self.joules_per_mm3_k()
    }

    pub(super) fn check(self) -> Result<()> {
        positive("the conductivity", self.conductivity)?;
        positive("the density", self.density)?;
        positive("the specific heat", self.specific_heat).map(drop)
    }
}

impl FromStr for Material {
    type Err = Error;

    /// A name such as `stainless`, or conductivity, density and specific heat as `15,8000,500`.
    fn from_str(text: &str) -> Result<Self> {
        if let Some(&(_, known)) = KNOWN
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(text))
        {
            return Ok(known);
        }
        let numbers: Option<Vec<f64>> = text
            .split(',')
            .map(|number| number.trim().parse().ok())
            .collect();
        if let Some(&[conductivity, density, specific_heat]) = numbers.as_deref() {
            let material = Self::new(conductivity, density, specific_heat);
            return material.check().map(|()| material);
        }
        bail!(
            "expected one of {}, or three numbers: W/(m K),kg/m³,J/(kg K)",
            KNOWN.map(|(name, _)| name).join(", ")
        )
    }
}

/// Passes on a finite value above zero, and refuses any other by `name`.
pub(super) fn positive(name: &str, value: f64) -> Result<f64> {
    ensure!(
        value > 0.0 && value.is_finite(),
        "{name} must be above zero, not {value}"
    );
    Ok(value)
}
