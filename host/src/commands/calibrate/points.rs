//! The table of a test pattern's measured points, as a spreadsheet or a measuring machine saves it.

/// The first line of a table that is yet to be filled in.
pub(super) const HEADER: &str = "x_mm,y_mm,measured_x_mm,measured_y_mm";

/// One measured cross.
#[derive(Debug, PartialEq)]
pub(super) struct Row {
    pub line: usize,
    pub nominal: [f64; 2],
    pub measured: [f64; 2],
}

/// The measured rows, and how many have no measurement. An error comes with its line.
pub(super) fn parse(text: &str) -> Result<(Vec<Row>, usize), (usize, String)> {
    let (mut rows, mut blank, mut columns) = (Vec::new(), 0, None);
    for (line, content) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let mut cells = split(content);
        if cells.first().is_none_or(|cell| is_comment(cell)) {
            continue;
        }
        // Titles, the header and units come before the first row.
        let with_digits = cells.iter().filter(|cell| cell.contains(char::is_numeric));
        let is_heading = with_digits.count() < 2
            || cells
                .iter()
                .all(|cell| cell.starts_with(char::is_alphabetic));
        if rows.is_empty() && blank == 0 && is_heading {
            columns = named_columns(&cells).or(columns);
            continue;
        }
        if let Some((places, width)) = &columns {
            if cells.len() > *width {
                let why = "has more cells than the header; is one a decimal comma?";
                return Err((line, why.into()));
            }
            let cell = |&place: &usize| cells.get(place).copied().unwrap_or("");
            cells = places.iter().map(cell).collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        }
        let numbers: Result<Vec<_>, _> = cells.into_iter().map(number).collect();
        match numbers.map_err(|why| (line, why))?[..] {
            [] => {}
            [_, _] => blank += 1,
            [x, y, measured_x, measured_y] => rows.push(Row {
                line,
                nominal: [x, y],
                measured: [measured_x, measured_y],
            }),
            ref values => {
                let why = format!("has {} values, and a row is {HEADER}", values.len());
                return Err((line, why));
            }
        }
    }
    Ok((rows, blank))
}

/// A row's cells, without the empty ones at its end.
fn split(content: &str) -> Vec<&str> {
    // Where a comma is the decimal mark, the separator is a semicolon or a tab.
    let separator = [';', '\t', ',']
        .into_iter()
        .find(|&mark| content.contains(mark));
    let mut cells: Vec<&str> = match separator {
        Some(separator) => content.split(separator).collect(),
        None => content.split_whitespace().collect(),
    };
    for cell in &mut cells {
        *cell = cell.trim().trim_matches('"').trim();
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, start with `#` too.
fn is_comment(first_cell: &str) -> bool {
    let is_error = first_cell.ends_with(['!', '?']) && !first_cell.contains(' ');
    first_cell.starts_with('#') && !is_error && first_cell != "#N/A"
}

/// Where a header has the columns of [`HEADER`], if it has them all, and how many it has.
fn named_columns(names: &[&str]) -> Option<(Vec<usize>, usize)> {
    let place = |column| {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(column))
    };
    let places: Option<_> = HEADER.split(',').map(place).collect();
    Some((places?, names.len()))
}

fn number(cell: &str) -> Result<f64, String> {
    let value = cell
        .replace(',', ".")
        .replace('\u{2212}', "-")
        .parse::<f64>();
    let value = value.ok().filter(|value| value.is_finite());
    value.ok_or_else(|| match cell {
        "" => "a cell is empty".into(),
        _ => format!("{:?} is not a number", format!("{cell:.40}")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreadsheets_of_any_country_read_alike() {
        for text in [
            "x,y,mx,my\n-1.5,2,-1.25,2.5\n3,4,,\n",
            "sep=;\r\n\"x\";\"y\";\"mx\";\"my\"\r\n\"-1,5\";2;\u{2212}1,25;2,5\r\n3;4;;\r\n;;;",
            "Plate 2\nnote,measured_x_mm,measured_y_mm,x_mm,y_mm\n,mm,mm,mm,mm\nok,-1.25,2.5,-1.5,2\n,,,3,4",
            "# by hand\r-1.5\t2\t-1.25\t2.5\r\r3 4",
        ] {
            let (rows, blank) = parse(text).unwrap();
            assert_eq!((rows.len(), blank), (1, 1), "{text}");
            assert_eq!(
                (rows[0].nominal, rows[0].measured),
                ([-1.5, 2.0], [-1.25, 2.5])
            );
        }
    }

    #[test]
    fn a_bad_row_is_refused_with_its_line() {
        for row in [
            "1,2,3",
            "1,2,,4",
            "1,2,3,nan",
            "1,5,2,0,1,6,2,1",
            "a,b,c,d",
            "#DIV/0!,2,3,4",
        ] {
            assert_eq!(parse(&format!("0,0,0,0\n{row}")).unwrap_err().0, 2, "{row}");
        }
    }
}
