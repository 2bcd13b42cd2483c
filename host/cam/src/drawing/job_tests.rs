use super::{Drawing, Job, Rule, Settings};
use crate::Result;
use crate::drawing::ReadOptions;
use crate::fields::Fields;
use crate::fill::{Fill, Strategy};
use crate::writer::Pen;
use crate::writer::Writer;
use approx::assert_relative_eq;

/// A red plate drawn as four loose lines, with a blue hole and a black logo.
const PLATE: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="20mm" viewBox="0 0 40 20">
        <g id="Cut" fill="none" stroke="red"><path d="M0 0H40"/><path d="M0 20H40"/><path d="M0 0V20"/>
        <path d="M40 0V20.005"/><path d="M40 0H0"/></g>
        <rect x="5" y="5" width="10" height="10" fill="none" stroke="blue"/>
        <g id="Logo"><rect x="25" y="8" width="4" height="4"/></g></svg>"#;

fn job(rules: &[&str], fields: Option<Fields>) -> Result<Job> {
    let pen = Pen {
        speed: 1.0,
        power: 1000.0,
        dynamic: true,
        pulses: Default::default(),
    };
    let mut defaults = Settings::new(pen, Fill::new(Strategy::Bidirectional, 0.5));
    defaults.fill.fields = fields;
    let rules: Result<Vec<Rule>> = rules
        .iter()
        .map(|rule| Rule::parse(rule, &defaults, 1000.0))
        .collect();
    Job::new(
        &Drawing::read(PLATE.as_bytes(), &ReadOptions::default())?,
        &rules?,
        &defaults,
    )
}

fn written(job: &Job) -> (String, f64) {
    let mut text = Vec::new();
    let mut writer = Writer::new(&mut text, "");
    job.write(&mut writer, |_, _| {}).unwrap();
    let marked = writer.finish().unwrap().marked_mm;
    (String::from_utf8(text).unwrap(), marked)
}

#[test]
fn the_outline_waits_for_its_hole_whatever_the_order_of_the_rules() {
    for fields in [None, Fields::new(25.0, 1.0).ok()] {
        let rules = [
            "cut:speed=2,passes=2",
            "blue:speed=3",
            "Logo:fill,speed=4,power=25",
        ];
        let (text, marked) = written(&job(&rules, fields).unwrap());
        let feeds: Vec<_> = text
            .split_whitespace()
            .filter(|word| word.starts_with('F'))
            .collect();
        assert_eq!(feeds, ["F240", "F180", "F120"]);
        assert!(text.contains("F240 S250"));
        assert_relative_eq!(marked, 2.0 * 120.0 + 40.0 + 16.0 / 0.5, epsilon = 0.03);
    }
}

#[test]
fn the_kerf_makes_parts_larger_and_holes_smaller() {
    let job = job(&["red:kerf=0.2", "blue:kerf=0.2", "Logo:skip"], None).unwrap();
    let (mut widths, mut text) = (Vec::new(), Vec::new());
    let watch = |_, path: &crate::geometry::Path| widths.push(path.bounds().size().x);
    job.write(&mut Writer::new(&mut text, ""), watch).unwrap();
    assert_relative_eq!(widths[..], [9.8, 40.2][..], epsilon = 1e-3);
    assert_eq!(job.notes(), ["a line that is drawn twice is marked once"]);
}

#[test]
fn a_slip_in_a_rule_is_refused_with_the_choices() {
    let refusal = |rule| job(&[rule], None).unwrap_err().to_string();
    assert!(
        refusal("Lgo:fill")
            .contains(r##""Cut", "Logo"; its colours are: #000000, #0000ff, #ff0000"##)
    );
    assert!(refusal("red:sped=3").contains("speed="));
    assert!(refusal("red:power=150").contains("0 to 100"));
}
