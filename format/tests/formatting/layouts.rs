//! Snapshots of how the programs in `layouts/` are laid out.

use std::path::Path;

use crate::{corpus, format};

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
