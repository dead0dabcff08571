//! Turns a file as people save it into UTF-8 with `\n` for line ends. Every reader starts here.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Charset, Diagnostic, Report, Sources, Span};

/// The largest program or document. Three times this still fits a [`Span`].
pub const MAX_FILE_BYTES: usize = 1 << 30;

/// The units of a text, as its first bytes show them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Bytes,
    Utf16Le,
    Utf16Be,
    Utf32Le,
    Utf32Be,
}

impl Form {
    /// Also gives the length of the byte-order mark.
    pub fn of(bytes: &[u8]) -> (Self, usize) {
        match bytes {
            [0xFF, 0xFE, 0, 0, ..] => (Self::Utf32Le, 4),
            [0, 0, 0xFE, 0xFF, ..] => (Self::Utf32Be, 4),
            [0xFF, 0xFE, ..] => (Self::Utf16Le, 2),
            [0xFE, 0xFF, ..] => (Self::Utf16Be, 2),
            [0xEF, 0xBB, 0xBF, ..] => (Self::Bytes, 3),
            // Nearly every file starts with a character of Latin-1, and none with a NUL.
            [1..=0xFF, 0, 0, 0, ..] => (Self::Utf32Le, 0),
            [0, 0, 0, 1..=0xFF, ..] => (Self::Utf32Be, 0),
            [1..=0xFF, 0, ..] => (Self::Utf16Le, 0),
            [0, 1..=0xFF, ..] => (Self::Utf16Be, 0),
            _ => (Self::Bytes, 0),
        }
    }
}

/// Bytes that are no text.
#[derive(Debug)]
pub struct Undecodable {
    /// What could be read before the fault, which locates it.
    before: String,
    cause: Cause,
    /// Whether a mark, header or declaration has named the encoding, so that it was not assumed.
    is_named: bool,
}

#[derive(Debug)]
enum Cause {
    TooLarge,
    Malformed { encoding: &'static str, byte: u8 },
}

impl Undecodable {
    fn new(before: String, cause: Cause) -> Self {
        Self { before, cause, is_named: false }
    }

    pub fn report(self, name: &str) -> Report {
        let mut sources = Sources::default();
        let diagnostic = self.diagnostic(name, &mut sources);
        Report::of(sources, diagnostic)
    }

    /// Adds what could be read to `sources`, and points at its end.
    pub fn diagnostic(self, name: &str, sources: &mut Sources) -> Diagnostic {
        let (at, is_document) = (self.before.len(), self.before.trim_start().starts_with('<'));
        let span = Span::new(sources.add(name, self.before + "\u{FFFD}"), at..at + 3);
        match self.cause {
            Cause::TooLarge => Diagnostic::error(span, format!("the file passes the limit of {MAX_FILE_BYTES} bytes")),
            Cause::Malformed { encoding, byte } => {
                let declaration = ", or name the encoding in it: <?xml version=\"1.0\" encoding=\"windows-1252\"?>";
                let or_declare = if is_document { declaration } else { "" };
                let help = if self.is_named {
                    "it is labelled with an encoding that it does not have; correct the label, or save it as UTF-8 and \
                     label it so"
                        .into()
                } else {
                    format!("the bytes do not say which legacy encoding this is; save the file as UTF-8{or_declare}")
                };
                Diagnostic::error(span, format!("the file is not valid {encoding}: it has the byte 0x{byte:02X} here"))
                    .help(help)
            }
        }
    }
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
pub fn decode(bytes: Vec<u8>) -> Result<String, Undecodable> {
    decode_as(bytes, None)
}

/// Like [`decode`], but bytes that do not show their own encoding are read in the one that is `named`.
pub fn decode_as(mut bytes: Vec<u8>, named: Option<Charset>) -> Result<String, Undecodable> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Undecodable::new(String::new(), Cause::TooLarge));
    }
    let (shown, mark) = Form::of(&bytes);
    let named = named.filter(|_| mark == 0);
    // Tools leave a label of UTF-16 on what they save as UTF-8. Markup in real UTF-16 or UTF-32 has zero bytes.
    let form = match named {
        Some(Charset::Ordered(form)) if bytes.contains(&0) => form,
        Some(Charset::Unordered(form)) if shown == Form::Bytes && bytes.contains(&0) => form,
        _ => shown,
    };
    let text = match (form, named) {
        (Form::Utf32Le, _) => utf_32(&bytes[mark..], u32::from_le_bytes),
        (Form::Utf32Be, _) => utf_32(&bytes[mark..], u32::from_be_bytes),
        (Form::Utf16Le, _) => transcode(&bytes[mark..], UTF_16LE),
        (Form::Utf16Be, _) => transcode(&bytes[mark..], UTF_16BE),
        (Form::Bytes, Some(Charset::Legacy(encoding))) => transcode(&bytes, encoding),
        (Form::Bytes, Some(Charset::Ascii)) => ascii(bytes),
        (Form::Bytes, None | Some(Charset::Utf8 | Charset::Ordered(_) | Charset::Unordered(_))) => {
            bytes.drain(..mark);
            utf_8(bytes)
        }
    };
    text.map(without_marks).map(unify_line_ends).map_err(|bad| Undecodable {
        before: unify_line_ends(bad.before),
        is_named: named.is_some() || mark > 0,
        ..bad
    })
}

fn ascii(bytes: Vec<u8>) -> Result<String, Undecodable> {
    let (good, rest) = bytes.split_at(Encoding::ascii_valid_up_to(&bytes));
    let Some(&byte) = rest.first() else { return utf_8(bytes) };
    Err(Undecodable::new(String::from_utf8_lossy(good).into(), Cause::Malformed { encoding: "US-ASCII", byte }))
}

fn utf_8(bytes: Vec<u8>) -> Result<String, Undecodable> {
    String::from_utf8(bytes).or_else(|error| transcode(error.as_bytes(), UTF_8))
}

fn transcode(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Undecodable> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        (DecoderResult::OutputFull, _) => Err(Undecodable::new(String::new(), Cause::TooLarge)),
        (DecoderResult::Malformed(length, after), read) => {
            let byte = bytes[read.saturating_sub(usize::from(length + after))];
            Err(Undecodable::new(text, Cause::Malformed { encoding: encoding.name(), byte }))
        }
    }
}

fn utf_32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<String, Undecodable> {
    let mut text = String::new();
    for unit in bytes.chunks(4) {
        match unit.try_into().ok().map(number).and_then(char::from_u32) {
            Some(character) => text.push(character),
            None => {
                return Err(Undecodable::new(text, Cause::Malformed { encoding: "UTF-32", byte: unit[0] }));
            }
        }
    }
    Ok(text)
}

/// Some tools add a byte-order mark to a file that has one, and some end a file with Ctrl-Z.
fn without_marks(mut text: String) -> String {
    text.truncate(text.trim_end_matches('\u{1A}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    text
}

fn unify_line_ends(text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text;
    }
    let mut unified = String::with_capacity(text.len());
    let mut pieces = text.split('\r');
    unified.extend(pieces.next());
    for piece in pieces {
        if !piece.starts_with('\n') {
            unified.push('\n');
        }
        unified.push_str(piece);
    }
    unified
}
