//! The grammar that style sheets, selectors and values share.

/// The characters outside all quotes and brackets, with the outermost brackets themselves.
pub fn top_level(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut quote, mut escaped) = (0usize, None, false);
    text.char_indices().filter(move |&(_, character)| {
        if std::mem::take(&mut escaped) {
            return false;
        }
        match (quote, character) {
            (_, '\\') => escaped = true,
            (Some(open), _) => quote = (open != character).then_some(open),
            (None, '"' | '\'') => quote = Some(character),
            (None, '(' | '[' | '{') => {
                depth += 1;
                return depth == 1;
            }
            (None, ')' | ']' | '}') => {
                depth = depth.saturating_sub(1);
                return depth == 0;
            }
            (None, _) => return depth == 0,
        }
        false
    })
}

/// The trimmed parts between top-level separators, without the empty ones.
pub fn split(text: &str, separator: impl Fn(char) -> bool) -> Vec<&str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (index, character) in top_level(text).filter(|&(_, character)| separator(character)) {
        parts.push(text[start..index].trim());
        start = index + character.len_utf8();
    }
    parts.push(text[start..].trim());
    parts.retain(|part| !part.is_empty());
    parts
}

/// For text that starts with a bracket: what is inside it, and what follows its partner.
pub fn bracketed(text: &str) -> (&str, &str) {
    match top_level(text).nth(1) {
        Some((end, _)) => (&text[1..end], &text[end + 1..]),
        None => (&text[1..], ""),
    }
}

pub fn without_comments(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, comment)) = text.split_once("/*") {
        plain.push_str(before);
        text = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    plain + text
}

pub fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(['"', '\''])
}
