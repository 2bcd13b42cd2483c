//! How fast the simulator runs, against the machine's own time and against planning alone.

use crate::support::{best_of, best_of_each, compare, repository, shared, stepgate};

const HATCH: &str = "F120000 M3 S1000\n#1=0\nO1 while [#1 LT 40]\nG0 X-20 Y[#1-20]\nG1 X20\n\
    G0 Y[#1-19.95]\nG1 X-20\n#1=[#1+0.1]\nO1 endwhile\nM2\n";

pub fn model() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(path("hatch.nc"), HATCH).expect("a writable folder");
    let corpus = |name: &str| shared(&format!("corpus/gcode/{name}"));
    let machine = |name: &str| shared(&format!("machines/{name}.toml"));
    println!(
        "{:<44} {:>9} {:>9} {:>11} {:>9} {:>7}",
        "job", "job s", "CPU s", "x real time", "x plan", "MiB"
    );
    for (label, job, machine) in [
        (
            "love raster, diode-laser",
            corpus("lightburn-love-raster.nc"),
            "diode-laser".to_owned(),
        ),
        (
            "bear relief, router",
            corpus("artcam-bear-3d.nc"),
            "router".to_owned(),
        ),
        (
            "arc spiral, router",
            corpus("linuxcnc-arcspiral.ngc"),
            "router".to_owned(),
        ),
        (
            "flat relief, bench-mill",
            shared("corpus/flat/unknown-relief-3d.nc"),
            machine("bench-mill"),
        ),
        (
            "hatch at 2 m/s, bench-galvo",
            path("hatch.nc"),
            machine("bench-galvo"),
        ),
        (
            "wide hatch, bench-galvo-stage",
            repository("examples/wide-hatch.nc"),
            machine("bench-galvo-stage"),
        ),
    ] {
        let plan = best_of(
            3,
            &mut stepgate(&["plan", &job, "--machine", &machine, "-o", "/dev/null"]),
        );
        for (suffix, more) in [("", vec![]), (", --png", vec!["--png", "/dev/null"])] {
            let sim = best_of(
                3,
                stepgate(&["sim", &job, "--machine", &machine, "--json"]).args(more),
            );
            let (label, job_s, cpu_s) =
                (format!("{label}{suffix}"), sim.number("time_s"), sim.cpu_s);
            println!(
                "{label:<44} {job_s:>9.1} {cpu_s:>9.3} {:>11.0} {:>9.1} {:>7.1}",
                job_s / cpu_s,
                cpu_s / plan.cpu_s,
                sim.peak_mib
            );
        }
    }
}

pub fn rtl() {
    let job = repository("examples/hello.nc");
    let [rtl, model] = ["rtl", "model"].map(|engine| {
        best_of(
            3,
            &mut stepgate(&[
                "sim",
                &job,
                "--machine",
                "galvo",
                "--engine",
                engine,
                "--json",
            ]),
        )
    });
    crate::support::compare("hello.nc on rtl", &rtl, "hello.nc on model", &model);
    // Only the job's own clocks count, not those spent filling the queue.
    println!(
        "rtl makes at least {:.0} clocks a second",
        rtl.number("time_s") * 48e6 / rtl.cpu_s
    );
}

/// `sim` beside the program of an earlier release, which `STEPGATE_RELEASED` names.
pub fn released() {
    let Some(released) = std::env::var_os("STEPGATE_RELEASED") else {
        return println!("set STEPGATE_RELEASED to an earlier release's program");
    };
    for (job, machine) in [
        ("lightburn-love-raster.nc", "diode-laser"),
        ("artcam-bear-3d.nc", "router"),
        ("linuxcnc-arcspiral.ngc", "router"),
    ] {
        let args = [
            "sim",
            &shared(&format!("corpus/gcode/{job}")),
            "-m",
            machine,
        ];
        let mut before = std::process::Command::new(&released);
        let [now, then] = best_of_each(3, [&mut stepgate(&args), before.args(args)]);
        compare(job, &now, "  released", &then);
    }
}
