//! Sessions that are stored as JSON and opened again.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use quaq_kernel::{Account, Console, Ending, Kernel, Limits, OutputClosed, Progress, Value};
use quaq_script::{Evaluation, Image, Plan, Script, Session, Setting, Wanted};

struct Silence;

impl Console for Silence {
    fn print(&self, _: &str) -> Result<(), OutputClosed> {
        Ok(())
    }
}

struct Rig {
    setting: Setting,
    session: Arc<Session>,
    _kernel: Kernel,
}

fn script(text: &str) -> Arc<Script> {
    Arc::new(Script::read("test.adl", text.into()).unwrap())
}

fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let attempt = |_| {
        std::thread::sleep(Duration::from_millis(1));
        look()
    };
    (0..60_000).find_map(attempt).unwrap()
}

/// The last value, or the report.
fn outcome((account, evaluation): (Arc<Account>, Arc<Evaluation>)) -> String {
    eventually(|| match account.progress() {
        Progress::Running => None,
        Progress::Ended(Ending::Halted(_, report)) => Some(report.to_string()),
        _ => Some(evaluation.printed().unwrap().into()),
    })
}

impl Rig {
    fn new() -> Self {
        let kernel = Kernel::start(NonZeroUsize::MIN).unwrap();
        let setting = Setting::new(kernel.host(), Limits::default());
        Self { session: setting.sessions.open("own".into(), kernel.host()), setting, _kernel: kernel }
    }

    fn start(&self, text: &str) -> (Arc<Account>, Arc<Evaluation>) {
        self.setting.submit(Plan::new(script(text), self.session.clone(), Wanted::Printed), Arc::new(Silence))
    }

    fn eval(&self, text: &str) -> String {
        outcome(self.start(text))
    }

    fn store(&self) -> (String, Vec<Value>) {
        let Image { heap, values } = eventually(|| self.session.image());
        (serde_json::to_string(&heap).unwrap(), values)
    }

    fn load(&mut self, json: &str, values: Vec<Value>) -> Result<(), String> {
        let image = Image { heap: serde_json::from_str(json).map_err(|error| error.to_string())?, values };
        self.session = self.setting.sessions.reopen("own".into(), &self.setting.host, image)?;
        Ok(())
    }

    #[track_caller]
    fn round_trip(&mut self) {
        let (json, values) = self.store();
        self.load(&json, values).unwrap();
        assert!(self.store().0 == json, "a reopened session has another image");
    }
}

const CHURN: &str = "((lambda () (define (churn n) (if (> n 0) (begin (list n n) (churn (- n 1))))) (churn 20000)))";

#[track_caller]
fn check(before: &str, after: &str, expected: &str) {
    let mut rig = Rig::new();
    assert_eq!(rig.eval(&format!("{before} 0")), "0");
    for _ in 0..2 {
        rig.round_trip();
        let (json, _) = rig.store();
        rig.eval(CHURN);
        assert!(rig.store().0 == json, "a collection has changed the image");
    }
    assert_eq!(rig.eval(after), expected);
}

#[test]
fn data_comes_back() {
    let data = r#"(1 -9.5 4611686018427387904 123456789012345678901234567890 "a" b true false nil (c . d))"#;
    let printed = Rig::new().eval(&format!("'{data}"));
    check(&format!("(define x '{data})"), "(and (list? x) x)", &printed);
    check(&format!("(define s \"{}\") (define t s)", "x".repeat(1000)), "(and (eq? s t) (length s))", "1000");
    check("(define q (newQueue)) (post q 5) (define e (toXml '(a 1)))", "(list (take q) (fromXml e))", "(5 (a 1))");
}

#[test]
fn maps_sets_and_null_come_back() {
    let before = "(define m (makeMap 'k '(1 2) 'q (newQueue))) (define x (list null (makeSet 1) m)) (define f put)";
    let after = "(post (get m 'q) 3) (list (head x) (add (head (tail x)) 2) (get (f m 1 2) 'k) (take (get m 'q)))";
    check(before, after, "(null set(1, 2) (1 2) 3)");
    check("(define null 1) (define (get) 2)", "(list null (get))", "(1 2)");
}

#[test]
fn a_built_in_that_the_first_release_lacks_shows_in_the_values() {
    let values = |source| {
        let rig = Rig::new();
        rig.eval(source);
        rig.store().1
    };
    assert!(values("(define f (list head))").is_empty());
    assert!(matches!(values("(define f (list put))")[..], [Value::Null]));
}

#[test]
fn identity_is_kept() {
    let before = r#"(define a (list 1)) (define b (cons a a)) (define c (list 1)) (define s "s") (define t "s")
        (define (f) '(1 (2))) (define (g) "g") (define inner (tail (f))) (define text (g)) (define h f)"#;
    check(before, "(and (eq? a (head b)) (eq? a (tail b)) (not (eq? a c)) (not (eq? s t)) (eq? f h))", "true");
    check(before, "(and (eq? inner (tail (f))) (eq? text (g)))", "true");
    let doubling = "(define (up n x) (if (= n 0) x (up (- n 1) (cons x x)))) (define x (up 200 nil))";
    check(doubling, "(eq? (head x) (tail x))", "true");
}

#[test]
fn closures_keep_their_variables() {
    let counter = "(define (make n) (cons (lambda () (set! n (+ n 1))) (lambda () n))) (define a (make 1))
        (define b (make 10)) ((head a))";
    check(counter, "((head a)) (list ((tail a)) ((tail b)))", "(3 10)");
    check("(define x (let ((me nil)) (set! me (list (lambda () me))) me))", "(eq? x ((head x)))", "true");
    let mutual = "(define f (let () (define (a n) (if (= n 0) 'a (b (- n 1)))) (define (b n) (a n)) a))";
    check(mutual, "(f 5)", "a");
    let shadows = "(define (make x inner) (let () (if inner (define x 2)) (lambda () x)))
        (define a (make 1 nil)) (define b (make 1 true))";
    check(shadows, "(list (a) (b))", "(1 2)");
    check("(define fs (concur (lambda () 1) (lambda x x)))", "(list ((head fs)) ((head (tail fs)) 2))", "(1 (2))");
    check(r#"(define (f) 1) (resumeSession '(sessionHandle "own") (define (g) 2))"#, "(+ (f) (g))", "3");
}

#[test]
fn built_ins_come_back_by_name() {
    let before = "(define plus +) (define each map) (define (f a) (+ a 1)) (eval '(define + -)) (define (length l) 0)";
    check(before, "(list (f 5) (plus 1 2) (length '(1)) (each f '(3)) (eq? each map))", "(4 3 0 (2) true)");
}

#[test]
fn evaluated_closures_come_back() {
    let nested = "(define make (eval '(lambda (n) '(a (b)) (list (lambda () n) (lambda () (set! n 7))))))
        (define p (make 1))";
    check(nested, "(list ((head p)) ((head (tail p))) ((head p)))", "(1 7 7)");
    let spliced = "(define l (list 1)) (define f (eval (list 'lambda nil (list (lambda (x) x) (list 'quote l)))))";
    check(spliced, "(eq? (f) l)", "true");
    check("(define f (head (tail (eval '(concur 1 (lambda () 2) 3)))))", "(f)", "2");
}

#[test]
fn depth_is_no_obstacle() {
    for (step, count) in [("(list x)", 1_000_000), ("(cons 1 x)", 100_000), ("(lambda () x)", 100_000)] {
        let mut rig = Rig::new();
        rig.eval(&format!("(define (up n x) (if (= n 0) x (up (- n 1) {step}))) (define x (up {count} nil)) 0"));
        rig.round_trip();
        let down = "(define (down x n) (if x (down (if (pair? x) (or (tail x) (if (pair? (head x)) (head x))) (x)) (+ n 1)) n))";
        assert_eq!(rig.eval(&format!("{down} (down x 0)")), count.to_string());
    }
}

#[test]
fn errors_keep_their_places() {
    let mut rig = Rig::new();
    rig.eval("; first\n(define (f x)\n  (+ 1 (head x)))");
    let report = rig.eval("(f 1)");
    rig.round_trip();
    assert!(report.contains("test.adl:3:8"), "{report}");
    assert_eq!(rig.eval("(f 1)"), report);
}

#[test]
fn a_waiting_script_is_not_disturbed() {
    let rig = Rig::new();
    let waiting = rig.start(r#"(define n 1) (+ n (take (queue "q")))"#);
    eventually(|| rig.store().0.contains(r#""n""#).then_some(()));
    rig.eval(r#"(post (queue "q") 2)"#);
    assert_eq!(outcome(waiting), "3");
}

#[test]
fn a_script_names_its_handles() {
    let script = script(r#"(resumeSession '(sessionHandle "a") 1) 2 (resumeSession '(sessionHandle "b") 3)"#);
    assert_eq!(Vec::from_iter(script.handles()), ["a", "b"]);
}

/// Stores hold texts like this one, so it must never be edited. `n` is in no cell and `step` is in one, as another release
/// might have it.
const STORED: &str = r#"{
  "globals": [
    {"name": "each", "value": {"builtin": "map"}},
    {"name": "flags", "value": {"object": 11}, "fixed": true},
    {"name": "next", "value": {"object": 1}},
    {"name": "seven", "value": {"object": 8}}
  ],
  "objects": [
    {"cell": {"int": 2}},
    {"closure": {"unit": 0, "at": 22, "captured": [["n", {"int": 40}], ["step", {"object": 0}]]}},
    {"string": "stored"},
    {"symbol": "lambda"},
    {"value": 0},
    {"pair": [{"object": 4}, "nil"]},
    {"pair": ["nil", {"object": 5}]},
    {"pair": [{"object": 3}, {"object": 6}]},
    {"closure": {"unit": 1, "at": 0}},
    {"cell": null},
    {"pair": ["false", "nil"]},
    {"pair": ["true", {"object": 10}]}
  ],
  "units": [{"written": {"source": 0, "literals": [[39, {"object": 2}]]}}, {"evaluated": {"object": 7}}],
  "sources": [{"name": "old.adl", "text": "(define (make n step) (lambda () (list \"stored\" (set! n (+ n step)))))"}]
}"#;

#[test]
fn the_first_format_always_loads() {
    let mut rig = Rig::new();
    rig.load(STORED, vec![Value::Int(7)]).unwrap();
    assert_eq!(rig.eval("(next) (list (next) (seven) (each - '(1)) flags)"), r#"(("stored" 44) 7 (-1) (true false))"#);
    assert!(rig.eval("(set! flags 1)").contains("in-binding"));
}

#[test]
fn nonsense_is_refused() {
    let mut rig = Rig::new();
    for (from, to, why) in [
        (r#""map""#, r#""$concur""#, "no built-in"),
        (r#"["nil", {"object": 5}]"#, r#"["nil", {"object": 6}]"#, "comes too late"),
        (r#"["nil", {"object": 5}]"#, r#"["nil", {"object": 0}]"#, "a cell stands"),
        (r#""at": 22"#, r#""at": 23"#, "no procedure starts"),
        (r#"["step""#, r#"["stop""#, "`step` is missing"),
        (r#"{"cell": {"int": 2}}"#, r#"{"cell": null}"#, "has no value"),
        (r#"{"value": 0}"#, r#"{"value": 1}"#, "value 1 is missing"),
        (r#""unit": 1"#, r#""unit": 2"#, "unit 2 is missing"),
        (r#""source": 0"#, r#""source": 1"#, "source 1 is missing"),
        ("(define", "((define", "does not compile"),
        (r#"{"object": 6}"#, r#""nil""#, "`lambda` needs"),
    ] {
        let error = rig.load(&STORED.replace(from, to), vec![Value::Int(7)]).unwrap_err();
        assert!(error.contains(why), "{to}: {error}");
    }
}
