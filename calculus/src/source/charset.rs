//! The encodings that a header or an XML declaration can name.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, X_USER_DEFINED};

use super::Form;

/// What a message tells someone who has named another encoding.
pub const KNOWN_CHARSETS: &str = "UTF-8, UTF-16, UTF-32, US-ASCII, ISO-8859-1 to -16, windows-1250 to -1258, windows-874, \
    KOI8-R, KOI8-U, IBM866, macintosh, x-mac-cyrillic, Shift_JIS, EUC-JP, ISO-2022-JP, EUC-KR, GBK, GB18030 and Big5";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Ascii,
    /// UTF-16 or UTF-32 in this byte order.
    Ordered(Form),
    /// UTF-16 or UTF-32 in the byte order that the text shows, and else in this one.
    Unordered(Form),
    Legacy(&'static Encoding),
}

impl Charset {
    pub const WINDOWS_1252: Self = Self::Legacy(WINDOWS_1252);

    pub fn named(label: &str) -> Option<Self> {
        Some(match label.trim().to_ascii_lowercase().as_str() {
            // Browsers, and so `encoding_rs`, take ASCII for windows-1252, which would misread every other encoding.
            "us-ascii" | "ascii" | "us" | "ansi_x3.4-1968" | "iso646-us" | "csascii" | "ibm367" | "cp367" => {
                Self::Ascii
            }
            "utf-16le" => Self::Ordered(Form::Utf16Le),
            "utf-16be" => Self::Ordered(Form::Utf16Be),
            "utf-32le" => Self::Ordered(Form::Utf32Le),
            "utf-32be" => Self::Ordered(Form::Utf32Be),
            "utf-32" | "ucs-4" | "iso-10646-ucs-4" => Self::Unordered(Form::Utf32Be),
            other => match Encoding::for_label_no_replacement(other.as_bytes())? {
                encoding if encoding == X_USER_DEFINED => return None,
                encoding if encoding == UTF_8 => Self::Utf8,
                encoding if encoding == UTF_16LE || encoding == UTF_16BE => Self::Unordered(Form::Utf16Be),
                encoding => Self::Legacy(encoding),
            },
        })
    }
}
