//! What a reader has to tell of a drawing.

use std::collections::BTreeMap;

/// What the user should know, and how often it came up.
#[derive(Clone, Debug, Default)]
pub(super) struct Notes(pub BTreeMap<String, usize>);

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        const MOST: usize = 100;
        let note = note.into();
        let fits = self.0.len() < MOST || self.0.contains_key(&note);
        *self
            .0
            .entry(if fits {
                note
            } else {
                "there is more to note".into()
            })
            .or_default() += 1;
    }

    pub fn extend(&mut self, more: Self) {
        for (note, count) in more.0 {
            *self.0.entry(note).or_default() += count;
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let line = |(note, &count): (&String, &usize)| {
            if count > 1 {
                format!("{note} ({count} times)")
            } else {
                note.clone()
            }
        };
        self.0.iter().map(line).collect()
    }
}

/// Text from a file, made short and harmless enough for a message.
pub(super) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(40).collect();
    format!(
        "{short:?}{}",
        if short.len() < text.len() { "…" } else { "" }
    )
}
