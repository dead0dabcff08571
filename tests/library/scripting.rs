//! Sessions and the evaluator through the library, and what the cases in `tests/cases/script.toml` cannot say.

use std::collections::BTreeSet;

use crate::common::Folder;
use quaq::model::Model;
use quaq::script::{Evaluation, For, OnMismatch, Script, Session};
use quaq::verify::Verdict;
use quaq::{Error, Kernel, Limit, Limits, Queue, Value, wait};

const LISTS: &str = "(define (make n l) (if (= n 0) l (make (- n 1) (cons n l)))) (define (spin) (spin))";

fn kernel() -> Kernel {
    Kernel::with_threads(2).unwrap()
}

fn script(source: &str) -> Script {
    Script::parse(source).unwrap()
}

fn eval(session: &Session, source: &str) -> Result<Value, Error> {
    wait(session.eval(&script(source)))
}

#[track_caller]
fn gives(session: &Session, source: &str, expected: impl Into<Value>) {
    assert_eq!(eval(session, source).unwrap(), expected.into(), "{source}");
}

#[track_caller]
fn passes(session: &Session, source: &str, expected: Limit) {
    let outcome = eval(session, source);
    assert!(matches!(outcome, Err(Error::Limit(limit)) if limit == expected), "{source}: {outcome:?}");
}

fn taken(promise: &Queue) -> String {
    wait(promise.take()).unwrap().to_string()
}

fn bound(evaluation: &Evaluation, name: &str) -> String {
    taken(&evaluation.binding(name).unwrap())
}

#[test]
fn sessions_do_not_see_each_other() {
    let kernel = kernel();
    let (one, other) = (kernel.new_session().unwrap(), kernel.new_session().unwrap());
    gives(&one, "(define secret 1) (define + -) (define (length l) 0) (+ 5 2)", 3);
    gives(&other, "(list (defined? secret) (+ 5 2) (length '(1)))", ((), (7, (1, ()))));
}

#[test]
fn a_later_script_redefines_a_built_in_for_earlier_procedures() {
    let kernel = kernel();
    let session = kernel.new_session().unwrap();
    gives(&session, "(define plus +) (define (f a) (+ a 1)) (f 5)", 6);
    gives(&session, "(define (+ a b) (* a 10)) (plus (f 5) (length '(1 2)))", 52);
    gives(&session, "(set! + plus) (f 5)", 6);
}

#[test]
fn a_session_outlasts_errors_and_limits() {
    let kernel = kernel();
    let limits = Limits::default().calls(100_000).depth(100).refs(5000).bytes(1 << 20).log(100);
    let session = kernel.new_session().unwrap().within(limits);
    eval(&session, LISTS).unwrap();
    assert!(matches!(eval(&session, "(define kept 7) (head 1) (define lost 1)"), Err(Error::Fault(_))));
    for (source, limit) in [
        ("(spin)", Limit::Calls),
        ("(concur (spin) (take (newQueue)) (spin))", Limit::Calls),
        ("(define (deep) (+ 1 (deep))) (deep)", Limit::Depth),
        ("(make 10000 nil)", Limit::Refs),
        ("(concur (make 10000 nil) (take (newQueue)))", Limit::Refs),
        ("(define (up s) (up (stringConcat s s))) (up \"x\")", Limit::Bytes),
        ("(println (make 100 nil))", Limit::Log),
    ] {
        passes(&session, source, limit);
        gives(&session, "(println 1) (if (defined? lost) 0 (+ kept (length (make 4000 nil))))", 4007);
    }
}

#[test]
fn a_full_session_can_let_go() {
    let kernel = kernel();
    let session = kernel.new_session().unwrap().within(Limits::default().refs(2000));
    eval(&session, LISTS).unwrap();
    passes(&session, "(define all nil) (define (up) (set! all (cons 1 all)) (up)) (up)", Limit::Refs);
    gives(&session, "(set! all nil)", ());
    gives(&session, "(length (make 1500 nil))", 1500);
}

#[test]
fn what_earlier_scripts_have_posted_counts_until_it_is_taken() {
    let kernel = kernel();
    let session = kernel.new_session().unwrap().within(Limits::default().refs(5000));
    eval(&session, LISTS).unwrap();
    let post = r#"(post (queue "q") (make 1000 nil))"#;
    let posted = (0..20).take_while(|_| eval(&session, post).is_ok()).count();
    assert!((3..=5).contains(&posted), "{posted}");
    for _ in 0..posted {
        wait(kernel.queue("q").take()).unwrap();
    }
    gives(&session, "(length (make 4000 nil))", 4000);
}

#[test]
fn a_cancelled_script_leaves_its_session_and_its_queue_as_they_were() {
    let kernel = kernel();
    let session = kernel.new_session().unwrap();
    eval(&session, LISTS).unwrap();
    let heavy = "(define (up n l) (if (= n 0) l (up (- n 1) (cons l l)))) (string (up 60 1))";
    for rest in ["(spin)", heavy] {
        let source = format!(r#"(concur (take (queue "q")) (begin (offer (queue "ready") 1) {rest}))"#);
        let mut handle = session.submit(&script(&source));
        wait(kernel.queue("ready").take()).unwrap();
        handle.cancel();
        assert!(matches!(wait(&mut handle), Err(Error::Cancelled)));
        kernel.queue("q").post(5).unwrap();
        gives(&session, r#"(take (queue "q"))"#, 5);
    }
}

#[test]
fn scripts_of_one_session_run_together() {
    let kernel = kernel();
    let session = kernel.new_session().unwrap();
    eval(&session, "(define lock (newQueue)) (define n 0) (post lock 1)").unwrap();
    let add = script("(define (add k) (take lock) (set! n (+ n 1)) (post lock 1) (if (> k 1) (add (- k 1)))) (add 50)");
    for mut handle in Vec::from_iter((0..40).map(|_| session.submit(&add))) {
        wait(&mut handle).unwrap();
    }
    gives(&session, "n", 2000);
}

#[test]
fn a_handle_reaches_a_session_of_its_own_space_while_that_lasts() {
    let kernel = kernel();
    let (home, visitor) = (kernel.new_session().unwrap(), kernel.new_session().unwrap());
    let visit = format!("(resumeSession '(sessionHandle {:?}) '(callProps nil) (set! n (+ n 1)))", home.handle());
    gives(&home, "(define n 1)", 1);
    gives(&visitor, &format!("(define n 10) {visit} n"), 10);
    gives(&visitor, &visit, 3);
    gives(&home, &visit, 4);
    let stranger = kernel.new_space().new_session().unwrap();
    assert!(eval(&stranger, &visit).unwrap_err().to_string().contains("no session"));
}

#[test]
fn in_bindings_cannot_be_changed() {
    let kernel = kernel();
    let run = |source| {
        let inputs = [("x", 1.into()), ("head", 2.into())];
        wait(kernel.evaluator().eval(&script(source), &inputs, For::Value, &[]).unwrap()).map(|(value, _)| value)
    };
    for source in ["(set! x 2)", "(define x 2)", "(eval '(set! x 2))", "(define head 1)"] {
        assert!(run(source).unwrap_err().to_string().contains("in-binding"), "{source}");
    }
    assert_eq!(run("(+ head (let ((x 5)) (set! x 6)) x (length '(1)))").unwrap(), 10.into());
    assert!(run("(head '(1))").unwrap_err().to_string().contains("2 is not a procedure"));
}

#[test]
fn promises_come_at_once_and_serve_every_taker() {
    let kernel = kernel();
    let (evaluator, question) = (kernel.evaluator(), kernel.new_queue());
    let source = script("(define a (take q)) (define (f) 1) (+ a 1)");
    let first = evaluator.eval(&source, &[("q", (&question).into())], For::Value, &["a", "f", "none"]).unwrap();
    let inputs = [("a", first.binding("a").unwrap().into()), ("r", first.result().into())];
    let second = evaluator.eval(&script("(apply + (concur (take a) (take a) (take r)))"), &inputs, For::Value, &[]);
    question.post(10).unwrap();
    assert_eq!(wait(second.unwrap()).unwrap().0, 31.into());
    assert!(bound(&first, "f").starts_with("<problem>") && bound(&first, "none").contains("not defined `none`"));
    assert!(first.binding("unasked").is_none());
    let result = first.result();
    drop(first);
    assert_eq!([taken(&result), taken(&result)], ["11", "11"]);
}

#[test]
fn an_error_or_a_limit_breaks_every_promise() {
    let kernel = kernel();
    let evaluator = kernel.evaluator().within(Limits::default().calls(1000));
    for (rest, reason) in [(r#"(error "a<b")"#, "a&lt;b"), ("(define (spin) (spin)) (spin)", "calls")] {
        let evaluation = evaluator.eval(&script(&format!("(define a 1) {rest}")), &[], For::Effect, &["a"]).unwrap();
        for outcome in [bound(&evaluation, "a"), taken(&evaluation.result())] {
            assert!(outcome.starts_with("<problem>") && outcome.contains(reason), "{outcome}");
        }
        assert!(wait(evaluation).is_err());
    }
}

#[test]
fn a_singleton_tells_a_problem_from_a_throw() {
    let kernel = kernel();
    let evaluator = kernel.evaluator();
    let broken = evaluator.eval(&script(r#"(error "no")"#), &[], For::Value, &[]).unwrap().result();
    let result = |source, purpose| {
        taken(&evaluator.eval_to_singleton(&script(source), &[("p", (&broken).into())], purpose, &[]).unwrap().result())
    };
    assert_eq!(result("(take p)", For::Value), "<problem>no</problem> * top");
    assert_eq!(result(r#"(error "no")"#, For::Value), "<problem>no</problem>");
    assert_eq!(result("(take p)", For::Effect), "top");
}

#[test]
fn a_match_binds_or_breaks() {
    let kernel = kernel();
    let test = |key: &str, on_mismatch| {
        let (inputs, outputs) = ([("key", key.into())], ["b", "a", "c"]);
        kernel.evaluator().match_bind("key * a^ * b^", &inputs, on_mismatch, &outputs, ("k", (1, 2))).unwrap()
    };
    let fits = test("k", OnMismatch::Error);
    assert_eq!([taken(&fits.result()), bound(&fits, "a"), bound(&fits, "b")], ["true", "1", "2"]);
    assert!(bound(&fits, "c").contains("no binder"));
    let misfit = test("other", OnMismatch::False);
    assert!(bound(&misfit, "a").contains("does not match"));
    assert_eq!(wait(misfit).unwrap().0, false.into());
    assert!(matches!(wait(test("other", OnMismatch::Error)), Err(Error::Fault(_))));
    assert!(matches!(kernel.evaluator().match_bind("a^ *", &[], OnMismatch::False, &[], 1), Err(Error::Source(_))));
}

#[test]
fn a_model_that_uses_scripts_is_unknown() {
    let race = script("(define n 0) (concur (set! n 1) (set! n 2)) n");
    let reports = [
        Model::default().run(async |world| Ok(world.new_session()?.eval(&race).await.map(drop)?)),
        Model::default().run(async |world| Ok(world.evaluator().eval(&race, &[], For::Value, &[])?.await.map(drop)?)),
        Model::default().run(async |world| {
            world.new_session()?.submit(&script(r#"(post (queue "q") (length (string (take (queue "p") "n^"))))"#));
            world.queue("p").post("x".repeat(1 << 20))?;
            Ok(world.queue("q").take().await.map(drop)?)
        }),
    ];
    for report in reports {
        assert_eq!(report.verdict(), Verdict::Unknown, "{report}");
    }
}

#[test]
fn deep_source_runs() {
    let (kernel, depth) = (kernel(), 20_000);
    let session = kernel.new_session().unwrap();
    for (open, close, expected) in [("(+ 1 ", ")", depth), ("(let ((a 1)) ", ")", 0), ("((lambda () ", "))", 0)] {
        gives(&session, &format!("{}0{}", open.repeat(depth), close.repeat(depth)), i64::try_from(expected).unwrap());
    }
}

#[test]
fn code_that_would_grow_with_the_square_of_its_source_is_refused() {
    let source = format!("{}f{}", "(define (f) ".repeat(3000), ")".repeat(3000));
    assert!(Script::parse(&source).unwrap_err().to_string().contains("too many nested procedures"));
}

#[test]
fn a_seed_repeats_its_run_and_others_differ() {
    let source = r#"(define q (queue "q")) (concur (offer q 1) (offer q 2) (println (list (take q) (take q))))"#;
    let folder = Folder::new().with("race.adl", source);
    let orders = BTreeSet::from_iter((0..12).map(|seed| {
        let [first, again] = [(); 2].map(|()| folder.quaq(&format!("run race.adl --trace --seed {seed}")));
        assert_eq!((&first.stdout, &first.stderr), (&again.stdout, &again.stderr));
        first.ends(0, "at q: ");
        first.stdout.contains("(1 2)")
    }));
    assert_eq!(orders.len(), 2);
}

#[test]
fn files_are_read_as_people_save_them() {
    let source = "; é\n(list “é”\n  'a) ; end\n";
    let utf16 = format!("\u{FEFF}{source}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let marked = format!("\u{FEFF}{}", source.replace('\n', "\r\n"));
    for bytes in [utf16, marked.into_bytes(), source.replace('\n', "\r").into_bytes()] {
        Folder::new().with("case.adl", bytes).quaq("run case.adl").prints(&[r#"("é" a)"#]);
    }
}
