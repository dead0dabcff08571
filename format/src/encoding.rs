//! How a file was saved. This undoes [`quaq_calculus::source::decode`], and reads the same signs.

/// All that decoding forgets.
#[derive(Debug, Clone, Copy)]
pub struct Encoding {
    form: Form,
    /// The byte-order mark, or nothing.
    mark: &'static str,
    line_end: &'static str,
}

#[derive(Debug, Clone, Copy)]
enum Form {
    Utf8,
    Utf16(fn(u16) -> [u8; 2]),
    Utf32(fn(u32) -> [u8; 4]),
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Self {
        const MARK: &str = "\u{FEFF}";
        let (form, mark) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] => (Form::Utf32(u32::to_le_bytes), MARK),
            [0, 0, 0xFE, 0xFF, ..] => (Form::Utf32(u32::to_be_bytes), MARK),
            [0xFF, 0xFE, ..] => (Form::Utf16(u16::to_le_bytes), MARK),
            [0xFE, 0xFF, ..] => (Form::Utf16(u16::to_be_bytes), MARK),
            [1..=0x7F, 0, ..] => (Form::Utf16(u16::to_le_bytes), ""),
            [0, 1..=0x7F, ..] => (Form::Utf16(u16::to_be_bytes), ""),
            [0xEF, 0xBB, 0xBF, ..] => (Form::Utf8, MARK),
            _ => (Form::Utf8, ""),
        };
        Self { form, mark, line_end: form.first_line_end(bytes) }
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        self.form.encode(&[self.mark, &text.replace('\n', self.line_end)].concat())
    }
}

impl Form {
    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Utf16(bytes) => text.encode_utf16().flat_map(bytes).collect(),
            Self::Utf32(bytes) => text.chars().map(u32::from).flat_map(bytes).collect(),
        }
    }

    fn first_line_end(self, bytes: &[u8]) -> &'static str {
        let [cr, lf] = ["\r", "\n"].map(|end| self.encode(end));
        let mut units = bytes.chunks(lf.len()).skip_while(|&unit| unit != cr && unit != lf);
        match (units.next(), units.next()) {
            (Some(first), Some(second)) if first == cr && second == lf => "\r\n",
            (Some(first), _) if first == cr => "\r",
            _ => "\n",
        }
    }
}
