//! The embedded kernel, as async code and plain threads use it.

use std::time::Duration;

use futures_lite::StreamExt;
use quaq::{
    Error, Kernel, Limit, Limits, Pattern, Program, Query, Queue, Status, Value, pattern, query, select, value, wait,
};
use serde::{Deserialize, Serialize};

fn program(text: &str) -> Program {
    Program::parse(text).unwrap()
}

fn printed(values: Vec<Value>) -> Vec<String> {
    values.iter().map(Value::to_string).collect()
}

/// Each take races a branch that is ready half of the time, so many are dropped just as a value reaches them.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn takes_dropped_by_tokio_select_lose_no_value_and_keep_the_order() {
    const COUNT: u32 = 20_000;
    let kernel = Kernel::with_threads(2).unwrap();
    let queue = kernel.queue("q");
    kernel.submit(&program(&format!(r#"queue q; for i in 0..{COUNT} {{ q["program" * i]; }}"#)));
    let posts = queue.clone();
    tokio::spawn(async move {
        for n in 0..COUNT {
            posts.post(("task", n)).unwrap();
            tokio::task::yield_now().await;
        }
    });
    let consume = |sender: &'static str| {
        let (queue, pattern) = (queue.clone(), pattern!("sender * n^", sender = sender).unwrap());
        tokio::spawn(async move {
            let (mut next, mut dropped) = (0, 0);
            while next < COUNT {
                tokio::select! {
                    taken = queue.take_matching(&pattern) => {
                        assert_eq!(taken.unwrap().1["n"], next.into());
                        next += 1;
                    }
                    () = tokio::task::yield_now() => dropped += 1,
                }
            }
            dropped
        })
    };
    let (first, second) = tokio::join!(consume("program"), consume("task"));
    assert!(first.unwrap() + second.unwrap() > 0, "no take was ever dropped");
    assert_eq!(queue.values(), []);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn competing_takers_that_are_dropped_get_each_value_once() {
    const COUNT: u64 = 10_000;
    let kernel = Kernel::with_threads(2).unwrap();
    let mut producer = kernel
        .submit(&program(&format!("queue a, b; for i in 0..{COUNT} {{ if i % 2 == 0 {{ a[i]; }} else {{ b[i]; }} }}")));
    let takers = [(); 4].map(|()| {
        let (a, b, out) = (kernel.queue("a"), kernel.queue("b"), kernel.queue("out"));
        tokio::spawn(async move {
            loop {
                let value = tokio::select! { value = a.take() => value, value = b.take() => value };
                out.post(value.unwrap()).unwrap();
            }
        })
    });
    (&mut producer).await.unwrap();
    let taken = kernel.queue("out").stream(Pattern::any()).take(COUNT as usize);
    let mut taken: Vec<u64> = taken.map(|value| value.decode::<u64>().unwrap()).collect().await;
    taken.sort_unstable();
    assert!(taken.into_iter().eq(0..COUNT));
    for taker in takers {
        taker.abort();
        assert!(taker.await.unwrap_err().is_cancelled());
    }
    assert!(["a", "b", "out"].iter().all(|name| kernel.queue(name).values().is_empty()));
}

#[test]
fn a_timed_offer_is_either_taken_or_handed_back() {
    let kernel = Kernel::with_threads(2).unwrap();
    kernel.submit(&program(
        "queue q, out; loop { select { case q[v^]: spawn out[v]; after 0: } select { after 0.05: } }",
    ));
    let (queue, mut delivered) = (kernel.queue("q"), Vec::new());
    for n in 0..2000 {
        match wait(queue.offer(n).timeout(Duration::from_micros(n % 100))) {
            Ok(()) => delivered.push(Value::from(n)),
            Err(refused) => assert_eq!(refused.into_values(), [n.into()]),
        }
    }
    wait(queue.offer("last")).unwrap();
    delivered.push("last".into());
    let arrived: Vec<_> = delivered.iter().map(|_| wait(kernel.queue("out").take()).unwrap()).collect();
    assert_eq!(arrived, delivered);
}

#[test]
fn a_dropped_join_gives_back_what_it_gathered() {
    let kernel = Kernel::with_threads(1).unwrap();
    let queue = kernel.queue("q");
    let join = queue.ask(query!(r#"~("a" * a^), ~("b" * b^)"#).unwrap()).start();
    let first = queue.offer(("a", 1)).start();
    assert!(matches!(join.withdraw().unwrap_err().cause(), Error::Committed));
    queue.post(("b", 2)).unwrap();
    wait(first).unwrap();
    assert_eq!(printed(queue.values()), [r#""a" * 1"#, r#""b" * 2"#]);
}

#[test]
fn a_take_from_a_query_with_two_offers_gets_the_whole_value() {
    let kernel = Kernel::with_threads(1).unwrap();
    let queue = kernel.queue("q");
    let both = queue.ask(Query::from(Value::from(("a", 1))).and(Value::from(("b", 2)))).start();
    let first = queue.take_matching(&pattern!(r#""b" * n^"#).unwrap()).start();
    assert_eq!(wait(queue.take()).unwrap(), ("a", 1).into());
    let (whole, parts) = wait(first).unwrap();
    assert_eq!((whole, parts.iter().count(), &parts["n"]), (("b", 2).into(), 1, &2.into()));
    assert!(both.is_ready());
}

#[test]
fn a_select_gives_the_case_that_won() {
    let kernel = Kernel::with_threads(1).unwrap();
    let [a, b] = ["a", "b"].map(|name| kernel.queue(name));
    let event = || {
        let queues = select([a.take().map(|_| "a"), b.offer(1).map(|()| "b")]);
        select([kernel.sleep(Duration::ZERO).map(|()| "slept"), queues])
    };
    assert_eq!(wait(event()).unwrap(), "slept");
    a.post(0).unwrap();
    assert_eq!(wait(event()).unwrap(), "a");
    let taker = b.take().start();
    assert_eq!((wait(event()).unwrap(), wait(taker).unwrap()), ("b", 1.into()));
    assert!(matches!(wait(select::<()>([])).unwrap_err().cause(), Error::NoCase));
}

#[test]
fn a_fault_or_a_limit_ends_one_submission_alone() {
    let kernel = Kernel::with_threads(2).unwrap();
    let service = kernel.submit(&program("queue echo; replicate { echo[~(v^ * r^)]; r[v]; }"));
    let faulty =
        kernel.submit(&program("queue q, sent; spawn sent[1]; spawn q[v^]; spawn { q[_]; q[_]; } assert false;"));
    assert!(matches!(wait(faulty), Err(Error::Fault(fault)) if fault.message() == "assertion failed"));
    let limited = [
        ("spawn loop { } select { }", Limits::default().time(Duration::from_millis(5)), Limit::Time),
        ("queue q; q[~0];", Limits::default().time(Duration::from_millis(5)), Limit::Time),
        ("queue q; loop { spawn q[~0]; }", Limits::default().depth(100), Limit::Depth),
        ("queue q; loop { q[]; }", Limits::default().steps(100), Limit::Steps),
        ("schedule S(l) { call S([1 * l]); } call S([top]);", Limits::default().refs(1000), Limit::Refs),
        (r#"schedule S(s) { call S(s ++ s); } call S("x");"#, Limits::default().bytes(1000), Limit::Bytes),
    ];
    for (text, limits, limit) in limited {
        let ended = wait(kernel.submit_within(&program(text), limits));
        assert!(matches!(ended, Err(Error::Limit(reached)) if reached == limit), "{text}: {ended:?}");
    }
    kernel.queue("q").post(0).unwrap();
    assert_eq!(wait(kernel.queue("echo").call::<u8>(&5)).unwrap(), 5);
    assert_eq!((kernel.queue("q").values(), kernel.queue("sent").values()), (vec![0.into()], vec![1.into()]));
    assert!(matches!(service.status(), Status::Done));
}

#[test]
fn a_finished_submission_outlives_its_time_limit() {
    let kernel = Kernel::with_threads(1).unwrap();
    let mut handle =
        kernel.submit_within(&program("queue q; spawn q[1];"), Limits::default().time(Duration::from_millis(200)));
    wait(&mut handle).unwrap();
    wait(kernel.sleep(Duration::from_millis(250))).unwrap();
    assert!(matches!(handle.status(), Status::Done));
}

#[test]
fn nothing_of_a_cancelled_submission_takes_or_gives() {
    let kernel = Kernel::with_threads(2).unwrap();
    let (busy, queue) = (
        program("queue q; spawn q[-1]; replicate { q[~(_ * _)]; } loop { select { case q[~0]: after 0: } }"),
        kernel.queue("q"),
    );
    for _ in 0..300 {
        let handle = kernel.submit(&busy);
        wait(queue.offer(0)).unwrap();
        handle.cancel();
        queue.post(0).unwrap();
        queue.post((1, 2)).unwrap();
        wait(kernel.idle());
        // The offered value has come back if its taker was cancelled before it could run.
        if queue.values().len() == 3 {
            assert_eq!(wait(queue.take()).unwrap(), 0.into());
        }
        assert_eq!([wait(queue.take()).unwrap(), wait(queue.take()).unwrap()], [0.into(), (1, 2).into()]);
        assert!(queue.values().is_empty());
    }
}

#[test]
fn a_handle_waits_for_every_foreground_branch() {
    let kernel = Kernel::with_threads(2).unwrap();
    let tree = program(
        "queue out; schedule T(n) { if n == 0 { spawn out[1]; } else { parallel { call T(n - 1); call T(n - 1); } } } call T(13);",
    );
    for _ in 0..5 {
        let space = kernel.new_space();
        wait(space.submit(&tree)).unwrap();
        assert_eq!(space.queue("out").values().len(), 1 << 13);
    }
}

#[test]
fn the_collector_spares_what_only_the_host_holds() {
    let kernel = Kernel::with_threads(2).unwrap();
    kernel
        .submit(&program("queue out; for i in 0..3 { new (inner) { spawn loop { inner[i]; } out[\"k\" * inner]; } }"));
    let out = kernel.queue("out");
    let as_value = wait(out.take()).unwrap();
    let as_queue = wait(out.take()).unwrap().decode::<(String, Queue)>().unwrap().1;
    let unread = out.take().start();
    let garbage = "for i in 0..60000 { new (a) { spawn { a[_]; a[_]; } } }";
    wait(kernel.submit_within(&program(garbage), Limits::default().depth(1000))).unwrap();
    let inner = |value: Value| value.decode::<(String, Queue)>().unwrap().1;
    for (number, queue) in [inner(as_value), as_queue, inner(wait(unread).unwrap())].iter().enumerate() {
        assert_eq!(wait(queue.take().timeout(Duration::from_secs(30))).unwrap(), number.into());
    }
}

#[test]
fn dropping_the_kernel_stops_its_threads_and_ends_all_that_waits() {
    let kernel = Kernel::with_threads(3).unwrap();
    let (space, private) = (kernel.clone(), kernel.new_queue());
    let endless = kernel.submit(&program("queue ticks; loop { spawn ticks[1]; ticks[_]; }"));
    let (offer, join) = (private.offer(7).start(), space.queue("j").ask(query!("a^, b^").unwrap()).start());
    space.queue("j").post(1).unwrap();
    let sleep = space.sleep(Duration::MAX).start();
    let blocked = std::thread::spawn(move || wait(space.queue("never").take()));
    drop(kernel);
    assert!(matches!(blocked.join().unwrap().unwrap_err().cause(), Error::Stopped));
    assert!(matches!(wait(endless), Err(Error::Stopped)));
    assert!(wait(sleep).is_err() && wait(join).is_err());
    assert_eq!(wait(offer).unwrap_err().into_values(), [7.into()]);
}

#[test]
fn queues_of_two_kernels_do_not_mix() {
    let [first, second] = [(); 2].map(|()| Kernel::with_threads(1).unwrap());
    let (near, far) = (first.new_queue(), second.new_queue());
    let is_foreign = |error: &Error| matches!(error, Error::ForeignQueue);
    assert!(is_foreign(near.post(&far).unwrap_err().cause()));
    assert!(is_foreign(near.post(value!("a * b", a = &near, b = &far).unwrap()).unwrap_err().cause()));
    assert!(is_foreign(near.post(Value::encode(&vec![far.clone()]).unwrap()).unwrap_err().cause()));
    assert!(is_foreign(&near.fuse(&far).unwrap_err()));
    assert!(is_foreign(wait(select([near.take(), far.take()])).unwrap_err().cause()));
}

#[test]
fn a_flood_of_processes_in_one_space_does_not_starve_another() {
    let kernel = Kernel::with_threads(1).unwrap();
    let flood =
        "queue started, rounds; for i in 0..2000 { spawn { started[_]; for n in 0..100000 { } spawn rounds[1]; } }";
    wait(kernel.submit(&program(flood))).unwrap();
    (0..2000).for_each(|_| kernel.queue("started").post(1).unwrap());
    // One lane for all would give the second program a two-thousandth of the time, and it would finish last.
    wait(kernel.new_space().submit(&program("for n in 0..200000 { }"))).unwrap();
    // The first few may have finished while the others were still being started.
    assert!(kernel.queue("rounds").values().len() < 1000);
}

#[derive(Debug, Serialize, Deserialize)]
struct Order {
    #[serde(rename = "@id")]
    id: u32,
    note: String,
    reply: Queue,
}

#[test]
fn rust_types_cross_as_elements_with_their_queues() {
    let kernel = Kernel::with_threads(1).unwrap();
    kernel.submit(&program("queue orders; orders[o^ @ ~<Order id={id^}><reply>{r^}</reply></Order>]; r[o]; r[id];"));
    let order = Order { id: 7, note: " <b> & {x} ".into(), reply: kernel.new_queue() };
    kernel.queue("orders").post(Value::encode(&order).unwrap()).unwrap();
    let back: Order = wait(order.reply.take()).unwrap().decode().unwrap();
    assert_eq!((back.id, &back.note), (7, &order.note));
    assert_eq!(wait(back.reply.take()).unwrap().decode::<u32>().unwrap(), 7);
}

#[tokio::test]
async fn a_service_survives_bad_requests_and_gives_back_what_it_did_not_answer() {
    let kernel = Kernel::with_threads(1).unwrap();
    let (halve, entered) = (kernel.queue("halve"), kernel.queue("entered"));
    let (served, signal) = (halve.clone(), entered.clone());
    let halve_or_hang = move |n: u32| {
        let signal = signal.clone();
        async move {
            if n == 0 {
                signal.post(()).unwrap();
                std::future::pending::<()>().await;
            }
            n / 2
        }
    };
    let service = tokio::spawn(async move { served.serve(halve_or_hang).await });
    halve.post((1, 2)).unwrap();
    assert!(matches!(halve.call::<u32>("text").await, Err(Error::Rejected(why)) if why.contains("text")));
    assert_eq!(halve.call::<u32>(&8).await.unwrap(), 4);
    halve.post((0, kernel.queue("reply"))).unwrap();
    entered.take().await.unwrap();
    service.abort();
    assert!(service.await.unwrap_err().is_cancelled());
    assert_eq!(printed(halve.values()), ["1 * 2", "0 * port reply"]);
}

#[test]
fn a_process_value_made_by_the_macro_runs_where_it_is_taken() {
    let kernel = Kernel::with_threads(1).unwrap();
    kernel.submit(&program("queue jobs; jobs[job^]; run job;"));
    let out = kernel.new_queue();
    kernel.queue("jobs").post(value!("process { out[{n + 1}]; }", out = &out, n = 1).unwrap()).unwrap();
    assert_eq!(wait(out.take()).unwrap(), 2.into());
}

#[test]
fn mistakes_in_terms_are_explained() {
    let errors = [
        value!("a^").unwrap_err(),
        value!("n + 1", n = 1).unwrap_err(),
        value!("<a>{missing}</a>").unwrap_err(),
        pattern!("~1").unwrap_err(),
        query!("~q", q = value!("process { }").unwrap()).unwrap_err(),
        Value::from_xml("<a><b></a>").unwrap_err(),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n\n"));
}

#[test]
fn a_refused_query_hands_back_each_of_its_offers() {
    let kernel = Kernel::with_threads(1).unwrap();
    let both = Query::from(Value::from(1)).and(Pattern::any()).and(Value::from(2));
    let refused = kernel.queue("q").ask(both).start().withdraw().unwrap_err();
    assert_eq!(refused.into_values(), [1.into(), 2.into()]);
}

#[test]
fn a_value_too_deep_for_rust_to_drop_is_not_decoded() {
    #[derive(Debug, Deserialize)]
    struct Tree {
        #[serde(rename = "Tree")]
        _children: Vec<Tree>,
    }
    let nested = |depth| {
        (0..depth).fold(value!("<Tree/>").unwrap(), |tree, _| value!("<Tree>{tree}</Tree>", tree = tree).unwrap())
    };
    assert!(nested(400).decode::<Tree>().is_ok());
    assert!(nested(50_000).decode::<Tree>().unwrap_err().to_string().contains("levels deep"));
}
