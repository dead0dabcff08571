//! Out-bindings of scripts that visit other sessions.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use quaq_kernel::{Console, Kernel, Limits, OutputClosed, Progress, Value};
use quaq_script::{Plan, Script, Session, Setting, Wanted};

struct Silence;

impl Console for Silence {
    fn print(&self, _: &str) -> Result<(), OutputClosed> {
        Ok(())
    }
}

#[test]
fn out_bindings_are_those_of_the_last_part_at_home() {
    let kernel = Kernel::start(NonZeroUsize::MIN).unwrap();
    let setting = Setting::new(kernel.host(), Limits::default());
    let _away = setting.sessions.open("away".into(), kernel.host());
    let visit = r#"(resumeSession '(sessionHandle "away") (define x 8) (define y 9))"#;
    let script = Script::read("test.adl", format!("(define x 1) {visit} (set! x 2) {visit}").into()).unwrap();
    let plan = Plan::new(Arc::new(script), Session::new(kernel.host()), Wanted::Printed);
    let (account, evaluation) =
        setting.submit(Plan { outputs: vec!["x".into(), "y".into()], ..plan }, Arc::new(Silence));
    while matches!(account.progress(), Progress::Running) {
        std::thread::sleep(Duration::from_millis(1));
    }
    assert_eq!(evaluation.printed(), Some("9"));
    assert!(matches!(evaluation.outcome().unwrap().outputs[..], [Ok(Value::Int(2)), Err(_)]));
}
