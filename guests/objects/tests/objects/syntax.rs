//! Chapters 3 and 4 of the manual.

use super::*;

#[test]
fn s3_1_separators() {
    prints("{ a { b } \" % } say(\x0b1\x0c) % ] {\r\n", "1");
    refused("{ { }", "never closed");
}

#[test]
fn s3_2_tokens() {
    prints("_a1 = -007; say(_a1); say((99999999999999999999).add(1))", "-7 100000000000000000000");
    refused("1.5", "(1).add(2)");
    refused("a: Integer := 1; a != 2", ":=");
    refused("a: Integer : = 1", "expected `:=`");
    refused("é = 1", "unexpected character");
}

#[test]
fn s3_4_strings() {
    prints(r#"output.print("\a\b\f\n\r\t\v\\\"" {c} "\1011\7" "\18%{")"#, "\x07\x08\x0c\n\r\t\x0b\\\"A1\x07\x018%{");
    prints(r#"say(("é\351").length())"#, "2");
    refused("\"a\nb\"", "never closed");
    refused(r#""\q""#, "escape");
}

#[test]
fn s4_2_no_word_is_reserved() {
    for word in ["activity", "code", "handle", "object", "type", "after", "data", "interface", "reterminate"] {
        prints(&format!("{word} = 1; say({word}); say({word}.add({word}))"), "1 2");
        let interface = format!("i = interface( {word}({word}: Integer)->{word}(Integer) [ ->{word}({word}) ] )");
        prints(&format!("{interface}; after [ i.{word}(3) ] handle ( {word}(n: Integer) [ say(n) ] )"), "3");
    }
    prints("object data type = (1, 2, 3); say(data)", "2");
}

#[test]
fn s4_4_rules() {
    refused("1;", "expected an expression");
    refused("1.add(2)", "add brackets");
    refused("(1 2)", "separated");
    refused("( 1 ]", "expected `)`");
    refused("type( f(a: Integer, b: Integer)->() )", "no commas");
    refused("x: Integer", "`:=`");
    for program in ["", "1", "object [] object []", "object [].f()", "object [] @"] {
        assert!(read(program).is_err(), "{program}");
    }
}

#[test]
fn embedded_blocks_are_refused() {
    refused("object data C [ int #x; ] []", "embedded `data`");
    refused("interface <a> data [ 'x ] ()", "embedded `data`");
    refused("interface( f()->() code C [ return *p; ] )", "embedded `code`");
}

#[test]
fn mutated_programs_never_panic() {
    let cases: toml::Table = include_str!("cases.toml").parse().unwrap();
    let sources = cases["case"].as_table().unwrap().values().flat_map(|case| case["source"].as_str());
    let words: Vec<Vec<_>> = sources.map(|source| source.split_inclusive([' ', '(', '.', ';']).collect()).collect();
    let (all, mut random) = (words.concat(), fastrand::Rng::with_seed(8));
    for _ in 0..30_000 {
        let mut program = words[random.usize(..words.len())].clone();
        let at = random.usize(..program.len());
        program.splice(at..at + random.usize(..2), (0..random.usize(..3)).map(|_| all[random.usize(..all.len())]));
        if read(&program.concat()).is_ok() {
            run_with(&program.concat(), "", Limits { depth: 50, calls: 5000, ..Limits::default() }, threads(1));
        }
    }
}
