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

fn states(source: &str, flags: &str) -> u64 {
    let said = Folder::new().with("m.qq", source).quaq(&format!("check m.qq --json --no-reduce {flags}"));
    assert_eq!(said.json()["verdict"], "ok", "{said:?}");
    said.json()["states"].as_u64().unwrap()
}

#[test]
fn equal_values_are_one_state_however_they_are_held() {
    for (empty, forwards, backwards) in [
        ("list()", "add(v, i)", "[{N - 1 - i} * v]"),
        ("list()", "add(v, list(q, i))", "[(q * {N - 1 - i} * top) * v]"),
        ("set()", "add(v, i)", "add(v, N - 1 - i)"),
        ("{}", "put(v, i, q)", "put(v, N - 1 - i, q)"),
        ("\"\"", "v ++ \"ab\"", "slice(\"ab\" ++ v, 0)"),
    ] {
        let source = format!(
            "const N = 1; new (q) {{ var v = {empty}; choose way in 0..2;
             for i in 0..N {{ v = if way == 0 {{ {forwards} }} else {{ {backwards} }}; }} q[]; print v; }}"
        );
        for size in [3, 40, 1000] {
            assert_eq!(states(&source, &format!("-D N={size}")), 3, "{forwards} {size}");
        }
    }
}

#[test]
fn large_values_that_differ_are_different_states() {
    let source = "const ALL = list(n for n in 0..1000);
        new (q) { choose at in 0..50; let v = {inner: put(ALL, 20 * at, null)}; q[]; print v; }";
    assert_eq!(states(source, ""), 52);
}

#[test]
fn a_wide_choose_takes_no_more_than_its_items() {
    let source = "const ALL = list(n for n in 0..20_000);
        new (q) { let all = add(ALL, -1); choose x in all; q[]; assert all[abs(x)] != null && x < 20_000; }";
    assert_eq!(states(source, "--max-memory 200M"), 20_003);
    Folder::new().with("m.qq", "choose x in 0..100_001;").quaq("check m.qq").ends(3, "100000 items");
}

#[test]
fn a_tail_call_takes_no_state_and_endless_recursion_is_unknown() {
    let server = |call| format!("queue a; fn serve(n) {{ a[n]; {call} }} serve(0);");
    assert_eq!(states(&server("return serve(1 - n);"), "--open"), 2);
    for call in ["serve(1 - n);", "try { return serve(1 - n); } catch p { }"] {
        Folder::new().with("m.qq", server(call)).quaq("check m.qq --open --max-states 2000").ends(3, "--max-states");
    }
    Folder::new().with("m.qq", "fn f(n) { return 1 + f(n); } print f(0);").quaq("check m.qq").ends(3, "levels");
}

#[test]
fn a_queue_stays_known_in_a_map_a_caller_and_a_condition() {
    for holder in [
        "let m = {to: [q]}; t[]; let to = m.to[0]; to[1];",
        "pause(t); q[1];",
        "spawn t[{to: q}]; t[~{to: to^} where kind(q) == \"queue\"]; to[1];",
    ] {
        let source = format!(
            "fn pause(t) {{ t[]; }} new (t) {{ t[]; new (q) {{ spawn {{ q[_]; fail \"reached\"; }} {holder} }} }}"
        );
        Folder::new().with("m.qq", source).quaq("check m.qq").ends(1, "reached");
    }
    let service = "queue a; environment { a[1]; } fn job(m) { let at = m.at; at[_]; }
        loop { a[n^]; new (q) { spawn q[1]; job({at: q}); } }";
    assert_eq!(states(service, "--open"), 2);
}

#[test]
fn a_choice_is_told_by_its_item_and_replays() {
    let source = "choose m in list({id: 1}, {id: 2}, {id: 2});\nprint m; assert m.id == 1;";
    let folder = Folder::new().with("m.qq", source).with("one.qq", "choose s in set(\"a\");");
    let said = folder.quaq("check m.qq --json");
    assert_eq!(said.json()["trace"][0]["text"], "a process chooses {\"id\": 2} (m.qq:1:1)");
    let folder = folder.with("t.json", said.stdout);
    assert_eq!(folder.quaq("run m.qq --replay t.json").stdout, "{\"id\": 2}\n");
    for flags in ["--threads 1", "--threads 2", "--seed 1"] {
        folder.quaq(&format!("run one.qq --trace {flags}")).ends(0, "a process chooses \"a\" (one.qq:1:1)");
    }
}

#[test]
fn a_replay_prints_a_long_string_as_a_run_does() {
    let folder = Folder::new().with("m.qq", "var s = \"\"; for _ in 0..200 { s = s ++ \"ab\"; } print s; fail 1;");
    let trace = folder.quaq("check m.qq --json").stdout;
    assert_eq!(folder.with("t.json", trace).quaq("run m.qq --replay t.json").stdout, "ab".repeat(200) + "\n");
}

#[test]
fn a_deadlock_explains_an_empty_choice_and_a_condition() {
    for (source, explanation) in [
        ("choose x in set();", "this `choose` has no item to choose"),
        ("select { case choose x in 0..0: }", "or has no item to choose"),
        (
            "new (q) { select { case choose x in {}: case q[1]: } }",
            "no `choose` in this `select` is enabled and has an item",
        ),
        ("new (q) { spawn q[1]; q[x^ where x > 1]; }", "its `where` is false for 1"),
        ("new (q) { spawn q[{id: 1}]; q[m^ where m.total > 1]; }", "there is no key \"total\""),
        ("new (q) { for n in 0..9 { spawn q[n]; } spawn q[{n: 1}]; q[~{n: x^} where x > 1]; }", "`where` is false"),
        ("new (q) { spawn q[1]; q[x^ where x + 1]; }", "its `where` is no boolean for 1"),
    ] {
        let folder = Folder::new().with("m.qq", source);
        for command in ["check m.qq", "run m.qq", "run m.qq --seed 1"] {
            folder.quaq(command).ends(1, explanation);
        }
    }
}

#[test]
fn a_fault_is_told_with_the_calls_of_its_own_run() {
    let source = "fn f() { fail 1; }\nchoose x in 0..2;\nif x == 0 { f(); }\nif x == 1 { f(); }";
    let said = Folder::new().with("m.qq", source).quaq("check m.qq");
    said.ends(1, if said.stdout.contains("chooses 0") { "x == 0" } else { "x == 1" });
}

#[test]
fn the_observer_submits_literals_and_needs_an_environment_for_maps_and_conditions() {
    let system = |source: &str| Folder::new().with("m.qq", format!("queue a; {source}")).quaq("lts m.qq");
    system("a[~null];").ends(0, "a?null");
    system("environment { a[x^]; } a[null];").ends(0, "a?~null");
    system("a[~(1 * set(2, 1))];").ends(0, "a?1 * set(1, 2)");
    system("a[~{id: 7, lines: [x^]}];").ends(2, "environment { a[{\"id\": 7, \"lines\": [1]}]; }");
    system("const M = {id: 7}; a[~(1 * M)];").ends(2, "environment { a[1 * {\"id\": 7}]; }");
    system("a[~2 where true];").ends(2, "environment { a[2]; }");
    system("fn twice(n) { return 2 * n; } environment { a[list(twice(n) for n in 1..3)]; } a[x^];")
        .ends(0, "a?2 * 4 * top");
    system("fn f() { loop { } } environment { a[f()]; } a[x^];").ends(2, "this input takes more than");
}

#[test]
fn values_that_differ_have_different_labels_which_a_formula_can_name() {
    let values = [
        "null",
        "\"null\"",
        "{}",
        "set()",
        "list()",
        "set(null)",
        "list(null)",
        "list(1, 2)",
        "tuple(1, 2)",
        "set(1, 2)",
        "{\"1\": 2}",
        "{1: 2}",
        "{(null): 2}",
        "{null: 2}",
        "{k: list(1, 2)}",
        "{k: tuple(1, 2)}",
        "{k: set(list())}",
        "{k: a}",
        "<e>{null}</e>",
        "<e>null</e>",
        "<e>{set()}</e>",
        "<e>set()</e>",
        "<e>{{k: 1}}</e>",
    ];
    let source = format!("queue a; choose v in list({}); a[v];", values.join(", "));
    let folder = Folder::new().with("m.qq", source);
    assert_eq!(folder.quaq("lts m.qq --reduce strong --json").json()["states"], values.len() + 2);
    for label in ["a!null", "a!set(1, 2)", "a!{\"k\": [1, 2]}", "a!{\"k\": set(*)}"] {
        let mut command = folder.command("check m.qq --ltl");
        command.arg(format!("G !'{label}'"));
        finish(command, "").ends(1, "violated");
    }
}

#[test]
fn process_values_differ_if_the_functions_that_they_call_do() {
    for [left, right] in [
        ["fn f() { return 1; }", "fn f() { return 2; }"],
        ["fn f() { return g(); } fn g() { return 1; }", "fn f() { return g(); } fn g() { return 2; }"],
        [
            "const K = sum(n for n in 0..3); fn f() { return K; }",
            "const K = sum(n for n in 0..4); fn f() { return K; }",
        ],
        ["fn f() { return abs(1); }", "fn f() { return abs(1); } fn abs(n) { return 0; }"],
    ] {
        let offer = |declarations| format!("queue a; {declarations} a[{{job: process {{ a[x^ where x == f()]; }}}}];");
        let folder = Folder::new().with("l.qq", offer(left)).with("r.qq", offer(right));
        folder.quaq("equiv l.qq r.qq").ends(1, "no");
        folder.quaq("equiv l.qq l.qq").ends(0, "yes");
    }
}

#[test]
fn a_condition_that_never_ends_is_blamed_for_it() {
    for value in ["1", "2", "\"a\"", "{k: 1}"] {
        let source = format!("fn spin() {{ loop {{ }} }} new (q) {{ spawn q[{value}];\nq[_ where spin()]; }}");
        Folder::new().with("m.qq", source).quaq("check m.qq --max-rewrites 1000").ends(3, "m.qq:2:1");
    }
}
