//! A rule package's tables, through the library.

use quaq::rules::Package;
use quaq::{Kernel, wait};

use crate::common::Folder;

#[test]
fn a_column_of_codes_is_text_or_is_warned_of() {
    let folder = Folder::new().with("bare.csv", "k,v\na,3.10\nb,3.1.2").with("text.csv", "k,v:text\na,3.10\nb,3.1.2");
    let with = |file| Package::parse("p", "x = f('a');").unwrap().with_table("f", folder.path().join(file)).unwrap();
    let (bare, text) = (with("bare.csv"), with("text.csv"));
    assert!(matches!(bare.warnings(), [only] if only.contains("bare.csv:2") && only.contains("`3.10`")));
    assert!(text.warnings().is_empty());
    assert_eq!(wait(Kernel::start().unwrap().compute(&text, &[], &[])).unwrap().values()["x"], "3.10".into());
}
