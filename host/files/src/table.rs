//! CSV as spreadsheets, measuring machines and people save it.

use std::fmt;

/// Of two that explain a file equally well, the earlier wins: `1,5;2,5` has two cells.
const SEPARATORS: [u8; 5] = *b";\t|, ";

/// The rows of a table, with its titles, headings and comments, but without blank lines.
///
/// Cells may be separated by semicolons, tabs, bars, commas or spaces. The separator is the one
/// that a first line `sep=;` names, or else the one that gives the most numbers.
#[derive(Clone, Debug)]
pub struct Table {
    rows: Vec<Row>,
    /// Whether some number plainly has a decimal point, and whether one has a decimal comma.
    marks_seen: [bool; 2],
}

/// One line of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// Where it starts in the file, from 1.
    pub line: usize,
    /// Its cells without quotes and padding, and without the empty ones at its end.
    pub cells: Vec<String>,
    /// Whether it starts with `#`, which is then not part of the first cell.
    pub is_comment: bool,
}

/// What is wrong with a table, worded for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableError {
    /// The line, from 1.
    pub line: usize,
    /// The cause.
    pub cause: String,
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for TableError {}

impl Table {
    /// Splits decoded text into rows and cells.
    pub fn parse(text: &str) -> Result<Self, TableError> {
        let (mut body, mut rows, mut named) = (String::new(), Vec::new(), None);
        for (line, content) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
            if let (1, [b's', b'e', b'p', b'=', separator, ..]) = (line, content.as_bytes()) {
                named = Some(*separator);
            } else if let Some(comment) = comment(content) {
                rows.push(Row {
                    line,
                    cells: cells_of(comment),
                    is_comment: true,
                });
            } else {
                body += content;
            }
            body.push('\n');
        }
        for mut row in split(&body, named.unwrap_or_else(|| separator_of(&body))) {
            // A cell of several lines is a heading or a note, unless it has swallowed rows.
            let is_data = |line: &str| count_numbers(&cells_of(line)) > 1;
            let swallows = |cell: &String| cell.contains('\n') && cell.lines().skip(1).any(is_data);
            if row.cells.iter().any(swallows) {
                return Err(row.error("a quotation mark opens a cell and does not close it"));
            }
            // A line that was added by hand may have another separator.
            if let [only] = &row.cells[..]
                && plain_number(only).is_none()
            {
                row.cells = cells_of(only);
            }
            rows.push(row);
        }
        rows.retain(|row| !row.cells.is_empty());
        rows.sort_by_key(|row| row.line);
        let data = rows.iter().filter(|row| !row.is_comment);
        let plain = (data.flat_map(|row| &row.cells))
            .filter(|cell| plain_number(cell).is_some() && !may_be_grouped(cell));
        let marks_seen = ['.', ','].map(|mark| plain.clone().any(|cell| cell.contains(mark)));
        Ok(Self { rows, marks_seen })
    }

    /// All rows in order, comments included.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The finite number in a cell, with a decimal point or comma. The error is worded for the user.
    ///
    /// `1,250` is refused if the table's other numbers have decimal points, and likewise `1.250`.
    pub fn number(&self, cell: &str) -> Result<f64, String> {
        let quoted = || format!("`{}`", format!("{cell:.40}").escape_debug());
        let own = usize::from(cell.contains(','));
        match plain_number(cell) {
            Some(_)
                if may_be_grouped(cell) && self.marks_seen[1 - own] && !self.marks_seen[own] =>
            {
                Err(format!(
                    "{} may have a thousands separator, since other numbers have a decimal {}; write all alike",
                    quoted(),
                    ["comma", "point"][own]
                ))
            }
            Some(value) => Ok(value),
            None if cell.is_empty() => Err("a cell is empty".into()),
            None => Err(format!("{} is not a number", quoted())),
        }
    }
}

impl Row {
    /// The cell at `index`, which is empty beyond the row's end.
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    /// Where the row has each of `names`, in any case, if it has them all.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Option<[usize; N]> {
        let place = |name| (self.cells.iter()).position(|cell| cell.eq_ignore_ascii_case(name));
        let places: Option<Vec<usize>> = names.into_iter().map(place).collect();
        places?.try_into().ok()
    }

    /// Whether it can be a title, a heading or a row of units, and not data with a typing error.
    pub fn is_heading(&self) -> bool {
        let mut cells = self.cells.iter();
        let with_digits = cells.clone().filter(|cell| cell.contains(char::is_numeric));
        with_digits.count() < 2 || cells.all(|cell| cell.starts_with(char::is_alphabetic))
    }

    /// Refuses a row that is wider than its `heading`, as unquoted decimal commas make it.
    pub fn fits(&self, heading: &Self) -> Result<(), TableError> {
        if self.cells.len() <= heading.cells.len() {
            return Ok(());
        }
        Err(self.error("the row has more cells than the heading; is one a decimal comma?"))
    }

    /// An error at this row.
    pub fn error(&self, cause: impl Into<String>) -> TableError {
        TableError {
            line: self.line,
            cause: cause.into(),
        }
    }
}

/// What follows a leading `#`. A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, are data.
fn comment(line: &str) -> Option<&str> {
    let rest = line.trim_start_matches([' ', '"']).strip_prefix('#')?;
    let word = rest.split([';', '\t', '|', ',', ' ', '"']).next()?;
    // A column of row numbers may be headed `#`.
    let heads_column = rest.starts_with([';', '\t', '|', ',', '"']);
    (!word.ends_with(['!', '?']) && word != "N/A" && !heads_column).then_some(rest)
}

fn plain_number(cell: &str) -> Option<f64> {
    let spelt = cell.replace(',', ".").replace('\u{2212}', "-");
    let value = spelt.parse().ok().filter(|value: &f64| value.is_finite());
    value.filter(|_| !cell.ends_with(',') && !cell.starts_with(','))
}

/// Whether the mark in a number could as well separate thousands.
fn may_be_grouped(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '\u{2212}']);
    digits.split_once([',', '.']).is_some_and(|(whole, rest)| {
        let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
        is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

fn count_numbers(cells: &[String]) -> usize {
    cells.iter().filter_map(|cell| plain_number(cell)).count()
}

fn separator_of(text: &str) -> u8 {
    const SAMPLE_BYTES: usize = 1 << 16;
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let numbers = |&separator: &u8| -> usize {
        let rows = split(sample, separator);
        rows.iter().map(|row| count_numbers(&row.cells)).sum()
    };
    let present = (SEPARATORS.into_iter()).filter(|mark| sample.as_bytes().contains(mark));
    present.rev().max_by_key(numbers).unwrap_or(b';')
}

/// The cells of one line, by its own separator.
fn cells_of(line: &str) -> Vec<String> {
    let rows = split(line.trim(), separator_of(line.trim()));
    rows.into_iter().flat_map(|row| row.cells).collect()
}

fn split(text: &str, separator: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Flexible records of text in memory cannot fail.
    let rows = reader.records().flatten().map(|record| {
        let mut cells: Vec<String> = Vec::new();
        for cell in record
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim())
        {
            match cells.last_mut() {
                _ if separator == b' ' && cell.is_empty() => {}
                // In `x y z (um)`, the unit belongs to the name before it.
                Some(name) if separator == b' ' && cell.starts_with(['(', '[']) => {
                    *name = format!("{name} {cell}");
                }
                _ => cells.push(cell.into()),
            }
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // A record's position is where the search for it began, before any blank lines.
        let line = record.position().map_or(1, |position| {
            let rest = &text.as_bytes()[position.byte() as usize..];
            position.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count()
        });
        Row {
            line,
            cells,
            is_comment: false,
        }
    });
    rows.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str) -> Result<Vec<Vec<f64>>, String> {
        let table = Table::parse(text).map_err(|error| error.to_string())?;
        let data = (table.rows().iter()).filter(|row| !row.is_comment && !row.is_heading());
        data.map(|row| row.cells.iter().map(|cell| table.number(cell)).collect())
            .collect()
    }

    #[test]
    fn spreadsheets_of_any_country_read_alike() {
        for text in [
            "x,y\n-1.5,2\n3,4.25,,\n",
            "Plate 2; second try\n\nx, y\n-1.5, 2\n 3 , 4.25",
            "sep=;\r\n\"x\";\"y\"\r\n\"\u{2212}1,5\";2\r\n3;4,25\r\n;;;",
            "\"x\n(mm)\",y\n\"-1,5\",2\n3,\"4,25\"",
            "# by hand, \"roughly\r-1.5\t2\r\r3 4.25",
            "  x    y\n-1,5   2\n   3   4,25\n",
            "x|y\n-15e-1|+2\n3|4.25",
        ] {
            let expected = vec![vec![-1.5, 2.0], vec![3.0, 4.25]];
            assert_eq!(numbers(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn rows_know_their_lines_and_columns() {
        let table = Table::parse("\n# x z (um)\n\n\nB;a\n\n#N/A;2\n1;2;3").unwrap();
        let rows = table.rows();
        let lines: Vec<_> = rows.iter().map(|row| (row.line, row.is_comment)).collect();
        assert_eq!(lines, [(2, true), (5, false), (7, false), (8, false)]);
        assert_eq!(rows[0].cells, ["x", "z (um)"]);
        assert_eq!(rows[1].columns(["a", "b"]), Some([1, 0]));
        assert_eq!(rows[1].columns(["a", "c"]), None);
        assert_eq!(rows[3].fits(&rows[1]).unwrap_err().line, 8);
    }

    #[test]
    fn what_is_ambiguous_or_damaged_is_named() {
        for (text, cause) in [
            ("0.5;1,250", "thousands"),
            ("0,5;1.250", "thousands"),
            ("1;1,250.5", "not a number"),
            ("1,2,nan", "not a number"),
            ("1,,2", "empty"),
            ("1,2\n3,4,\"note\n5,6\n7,8", "line 2: a quotation mark"),
        ] {
            assert!(numbers(text).unwrap_err().contains(cause), "{text}");
        }
        assert_eq!(numbers("1,250;2,500"), Ok(vec![vec![1.25, 2.5]]));
    }
}
