//! Interfaces at queues, with clients in the calculus.

use super::*;

const LEDGER: &str = include_str!("../../../../examples/checkout/ledger.dpl");

fn ask(queue: &str, operation: &str, arguments: &str) -> String {
    format!("new (r) {{ {queue}[{operation} * r * {arguments}]; r[a^]; print a; }}\n")
}

fn serve(source: &str, client: &str) -> Vec<String> {
    let run = run_with(source, client, Limits::default(), threads(2));
    assert_eq!(run.status, "serving");
    run.printed
}

#[test]
fn the_ledger_answers() {
    let book = ask("ledger", "\"book\"", "\"A\" * 250 * top");
    let printed = serve(LEDGER, &format!("queue ledger; {book} {book} {}", ask("ledger", "\"balance\"", "top")));
    assert_eq!(printed, ["booked A: 250 cents", "\"\" * 250 * top", "\"duplicate\" * top", "\"\" * 250 * top"]);
}

#[test]
fn a_bad_request_is_answered_and_the_service_goes_on() {
    let bad = [
        ("\"bok\"", "top", "did you mean `book`"),
        ("7", "top", "named by a string"),
        ("\"book\"", "\"A\" * top", "2 arguments, not 1"),
        ("\"book\"", "\"A\" * 1.5 * top", "not a fraction"),
        ("\"book\"", "r * 1 * top", "not a queue"),
        ("\"book\"", "\"A\" * 1", "end in `top`"),
    ];
    let client: String = bad.iter().map(|(operation, arguments, _)| ask("ledger", operation, arguments)).collect();
    let last = ask("ledger", "\"balance\"", "top");
    let printed = serve(LEDGER, &format!("queue ledger; ledger[1 * 2 * 3]; {client} {last}"));
    for (line, (_, _, mention)) in printed.iter().zip(bad) {
        assert!(line.starts_with("\"error\"") && line.contains(mention), "{line}");
    }
    assert_eq!(printed[bad.len()], "\"\" * 0 * top");
}

#[test]
fn each_request_is_its_own_activity() {
    let client = "queue e; new (w, r) { e[\"await\" * w * 1 * top]; e[\"advance\" * r * top]; w[a^]; print a; }";
    assert_eq!(serve("object [ nucleus.export(\"e\", nucleus.eventCount()) ]", client), ["\"\" * top"]);
}

const FACTORY: &str = "object [ C = type( next()->(Integer)->over() ); nucleus.export(\"f\", interface(
    make()->(C) [ n: Integer := 0; interface( next()->(Integer) [ n := n.add(1) ] ) ]
    twice(c: C)->(Integer)->over() [ c.next(); c.next() ] )) ]";

#[test]
fn an_interface_goes_out_as_a_queue_and_comes_back() {
    let (next, twice) = (ask("c", "\"next\"", "top"), ask("f", "\"twice\"", "c * top"));
    let client = format!("queue f; new (m) {{ f[\"make\" * m * top]; m[~(t^ * c^ * e^)]; {next} {twice} }}");
    assert_eq!(serve(FACTORY, &client), ["\"\" * 1 * top", "\"\" * 3 * top"]);
}

#[test]
fn a_queue_comes_in_as_an_interface() {
    for (answer, expected) in [
        ("\"\" * 9 * top", "\"\" * 9 * top"),
        ("\"over\" * top", "\"over\" * top"),
        ("\"\" * true * top", "\"resourceFault\" * \"a bad answer: result 1"),
        ("\"error\" * \"why\" * top", "(why)"),
    ] {
        let twice = ask("f", "\"twice\"", "c * top");
        let printed = serve(FACTORY, &format!("queue f, c; replicate {{ c[~(o^ * k^ * x^)]; k[{answer}]; }} {twice}"));
        assert!(printed[0].contains(expected), "{printed:?}");
    }
}

#[test]
fn interfaces_that_clients_have_dropped_are_freed() {
    let client =
        "queue f; for n in 0..100000 { new (m) { f[\"make\" * m * top]; m[~(t^ * x^)]; assert t == \"\"; } } print 1;";
    let run = run_with(FACTORY, client, Limits { depth: 50_000, ..Limits::default() }, threads(2));
    assert_eq!((run.status.as_str(), run.printed), ("serving", vec!["1".to_owned()]));
}

#[test]
fn concurrent_bookings_are_all_counted() {
    let client = "queue ledger;
        for n in 0..500 { new (r) { ledger[\"book\" * r * {\"o\" ++ n} * 2 * top]; } }
        new (r) { ledger[\"book\" * r * \"last\" * 0 * top]; }";
    let run = run_with(LEDGER, client, Limits::default(), threads(3));
    assert_eq!(run.printed.len(), 501);
}

#[test]
fn the_example_in_the_manual_serves() {
    let example = include_str!("../../../../docs/objects.md").split("```").nth(1).unwrap().trim_start_matches("dpl");
    let client = format!("queue counter; {}", ask("counter", "\"next\"", "top").repeat(3));
    assert_eq!(serve(example, &client), ["1", "\"\" * 2 * top", "\"\" * 3 * top", "\"full\" * top"]);
}
