//! What scripts cost by the hundred thousand, and what endless ones cost their neighbours.

use std::time::{Duration, Instant};

use quaq::script::Script;
use quaq::{Error, Kernel, Limits};

const SESSIONS: usize = 200_000;
const ENDLESS: usize = 100;
const SAMPLES: usize = 2_000;

fn main() -> Result<(), Error> {
    let kernel = Kernel::with_threads(2)?;
    let limits = Limits::default().depth(10_000).refs(1_000_000).bytes(64_000_000).log(1_000_000);
    waiting_sessions(&kernel, limits)?;
    let loops = [
        ("calls", "(define (spin) (spin)) (spin)"),
        (
            "allocates",
            "(define (spin n items) (if (= n 200000) (spin 0 nil) (spin (+ n 1) (cons n items)))) (spin 0 nil)",
        ),
        (
            "multiplies",
            "(define (grow n k) (if (= k 0) n (grow (* n n) (- k 1)))) (define (spin) (grow 7 19) (spin)) (spin)",
        ),
    ];
    loops.into_iter().try_for_each(|(name, text)| beside_endless(&Kernel::with_threads(2)?, limits, name, text))
}

fn waiting_sessions(kernel: &Kernel, limits: Limits) -> Result<(), Error> {
    let mut handles = Vec::new();
    for number in 0..SESSIONS {
        let script = format!(r#"(define mine {number}) (post (queue "ready") 1) (+ mine (take (queue "q{number}")))"#);
        handles.push(kernel.new_session()?.within(limits).submit(&Script::parse(&script)?));
    }
    (0..SESSIONS).try_for_each(|_| quaq::wait(kernel.queue("ready").take()).map(drop))?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown").trim();
    println!("{SESSIONS} sessions, each with its own script waiting at its own queue: peak memory {peak}");
    for (number, handle) in handles.iter_mut().enumerate() {
        kernel.queue(&format!("q{number}")).post(1)?;
        quaq::wait(&mut *handle)?;
        assert_eq!(handle.value(), Some((number as i64 + 1).into()));
    }
    Ok(())
}

fn beside_endless(kernel: &Kernel, limits: Limits, name: &str, text: &str) -> Result<(), Error> {
    let (greedy, endless) = (kernel.new_space(), Script::parse(text)?);
    let start = |_| Ok(greedy.new_session()?.within(limits).submit(&endless));
    let handles = (0..ENDLESS).map(start).collect::<Result<Vec<_>, Error>>()?;
    let (session, short) = (kernel.new_space().new_session()?.within(limits), Script::parse("(fold + 0 '(1 2 3))")?);
    let mut times = Vec::new();
    for _ in 0..SAMPLES {
        std::thread::sleep(Duration::from_millis(1));
        let began = Instant::now();
        assert_eq!(quaq::wait(session.eval(&short))?, 6.into());
        times.push(began.elapsed());
    }
    assert!(handles.iter().all(|handle| matches!(handle.status(), quaq::Status::Running)));
    times.sort_unstable();
    let [median, p99] = [50, 99].map(|percent| times[SAMPLES * percent / 100]);
    println!("beside {ENDLESS} scripts, each of which {name} for ever: median {median:.2?}, 99th percentile {p99:.2?}");
    Ok(())
}
