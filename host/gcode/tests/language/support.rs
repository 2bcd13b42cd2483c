//! Running short programs, whose lines are separated by `|`.

use stepgate_gcode::*;

pub fn read(program: &str, config: Config) -> (Result<Vec<Action>, Error>, Vec<Warning>) {
    let text = program.replace('|', "\n");
    let mut reader = Reader::new(text.as_bytes(), config);
    let actions = reader.by_ref().map(|command| Ok(command?.action)).collect();
    (actions, reader.warnings().to_vec())
}

pub fn laser() -> Config {
    Config {
        laser: true,
        max_s: Some(1000.0),
        ..Config::default()
    }
}

#[track_caller]
pub fn actions_with(program: &str, config: Config) -> Vec<Action> {
    match read(program, config).0 {
        Ok(actions) => actions,
        Err(error) => panic!("{program}\n{error}"),
    }
}

#[track_caller]
pub fn actions(program: &str) -> Vec<Action> {
    actions_with(program, Config::default())
}

pub fn motion_of(action: &Action) -> Option<Move> {
    match action {
        Action::Move(motion) | Action::Probe { motion, .. } => Some(*motion),
        _ => None,
    }
}

#[track_caller]
pub fn moves(program: &str) -> Vec<Move> {
    actions(program).iter().filter_map(motion_of).collect()
}

/// The path as text: `>` for a rapid, `-` for a line and `)` for a curve, each with its end.
pub fn sketch(actions: &[Action]) -> String {
    let steps = actions.iter().filter_map(motion_of).map(|motion| {
        let kind = match (motion.feed, motion.shape) {
            (Feed::Rapid, _) => '>',
            (_, Shape::Line) => '-',
            _ => ')',
        };
        let [x, y, z, ..] = motion.end.map(|value| (value * 1e3).round() / 1e3 + 0.0);
        format!("{kind}{x},{y},{z}")
    });
    steps.collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_paths(cases: &[(&str, &str)]) {
    for (program, path) in cases {
        assert_eq!(sketch(&actions(program)), *path, "{program}");
    }
}

#[track_caller]
pub fn refusal(program: &str) -> Error {
    match read(program, Config::default()).0 {
        Ok(actions) => panic!("{program} passed, as {}", sketch(&actions)),
        Err(error) => error,
    }
}

#[track_caller]
pub fn assert_refusals(cases: &[(&str, ErrorKind, &str)]) {
    for (program, kind, words) in cases {
        let error = refusal(program);
        let right = error.kind() == *kind && error.to_string().contains(words);
        assert!(right, "{program:.80} gave {:?}\n{error}", error.kind());
    }
}
