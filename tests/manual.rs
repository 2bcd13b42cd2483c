//! The commands in the README and the walk-throughs, run as a reader would type them.
//!
//! A page's `sh` blocks run in order, in one folder. A block that cannot run here has a line such as
//! `<!-- not run: needs a board -->` above it, and then only its subcommands and options are tested.

use std::fs;
use std::process::Command;

use crate::serve::serve;
use crate::support::{Outcome, Sandbox, repository};

struct Block {
    commands: String,
    runs: bool,
}

fn blocks(page: &str) -> Vec<Block> {
    let mut lines = page.lines().map(str::trim).filter(|line| !line.is_empty());
    let (mut blocks, mut previous) = (Vec::new(), "");
    while let Some(line) = lines.next() {
        if line == "```sh" {
            let body: Vec<_> = lines.by_ref().take_while(|line| *line != "```").collect();
            blocks.push(Block {
                commands: body.join("\n").replace("\\\n", ""),
                runs: !previous.starts_with("<!-- not run: "),
            });
        }
        previous = line;
    }
    blocks
}

/// Runs `script` until a command fails. `stepgate` is the built program, with `more` arguments.
fn shell(sandbox: &Sandbox, script: &str, more: &str) -> Outcome {
    let program = sandbox.command(&[]);
    let prelude = format!(r#"program=("$@"); stepgate() {{ "${{program[@]}}" "$@" {more}; }}"#);
    let variables = program.get_envs();
    Outcome::of(
        Command::new("bash")
            .args(["-ec", &format!("{prelude}\n{script}"), "bash"])
            .arg(program.get_program())
            .args(program.get_args())
            .envs(variables.filter_map(|(name, value)| Some((name, value?))))
            .current_dir(sandbox.path("")),
    )
}

/// Returns the folder with all that the page's commands wrote, or the first block that failed.
fn follow(page: &str) -> Result<Sandbox, String> {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(repository("examples"), sandbox.path("examples")).unwrap();
    for Block { commands, runs } in blocks(page) {
        let outcome = if !runs {
            let ours = commands.lines().filter(|line| line.starts_with("stepgate"));
            shell(&sandbox, &ours.collect::<Vec<_>>().join("\n"), "--help")
        } else if let Some(options) = commands.strip_prefix("stepgate serve --simulate") {
            // It never ends, so it gets free ports and has only to answer.
            let options: Vec<_> = options.split_whitespace().collect();
            serve(&sandbox, &options).api("GET /api/state", "");
            continue;
        } else {
            shell(&sandbox, &commands, "")
        };
        if outcome.status != 0 {
            return Err(format!("{commands}\n{}{}", outcome.stdout, outcome.stderr));
        }
    }
    Ok(sandbox)
}

#[track_caller]
fn page_writes(path: &str, picture: &str) {
    let page = fs::read_to_string(repository(path)).unwrap();
    let sandbox = follow(&page).unwrap_or_else(|failure| panic!("{path}:\n{failure}"));
    assert!(sandbox.path(picture).exists(), "{path} made no {picture}");
}

#[test]
fn the_readme() {
    page_writes("README.md", "hello.png");
}

#[test]
fn getting_started() {
    page_writes("docs/getting-started.md", "dish.png");
}

#[test]
fn a_router() {
    page_writes("docs/builds/router.md", "plate.png");
}

#[test]
fn a_diode_laser() {
    page_writes("docs/builds/diode-laser.md", "tag.png");
}

#[test]
fn a_fibre_marker() {
    page_writes("docs/builds/fibre-marker.md", "part.png");
}

#[test]
fn a_scanner_on_a_stage() {
    page_writes("docs/builds/scanner-on-a-stage.md", "hatch.png");
}

#[test]
fn a_wrong_command_is_found_and_a_marked_one_is_not_run() {
    let passes =
        |mark: &str, commands: &str| follow(&format!("{mark}\n```sh\n{commands}\n```\n")).is_ok();
    let mark = "<!-- not run: needs a board -->";
    assert!(!passes("", "stepgate check missing.nc\ntrue"));
    assert!(passes(mark, "stepgate check missing.nc\nfalse"));
    assert!(!passes(mark, "stepgate check missing.nc --no-such-option"));
}

#[test]
fn a_name_is_suggested_only_if_it_is_near() {
    let sandbox = Sandbox::new();
    sandbox.write("job.nc", "M2\n");
    for (setting, instead) in [
        ("inputs.banana=true", "the keys here are:"),
        ("axis.x.speed=1", "max_velocity"),
        ("board=de10", "Built in are: icebreaker"),
        ("pins.banana=4", "unknown signal"),
    ] {
        let outcome = sandbox.run(&["check", "job.nc", "--set", setting]);
        let message = outcome.fails_with(&[instead]).stderr;
        assert!(!message.contains("did you mean"), "{message}");
    }
}

#[test]
fn a_drawing_given_as_a_job_points_to_cam() {
    let outcome = Sandbox::new().run(&["check", &repository("examples/tag.svg")]);
    outcome.fails_with(&["a drawing, not G-code", "stepgate cam drawing"]);
}
