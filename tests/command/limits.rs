//! Each limit refuses what is past it, and what is large but within the limits works.

use crate::common::{Folder, run};

const BUILD: &str = "schedule Build(n, l, q) { if n == 0 { q[l]; } else { call Build(n - 1, [STEP], q); } }";

fn built(step: &str, count: u32, then: &str) -> String {
    let build = BUILD.replace("STEP", step);
    format!("{build} new (q) {{ for i in 0..2 {{ spawn call Build({count}, top, q); }} q[a^]; q[b^]; {then} }}")
}

#[test]
fn each_limit_of_the_governor_ends_the_run() {
    let growing = "schedule Up(l) { call Up([1 * l]); } call Up(top);";
    for (source, flag) in [
        ("new (q) { loop { q[]; } }", "--max-steps 100"),
        ("loop { }", "--max-time 50"),
        ("select { after 86_400_000: }", "--max-time 50"),
        ("queue q; loop { spawn { q[_]; print 1; } }", "--max-depth 100"),
        ("queue q; loop { spawn q[1]; }", "--max-depth 100"),
        ("loop { }", "--max-calls 100"),
        (growing, "--max-refs 1000"),
        (growing, "--max-bytes 1M"),
        ("queue q; loop { spawn q[1]; }", "--max-bytes 1M"),
        ("schedule Up(s) { call Up(s ++ s); } call Up(\"x\");", "--max-bytes 1M"),
        ("loop { print 1; }", "--max-log 100"),
    ] {
        let said = run(source, &format!("{flag} --json"));
        said.ends(3, flag.split(' ').next().unwrap());
        assert_eq!(said.json()["status"], "limit");
    }
}

#[test]
fn what_grows_without_a_step_is_stopped() {
    for body in [
        "replicate { call S(); }",
        "!S();",
        "replicate { spawn call S(); }",
        "replicate { run process { call S(); }; }",
        "replicate { call S(); } replicate { call S(); }",
        "replicate { new (q) { spawn q[1]; call S(); } }",
        "parallel { select { } call S(); }",
    ] {
        let folder = Folder::new().with("m.qq", format!("schedule S() {{ {body} }} call S();"));
        for limit in ["--max-depth 1000", "--max-refs 1000", "--max-bytes 100K"] {
            for how in ["--threads 2", "--seed 1"] {
                // The limit on calls ends a run that the other lets grow.
                let said = folder.quaq(&format!("run m.qq {limit} {how} --max-calls 200K"));
                said.ends(3, limit.split(' ').next().unwrap());
            }
        }
        folder.quaq("check m.qq").ends(3, "fixed limit");
    }
    run("schedule S() { replicate { call S(); } } call S();", "--max-calls 1100K").ends(3, "--max-depth");
}

#[test]
fn replicators_count_only_while_they_are_live() {
    let chain = "schedule S(n) { if n > 0 { replicate { call S(n - 1); } } }";
    let source = format!("{chain} for i in 0..200 {{ new (q) {{ spawn call S(100); }} }} print 1;");
    run(&source, "--max-depth 500 --max-refs 1000 --max-bytes 100K").prints(&["1"]);
    run("queue q; for i in 0..900 { replicate { q[~i]; } }", "--max-depth 1000").prints(&[]);
}

#[test]
fn what_deadlocked_processes_hold_counts() {
    let text = "x".repeat(10_000);
    let stuck = format!("new (q) {{ let own = \"{text}\" ++ n; q[_]; print own; }}");
    let source = format!("schedule S(n) {{ if n < 500 {{ parallel {{ {stuck} call S(n + 1); }} }} }} call S(0);");
    run(&source, "--max-bytes 1M").ends(3, "--max-bytes");
}

#[test]
fn limits_are_exact_or_count_only_what_is_live() {
    let three = "new (q) { for i in 0..3 { q[]; print i; } }";
    run(three, "--max-steps 3 --max-calls 3 --max-log 6").prints(&["0", "1", "2"]);
    assert_eq!(run(three, "--max-steps 2").stdout, "0\n1\n");
    let churn = "for i in 0..100_000 { let l = [i * i * top]; new (q) { spawn loop { q[l]; } } } print \"ok\";";
    run(churn, "--max-refs 1000 --max-bytes 100K --max-depth 100").prints(&["ok"]);
}

#[test]
fn a_query_that_never_settles_is_cut_off() {
    let omega = "()[(?(a # b) @ a) # b]";
    let source = format!("queue q;\nq[() {{ {} :=: ?({omega} * _); }}];", omega).replace("?(a # b)", "?(a * b)");
    run(&source, "--max-rewrites 100K").ends(3, "case.qq:2:1");
    let meeting = "queue q;\nspawn q[()[(?(a * b) @ a) # b]];\nq[?(()[(?(a * b) @ a) # b] * _)];";
    run(meeting, "--max-rewrites 100K").ends(3, "--max-rewrites");
}

#[test]
fn sharing_cannot_make_work_without_end() {
    ["print a;", "print a == b;", "q[~a];", "print len(text(a));"]
        .into_iter()
        .for_each(|then| run(&built("l * l", 80, then), "").ends(3, "bytes"));
    run("schedule Up(n) { call Up(n * n); } call Up(3);", "").ends(3, "digits");
}

#[test]
fn a_list_of_a_million_values_is_built_matched_printed_and_dropped() {
    let then = "assert a == b; spawn q[a]; q[~b]; match a { case 1 * 2 * rest^: print len(rest); } print a; let e = [<e>{a}</e>];";
    let said = run(&built("n * l", 1_000_000, then), "");
    assert!(
        said.stdout.starts_with("999998\n1 * 2 * 3 * ") && said.stdout.ends_with(" * 1000000 * top\n"),
        "{}",
        said.stderr
    );
    let literal = format!("print len([{}top]);", "1 * ".repeat(1_000_000));
    run(&literal, "").prints(&["1000000"]);
}

#[test]
fn values_may_nest_to_any_depth() {
    for step in ["l * n", "<e>{l}</e>"] {
        run(&built(step, 200_000, "spawn q[a]; q[~b]; print a == b; print a;"), "").ends(0, "true\n");
    }
    for step in ["process { run l; }", "(l)[1, _]", "()[l]"] {
        run(&built(step, 200_000, "print 1;"), "").prints(&["1"]);
    }
    let chain = "schedule Link(n, last) { if n > 0 { new (q) { spawn q[1 * last]; call Link(n - 1, q); } } } call Link(300_000, top);";
    run(chain, "").prints(&[]);
}

#[test]
fn nesting_in_a_program_is_limited() {
    for (before, open, middle, close, after) in [
        ("print ", "(", "1", ")", ";"),
        ("", "{", "", "}", ""),
        ("print [", "<a>", "", "</a>", "];"),
        ("print [", "~~", "1", "", "];"),
        ("", "!", "0", "", ";"),
    ] {
        let nested = |depth| format!("{before}{}{middle}{}{after}", open.repeat(depth), close.repeat(depth));
        run(&nested(200), "").ends(0, "");
        run(&nested(100_000), "").ends(2, "limit of 500 levels");
    }
}

#[test]
fn nesting_and_expansion_in_a_document_are_limited() {
    let post = |document: String| {
        Folder::new().with("p.qq", "queue q; q[d^]; print d;").with("d.xml", document).quaq("run p.qq --post q=d.xml")
    };
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    post(nested(10_000)).ends(0, "<a/>");
    post(nested(10_001)).ends(2, "d.xml:1:30001");
    let tower: String =
        (1..30).map(|level| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(10))).collect();
    post(format!("<!DOCTYPE a [<!ENTITY e0 ''>{tower}]><a>&e29;</a>")).ends(2, "expand past the limit");
    post(format!("<!DOCTYPE a [<!ENTITY e0 'x'>{tower}]><a k='&e29;'/>")).ends(2, "expand past the limit");
}

#[test]
fn constants_are_limited_one_by_one_and_together() {
    let doubled = |times: u32| -> String {
        (0..times)
            .map(|n| format!("const a{} = a{n} ++ a{n};", n + 1))
            .fold("const a0 = \"x\";".into(), |all, next| all + &next)
    };
    run(&(doubled(23) + "print len(a23);"), "").prints(&["8388608"]);
    run(&doubled(30), "").ends(2, "limit of 16777216 bytes");
    let copies: String = (0..600).map(|n| format!("const b{n} = a23 ++ {n};")).collect();
    run(&(doubled(23) + &copies), "").ends(2, "of work for all");
    run(&format!("{}const b = {}0;", doubled(23), "len(upper(a23)) + ".repeat(100_000)), "").ends(2, "of work for all");
}

#[test]
fn a_pattern_may_name_many_children_and_attributes() {
    let each = |write: fn(u32) -> String| (0..20_000).map(write).collect::<String>();
    let offer =
        format!("<a{}>{}</a>", each(|n| format!(" k{n}='{n}'")), each(|n| format!("<b{}>{n}</b{0}>", n % 5000)));
    let children = each(|n| format!("<b{}>{}</b{0}>", 4999 - n % 5000, n / 5000 * 5000 + 4999 - n % 5000));
    let fits = |attributes: &str, more: &str| {
        let source =
            format!("match [{offer}] {{ case <a{attributes}>{children}{more}</a>: print 1; case _: print 0; }}");
        run(&source, "").stdout == "1\n"
    };
    assert!(fits(&each(|n| format!(" k{n}='{n}'")), ""));
    for (attributes, more) in [(" k20000='1'", ""), (" k7='8'", ""), ("", "<b77/>"), ("", "<c/>")] {
        assert!(!fits(attributes, more), "{attributes}{more}");
    }
}

#[test]
fn a_deadlock_of_thousands_is_told_in_brief() {
    let branches: String = (0..3000).map(|n| format!("q[{n}];")).collect();
    Folder::new()
        .with("a.qq", format!("queue q; parallel {{ {branches} }}"))
        .quaq("check a.qq")
        .ends(1, "and 2990 more");
}
