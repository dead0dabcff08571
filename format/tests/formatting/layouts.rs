//! Snapshots of how the programs in `layouts/` are laid out.

use std::path::Path;

use crate::{corpus, format, parse};

#[test]
fn programs_are_laid_out_as_the_snapshots_show() {
    for path in corpus::files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formatting/layouts"), "qq") {
        let formatted = format(&std::fs::read_to_string(&path).unwrap());
        insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), formatted);
    }
}

#[test]
fn a_file_ends_in_one_line_break_unless_it_is_empty() {
    assert_eq!(format("\n\n  stop;  \n\n\n"), "stop;\n");
    assert_eq!(format("// only this"), "// only this\n");
    assert_eq!(format(" \n\t\n"), "");
}

#[test]
fn a_word_that_is_not_reserved_is_laid_out_as_what_it_is() {
    assert_eq!(format("show[1*2];fail(1);"), "show [1 * 2];\nfail (1);\n");
    assert_eq!(format("queue show;show [1*2];"), "queue show;\nshow[1 * 2];\n");
    assert_eq!(format("schedule fail(n){}fail (1);"), "schedule fail(n) {}\nfail(1);\n");
    assert_eq!(
        format("queue catch,while;catch [where ^].while [1];"),
        "queue catch, while;\ncatch[where^].while[1];\n"
    );
}

#[test]
fn the_words_of_a_program_keep_fields_and_keywords_in_their_place() {
    let module = parse("fn f(m){return(m . a [0]);}").unwrap();
    assert_eq!(module.words(module.main.span), "fn f(m) { return (m.a[0]); }");
}
