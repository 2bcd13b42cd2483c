//! The options of a fill.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use stepgate_cam::fill::{Fill, IslandOrder, Strategy};
use stepgate_cam::setup::Setup;

use super::values::{not_negative, percent, signed, speed};
use crate::cli::positive;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Fill")]
pub(super) struct PatternArgs {
    /// The distance between neighbouring lines [default: 0.1, and finer for text and codes]
    #[arg(long, value_name = "MM", value_parser = positive)]
    hatch: Option<f64>,
    /// How often everything is marked
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    passes: u32,
    /// The direction of the lines, from the X axis
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, value_parser = signed, allow_hyphen_values = true)]
    angle: f64,
    /// The turn from pass to pass [default: 90 for the strategy "rotating", otherwise 0]
    #[arg(long, value_name = "DEGREES", value_parser = signed, allow_hyphen_values = true)]
    turn: Option<f64>,
    /// End each pass with the shape's outline
    #[arg(long)]
    outline: bool,
    /// Mark the outline too, at this speed
    #[arg(long, value_name = "MM_PER_S", value_parser = speed)]
    outline_speed: Option<f64>,
    /// Mark the outline too, at this power
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    outline_power: Option<f64>,
    /// Keep the hatch this far inside the outline [default: half the hatch if the outline has its own speed or power, otherwise 0]
    #[arg(long, value_name = "MM", value_parser = not_negative)]
    inset: Option<f64>,
    /// The seed of random orders
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The largest side of a chessboard's islands [default: four by four in each field]
    #[arg(long, value_name = "MM", value_parser = positive)]
    island: Option<f64>,
    /// The order of a chessboard's islands
    #[arg(long, value_name = "ORDER", value_enum, default_value_t = Order::Scattered)]
    island_order: Order,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    Scattered,
    Rows,
    Random,
}

/// A clap `value_parser` that lists the strategies in the help.
pub(super) fn strategy() -> impl TypedValueParser<Value = Strategy> {
    let value =
        |strategy: Strategy| PossibleValue::new(strategy.name()).aliases(&strategy.names()[1..]);
    PossibleValuesParser::new(Strategy::ALL.map(value)).try_map(|name| name.parse::<Strategy>())
}

impl PatternArgs {
    pub(super) fn fill(&self, strategy: Strategy, setup: &Setup) -> Fill {
        self.fill_or(0.1, strategy, setup)
    }

    /// With this hatch, unless one is given.
    pub(super) fn fill_or(&self, hatch: f64, strategy: Strategy, setup: &Setup) -> Fill {
        let mut fill = Fill::new(strategy, self.hatch.unwrap_or(hatch));
        (fill.passes, fill.angle, fill.turn) =
            (self.passes, self.angle, self.turn.unwrap_or(fill.turn));
        (fill.outline, fill.seed, fill.island) = (self.outline, self.seed, self.island);
        (fill.outline_speed, fill.inset) = (self.outline_speed, self.inset);
        fill.outline_power =
            (self.outline_power).map(|percent| percent / 100.0 * setup.target.max_s);
        fill.outline |= self.outline_speed.or(self.outline_power).is_some();
        fill.island_order = match self.island_order {
            Order::Scattered => IslandOrder::Scattered,
            Order::Rows => IslandOrder::Rows,
            Order::Random => IslandOrder::Random,
        };
        fill
    }
}
