//! The options of a fill.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use stepgate_cam::fill::{Fill, IslandOrder, Strategy};

use super::values::signed;
use crate::cli::positive;

#[derive(clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Fill")]
pub(super) struct PatternArgs {
    /// The distance between neighbouring lines
    #[arg(long, value_name = "MM", default_value_t = 0.1, value_parser = positive)]
    hatch: f64,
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
    pub(super) fn fill(&self, strategy: Strategy) -> Fill {
        let mut fill = Fill::new(strategy, self.hatch);
        (fill.passes, fill.angle, fill.turn) =
            (self.passes, self.angle, self.turn.unwrap_or(fill.turn));
        (fill.outline, fill.seed, fill.island) = (self.outline, self.seed, self.island);
        fill.island_order = match self.island_order {
            Order::Scattered => IslandOrder::Scattered,
            Order::Rows => IslandOrder::Rows,
            Order::Random => IslandOrder::Random,
        };
        fill
    }
}
