use quaq_lts::{Chart, Label, Lts, MAX_SVG_STATES, Row, SvgError, Transition, write_chart, write_dot, write_svg};

use crate::system::System;

const MARKUP: &str = "</text>\"&\\N\u{1}";
const MARKUP_IN_SVG: &str = r#">&lt;/text&gt;"&amp;\N\u{1}</text>"#;

fn drawn<E: std::fmt::Debug>(write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn attribute(element: &str, name: &str) -> f64 {
    element.split_once(&format!(" {name}=\"")).unwrap().1.split('"').next().unwrap().parse().unwrap()
}

#[test]
fn labels_stay_text() {
    let lts = Lts::new(2, 0, vec!["tau".into(), MARKUP.into()], vec![Transition { from: 0, label: Label(1), to: 1 }]);
    assert!(drawn(|out| write_svg(&lts, out)).contains(MARKUP_IN_SVG));
    assert!(drawn(|out| write_dot(&lts, out)).contains(r#"0 -> 1 [label="</text>\"&amp;\\N\\u{1}"];"#));
    let rows = vec![Row { lanes: vec![0], text: MARKUP.into() }];
    let chart = Chart { lanes: vec![MARKUP.into()], rows, ending: MARKUP.into() };
    assert_eq!(drawn(|out| write_chart(&chart, out)).matches(MARKUP_IN_SVG).count(), 3);
}

/// Each label as Graphviz gets it.
fn dot_labels(labels: &[String]) -> Vec<String> {
    let steps = (1..=labels.len() as u32).map(|label| Transition { from: 0, label: Label(label), to: 1 }).collect();
    let lts = Lts::new(2, 0, [&["tau".into()], labels].concat(), steps);
    let dot = drawn(|out| write_dot(&lts, out));
    dot.lines().filter_map(|line| Some(line.split_once("[label=\"")?.1.strip_suffix("\"];")?.into())).collect()
}

#[test]
fn a_long_label_is_broken_between_characters() {
    for (character, written) in [("a", "a"), ("日", "日"), ("&", "&amp;"), ("\"", "\\\""), ("\\", "\\\\")] {
        assert_eq!(dot_labels(&[character.repeat(1000)]), [written.repeat(1000)]);
        assert_eq!(dot_labels(&[character.repeat(20_000)]), [vec![written.repeat(100); 200].join("\\n")]);
    }
}

#[test]
fn labels_that_are_cut_short_stay_distinct() {
    let labels = dot_labels(&["x", "y"].map(|end| "a".repeat(2_000_000) + end));
    assert!(labels[0] != labels[1] && labels.iter().all(|label| label.len() < 1_100_000 && label.contains('…')));
}

#[test]
fn every_state_and_label_has_a_place_of_its_own() {
    for seed in 0..100 {
        let lts = System::random(&mut fastrand::Rng::with_seed(seed), 30).lts();
        let svg = drawn(|out| write_svg(&lts, out));
        let texts = svg.lines().filter(|line| line.starts_with("<text"));
        let places: Vec<_> = texts.map(|text| (attribute(text, "x"), attribute(text, "y"))).collect();
        assert_eq!(places.len(), lts.states() + lts.transitions(), "seed {seed}");
        for (place, &(x, y)) in places.iter().enumerate() {
            assert!((0.0..attribute(&svg, "width")).contains(&x) && (0.0..attribute(&svg, "height")).contains(&y));
            assert!(places[..place].iter().all(|other| (x - other.0).hypot(y - other.1) > 14.0), "seed {seed}");
        }
    }
}

#[test]
fn too_large_a_picture_is_refused_before_anything_is_written() {
    let steps = (0..MAX_SVG_STATES).map(|from| (from, 1, from + 1)).collect();
    let mut out = Vec::new();
    let result = write_svg(&System { states: MAX_SVG_STATES + 1, initial: 0, steps }.lts(), &mut out);
    assert!(matches!(result, Err(SvgError::TooLarge { .. })) && out.is_empty());
}

#[test]
fn a_chart_numbers_all_rows_but_dividers() {
    let rows = [vec![1, 0, 2], vec![], vec![1], vec![2, 2, 9]].map(|lanes| Row { lanes, text: "x".into() }).to_vec();
    let chart = Chart { lanes: vec!["p".into(), "q".into(), "r".into()], rows, ending: String::new() };
    let svg = drawn(|out| write_chart(&chart, out));
    assert_eq!(svg.matches("<path class=\"step\"").count(), 2);
    assert_eq!(svg.matches("<rect class=\"note\"").count(), 2);
    assert!(svg.contains(">3</text>") && !svg.contains(">4</text>"));
}
