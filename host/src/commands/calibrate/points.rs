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
    let (mut rows, mut blank, mut has_header) = (Vec::new(), 0, false);
    for (line, content) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
        let content = content.trim();
        if content.starts_with('#') || content.to_lowercase().starts_with("sep=") {
            continue;
        }
        // Where a comma is the decimal mark, the separator is a semicolon or a tab.
        let separator = [';', '\t', ',']
            .into_iter()
            .find(|&mark| content.contains(mark));
        let cells: Vec<&str> = match separator {
            Some(separator) => content.split(separator).collect(),
            None => content.split_whitespace().collect(),
        };
        let mut cells: Vec<&str> = cells
            .iter()
            .map(|cell| cell.trim().trim_matches('"').trim())
            .collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let number = |cell: &&str| {
            let value = cell
                .replace(',', ".")
                .replace('\u{2212}', "-")
                .parse::<f64>();
            let value = value.ok().filter(|value| value.is_finite());
            value.ok_or_else(|| {
                (
                    line,
                    format!(
                        "{:?} is not a number",
                        cell.chars().take(40).collect::<String>()
                    ),
                )
            })
        };
        let is_first = rows.is_empty() && blank == 0 && !has_header;
        if is_first && !cells.is_empty() && cells.iter().all(|cell| number(cell).is_err()) {
            has_header = true;
            continue;
        }
        match cells.iter().map(number).collect::<Result<Vec<_>, _>>()?[..] {
            [] => {}
            [_, _] => blank += 1,
            [x, y, measured_x, measured_y] => rows.push(Row {
                line,
                nominal: [x, y],
                measured: [measured_x, measured_y],
            }),
            _ => {
                let why = format!("has {} values, and a row is {HEADER}", cells.len());
                return Err((line, why));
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
        for row in ["1,2,3", "1,2,,4", "1,2,3,nan", "1,5,2,0,1,6,2,1", "a,b,c,d"] {
            assert_eq!(parse(&format!("0,0,0,0\n{row}")).unwrap_err().0, 2, "{row}");
        }
    }
}
