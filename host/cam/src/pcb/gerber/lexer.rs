//! Splits a Gerber file into its commands.

use crate::pcb::fault::Fault;
use crate::pcb::words;

/// One command, without its delimiters and line breaks.
#[derive(Debug, PartialEq)]
pub(super) enum Block {
    /// Text up to a `*`.
    Word(String),
    /// The words between two `%`.
    Extended(Vec<String>),
}

/// Yields each command with the line that it starts on.
pub(super) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            rest: text,
            line: 1,
        }
    }

    /// The line reached so far.
    pub(super) fn line(&self) -> usize {
        self.line
    }

    /// What has not been read.
    pub(super) fn rest(&self) -> &str {
        self.rest
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        taken
    }

    fn take_through(&mut self, delimiter: char) -> Option<&'a str> {
        let length = self.rest.find(delimiter)?;
        Some(&self.take(length + 1)[..length])
    }

    /// The length of a comment that lacks its `*`, and so would swallow the next line's command.
    fn unclosed_comment(&self) -> Option<usize> {
        let (text, _) = self.rest.strip_prefix("G04")?.split_once('*')?;
        let (comment, next) = text.split_once('\n')?;
        let is_command = |line: &str| {
            line.starts_with('%') || words::split(line).is_some_and(|words| !words.is_empty())
        };
        next.lines()
            .any(is_command)
            .then_some("G04".len() + comment.len())
    }

    fn block(&mut self) -> Option<Block> {
        let unbroken = |word: &str| word.trim().replace(['\n', '\r'], "");
        if let Some(length) = self.unclosed_comment() {
            return Some(Block::Word(self.take(length).trim().into()));
        }
        if !self.rest.starts_with('%') {
            return self
                .take_through('*')
                .map(|word| Block::Word(unbroken(word)));
        }
        self.take(1);
        let words = self.take_through('%')?.split('*').map(unbroken);
        Some(Block::Extended(
            words.filter(|word| !word.is_empty()).collect(),
        ))
    }
}

impl Iterator for Lexer<'_> {
    type Item = Result<(usize, Block), Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let padding = |c: char| c.is_whitespace() || c.is_control() || c == '*';
        self.take(self.rest.len() - self.rest.trim_start_matches(padding).len());
        if self.rest.is_empty() {
            return None;
        }
        let line = self.line;
        // Some writers leave out the very last `*`.
        if self.rest.trim_end_matches(padding) == "M02" {
            self.rest = "";
            return Some(Ok((line, Block::Word("M02".into()))));
        }
        let truncated = || {
            Fault::at(
                line,
                "the file is truncated in the middle of a command; export it again",
            )
        };
        Some(
            self.block()
                .map(|block| (line, block))
                .ok_or_else(truncated),
        )
    }
}
