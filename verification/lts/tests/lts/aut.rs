use std::io::Write;

use quaq_lts::{Label, Lts, Transition, read_aut};

use crate::system::{read, written};

const PLAIN: &str = "des (0,2,3)\n(0,\"é\",1)\n(1,\"tau\",2)\n";

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn refusal(bytes: impl Into<Vec<u8>>) -> String {
    read_aut("bad.aut", bytes.into(), &[]).unwrap_err().to_string()
}

#[test]
fn dialects_and_encodings_mean_the_same() {
    let files: [Vec<u8>; _] = [
        "des(0,2,3)\n(0,é,1)\n(1,i,2)".into(),
        "\n  des\t( 0,\t2, 3 )   \r\n (1, \"i\", 2) \r\n\r\n( 0 , \"é\" , 1 )\r\n".into(),
        "des (0,4,9)\n(0,é,1)\n(0,\"é\",1)\n(1,tau,2)\n(7,lost,0)\n".into(),
        "des (5,2,4000000000)\n(5,é,2000000000)\n(2000000000,i,3999999999)\n".into(),
        "des (5,2,18446744073709551615)\n(5,é,4294967301)\n(4294967301,i,18446744073709551614)\n".into(),
        format!("\u{FEFF}{PLAIN}").into(),
        format!("\u{FEFF}{PLAIN}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        PLAIN.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [gzipped(&PLAIN.as_bytes()[..9]), gzipped(&PLAIN.as_bytes()[9..])].concat(),
    ];
    for file in files {
        let (lts, warning) = read_aut("test.aut", file, &["tau".into(), "i".into()]).unwrap();
        assert_eq!((written(&lts).as_str(), warning.is_none()), (PLAIN, true));
    }
}

#[test]
fn a_label_may_hold_anything() {
    for (given, kept) in [
        (r#""""#, ""),
        ("*", "*"),
        ("put(1, [2,3])", "put(1, [2,3])"),
        (r#"" a|b, c\ ""#, r" a|b, c\ "),
        (r#""SEND !"hello" !"world"""#, "SEND !'hello' !'world'"),
    ] {
        let lts = read(&format!("des (1,1,2)\n(1, {given}, 0)"));
        assert_eq!(written(&lts), format!("des (1,1,2)\n(1,\"{kept}\",0)\n"));
    }
}

#[test]
fn written_labels_stay_distinct() {
    let labels = ["tau", "tau", "tau'", "say \"x\"", "say 'x'", "two\nlines"].map(String::from).to_vec();
    let loops = (0..6).map(|label| Transition { from: 0, label: Label(label), to: 0 }).collect();
    let text = written(&Lts::new(1, 0, labels, loops));
    let names: Vec<&str> = text.split('"').skip(1).step_by(2).collect();
    assert_eq!(names, ["tau", "tau'2", "tau'", "say 'x''", "say 'x'", "two\\nlines"]);

    let (lts, _) = read_aut("test.aut", "des (0,2,1)\n(0,tau,0)\n(0,t,0)".into(), &["t".into()]).unwrap();
    assert_eq!(written(&lts), "des (0,2,1)\n(0,\"tau\",0)\n(0,\"tau'\",0)\n");
}

#[test]
fn a_file_of_many_pieces_is_read_in_order() {
    let far = |state: u64| state << 20;
    let lines: String = (0..100_000).map(|n| format!("({},\"x{}\",{})\n", far(n), n / 999, far(n + 1))).collect();
    let expected: String = (0..100_000).map(|n| format!("({n},\"x{}\",{})\n", n / 999, n + 1)).collect();
    let file = format!("des (0,100000,{})\n{lines}", u64::MAX);
    assert!(written(&read(&file)) == format!("des (0,100000,100001)\n{expected}"));
    assert!(refusal(format!("{file}oops\n{lines}oops")).contains("bad.aut:100002:1"));
}

#[test]
fn a_wrong_count_is_a_warning() {
    for (count, help) in [("9000000000", "cut short"), ("0", "all of them were read")] {
        let (lts, warning) = read_aut("odd.aut", format!("des (0,{count},2)\n(0,a,1)\n").into(), &[]).unwrap();
        let warning = warning.unwrap().to_string();
        assert_eq!(lts.transitions(), 1);
        assert!(
            warning.starts_with("warning") && warning.contains("odd.aut:1:8") && warning.contains(help),
            "{warning}"
        );
    }
}

#[test]
fn a_malformed_file_is_refused_with_place_and_cause() {
    let packed = gzipped(PLAIN.as_bytes());
    let cases: [(&[u8], _, _); _] = [
        (b"", "1:1", "expected `des`"),
        (b"digraph {}", "1:1", "expected `des`"),
        (b"des (0,1)", "1:9", "expected `,`"),
        (b"des (0,0,1) x", "1:13", "expected the end of the line"),
        (b"des (0,0,0)", "1:6", "there is no state 0"),
        (b"des (0,0,99999999999999999999)", "1:10", "64 bits"),
        (b"des (0 1/7 1 3/7 2,4,5)", "1:8", "probabilistic"),
        (b"des (0,1,3)\n(0,\"a\",1 1/2 2)", "2:10", "probabilistic"),
        (b"des (0,1,2)\n(0,a,2)", "2:6", "there is no state 2"),
        (b"des (0,1,2)\n(-1,a,1)", "2:2", "expected a state number"),
        (b"des (0,1,2)\n(0,,1)", "2:4", "expected a label"),
        (b"des (0,1,2)\n(0,\"a,1)", "2:6", "to end the label"),
        (b"des (0,1,2)\n(0,\"a\",1", "2:9", "expected `)`"),
        (b"des (0,1,2)\n(0,\xFF,1)", "2:4", "not valid UTF-8"),
        (&packed[..packed.len() - 5], "1:1", "gzip data is damaged"),
        (b"\xFD7zXZ\0", "1:1", "not with gzip"),
    ];
    for (bytes, place, cause) in cases {
        let message = refusal(bytes);
        assert!(message.contains(&format!("bad.aut:{place}")) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let mut text: Vec<char> = PLAIN.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..text.len());
            let inserted = rng.choice(['(', ')', ',', '"', '\n', ' ', '9', '/', 'é', '\0']).filter(|_| rng.bool());
            text.splice(at..at + rng.usize(..2), inserted);
        }
        match read_aut("bad.aut", String::from_iter(&text).into(), &[]) {
            Ok((lts, _)) => assert_eq!(read(&written(&lts)).transitions(), lts.transitions()),
            Err(report) => assert!(report.to_string().contains("bad.aut:"), "{text:?}"),
        }
    }
}
