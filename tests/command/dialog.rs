//! The dialog calls over a real SQLite file, and `quaq repl`.

use crate::common::{Folder, Said, finish};

const OPEN: &str =
    r#"(define e (createEditorModel '(domainClassName "com.catavolt.mk.test.case002.domain.Customer")))"#;

fn customers() -> Folder {
    let files = ["customer.adl", "customers.db", "entities.toml"];
    let read = |name| std::fs::read(format!("{}/examples/customer/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    files.into_iter().fold(Folder::new(), |folder, name| folder.with(name, read(name)))
}

fn repl(folder: &Folder, flags: &str, lines: &[&str]) -> Said {
    finish(folder.command(&format!("repl {flags}")), &lines.join("\n"))
}

#[test]
fn a_session_counts_the_runs_of_the_customer_script() {
    let folder = customers();
    let script = folder.read("customer.adl");
    let row = r#"(("name" "Example Tools") ("phoneNumber" "555-0129") ("emailAddress" "sales@tools.example"))"#;
    repl(&folder, "--entities entities.toml --session demo", &[&script, &script])
        .prints(&[&format!("(1 {row})"), &format!("(2 {row})")]);
}

#[test]
fn a_write_reaches_the_file_and_text_stays_text() {
    let folder = customers();
    let write = r#"(openEditorModel e '(mode write) '(objectId 130))
        (writeEditorModel e '(properties (("name" "x'; DROP TABLE customer; --") ("creditLimit" 12.25))))"#;
    let read = r#"(openEditorModel e '(objectId "130")) (readEditorModel e)"#;
    let folder = folder.with("write.adl", [OPEN, write].concat()).with("read.adl", [OPEN, read].concat());
    folder.quaq("run write.adl --entities entities.toml").prints(&["true"]);
    folder.quaq("run read.adl --entities entities.toml").prints(&[
        r#"(("name" "x'; DROP TABLE customer; --") ("phoneNumber" nil) ("emailAddress" "hello@cafe.example") ("creditLimit" 12.25))"#,
    ]);
}

#[test]
fn a_refused_call_is_an_error_that_says_why() {
    let refusals = [
        ("(readEditorModel e)", "has not been opened"),
        ("(openEditorModel e '(objectId 7))", "no object with the id"),
        (r#"(openEditorModel e '(objectId 129) '(projection ("age")))"#, "no property \"age\""),
        (r#"(openEditorModel e '(objectId 129)) (writeEditorModel e '(properties (("name" "x"))))"#, "reading only"),
        (
            r#"(openEditorModel e '(mode write) '(objectId 129)) (writeEditorModel e '(properties (("name" ()))))"#,
            "NOT NULL",
        ),
        ("(destroyEditorModel e) (readEditorModel e)", "may have been destroyed"),
        (r#"(createEditorModel '(domainClassName "Nobody"))"#, "no class \"Nobody\""),
    ];
    for (calls, cause) in refusals {
        customers()
            .with("case.adl", [OPEN, calls].concat())
            .quaq("run case.adl --entities entities.toml")
            .ends(1, cause);
    }
}

#[test]
fn a_bad_map_is_refused_at_its_place() {
    let map = customers().read("entities.toml");
    for (old, new, place) in [("\"full_name\"", "\"nom\"", ":7:23"), ("\"customers.db\"", "\"none.db\"", ":2:12")] {
        let said =
            customers().with("entities.toml", map.replace(old, new)).quaq("run customer.adl --entities entities.toml");
        said.ends(2, &format!("entities.toml{place}"));
    }
}

#[test]
fn any_process_can_serve_the_dialog_calls() {
    let service = r#"queue dialog; replicate { dialog[~(op^ * reply^ * _)]; reply["" * {op} * top]; }"#;
    let folder = Folder::new().with("service.qq", service).with("case.adl", "(readEditorModel 1)");
    folder.quaq("run service.qq case.adl").prints(&["\"readEditorModel\""]);
}

#[test]
fn the_repl_goes_on_after_an_error_a_limit_and_a_deadlock() {
    let entries =
        ["(define n", " 20)", "(head 1)", "(define (spin) (spin))", "(spin)", "(take (newQueue))", ")", "(+ n 1)"];
    let said = repl(&Folder::new(), "--max-calls 1000", &entries);
    assert_eq!(said.stdout.lines().map(str::to_owned).next_back().as_deref(), Some("21"), "{said:?}");
    ["fault: ", "--max-calls", "deadlock: ", "error: "].into_iter().for_each(|message| said.ends(0, message));
}

#[test]
fn the_repl_talks_to_programs_beside_it() {
    let folder = Folder::new().with("double.qq", "queue a, b; replicate { a[n^]; b[{2 * n}]; }");
    repl(&folder, "double.qq", &[r#"(offer (queue "a") 21)"#, r#"(take (queue "b"))"#]).prints(&["true", "42"]);
}

#[test]
fn a_program_writes_a_long_string_and_null_but_no_map() {
    let client = r#"queue dialog;
        fn request(operation, arguments) { new (r) { dialog[operation * r * arguments]; r[answer^]; return answer; } }
        var long = ""; for _ in 0..200 { long = long ++ "ab"; }
        let made = request("createEditorModel", list(list("domainClassName", "com.catavolt.mk.test.case002.domain.Customer")));
        request("openEditorModel", list(made[1], list("mode", "write"), list("objectId", 129)));
        for phone in list(null, {}) {
          let changes = list(list("name", long), list("phoneNumber", phone));
          let written = request("writeEditorModel", list(made[1], list("properties", changes)));
          print written[0] ++ len(written);
        }
        let read = request("readEditorModel", list(made[1]));
        print read[1][0][1] == long && read[1][1][1] == top;"#;
    customers()
        .with("client.qq", client)
        .quaq("run client.qq --entities entities.toml")
        .prints(&["1", "error2", "true"]);
}
