use quaq_calculus::query::Query;
use quaq_calculus::value::Prefixes;
use quaq_calculus::xml::read_document;

use crate::generate::Generator;
use crate::{pose, print};

#[test]
fn printed_data_reads_back_as_the_same_data() {
    for seed in 0..1500 {
        let source = Generator::new(seed).data(3);
        let query = pose(&source);
        for printed in [Prefixes::Original, Prefixes::Fixed].map(|prefixes| print(&query, prefixes)) {
            let original = query.value().unwrap();
            assert!(original.same_data(pose(&printed).value().unwrap()), "seed {seed}: {source} printed as {printed}");
            // A document has no holes.
            if original.as_element().is_some() && !source.starts_with("<m k={") {
                let document = read_document("printed.xml", printed.clone().into()).unwrap();
                assert!(original.same_data(&document), "seed {seed}: {printed} is another document");
            }
        }
    }
}

#[test]
fn a_printed_query_reads_back_as_one_that_prints_and_reacts_the_same() {
    for seed in 0..1500 {
        let [source, partner] = Generator::new(seed).queries();
        let (query, partner) = (pose(&source), pose(&partner));
        if matches!(query, Query::Failed) {
            continue;
        }
        // Reading numbers the binders afresh, so the second printing is the first that can be compared.
        let read = pose(&print(&query, Prefixes::Original));
        let printed = print(&read, Prefixes::Original);
        assert_eq!(print(&pose(&printed), Prefixes::Original), printed, "seed {seed}: {source}");
        let ways = |query: &Query<_>| query.fits(&partner, 10_000).unwrap().len();
        assert_eq!(ways(&read), ways(&query), "seed {seed}: {source} printed as {printed}");
    }
}

#[test]
fn equal_data_has_one_printed_form_with_fixed_prefixes() {
    let spellings = [
        "<p:m xmlns:p='urn:1' xmlns:r='urn:2' r:k='1'><p:n/></p:m>",
        "<m xmlns='urn:1' xmlns:z='urn:2' z:k='1'><n/></m>",
    ];
    for spelling in spellings {
        assert_eq!(print(&pose(spelling), Prefixes::Fixed), r#"<m xmlns="urn:1" xmlns:n1="urn:2" n1:k="1"><n/></m>"#);
    }
}
