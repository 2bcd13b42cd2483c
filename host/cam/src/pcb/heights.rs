//! Reads the table of a height map: which columns are X, Y and Z, and in which units.

use stepgate_files::{Row, Table};

use super::fault::Fault;
use super::words::INCH_MM;

/// Millimetres for each unit, by its names.
const UNITS: [(f64, &[&str]); 6] = [
    (1.0, &["mm", "millimetre", "millimeter"]),
    (
        1e-3,
        &[
            "um",
            "\u{b5}m",
            "\u{3bc}m",
            "micron",
            "micrometre",
            "micrometer",
        ],
    ),
    (10.0, &["cm", "centimetre", "centimeter"]),
    (1e3, &["m", "metre", "meter"]),
    (INCH_MM, &["in", "inch", "inche"]),
    (INCH_MM / 1e3, &["mil", "thou"]),
];

const AXES: [&[&str]; 3] = [&["x"], &["y"], &["z", "height", "dz"]];

/// Each row's X, Y and Z in millimetres.
pub(super) fn read_points(text: &str) -> Result<Vec<[f64; 3]>, Fault> {
    let table = Table::parse(text)?;
    let is_heading = |row: &&Row| {
        let numbers = row.cells.iter().filter(|cell| table.number(cell).is_ok());
        row.is_comment || numbers.count() < 2 && table.number(row.cell(0)).is_err()
    };
    let (headings, data) =
        (table.rows()).split_at(table.rows().iter().take_while(is_heading).count());
    let layout = Layout::of(headings)?;
    let point = |row: &Row| {
        let is_set = |cell: &String| table.number(cell).is_ok_and(|value| value != 0.0);
        match layout.names {
            Some(names) => row.fits(names)?,
            // LinuxCNC logs a probe with nine axes, and those that are missing as zeros.
            None if row.cells.iter().skip(3).any(is_set) => {
                return Err(row.error(
                    "the row has more than three numbers; name the columns in a heading, and quote any decimal commas",
                ));
            }
            None => {}
        }
        let mut point = [0.0; 3];
        for (value, (column, unit_mm)) in point.iter_mut().zip(layout.columns) {
            let number = table.number(row.cell(column));
            *value = unit_mm
                * number.map_err(|why| row.error(format!("expected X, Y and Z, but {why}")))?;
            if value.abs() >= 1e5 {
                return Err(row.error(format!("{value} mm is beyond any machine")));
            }
        }
        Ok(point)
    };
    let rows = data.iter().filter(|row| !row.is_comment);
    rows.map(|row| Ok(point(row)?)).collect()
}

struct Layout<'a> {
    /// The row that names the columns.
    names: Option<&'a Row>,
    /// For X, Y and Z, the column and the millimetres for each of its units.
    columns: [(usize, f64); 3],
}

impl<'a> Layout<'a> {
    fn of(headings: &'a [Row]) -> Result<Self, Fault> {
        let (mut names, mut places) = (None, [0, 1, 2]);
        for row in headings {
            if let Some(found) = named_columns(row)? {
                (names, places) = (Some(row), found);
            }
        }
        let mut units = [None; 3];
        let mut mention = None;
        for row in headings {
            let is_unit =
                |cell: &String| matches!(&words(cell)[..], [word] if unit_of(word).is_some());
            let is_units = row.cells.len() > 2
                && row
                    .cells
                    .iter()
                    .all(|cell| cell.is_empty() || is_unit(cell));
            if is_units || names == Some(row) {
                for (unit, place) in units.iter_mut().zip(places) {
                    *unit = column_unit(row.cell(place))
                        .map_err(|why| row.error(why))?
                        .or(*unit);
                }
            }
            // A sentence does not say for certain which columns it means.
            let others = row.cells.iter().enumerate().filter(|cell| {
                !is_units && (names != Some(row) || row.is_comment && !places.contains(&cell.0))
            });
            let text = words(
                &others
                    .map(|cell| cell.1.as_str())
                    .collect::<Vec<_>>()
                    .join(" "),
            );
            let foreign = text.iter().enumerate().find(|&(at, word)| {
                let is_clear = !["in", "m"].contains(&word.as_str()) || at + 1 == text.len();
                is_clear && unit_of(word).is_some_and(|unit_mm| unit_mm != 1.0)
            });
            mention = mention.or(foreign.map(|(_, word)| (row.line, word.clone())));
        }
        if let (Some((line, word)), None) = (mention, units[2]) {
            return Err(Fault::at(
                line,
                format!(
                    "`{word}` may be the unit of some columns; give each its unit in a heading, as in `x (mm),y (mm),z (um)`"
                ),
            ));
        }
        Ok(Self {
            names,
            columns: [0, 1, 2].map(|axis| (places[axis], units[axis].unwrap_or(1.0))),
        })
    }
}

/// The words of `posX (mm)` are `pos`, `x` and `mm`.
fn words(cell: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, letter) in [' '].into_iter().chain(cell.chars()).zip(cell.chars()) {
        let starts_word = before.is_ascii_lowercase() && letter.is_uppercase();
        spaced.extend(
            starts_word
                .then_some(' ')
                .into_iter()
                .chain(letter.to_lowercase()),
        );
    }
    let words = spaced.split(|letter: char| !letter.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

fn unit_of(word: &str) -> Option<f64> {
    let singular = word
        .strip_suffix('s')
        .filter(|stem| stem.len() > 2)
        .unwrap_or(word);
    let unit = UNITS.iter().find(|unit| unit.1.contains(&singular))?;
    Some(unit.0)
}

/// The unit in `z (um)`, `z_mil` or `height in mm`. What stands in brackets must be one.
fn column_unit(name: &str) -> Result<Option<f64>, String> {
    let unit = words(name).iter().rev().find_map(|word| unit_of(word));
    match name.split_once(['(', '[']).filter(|_| unit.is_none()) {
        Some((_, unknown)) => Err(format!(
            "`{}` is not a known unit; use mm, um, cm, m, inch or mil",
            unknown.trim_end_matches([')', ']']).escape_debug()
        )),
        None => Ok(unit),
    }
}

/// Where X, Y and Z are in a heading such as `n,Y (mm),X (mm),height`.
fn named_columns(row: &Row) -> Result<Option<[usize; 3]>, Fault> {
    let named = AXES.map(|axis| {
        let is_axis = |&place: &usize| {
            words(row.cell(place))
                .iter()
                .any(|word| axis.contains(&word.as_str()))
        };
        (0..row.cells.len()).filter(is_axis).collect::<Vec<_>>()
    });
    // A title that merely mentions the axes is no row of names.
    let is_sentence = row
        .cells
        .iter()
        .any(|cell| cell.ends_with([',', ':']) || cell == "and");
    let refuse = |cause: &str| Err(Fault::at(row.line, cause));
    match named.each_ref().map(Vec::as_slice) {
        _ if is_sentence => Ok(None),
        [&[x], &[y], &[z]] => Ok((x != y && y != z && x != z).then_some([x, y, z])),
        _ if row.is_comment || named[0] == named[1] => Ok(None),
        [[], ..] | [_, [], _] => Ok(None),
        [_, _, []] => refuse("no column is called z or height"),
        _ => refuse("several columns are named for one axis; keep one of each"),
    }
}
