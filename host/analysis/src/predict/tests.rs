use std::collections::BTreeMap;

use approx::assert_relative_eq;
use stepgate_gcode::{Action, Config, Reader};

use super::*;

fn predict(profile: &Profile, job: &str) -> Prediction {
    let mut predictor = Predictor::new(profile, false);
    for command in Reader::new(job.as_bytes(), Config::default()) {
        predictor.push(&command.unwrap());
    }
    predictor.finish()
}

fn hermle_trials() -> Vec<Trial> {
    Trial::from_table(include_str!("hermle-times.csv")).unwrap()
}

/// The relative errors of the physical model and of Camargo's, by way of the trial's G-code.
fn errors(profile: &Profile, trial: &Trial) -> [f64; 2] {
    let mut profile = profile.clone();
    profile.camargo = true;
    // The first lines take longer than the rest, so the time of later ones is scaled up.
    let [short, long] = [256, 512].map(|lines| {
        let prediction = predict(
            &profile,
            &Trial {
                lines,
                ..trial.clone()
            }
            .program(),
        );
        [prediction.physical_s, prediction.camargo_s.unwrap()]
    });
    let rest = f64::from(trial.lines - 256) / 256.0;
    [0, 1].map(|i| (short[i] + (long[i] - short[i]) * rest) / trial.measured_s.unwrap() - 1.0)
}

fn mean_size(errors: impl Iterator<Item = f64>) -> f64 {
    let sizes: Vec<_> = errors.map(f64::abs).collect();
    sizes.iter().sum::<f64>() / sizes.len() as f64
}

/// The two steps of a zigzag's varied axis, if it is of Camargo's case 2A.
fn minor_steps(trial: &Trial) -> Option<[f64; 2]> {
    let [a, b] = trial.steps;
    let varied = (0..3).find(|&axis| a[axis] != b[axis])?;
    (0..3)
        .all(|axis| axis == varied || a[varied] < a[axis])
        .then_some([a[varied], b[varied]])
}

#[test]
fn camargos_formulas_have_their_known_errors() {
    let (hermle, trials) = (Profile::parse(HERMLE).unwrap(), hermle_trials());
    let named = |start| {
        trials
            .iter()
            .filter(move |trial| trial.name.starts_with(start))
    };
    let error = |trial: &Trial| errors(&hermle, trial)[1];
    // He fitted case 2A to the slowest run of each pair of steps up to 0.1 mm.
    let minor = |start| {
        let mut slowest = BTreeMap::new();
        for trial in named(start) {
            if let Some(steps) = minor_steps(trial).filter(|steps| steps[0] <= 0.1) {
                let least = slowest
                    .entry(steps.map(f64::to_bits))
                    .or_insert(f64::INFINITY);
                *least = error(trial).min(*least);
            }
        }
        mean_size(slowest.into_values())
    };
    let major = |start| {
        named(start)
            .filter(|trial| minor_steps(trial).is_none())
            .map(error)
    };
    let means = [
        minor("corner-y"),
        minor("corner-x"),
        mean_size(major("corner-y")),
        mean_size(named("reversal-y").map(error)),
    ];
    assert!(
        means.iter().all(|mean| (0.07..0.12).contains(mean)),
        "{means:?}"
    );
    assert_relative_eq!(major("corner-x").fold(9.0, f64::min), 0.23, epsilon = 0.01);
    assert_relative_eq!(major("corner-x").fold(0.0, f64::max), 0.96, epsilon = 0.01);
    assert!(named("straight").map(error).all(|error| error.abs() < 1e-9));
}

#[test]
fn fitted_on_half_of_the_runs_the_model_predicts_the_other_half() {
    // A name ends in the row of Camargo's table, which X and Z share.
    let half = |trial: &Trial| {
        trial
            .name
            .rsplit('-')
            .next()
            .unwrap()
            .parse::<u32>()
            .unwrap()
            % 2
    };
    let (straight, rest): (Vec<_>, Vec<_>) = hermle_trials()
        .into_iter()
        .partition(|t| t.kind() == TrialKind::Straight);
    for seen in [0, 1] {
        let (mut known, unknown): (Vec<_>, Vec<_>) =
            rest.iter().cloned().partition(|trial| half(trial) == seen);
        known.extend(straight.clone());
        let profile = fit(&known).unwrap().profile;
        // Each measurement counts once.
        let unknown = unknown
            .iter()
            .filter(|trial| !trial.name.starts_with("corner-z"));
        let errors: Vec<_> = unknown.map(|trial| errors(&profile, trial)).collect();
        let [ours, his] = [0, 1].map(|model| mean_size(errors.iter().map(|error| error[model])));
        println!(
            "{} runs not seen: ours {ours:.4}, Camargo's {his:.4}",
            errors.len()
        );
        assert!(ours < 0.05 && ours < his);
    }
}

#[test]
fn lines_of_uneven_length_take_the_block_time_on_average() {
    let hermle = Profile::parse(HERMLE).unwrap();
    let trials = Trial::from_table(include_str!("hermle-uneven-lines.csv")).unwrap();
    assert_eq!(trials.len(), 11);
    for trial in trials {
        let (predicted, measured) = (
            predict(&hermle, &trial.program()),
            trial.measured_s.unwrap(),
        );
        let seconds = predicted.physical_s;
        println!("{}: {seconds:.2} s, measured {measured} s", trial.name);
        // The times are in whole seconds.
        assert!((seconds - measured).abs() <= 0.5, "{}", trial.name);
        assert!((predicted.camargo_s.unwrap() - measured).abs() <= 0.5);
        assert_relative_eq!(trial.predicted_s(&hermle), seconds, max_relative = 1e-3);
    }
    // Mixes that he did not time, whose period does not divide the look-ahead.
    for steps in [
        "X0.1\nX0.001\nX0.001",
        "X0.02\nX0.003\nX0.05\nX0.001\nX0.01",
    ] {
        let job = format!("G91 G1 F15000\no1 repeat [4000]\n{steps}\no1 endrepeat");
        let least_s = 4000.0 * steps.lines().count() as f64 * hermle.block_time;
        let seconds = predict(&hermle, &job).physical_s;
        assert!((least_s..least_s * 1.1).contains(&seconds), "{seconds} s");
    }
}

#[test]
fn the_shipped_profile_is_the_fit_of_the_measured_times() {
    let (hermle, trials) = (Profile::parse(HERMLE).unwrap(), hermle_trials());
    let fitted = fit(&trials).unwrap().profile;
    let apart = trials
        .iter()
        .map(|trial| trial.predicted_s(&hermle) / trial.predicted_s(&fitted) - 1.0);
    assert!(mean_size(apart) < 0.005);
    assert_eq!(hermle.fitted, fitted.fitted);
}

#[test]
fn single_moves_take_the_time_of_their_closed_forms() {
    // 500 mm/s², 100,000 mm/s³, 250 mm/s² in corners, 1 ms a line.
    let profile = Profile::typical(200.0);
    let ramp_s = |speed: f64| speed / 500.0 + 0.005;
    for (job, seconds) in [
        ("G1 X100 F3000", 2.0 + ramp_s(50.0)),
        ("G0 X100", 0.5 + ramp_s(200.0)),
        ("G1 X0.01 F3000", (32.0 * 0.01 / 1e5_f64).cbrt()),
        (
            "G91 G1 F3000\no1 repeat [1000]\nX0.1\no1 endrepeat",
            2.0 + ramp_s(50.0),
        ),
        (
            "G91 G1 F3000\no1 repeat [1000]\nX0.01\no1 endrepeat",
            1.0 + ramp_s(10.0),
        ),
        ("G61 G1 X100 F3000\nY100\nG4 P3", 7.0 + 2.0 * ramp_s(50.0)),
        (
            "G2 I0.4 P10 F3000",
            0.8 * std::f64::consts::PI + ramp_s(10.0),
        ),
    ] {
        assert_relative_eq!(
            predict(&profile, job).physical_s,
            seconds,
            max_relative = 1e-6
        );
    }
    let simple = predict(&profile, "G1 X100 F3000\nX100.001");
    assert_relative_eq!(simple.length_over_feed_s, 2.00002, max_relative = 1e-9);
    assert_relative_eq!(simple.block_time_s, 2.001, max_relative = 1e-9);
    assert_eq!(simple.camargo_s, None);
}

#[test]
fn the_test_programs_stay_in_reach_and_recover_a_known_machine() {
    let mut truth = Profile::typical(100.0);
    (
        truth.block_time,
        truth.y.max_acceleration,
        truth.y.corner_acceleration,
    ) = (0.002, 200.0, 80.0);
    (truth.z.max_jerk, truth.x.max_acceleration) = (2e4, 1200.0);
    let mut trials = Trial::set(&[0, 1, 2], 30.0, 6000.0);
    for trial in &mut trials {
        let (program, mut end) = (trial.program(), [0.0; 6]);
        for command in stepgate_gcode::interpret(&program, Config::default()).unwrap() {
            if let Action::Move(motion) = command.action {
                end = motion.end;
                assert!(
                    end.iter().all(|value| (-1e-6..30.000_001).contains(value)),
                    "{}",
                    trial.name
                );
            }
        }
        assert!(end.iter().all(|value| value.abs() < 1e-6));
        trial.measured_s = Some(predict(&truth, &program).physical_s.round());
    }
    let found = fit(&Trial::from_table(&Trial::to_table(&trials)).unwrap()).unwrap();
    assert!(found.warnings.is_empty());
    let job = "G1 F4000\no1 while [#1 LT 3000]\n#1 = [#1 + 1]\n\
               X[20 * COS[#1]] Y[9 * SIN[3 * #1]] Z[SIN[17 * #1]]\no1 endwhile";
    let [expected, predicted] =
        [&truth, &found.profile].map(|profile| predict(profile, job).physical_s);
    assert_relative_eq!(predicted, expected, max_relative = 0.05);
}

#[test]
fn a_job_outside_the_fitted_range_is_told_so() {
    let hermle = Profile::parse(HERMLE).unwrap();
    assert_eq!(
        predict(&hermle, "G0 X50\nG91 G1 X0.1 F900\nY0.1").warnings,
        [""; 0]
    );
    let warnings = predict(&hermle, "G1 X0.1 F900\nX30 F20000").warnings;
    assert_eq!(
        warnings[0],
        "50 % of the cuts are longer than 1 mm, outside the fitted range (first on line 2)"
    );
    assert!(warnings[1].contains("F15000") && warnings[2].contains("Camargo"));
}

#[test]
fn tables_are_read_as_spreadsheets_save_them_or_refused() {
    let mut trials = Trial::set(&[0], 30.0, 6000.0);
    trials[0].measured_s = Some(83.5);
    let table = Trial::to_table(&trials);
    let german = table
        .replace(',', ";")
        .replace("0.0", "0,0")
        .replace("83.5", "1:23,5");
    let read = Trial::from_table(&format!("My mill\n\n{german};;;\n")).unwrap();
    assert_eq!((&read[0], read[1].steps), (&trials[0], trials[1].steps));
    for (time, cause) in [
        ("83,5", "decimal comma"),
        ("01:23:00", "spreadsheet"),
        ("\"1,200\"", "thousands"),
        ("-1", "not a number"),
    ] {
        let error = Trial::from_table(&table.replace("83.5", time))
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("line 2") && error.contains(cause),
            "{error}"
        );
    }
    for (old, new, cause) in [
        ("format = 1", "format = 2", "format 2"),
        ("0.00045", "0", "block_time"),
    ] {
        let error = Profile::parse(&HERMLE.replace(old, new))
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}
