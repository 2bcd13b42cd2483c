use super::variables::fill_in;
use super::*;

#[test]
fn variables_are_filled_in_and_other_braces_stay() {
    // The middle of a month, which is the same month in every time zone.
    let values = Values::new(42, 1_750_000_000);
    let filled =
        |pattern| fill_in(pattern, &values).map(|filled| (filled.text, filled.is_variable));
    let text = filled("A{serial}-{serial:5} {date:%m/%y}").unwrap();
    assert_eq!(text, ("A42-00042 06/25".into(), true));
    assert!(filled("{date} {time}").unwrap().0.starts_with("2025-06-1"));
    assert_eq!(
        filled(r#"{"a":1} {{serial} {"#).unwrap(),
        (r#"{"a":1} {serial} {"#.into(), false)
    );
    for slip in [
        "{Serial}",
        "{serial:x}",
        "{serial:99}",
        "{date:%Q}",
        "{serail:4}",
    ] {
        assert!(filled(slip).unwrap_err().to_string().starts_with(slip));
    }
}

#[test]
fn capitals_have_the_size_and_the_box_does_not_depend_on_the_letters() {
    let style = Text::new(4.0, false, false, None);
    let (region, frame) = style.draw("HE").unwrap();
    assert!((region.bounds().size().y - 4.0).abs() < 2e-3);
    assert!((region.bounds().min.y - frame.min.y).abs() < 2e-3);
    let (region, other) = style.draw("gy <&>").unwrap();
    assert_eq!([frame.min.y, frame.max.y], [other.min.y, other.max.y]);
    assert!(region.bounds().min.y < frame.min.y - 0.5);
    let (region, frame) = style.draw("H\n\nH").unwrap();
    assert!((region.bounds().size().y - frame.size().y).abs() < 2e-3);
    let refusal = style.draw("\u{4e2d}").unwrap_err().to_string();
    assert!(refusal.contains("--font"), "{refusal}");
}

#[test]
fn a_job_must_end_in_its_last_line_to_take_a_label() {
    for sound in ["%\nG0 X1\nn20 m30 (end)\n%\n", "G0 X1\nM2\n\n; bye"] {
        let mut text = Vec::new();
        Template::parse(sound).unwrap().save(&mut text).unwrap();
        assert_eq!(text, b"G0 X1\nM2\n");
    }
    for unsound in ["G0 X1\n", "M2\nG0 X1\nM2", "G0 X1 M2"] {
        assert!(Template::parse(unsound).is_err(), "{unsound}");
    }
}
