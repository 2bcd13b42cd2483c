//! The table of a test pattern's measured points, as a spreadsheet or a measuring machine saves it.

use stepgate_files::{Table, TableError};

/// The first line of a table that is yet to be filled in.
pub(super) const HEADER: &str = "x_mm,y_mm,measured_x_mm,measured_y_mm";

/// One measured cross.
#[derive(Debug, PartialEq)]
pub(super) struct Row {
    pub line: usize,
    pub nominal: [f64; 2],
    pub measured: [f64; 2],
}

/// Whether a table has measured points, or cannot be read. Then it must not be replaced.
pub fn may_hold_measurements(text: &str) -> bool {
    !parse(text).is_ok_and(|(rows, _)| rows.is_empty())
}

/// The measured rows, and how many have no measurement.
pub(super) fn parse(text: &str) -> Result<(Vec<Row>, usize), TableError> {
    let table = Table::parse(text)?;
    let names = ["x_mm", "y_mm", "measured_x_mm", "measured_y_mm"];
    let (mut rows, mut blank, mut header) = (Vec::new(), 0, None);
    for row in table.rows().iter().filter(|row| !row.is_comment) {
        // Titles, the header and units come before the first row.
        if rows.is_empty() && blank == 0 && row.is_heading() {
            header = row.columns(names).map(|places| (row, places)).or(header);
            continue;
        }
        let mut cells: Vec<&str> = row.cells.iter().map(String::as_str).collect();
        if let Some((heading, places)) = header {
            row.fits(heading)?;
            cells = places.map(|place| row.cell(place)).into();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        }
        let numbers: Result<Vec<_>, _> = cells.iter().map(|cell| table.number(cell)).collect();
        match numbers.map_err(|why| row.error(why))?[..] {
            [] => {}
            [_, _] => blank += 1,
            [x, y, measured_x, measured_y] => rows.push(Row {
                line: row.line,
                nominal: [x, y],
                measured: [measured_x, measured_y],
            }),
            ref values => {
                let why = format!("has {} values, and a row is {HEADER}", values.len());
                return Err(row.error(why));
            }
        }
    }
    Ok((rows, blank))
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
            assert_eq!(
                parse(&format!("0,0,0,0\n{row}")).unwrap_err().line,
                2,
                "{row}"
            );
        }
    }
}
