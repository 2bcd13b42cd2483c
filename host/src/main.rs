//! The `stepgate` program.

fn main() -> std::process::ExitCode {
    stepgate::main()
}
