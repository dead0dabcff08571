//! Each reader, on files as people save them.

use crate::common::{Folder, finish};

/// A file, and a command that reads it and then says `café`. `{}` is the folder of the files.
const READERS: &[(&str, &str, &[&str])] = &[
    ("a.qq", "// é\nprint\n\"café\";", &["run", "{}/a.qq"]),
    ("a.adl", "; é\n(println\n\"café\")", &["run", "{}/a.adl"]),
    ("a.rules", "/* é */\nx =\n'café';", &["run", "{}/a.rules"]),
    ("a.dpl", "% é\nobject [\n\u{A0}output.print(\"café\") ]", &["run", "{}/a.dpl"]),
    ("a.xml", "<a>\n<b>café</b></a>", &["run", "{}/show.qq", "--post", "q={}/a.xml"]),
    ("a.json", "{\"b\":\n\"café\"}", &["run", "{}/show.qq", "--post", "q={}/a.json"]),
    ("a.aut", "des (0, 1, 2)\n(0,\u{A0}\"café\", 1)", &["lts", "{}/a.aut"]),
    ("a.csv", "clé;v\n1;café", &["run", "{}/look.rules", "--table", "f={}/a.csv"]),
    (
        "a.toml",
        "database = \"a.db\"\n[class.\"café\"]\ntable = \"customer\"\nkey = \"id\"\nproperties = { n = \"phone\" }",
        &["run", "{}/open.adl", "--entities", "{}/a.toml"],
    ),
];

/// SQLite would take it for a URI.
const FOLDER: &str = "file:mes données";

fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let utf_32 = |text: &str, bytes: fn(u32) -> [u8; 4]| text.chars().map(u32::from).flat_map(bytes).collect();
    let (windows, marked) = (text.replace('\n', "\r\n"), format!("\u{FEFF}{text}\n"));
    vec![
        text.replace('\n', "\r").into(),
        format!("{windows}\r\n\u{1A}").into(),
        format!("\u{FEFF}{marked}").into(),
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&windows, u16::to_be_bytes),
        utf_32(&marked, u32::to_be_bytes),
        utf_32(&windows, u32::to_le_bytes),
        marked.into(),
    ]
}

fn read(name: &str, bytes: &[u8], words: &[&str]) -> (i32, String, String) {
    let files: [(_, &[u8]); _] = [
        (name, bytes),
        ("show.qq", b"queue q; q[d^]; print d;"),
        ("look.rules", b"x = f(1);"),
        ("open.adl", "(createEditorModel '(domainClassName \"café\")) \"café\"".as_bytes()),
        ("a.db", include_bytes!("../../examples/customer/customers.db")),
    ];
    let folder =
        files.iter().fold(Folder::new(), |folder, (name, bytes)| folder.with(&format!("{FOLDER}/{name}"), bytes));
    let mut command = folder.command("");
    command.args(words.iter().map(|word| word.replace("{}", FOLDER)));
    let said = finish(command, "");
    (said.exit, said.stdout, said.stderr)
}

#[test]
fn each_gives_the_result_of_the_clean_file() {
    for (name, text, words) in READERS {
        let clean = read(name, text.replace('\u{A0}', " ").as_bytes(), words);
        assert!(clean.0 == 0 && clean.1.contains("café"), "{name}: {clean:?}");
        savings(text).iter().for_each(|bytes| assert_eq!(read(name, bytes, words), clean, "{}", bytes.escape_ascii()));
    }
}

#[test]
fn a_legacy_encoding_is_read_in_a_table_and_named_elsewhere() {
    for (name, text, words) in READERS {
        let (exit, out, messages) = read(name, &Vec::from_iter(text.chars().map(|c| c as u8)), words);
        let is_right =
            if *name == "a.csv" { out.contains("café") } else { exit == 2 && messages.contains("as UTF-8") };
        assert!(is_right, "{name}: {out}{messages}");
    }
}

#[test]
fn an_import_that_cannot_be_read_is_the_only_error() {
    let said =
        Folder::new().with("a.qq", "import \"b.qq\"; print É;").with("b.qq", b"const \xC9 = 1;").quaq("run a.qq");
    said.ends(2, "b.qq:1:7");
    assert_eq!(said.stderr.matches("error").count(), 1);
}

#[test]
fn a_pasted_character_that_cannot_be_seen_is_named() {
    for (name, text, character) in [
        ("a.qq", "print\u{200B} 1;", "U+200B"),
        ("a.xml", "<a b=\"1\"\u{A0}c=\"2\"/>", "U+00A0"),
        ("a.toml", "database =\u{A0}\"a.db\"", "U+00A0"),
        ("a.toml", "\u{A0}database = \"a.db\"", "U+00A0"),
        ("a.rules", "x = \u{FEFF}1;", "U+FEFF"),
    ] {
        let (_, _, words) = READERS.iter().find(|reader| reader.0 == name).unwrap();
        let (exit, _, messages) = read(name, text.as_bytes(), words);
        assert!(exit == 2 && messages.contains(character), "{name}: {messages}");
    }
}

#[test]
fn a_program_on_one_long_line_is_shown_around_the_error() {
    let said = Folder::new().with("a.qq", "print 1; ".repeat(1000) + "b[2];").quaq("run a.qq");
    said.ends(2, "a.qq:1:9001\n  |\n1 | ");
    assert!(said.stderr.len() < 500, "{}", said.stderr);
}
