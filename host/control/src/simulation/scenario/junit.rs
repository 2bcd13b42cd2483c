//! Results in JUnit's XML, which CI services show.

use std::fmt::Write;

use super::case::TestCase;

fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\n' => format!("&#{};", u32::from(letter)),
        // XML has no way to write these.
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => letter.escape_unicode().to_string(),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

pub fn junit(cases: &[TestCase]) -> String {
    let errors = cases.iter().filter(|case| case.error.is_some()).count();
    let failures = cases.iter().filter(|case| !case.passed()).count() - errors;
    let (tests, time) = (
        cases.len(),
        cases.iter().map(|case| case.wall_s).sum::<f64>(),
    );
    let totals = format!(
        r#"name="stepgate" tests="{tests}" failures="{failures}" errors="{errors}" time="{time:.3}""#
    );
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals}>\n"
    );
    for case in cases {
        let (name, time) = (escaped(&case.scenario), case.wall_s);
        let _ = writeln!(
            xml,
            r#"    <testcase classname="stepgate" name="{name}" time="{time:.3}">"#
        );
        let (tag, causes) = match &case.error {
            Some(error) => ("error", std::slice::from_ref(error)),
            None => ("failure", &case.failures[..]),
        };
        if let Some(first) = causes.first() {
            let (first, all) = (escaped(first), escaped(&causes.join("\n")));
            let _ = writeln!(xml, r#"      <{tag} message="{first}">{all}</{tag}>"#);
        }
        let log = escaped(&case.log.join("\n"));
        let _ = writeln!(xml, "      <system-out>{log}</system-out>\n    </testcase>");
    }
    xml + "  </testsuite>\n</testsuites>\n"
}
