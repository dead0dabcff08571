//! `quaq run`: its flags, its reports and its files.

use std::collections::BTreeSet;
use std::io::Read;
use std::process::Stdio;

use crate::common::{Folder, finish, run};

#[test]
fn settings_replace_constants() {
    let source = "const A = 0; const B = 0; const C = 0; const D = A + 1; print [A * B * C * D];";
    run(source, "-D A=-1.50 -D B=007 -D C=true").prints(&[r#"-1.5 * "007" * true * -0.5"#]);
    run(source, "-D a=1").ends(2, "did you mean `A`?");
}

#[test]
fn standard_input_holds_a_program_or_a_document() {
    let folder = Folder::new().with("echo.qq", "queue inbox; inbox[d^]; print d;");
    finish(folder.command("run -"), "print 1 + 1;").prints(&["2"]);
    finish(folder.command("run -"), "print nope;").ends(2, "<stdin>:1:7");
    finish(folder.command("run echo.qq --post inbox=-"), "<a/>").prints(&["<a/>"]);
    finish(folder.command("run echo.qq --post inbux=-"), "").ends(2, "did you mean `inbox`?");
}

#[test]
fn files_share_their_queues_and_pass_processes() {
    let folder = Folder::new()
        .with(
            "a.qq",
            "queue jobs = \"the jobs\"; const N = 1; schedule S(n) { print n + N; } jobs[process { call S(2); }];",
        )
        .with("b.qq", "queue work = \"the jobs\"; schedule Worker(q) { q[1]; } work[p^]; run p;");
    folder.quaq("run a.qq b.qq").prints(&["3"]);
    assert_eq!(folder.quaq("run b.qq:Worker --json").json()["queues"], serde_json::json!({"q": ["1"]}));
    folder.quaq("run b.qq:Wroker").ends(2, "did you mean `Worker`?");
}

#[test]
fn imports_bring_declarations_once_and_no_statements() {
    let folder = Folder::new()
        .with(
            "lib/base.qq",
            "xmlns p = \"urn:p\"; queue q; const N = 2; schedule Show(v) { print v; } print \"never\";",
        )
        .with("lib/more.qq", "import \"base.qq\"; const M = N * 2;")
        .with("main.qq", "import \"lib/more.qq\"; import \"lib/../lib/base.qq\"; call Show([<p:a>{M + N}</p:a>]);");
    folder.quaq("run main.qq").prints(&[r#"<p:a xmlns:p="urn:p">6</p:a>"#]);
    folder.with("lib/base.qq", "\nimport \"../main.qq\";").quaq("run main.qq").ends(2, "base.qq:2:8");
    let namespaces = Folder::new()
        .with("lib.qq", "xmlns = \"urn:lib\";")
        .with("main.qq", "xmlns = \"urn:own\"; import \"lib.qq\"; print [<a/>];");
    namespaces.quaq("run main.qq").prints(&[r#"<a xmlns="urn:own"/>"#]);
    run("import \"missing.qq\";", "").ends(2, "cannot read missing.qq");
}

#[test]
fn files_are_read_as_people_save_them() {
    let texts = ["queue inbox;\ninbox[~<a>é\n{_}</a>];\nprint \"é\";\n", "<?xml version=\"1.0\"?>\n<a>é\n<b/></a>\n"];
    let spellings: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| format!("\u{FEFF}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    let run = |program: &[u8], document: &[u8]| {
        Folder::new().with("p.qq", program).with("d.xml", document).quaq("run p.qq --post inbox=d.xml")
    };
    for spell in spellings {
        run(&spell(texts[0]), texts[1].as_bytes()).prints(&["é"]);
        run(texts[0].as_bytes(), &spell(texts[1])).prints(&["é"]);
    }
    run(texts[0].as_bytes(), b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9\n<b/></a>").prints(&["é"]);
    run(b"\nprint \"\xE9\";", b"<a/>").ends(2, "p.qq:2:8");
}

#[test]
fn a_doctype_gives_entities_defaults_and_types() {
    let document = "<!DOCTYPE a [<!ENTITY % p '<!ENTITY e \"<b>&#38;amp;&f;</b>\">'> %p; <!ENTITY f 'x'>\n\
                    <!-- ] > --> <!ATTLIST a d CDATA '&f; ' t NMTOKENS #IMPLIED u (y|z) 'y'>]><a t=' 1  2 ' u='z'>&e;</a>";
    let folder = Folder::new().with("p.qq", "queue inbox; inbox[d^]; print d;").with("d.xml", document);
    folder.quaq("run p.qq --post inbox=d.xml").prints(&[r#"<a d="x " t="1 2" u="z"><b>&amp;x</b></a>"#]);
}

#[test]
fn a_deadlock_says_who_waits_where_and_for_what() {
    let source = "queue orders;\nspawn orders[<order id=\"1\"/>];\nnew (reply) {\n  parallel {\n    \
                  select { case orders[~<invoice id={id^}/>]: case reply[_]: }\n    reply[() { 1 :=: 2; }];\n  }\n  print 1;\n}";
    insta::assert_snapshot!(run(source, "").stderr);
}

#[test]
fn a_trace_tells_each_step() {
    let source = "queue q;\nspawn q[1];\nspawn q[2];\nq[a^, b^];\nq[];\nselect { after 1: assert a > b, \"order\"; }";
    insta::assert_snapshot!(run(source, "--trace").stderr);
    run(source, "--stats").ends(1, "steps        4\n");
}

#[test]
fn a_seed_fixes_the_run_and_seeds_differ() {
    let source = "queue out; new (q) { for i in 0..3 { spawn q[i]; spawn out[i]; } q[a^]; q[b^]; print a ++ b; }";
    let runs: BTreeSet<_> = (0..60).map(|seed| run(source, &format!("--seed {seed} --json")).stdout).collect();
    assert_eq!(runs.len(), 6, "each ordered pair comes up, and `out` is listed oldest first: {runs:?}");
    assert_eq!(run(source, "--seed 7 --trace").stderr, run(source, "--seed 7 --trace").stderr);
}

#[test]
fn virtual_time_passes_at_once_and_in_order() {
    let source = "parallel { select { after 86_400_000: print 2; } select { after 3_600_000: print 1; } }";
    (0..5).for_each(|seed| run(source, &format!("--seed {seed}")).prints(&["1", "2"]));
}

#[test]
fn a_timeout_that_lost_does_not_delay_the_end() {
    let source = "new (q) { spawn select { after 20: q[1]; } select { case q[x^]: print x; after 86_400_000: } }";
    ["--threads 1", "--threads 3"].into_iter().for_each(|flags| run(source, flags).prints(&["1"]));
}

#[test]
fn nothing_starves() {
    let busy = "new (a, b) { spawn loop { } spawn loop { a[1]; } spawn loop { a[_]; } replicate { b[]; } select { after 5: exit; } }";
    let choosy =
        "new (a, b) { replicate { a[1]; } replicate { b[1]; } loop { select { case a[_]: case b[_]: exit; } } }";
    for flags in ["--threads 1", "--threads 2", "--seed 1"] {
        run(busy, flags).prints(&[]);
        run(choosy, flags).prints(&[]);
    }
}

#[test]
fn an_exit_is_a_step_that_others_may_precede() {
    for rival in ["spawn a[1]; spawn { a[_]; assert false; }", "spawn select { after 1000: assert false; }"] {
        let source = format!("new (a) {{ {rival} exit; }}");
        let exits: Vec<_> = (0..20).map(|seed| run(&source, &format!("--seed {seed}")).exit).collect();
        assert!(exits.contains(&0) && exits.contains(&1), "{rival}: {exits:?}");
    }
    for flags in ["--threads 1", "--seed 1"] {
        run("new (a) { a[]; exit; }", &format!("--trace --max-steps 1 {flags}")).ends(0, "exits (case.qq:1:16)");
        run("queue a; spawn loop { spawn a[1]; } exit;", &format!("--max-depth 1M {flags}")).prints(&[]);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new().with("case.qq", "loop { print \"line\"; }");
    let mut child = folder.command("run case.qq").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 5]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
