//! The text being written, in which the comments at the ends of neighbouring lines are aligned.

use std::iter::repeat_n;

use unicode_width::UnicodeWidthStr;

/// The least space between code and a `//` comment.
const COMMENT_GAP: usize = 2;
/// A wider line does not push its neighbours' comments out.
const MAX_ALIGNED_WIDTH: usize = 80;

#[derive(Default)]
pub struct Page {
    text: String,
    line: usize,
    line_start: usize,
    comments: Vec<TrailingComment>,
}

struct TrailingComment {
    offset: usize,
    line: usize,
    code_width: usize,
}

impl Page {
    pub fn write(&mut self, text: &str) {
        for (at, _) in text.match_indices('\n') {
            self.line += 1;
            self.line_start = self.text.len() + at + 1;
        }
        self.text.push_str(text);
    }

    pub fn start_line(&mut self, indent: usize) {
        self.write("\n");
        self.text.extend(repeat_n(' ', indent));
    }

    /// The width of the current line, if it is at most `most`. The time does not grow with a longer line.
    pub fn column(&self, most: usize) -> Option<usize> {
        let line = &self.text[self.line_start..];
        (line.len() <= 4 * most).then(|| line.width()).filter(|&width| width <= most)
    }

    /// What is written next is a comment that ends this line.
    pub fn align_comment(&mut self) {
        let code_width = self.text[self.line_start..].width();
        self.comments.push(TrailingComment { offset: self.text.len(), line: self.line, code_width });
    }

    pub fn finish(self) -> String {
        let (mut aligned, mut copied) = (String::with_capacity(self.text.len() + 1), 0);
        let are_aligned = |above: &TrailingComment, below: &TrailingComment| {
            above.line + 1 == below.line && above.code_width.max(below.code_width) <= MAX_ALIGNED_WIDTH
        };
        for run in self.comments.chunk_by(are_aligned) {
            let column = run.iter().map(|comment| comment.code_width).max().unwrap_or(0) + COMMENT_GAP;
            for comment in run {
                aligned.push_str(&self.text[copied..comment.offset]);
                aligned.extend(repeat_n(' ', column - comment.code_width));
                copied = comment.offset;
            }
        }
        aligned.push_str(&self.text[copied..]);
        if !aligned.is_empty() {
            aligned.push('\n');
        }
        aligned
    }
}
