//! The command line. Each subcommand is one file with its `Args` and its `run`.

use std::io;
use std::process::ExitCode;

use clap::Parser;

/// Declares each subcommand's module, its variant of the enum and its dispatch.
/// The help text is the doc comment of the module's `Args`.
macro_rules! subcommands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        enum Command {
            $($variant(Box<$module::Args>),)*
        }

        impl Command {
            fn run(self) -> anyhow::Result<()> {
                match self {
                    $(Self::$variant(args) => $module::run(*args),)*
                }
            }
        }
    };
}

mod calibrate;
mod cam;
mod check;
mod completions;
mod doctor;
mod estimate;
mod gateware;
mod heat;
mod init;
mod manual;
mod plan;
mod process;
mod recovery;
mod run;
mod serve;
mod sim;
mod test;

subcommands! {
    Init => init,
    Check => check,
    Plan => plan,
    Sim => sim,
    Test => test,
    Gateware => gateware,
    Doctor => doctor,
    Estimate => estimate,
    Run => run,
    Serve => serve,
    Recovery => recovery,
    Cam => cam,
    Process => process,
    Calibrate => calibrate,
    Heat => heat,
    Completions => completions,
    Manual => manual,
}

/// An open motion controller for laser and CNC machines.
#[derive(Parser)]
#[command(name = "stepgate", version, arg_required_else_help = true)]
#[command(
    after_help = "Exit status: 0 done; 1 the job, the machine file or the run failed; 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log what the controller does, with times: -v its states, -vv each request, -vvv each status
    #[arg(short, long, action = clap::ArgAction::Count, global = true)]
    verbose: u8,
}

/// Runs the `stepgate` program with the process's own arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let log = crate::cli::Log::start(cli.verbose);
    crate::cam::template::install();
    let outcome = cli.command.run();
    drop(log);
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    if !is_closed_pipe(&error) {
        eprintln!("error: {error:#}");
    }
    if error.is::<crate::cli::Usage>() {
        ExitCode::from(2)
    } else {
        ExitCode::FAILURE
    }
}

/// Whether the reader of standard output left early, as `head` does. That needs no message.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn arguments_are_consistent() {
        super::Cli::command().debug_assert();
    }
}
