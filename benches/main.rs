//! Every benchmark, each beside a baseline measured in the same run.
//!
//! `cargo bench -p stepgate` runs them all, and `cargo bench -p stepgate -- NAME` those whose name
//! contains NAME.

pub mod support;

mod boards_and_parts;
mod check;
mod estimate;
mod fill;
mod hold;
mod plan;
mod scanner;
mod serve;
mod sim;
mod soak;
mod startup;

const BENCHMARKS: &[(&str, fn())] = &[
    // One line for each module.
    ("check", check::run),
    ("startup", startup::run),
    ("plan-cpu", plan::cpu),
    ("plan-raster", scanner::raster),
    ("plan-times", plan::job_times),
    ("estimate", estimate::run),
    ("fill", fill::run),
    ("fill-holes", fill::holes),
    ("cam-photograph", fill::photograph),
    ("sim-model", sim::model),
    ("sim-released", sim::released),
    ("sim-rtl", sim::rtl),
    ("soak", soak::run),
    ("scanner-speed", scanner::speed),
    ("scanner-released", scanner::released),
    ("scanner-lines", scanner::lines),
    ("scanner-factorial", scanner::factorial),
    ("cam-pcb", boards_and_parts::pcb),
    ("cam-clear", boards_and_parts::clear),
    ("cam-sla", boards_and_parts::sla),
    ("serve", serve::run),
    ("hold", hold::run),
];

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` also starts this program, but without `--bench`.
    if !args.iter().any(|arg| arg == "--bench") {
        return;
    }
    let filters: Vec<_> = args.iter().filter(|arg| !arg.starts_with('-')).collect();
    for (name, run) in BENCHMARKS {
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter.as_str())) {
            println!("\n== {name} ==");
            run();
        }
    }
}
