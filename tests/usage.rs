//! Help, exit statuses and shell support.

use crate::support::Sandbox;

#[test]
fn wrong_usage_exits_with_two() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run(&[]).status, 2);
    assert_eq!(sandbox.run(&["no-such-command"]).status, 2);
}

#[test]
fn completions_name_the_subcommands() {
    let script = Sandbox::new().run(&["completions", "bash"]).success();
    assert!(script.contains("completions"));
}

#[test]
fn the_manual_has_a_page_for_each_subcommand() {
    let sandbox = Sandbox::new();
    sandbox.run(&["manual", "-o", "man"]).success();
    assert!(sandbox.read("man/stepgate.1").contains("Exit status"));
    assert!(
        sandbox
            .read("man/stepgate-calibrate-timing.1")
            .contains("rapid")
    );
}
