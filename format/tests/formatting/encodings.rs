//! A file is saved as it was found.

use quaq_format::Error;

use crate::format_bytes;

const ENCODERS: [fn(&str) -> Vec<u8>; 5] = [
    |text| text.into(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    |text| text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
];

#[test]
fn encodings_marks_and_line_ends_are_kept() {
    // In UTF-16, `č` holds the byte of a carriage return.
    let [written, formatted] = ["let č=[<a>𝄞\n b</a>];//é\nprint č;", "let č = [<a>𝄞\n b</a>];  //é\nprint č;\n"];
    // UTF-32 is only read with a mark.
    for (mark, encoders) in [("\u{FEFF}", &ENCODERS[..]), ("", &ENCODERS[..3])] {
        for encode in encoders {
            for line_end in ["\n", "\r\n", "\r"] {
                let save = |text: &str| encode(&[mark, &text.replace('\n', line_end)].concat());
                assert_eq!(format_bytes(&save(written)).unwrap(), save(formatted));
            }
        }
    }
}

#[test]
fn mixed_line_ends_follow_the_first() {
    assert_eq!(format_bytes(b"print 1;\r\nprint 2;\nprint 3;\r").unwrap(), b"print 1;\r\nprint 2;\r\nprint 3;\r\n");
}

#[test]
fn a_result_that_would_not_read_back_is_withheld() {
    // Without a mark, only an ASCII character at the start shows that a file is in UTF-16.
    let source = ENCODERS[1](" Ω(); schedule Ω() {}");
    assert!(matches!(format_bytes(&source), Err(Error::Altered)));
}
