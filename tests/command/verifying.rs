//! `check`, `equiv`, `refines` and `lts`: their flags, files and messages.

use crate::common::{Folder, finish};

fn model(name: &str) -> Folder {
    Folder::new().with("m.qq", std::fs::read(format!("{}/benches/quaq/{name}.qq", env!("CARGO_MANIFEST_DIR"))).unwrap())
}

#[test]
fn equal_states_are_recognised_on_any_number_of_threads() {
    for (name, states) in [("philosophers", 3u32.pow(8)), ("pipeline", 3u32.pow(8))] {
        let count =
            |flags: &str| model(name).quaq(&format!("check m.qq -D N=8 --json {flags}")).json()["states"].clone();
        assert_eq!([count("--no-reduce --threads 1"), count("--no-reduce --threads 3")], [states, states], "{name}");
        assert!(count("--threads 1") == count("--threads 3") && count("").as_u64() < Some(states.into()), "{name}");
    }
}

#[test]
fn past_a_limit_the_answer_is_unknown() {
    let folder = Folder::new().with("m.qq", "queue a; schedule Up(n) { a[n]; call Up(n + 1); } call Up(0);");
    for command in ["check m.qq --open", "equiv m.qq m.qq", "refines m.qq m.qq", "lts m.qq"] {
        for flag in ["--max-states", "--max-memory"] {
            let said = folder.quaq(&format!("{command} {flag} 5K --json"));
            said.ends(3, flag);
            assert_eq!(said.json()["verdict"], "unknown");
        }
    }
}

#[test]
fn a_lasso_shows_its_cycle() {
    let source = "queue a, b;\nenvironment { a[0]; a[1]; }\nloop {\n  a[n^];\n  if n == 1 { b[n]; }\n}";
    let folder = Folder::new().with("m.qq", source);
    let mut command = folder.command("check m.qq --ltl");
    command.arg("'a?1' -> X X F 'b!*'");
    insta::assert_snapshot!(finish(command, "").stdout);
}

#[test]
fn a_replay_prints_and_refuses_a_trace_of_another_program() {
    let source = "const N = 1; new (q) { spawn q[0]; spawn q[N]; q[x^]; print x; assert x == 0; }";
    let folder = Folder::new().with("m.qq", source).with("sub/m.qq", source);
    let trace = folder.quaq("check m.qq --json").stdout;
    let folder = folder.with("t.json", trace).with("bad.json", "{\n\"trace\": 1}");
    let said = folder.quaq("run sub/m.qq --replay t.json");
    assert_eq!((said.exit, said.stdout.as_str()), (1, "1\n"));
    folder.quaq("run m.qq --replay t.json -D N=2").ends(2, "step 1 of t.json cannot be taken");
    folder.quaq("run m.qq --replay bad.json").ends(2, "bad.json:2:");
}

#[test]
fn a_trace_replays_with_or_without_its_last_exit() {
    let source = "queue a, b; spawn b[2]; a[1]; print 1; exit;";
    let folder = Folder::new().with("m.qq", source).with("sub/m.qq", source);
    let mut trace = folder.quaq("check m.qq --json --ltl F'b!2'").json();
    let whole = trace.to_string();
    assert_eq!(trace["trace"].as_array_mut().unwrap().pop().unwrap()["text"], "a process exits (m.qq:1:40)");
    let folder = folder.with("whole.json", whole).with("short.json", trace.to_string());
    for file in ["whole.json", "short.json"] {
        let said = folder.quaq(&format!("run sub/m.qq --replay {file} --json"));
        let done = serde_json::json!({"status": "done", "printed": ["1"], "queues": {}});
        assert_eq!((said.json(), said.stderr.as_str()), (done, ""), "{file}");
    }
}

#[test]
fn the_limit_on_memory_holds_within_one_state() {
    let source = "queue q; for i in 0..20_000 { replicate { q[i]; } replicate { q[x^]; print x + i; } }";
    Folder::new().with("m.qq", source).quaq("check m.qq --max-memory 50M").ends(3, "--max-memory");
}

#[test]
fn a_chart_has_a_lane_for_each_process_and_keeps_text_as_text() {
    let source =
        "schedule P(q) { q[\"</text>&\"]; q[~1]; } new (q) { parallel { call P(q); call P(q); { q[_]; q[_]; } } }";
    let folder = Folder::new().with("m.qq", source);
    folder.quaq("check m.qq --chart c.svg").ends(1, "2 processes wait");
    let chart = folder.read("c.svg");
    assert!(chart.contains("P (2)") && chart.contains("&lt;/text&gt;&amp;"), "{chart}");
}

#[test]
fn what_makes_a_verdict_hollow_is_refused_or_warned_of() {
    let folder = Folder::new()
        .with("m.qq", "queue a, b;\nenvironment { a[1]; }\nspawn a[~2];\nnew (key) { b[1]; }")
        .with("n.qq", "queue a;\na[x^];");
    folder.quaq("check m.qq --open").ends(0, "nothing ever fits this demand");
    folder.quaq("check m.qq --ltl G!'c!*'").ends(0, "no step has a label like 'c!*'");
    folder.quaq("check m.qq --secret kye").ends(2, "did you mean `key`?");
    folder.quaq("check n.qq --open").ends(2, "n.qq:2:1");
    assert_eq!(folder.quaq("equiv m.qq m.qq --inputs 2 --json").json()["inputs"], 2);
}

#[test]
fn a_malformed_formula_or_system_is_refused_with_its_place() {
    let folder = Folder::new()
        .with("m.qq", "")
        .with("bad.aut", "des (0,2,2)\n(0,a,1)\n(1,b 0)\n")
        .with("huge.aut", "des (0,1,4000000000)\n(0,a,3999999999)\n");
    for (formula, place) in
        [("G('a'", "--ltl:1:6"), ("F'a", "--ltl:1:2"), ("'a'&'b'", "--ltl:1:4"), (&"(".repeat(50_000), "limit of 250")]
    {
        folder.quaq(&format!("check m.qq --ltl {formula}")).ends(2, place);
    }
    folder.quaq("lts bad.aut").ends(2, "bad.aut:3:");
    assert_eq!(folder.quaq("lts huge.aut --json").json(), serde_json::json!({"states": 2, "transitions": 1}));
    folder.quaq("equiv m.qq huge.aut --by structural").ends(2, "--by strong");
}

#[test]
fn a_program_equals_the_file_that_is_written_from_it() {
    let folder = Folder::new().with("m.qq", "queue a, b; new (s) { a[\"x\" * s]; fuse(a, b); s[~1]; assert false; }");
    insta::assert_snapshot!(folder.quaq("lts m.qq").stdout);
    ["m.aut", "m.dot", "m.svg"]
        .into_iter()
        .for_each(|file| folder.quaq(&format!("lts m.qq -o {file}")).ends(0, "states"));
    assert!(folder.read("m.dot").starts_with("digraph") && folder.read("m.svg").contains("<svg"));
    folder.quaq("equiv m.qq m.aut --by strong").ends(0, "yes");
}

#[test]
fn internal_labels_can_be_chosen() {
    let folder = Folder::new().with("a.aut", "des (0,2,3)\n(0,i,1)\n(1,x,2)\n").with("b.aut", "des (0,1,2)\n(0,x,1)\n");
    folder.quaq("equiv a.aut b.aut").ends(0, "yes");
    folder.quaq("equiv a.aut b.aut --tau tau").ends(1, "no");
}

#[test]
fn a_structural_no_shows_the_parts_that_differ() {
    let folder = Folder::new()
        .with("l.qq", "queue a, b; a[1] | b[2];")
        .with("r.qq", "queue a, b; b[2] | a[1];")
        .with("x.qq", "queue a, b; b[3] | a[1];");
    folder.quaq("equiv l.qq r.qq --by structural").ends(0, "yes");
    folder.quaq("equiv l.qq x.qq --by structural").ends(1, "b[3]");
}

#[test]
fn process_values_differ_if_what_they_depend_on_does() {
    for [left, right] in [
        ["const K = 1; queue b; schedule S() {}", "const K = 2; queue b; schedule S() {}"],
        ["const K = 1; queue b = \"x\"; schedule S() {}", "const K = 1; queue b; schedule S() {}"],
        [
            "const K = 1; queue b; const J = 1; schedule S() { b[J]; }",
            "const K = 1; queue b; const J = 2; schedule S() { b[J]; }",
        ],
        ["xmlns = \"urn:1\"; const K = 1; queue b; schedule S() {}", "const K = 1; queue b; schedule S() {}"],
    ] {
        let offer = |declarations| format!("queue a; {declarations} a[process {{ b[<k>{{K}}</k>]; call S(); }}];");
        let folder = Folder::new().with("l.qq", offer(left)).with("r.qq", offer(right));
        folder.quaq("equiv l.qq r.qq").ends(1, "no");
        folder.quaq("equiv l.qq l.qq").ends(0, "yes");
    }
}

#[test]
fn layout_makes_no_difference_to_a_process_value_but_text_does() {
    let compare = |left: &str, right: &str| {
        let offer = |body| format!("queue a, b; schedule S(){{{body}}} a[process {{ {body} call S(); }}];");
        Folder::new().with("l.qq", offer(left)).with("r.qq", offer(right)).quaq("equiv l.qq r.qq")
    };
    compare("b[1*2];", "\n  b [1 * 2] ; /* the same */").ends(0, "yes");
    compare("b[<k>x y</k>];", "b[<k>x  y</k>];").ends(1, "no");
    compare("b[<k>{process { b[<k>x y</k>]; }}</k>];", "b[<k>{process { b[<k>x  y</k>]; }}</k>];").ends(1, "no");
}
