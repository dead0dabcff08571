//! How a file was saved. This undoes [`quaq_calculus::source::decode`].

use quaq_calculus::source::Form;

/// All that decoding forgets.
#[derive(Debug, Clone, Copy)]
pub struct Encoding {
    form: Form,
    /// The byte-order mark, or nothing.
    mark: &'static str,
    line_end: &'static str,
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Self {
        let (form, mark) = Form::of(bytes);
        Self { form, mark: if mark > 0 { "\u{FEFF}" } else { "" }, line_end: first_line_end(form, bytes) }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        encode(self.form, &[self.mark, &text.replace('\n', self.line_end)].concat())
    }
}

fn encode(form: Form, text: &str) -> Vec<u8> {
    match form {
        Form::Bytes => text.into(),
        Form::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Form::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Form::Utf32Le => text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        Form::Utf32Be => text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
    }
}

fn first_line_end(form: Form, bytes: &[u8]) -> &'static str {
    let [cr, lf] = ["\r", "\n"].map(|end| encode(form, end));
    let mut units = bytes.chunks(lf.len()).skip_while(|&unit| unit != cr && unit != lf);
    match (units.next(), units.next()) {
        (Some(first), Some(second)) if first == cr && second == lf => "\r\n",
        (Some(first), _) if first == cr => "\r",
        _ => "\n",
    }
}
