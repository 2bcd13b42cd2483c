//! Reads binary and ASCII STL.

use crate::Error;

/// Three corners, anticlockwise when seen from outside.
pub(super) type Triangle = [[f32; 3]; 3];

const HEADER_BYTES: usize = 84;
const TRIANGLE_BYTES: usize = 50;

/// The unit that a file's header names, such as `UNITS=in`, if it is not the millimetre.
pub(super) fn stated_unit(bytes: &[u8]) -> Option<(&'static str, f64)> {
    let header =
        String::from_utf8_lossy(&bytes[..bytes.len().min(HEADER_BYTES - 4)]).to_lowercase();
    let mut words = (header.lines().next()?.split(|c: char| !c.is_alphabetic()))
        .filter(|word| !word.is_empty());
    words.find(|word| ["unit", "units"].contains(word))?;
    match words.next()? {
        "in" | "inch" | "inches" if words.next() != Some("mm") => Some(("inches", 25.4)),
        "cm" | "centimeter" | "centimeters" => Some(("centimetres", 10.0)),
        "m" | "meter" | "meters" | "metre" | "metres" => Some(("metres", 1000.0)),
        _ => None,
    }
}

/// The triangles of an STL file of either kind. What is passed over is added to `warnings`.
pub(super) fn read(bytes: &[u8], warnings: &mut Vec<String>) -> Result<Vec<Triangle>, Error> {
    // A binary file may begin with "solid" too, so its length and its bytes decide.
    let sized_as_binary =
        declared_count(bytes).is_some_and(|count| binary_length(count) == bytes.len() as u64);
    let text = (!sized_as_binary).then(|| stepgate_files::decode(bytes));
    let triangles = match text.filter(|text| is_text(text)) {
        Some(text) => read_ascii(&text, warnings)?,
        None => read_binary(bytes)?,
    };
    if triangles.is_empty() {
        return Err(Error::Damaged("the file holds no triangles".into()));
    }
    match triangles.iter().position(|triangle| {
        !triangle
            .as_flattened()
            .iter()
            .all(|value| value.is_finite())
    }) {
        Some(index) => Err(Error::Damaged(format!(
            "triangle {} has a coordinate that is not a finite number",
            index + 1
        ))),
        None => Ok(triangles),
    }
}

fn is_text(text: &str) -> bool {
    // A binary file has zero bytes in its count, and in nearly every triangle.
    !text
        .chars()
        .take(HEADER_BYTES + 10 * TRIANGLE_BYTES)
        .any(|c| c == '\0')
}

fn declared_count(bytes: &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(
        bytes.get(HEADER_BYTES - 4..HEADER_BYTES)?.try_into().ok()?,
    ))
}

fn binary_length(count: u32) -> u64 {
    HEADER_BYTES as u64 + u64::from(count) * TRIANGLE_BYTES as u64
}

fn read_binary(bytes: &[u8]) -> Result<Vec<Triangle>, Error> {
    let Some(declared) = declared_count(bytes) else {
        return Err(Error::Damaged(format!(
            "the file is truncated: {} bytes is less than an STL header",
            bytes.len()
        )));
    };
    let records = bytes[HEADER_BYTES..].chunks_exact(TRIANGLE_BYTES);
    let held = records.len();
    // A few stray bytes at the end are no triangle, and some writers add them.
    if held != declared as usize {
        let cause = if held > declared as usize {
            "the triangle count is wrong"
        } else if records.remainder().is_empty() {
            "the triangle count is wrong, or the file is truncated"
        } else {
            "the file is truncated"
        };
        return Err(Error::Damaged(format!(
            "{cause}: the header declares {declared} triangles, but the file holds {held}; export it again"
        )));
    }
    let corners = |record: &[u8]| {
        let value =
            |index: usize| f32::from_le_bytes(std::array::from_fn(|byte| record[4 * index + byte]));
        // The first three values are the normal, which the order of the corners implies.
        std::array::from_fn(|corner| std::array::from_fn(|axis| value(3 + 3 * corner + axis)))
    };
    Ok(records.map(corners).collect())
}

fn read_ascii(text: &str, warnings: &mut Vec<String>) -> Result<Vec<Triangle>, Error> {
    let mut words = (1..)
        .zip(text.lines())
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();
    let is = |word: &str, keyword: &str| word.eq_ignore_ascii_case(keyword);
    match words.peek() {
        None => return Err(Error::Damaged("the file is empty".into())),
        Some((_, word)) if word.get(..5).is_some_and(|start| is(start, "solid")) => {}
        Some(_) => return Err(Error::Damaged(
            "this is not an STL file: it is neither binary STL nor text that starts with `solid`"
                .into(),
        )),
    }
    let truncated = || {
        Error::Damaged(format!(
            "the file is truncated: it ends at line {} without `endsolid`; export it again",
            text.lines().count()
        ))
    };
    let mut triangles = Vec::new();
    let mut corners: Option<Vec<[f32; 3]>> = None;
    let (mut ended, mut name_line) = (false, 0);
    let mut unknown = None;
    while let Some((line, word)) = words.next() {
        let fault = |cause: &str| Error::Damaged(format!("line {line}: {cause}"));
        // A solid's name is free text, so only `facet normal` starts a facet.
        if is(word, "facet")
            && words
                .peek()
                .is_some_and(|next| is(next.1, "normal") || is(next.1, "outer"))
        {
            if corners.replace(Vec::new()).is_some() {
                return Err(fault("a facet starts before the last one's `endfacet`"));
            }
            ended = false;
            // The normal follows from the order of the corners, and may be anything, such as NaN.
            if words.next_if(|next| is(next.1, "normal")).is_some() {
                for _ in 0..3 {
                    words.next_if(|next| !is(next.1, "outer") && !is(next.1, "vertex"));
                }
            }
        } else if let Some(corners) = corners.as_mut().filter(|_| is(word, "vertex")) {
            let mut corner = [0.0; 3];
            for value in &mut corner {
                let (_, number) = words.next().ok_or_else(truncated)?;
                words.peek().ok_or_else(truncated)?;
                // Programs that follow a European locale write decimal commas.
                let parsed = number.parse().or_else(|_| number.replace(',', ".").parse());
                *value = parsed.map_err(|_| {
                    fault(&format!(
                        "`{:.40}` is not a number",
                        number.escape_debug().to_string()
                    ))
                })?;
            }
            if (words.peek()).is_some_and(|next| next.1.replace(',', ".").parse::<f32>().is_ok()) {
                return Err(fault("the vertex has more than three numbers"));
            }
            corners.push(corner);
        } else if is(word, "endfacet") {
            let corners = corners.take().unwrap_or_default();
            let count = corners.len();
            triangles.push(
                corners
                    .try_into()
                    .map_err(|_| fault(&format!("the facet has {count} vertices, not 3")))?,
            );
        } else if word.get(..8).is_some_and(|start| is(start, "endsolid"))
            || is(word, "end") && words.peek().is_some_and(|next| is(next.1, "solid"))
        {
            ended = true;
            name_line = line;
        } else if line != name_line && word.get(..5).is_some_and(|start| is(start, "solid")) {
            (ended, name_line) = (false, line);
        } else if line != name_line
            && !["outer", "loop", "endloop", "\x1a"]
                .iter()
                .any(|known| is(word, known))
        {
            unknown = unknown.or(Some((line, word)));
        }
    }
    if ended && corners.is_none() {
        warnings.extend(unknown.map(|(line, word)| {
            let word = word.escape_debug().to_string();
            format!("line {line}: `{word:.40}` is not part of STL; such words are passed over")
        }));
        Ok(triangles)
    } else {
        Err(truncated())
    }
}
