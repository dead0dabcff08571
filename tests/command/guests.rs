//! Rule packages and typed objects, through the command.

use crate::common::Folder;
use serde_json::json;

const TAX: &str = "net = price(article) * quantity;\ndue = if net < 100 then net else net * rate;";

fn shop() -> Folder {
    Folder::new().with("tax.rules", TAX).with("prices.csv", "article,price\nA,20\nB,200\n")
}

#[test]
fn a_package_gives_every_output_or_says_what_it_needs() {
    let run = |flags: &str| shop().quaq(&format!("run tax.rules --table price=prices.csv -D quantity=2 {flags}"));
    run("-D Article=A").prints(&["net = 40", "due = 40"]);
    let stopped = run("-D article=B --json");
    stopped.ends(1, "-D rate=VALUE");
    let expected = json!({
        "status": "needs", "printed": [], "queues": {}, "values": {"net": "400"}, "used": ["article", "quantity"], "needs": "rate"
    });
    assert_eq!(stopped.json(), expected);
    run("-D article=A --want DUE --explain").ends(0, "prices.csv:2");
    run("-D article=A -D rat=1").ends(0, "did you mean `rate`?");
    run("--want deu").ends(2, "did you mean `due`?");
    run("-D article=C").ends(1, "tax.rules:1:7");
}

#[test]
fn an_input_can_be_given_as_text() {
    let folder = Folder::new().with("a.rules", "x = f(v);").with("f.csv", "k:text,name\n1.1,old\n1.10,new\n");
    let run = |setting: &str| folder.quaq(&format!("run a.rules --table f=f.csv -D {setting}"));
    run("v:text=1.10").prints(&["x = \"new\""]);
    run("v:text=1.1").prints(&["x = \"old\""]);
    run("v=1.10").ends(1, "NAME:text=VALUE");
}

#[test]
fn a_boolean_input_may_be_in_any_case() {
    let folder = Folder::new().with("fee.rules", "fee = if member then 0 else 5;");
    folder.quaq("run fee.rules -D member=TRUE").prints(&["fee = 0"]);
    folder.quaq("run fee.rules -D member=False").prints(&["fee = 5"]);
}

#[test]
fn the_later_file_wins_and_names_the_queue() {
    let client = r#"queue local; new (s) { local["open" * s]; s["request" * "b"]; s[~("result" * _ * v^)]; print v; }"#;
    let folder =
        Folder::new().with("base.rules", "a = 1; b = a + n;").with("local.rules", "A = 2;").with("client.qq", client);
    folder.quaq("run base.rules local.rules -D n=5 --want b").prints(&["b = 7"]);
    folder.quaq("run base.rules local.rules client.qq -D n=5").prints(&["7"]);
}

#[test]
fn a_script_holds_the_dialog_and_calls_an_object() {
    let script = r#"(define s (newQueue)) (offer (queue "tax") (cons "open" s))
        (offer s '("request" . "net")) (println (take s))
        (offer s '("retvalue" . "A")) (take s) (offer s '("retvalue" . 3))
        (define r (newQueue)) (offer (queue "twice") (list "of" r (tail (tail (take s))))) (take r)"#;
    let objects = r#"object [ nucleus.export("twice", interface( of(n: Integer)->(Integer) [ n.mul(2) ] )) ]"#;
    let folder = shop().with("client.adl", script).with("twice.dpl", objects);
    folder
        .quaq("run client.adl tax.rules twice.dpl --table price=prices.csv")
        .prints(&[r#"("prompt" . "article")"#, r#"("" 120)"#]);
}

#[test]
fn the_governor_holds_for_both() {
    let folder = Folder::new()
        .with("spin.rules", "f(n) = if n < 0 then 0 else f(n + 1); x = f(0);")
        .with("spin.dpl", "object [ m = interface( f()->() [ m.f() ] ); m.f() ]");
    folder.quaq("run spin.rules --max-calls 1000").ends(3, "--max-calls");
    folder.quaq("run spin.dpl --max-time 20").ends(3, "--max-time");
}

#[test]
fn refines_compares_types_and_the_other_commands_decline() {
    let folder = shop().with("a.dpl", "object [ Big = type( f()->(Big) g()->() ); Small = type( f()->(Small) ) ]");
    folder.quaq("refines a.dpl:Big a.dpl:Small").ends(0, "yes");
    let refusal = folder.quaq("refines a.dpl:Small a.dpl:Big --json");
    assert_eq!((refusal.exit, &refusal.json()["verdict"]), (1, &json!("no")));
    assert!(refusal.json()["witness"].to_string().contains('g'));
    folder.quaq("refines a.dpl:Bug a.dpl:Small").ends(2, "Big");
    folder.quaq("refines a.dpl a.dpl:Small").ends(2, "FILE.dpl:Type");
    folder.quaq("check a.dpl").ends(2, "typed objects");
    folder.quaq("fmt tax.rules").ends(2, "not a .qq program");
}

/// Gives `long` a string of 400 characters, by joining.
const LONG: &str = r#"var long = ""; for _ in 0..200 { long = long ++ "ab"; }"#;

#[test]
fn rules_pass_maps_on_and_read_lists_and_long_strings() {
    let client = r#"queue p; new (s) { p["open" * s];
        s["update" * "v" * {k: set(null)}]; s["request" * "same"]; s[a^]; print a;
        s["request" * "more"]; s[~("error" * why^)]; print has(why, "a map");
        s[list("update", "v", 1, 2)]; s["request" * "same"]; s[b^]; print b;
        s["update" * "v" * long]; s["request" * "found"]; s[c^]; print c; }"#;
    let folder = Folder::new()
        .with("p.rules", "same = v; more = v + 1; found = f(v);")
        .with("f.csv", format!("key,n\n{},7\n", "ab".repeat(200)))
        .with("client.qq", [LONG, client].concat());
    folder.quaq("run p.rules client.qq --table f=f.csv").prints(&[
        r#""result" * "same" * {"k": set(null)}"#,
        "true",
        r#""result" * "same" * 1 * 2 * top"#,
        r#""result" * "found" * 7"#,
    ]);
}

#[test]
fn objects_read_lists_and_long_strings_and_refuse_maps() {
    let objects = r#"object [ nucleus.export("o", interface(
        twice(s: String)->(Integer) [ output.print(s.concat(s)); s.concat(s).length() ] )) ]"#;
    let client = r#"queue o; new (r) { for v in list(long, {}, null) { o[list("twice", r, v)]; r[a^]; print a; } }"#;
    let folder = Folder::new().with("o.dpl", objects).with("client.qq", [LONG, client].concat());
    folder.quaq("run o.dpl client.qq").prints(&[
        &"ab".repeat(400),
        r#""" * 800 * top"#,
        r#""error" * "argument 1 of `twice` must be `String`, not a map" * top"#,
        r#""error" * "argument 1 of `twice` must be `String`, not `null`" * top"#,
    ]);
}
