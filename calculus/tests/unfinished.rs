//! What an editor gets from the parser: a tree of a text with errors, and the places of names.

use quaq_calculus::source::FileId;
use quaq_calculus::syntax::tree::Action;
use quaq_calculus::syntax::{NameKind, Options, Syntax};

fn read(text: &str) -> Syntax {
    Syntax::read("case.qq".as_ref(), text.into(), Options::default()).unwrap()
}

fn titles(syntax: &Syntax) -> Vec<&str> {
    syntax.diagnostics().iter().map(|diagnostic| diagnostic.title.as_str()).collect()
}

/// Each `$` in `marked` stands before one occurrence of a name, and `%` before its definition.
fn assert_occurrences(marked: &str, kind: NameKind) {
    let marks = marked.match_indices(['$', '%']).enumerate().map(|(before, (at, mark))| (at - before, mark));
    let (definition, uses): (Vec<_>, Vec<_>) = marks.partition(|&(_, mark)| mark == "%");
    let syntax = read(&marked.replace(['$', '%'], ""));
    for &(offset, _) in definition.iter().chain(&uses) {
        let found = syntax.occurrences().definition_at(FileId(0), offset).expect(marked);
        assert_eq!((found.span.start(), found.kind), (definition[0].0, kind), "{marked}");
        let places = syntax.occurrences().uses(found).map(|span| span.start());
        assert!(places.eq(uses.iter().map(|&(offset, _)| offset)), "{marked}");
    }
}

#[test]
fn the_tree_keeps_the_statements_around_an_error() {
    let syntax = read("print 1;\nlet = 2;\ncall Missing();\nschedule Known() { print 3; }");
    assert_eq!(titles(&syntax), ["expected the name of a variable, found `=`", "there is no schedule `Missing`"]);
    let tree = syntax.tree();
    let [first, second] = &tree.main.statements[..] else { panic!("{tree:?}") };
    assert!(matches!(first.action, Action::Print(_)));
    assert!(matches!(second.action, Action::Call(id, _) if tree.schedules[id.0 as usize].name == "Missing"));
    assert_eq!((tree.schedules[1].name.as_str(), tree.schedules[1].body.statements.len()), ("Known", 1));
    assert!(syntax.into_module().is_err());
}

#[test]
fn the_tree_keeps_a_block_that_is_never_closed() {
    let syntax = read("spawn call S(1);\nschedule S(n) { print n; call S(n); print 2;");
    assert_eq!(titles(&syntax), ["this `{` is never closed"]);
    assert_eq!(syntax.tree().schedules[0].body.statements.len(), 3);
    assert_eq!(titles(&read("queue q; q[process { print 1;")), ["this `{` is never closed"]);
}

#[test]
fn warnings_pass_to_the_module() {
    let syntax = read("schedule S() { }");
    assert_eq!(titles(&syntax), ["this file only declares, so nothing of it runs"]);
    assert_eq!(syntax.into_module().unwrap().warnings.len(), 1);
}

#[test]
fn each_use_of_a_name_leads_to_its_definition() {
    assert_occurrences("queue %q; queue $q; $q[port $q]; new (q) { q[1]; }", NameKind::Queue);
    assert_occurrences("const %N = 1; const M = $N + 1; print [<a n={$N}/>];", NameKind::Constant);
    assert_occurrences("spawn call $S(); schedule %S() { $S(); }", NameKind::Schedule);
    assert_occurrences("let %x = 1; { let x = $x + 1; print x; } print $x;", NameKind::Variable);
    assert_occurrences("queue q; q[~(%x^ * y^)].q[$x];", NameKind::Variable);
    assert_occurrences("for %i in 0..2 { spawn print $i; }", NameKind::Variable);
    assert_occurrences("schedule S(a, %b) { let = ; $b[a]; print $b", NameKind::Variable);
    assert_eq!(read("print nothing;").occurrences().definition_at(FileId(0), 7), None);
}
