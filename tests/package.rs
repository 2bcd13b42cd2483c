//! The Debian package, made of the program under test and installed into a folder.

use std::fs;
use std::process::Command;

use crate::support::{Outcome, Sandbox, repository};

#[test]
#[ignore = "needs dpkg"]
fn the_package_runs_a_scenario_enables_no_service_and_leaves_the_user_s_files() {
    let sandbox = Sandbox::new();
    let run = |program: &str, args: &[&str]| {
        let mut command = Command::new(program);
        command.env("STEPGATE_PROGRAM", env!("CARGO_BIN_EXE_stepgate"));
        Outcome::of(command.args(args).current_dir(sandbox.path(".")))
    };
    let architecture = run("dpkg", &["--print-architecture"]).success();
    let package = run(
        &repository("packaging/build-deb"),
        &[architecture.trim(), "out"],
    )
    .success();
    let name = format!(
        "out/stepgate_{}_{}.deb\n",
        env!("CARGO_PKG_VERSION"),
        architecture.trim()
    );
    assert!(package.ends_with(&name), "{package}");

    // Without its scripts, which would add a user to this computer.
    run("dpkg-deb", &["--raw-extract", package.trim(), "tree"]).success();
    for script in ["postinst", "prerm", "postrm"].map(|name| format!("tree/DEBIAN/{name}")) {
        run("sh", &["-n", &script]).success();
        let text = sandbox.read(&script);
        assert!(!text.contains("systemctl enable") && !text.contains("systemctl start"));
        fs::remove_file(sandbox.path(&script)).unwrap();
    }
    run("dpkg-deb", &["-Znone", "--build", "tree", "bare.deb"]).success();
    fs::create_dir_all(sandbox.path("root/var/lib/dpkg/updates")).unwrap();
    let root = format!("--root={}", sandbox.path("root").display());
    let dpkg = |args: &[&str]| {
        let options = [
            &root,
            "--log=dpkg.log",
            "--force-depends",
            "--force-not-root",
        ];
        run("dpkg", &[&options, args].concat()).success()
    };
    dpkg(&["--install", "bare.deb"]);

    let scenario = "root/usr/share/doc/stepgate/examples/scenarios/limit.toml";
    let program = sandbox.path("root/usr/bin/stepgate");
    run(program.to_str().unwrap(), &["test", scenario]).success();
    assert!(
        (sandbox.read("root/lib/systemd/system/stepgate.service"))
            .contains("=/usr/bin/stepgate serve")
    );
    assert!(
        (sandbox.read("root/usr/share/bash-completion/completions/stepgate")).contains("gateware")
    );
    assert!(
        sandbox
            .path("root/usr/share/man/man1/stepgate.1.gz")
            .exists()
    );
    assert!(!sandbox.path("root/etc/systemd").exists());

    sandbox.write("root/etc/stepgate/machine.toml", "mine");
    dpkg(&["--purge", "stepgate"]);
    assert!(!program.exists());
    assert_eq!(sandbox.read("root/etc/stepgate/machine.toml"), "mine");
}
