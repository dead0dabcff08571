//! Tells a prompt whether an entry goes on. It sees each line once, so a long entry takes linear time.

use super::reader::{ends_token, is_blank, is_double_quote, is_single_quote};

#[derive(Default)]
pub struct Unclosed {
    lists: usize,
    /// The quote that has opened a string.
    string: Option<char>,
    awaits_quoted: bool,
}

impl Unclosed {
    /// Takes the next line, and gives whether anything is still open.
    pub fn after(&mut self, line: &str) -> bool {
        let (mut characters, mut is_in_token) = (line.chars(), false);
        while let Some(c) = characters.next() {
            match (self.string, c) {
                (Some(_), '\\') => _ = characters.next(),
                (Some(opening), _) if c == '"' || (opening != '"' && is_double_quote(c)) => self.string = None,
                (Some(_), _) => {}
                (None, ';') => _ = characters.find(|&c| c == '\n'),
                (None, '(') => self.lists += 1,
                (None, ')') => self.lists = self.lists.saturating_sub(1),
                (None, _) => self.string = is_double_quote(c).then_some(c),
            }
            if !is_blank(c) && c != ';' {
                self.awaits_quoted = is_single_quote(c) && !is_in_token;
            }
            is_in_token = !self.awaits_quoted && !ends_token(c);
        }
        self.lists > 0 || self.string.is_some() || self.awaits_quoted
    }
}
