use quaq_calculus::value::Kind;
use quaq_kernel::Value;

use super::*;

#[test]
fn only_the_inputs_that_matter_are_used() {
    for (inputs, wanted, value, used) in [
        ("article=A002 quantity=2 state=CA", "total-due", "381.706", "article quantity state"),
        ("article=A001 quantity=3", "Total-Due", "70.5", "article quantity"),
        ("article=A002 quantity=3 state=CA", "exempt", "false", "article"),
        ("ARTICLE=A001 Quantity=1 other=2", "total", "23.5", "article quantity"),
        ("article=A001", "article", "\"A001\"", "article"),
    ] {
        let (answer, _) = ask(&rules(TAX, inputs), Limits::default(), wanting(wanted));
        assert_eq!((answer.values[0].1.brief(), answer.used.join(" ")), (value.into(), used.into()));
    }
    assert_eq!(outcome(&rules(TAX, "article=A002 quantity=3"), Limits::default(), "total-due"), "needs state");
}

#[test]
fn expressions_have_their_values() {
    for (source, value) in [
        ("x = 1 + 2 * 3 - 4 / 8 - -1;", "7.5"),
        ("x = 0.1 + 0.2 = 0.3 and 1 <> 2 and 1 <= 1 and 2 >= 1 and 'a' < 'b';", "true"),
        ("x = TRUE or missing;", "true"),
        ("x = AND(false, missing) OR NOT(Or(FALSE, false));", "true"),
        ("x = not 1 = 2 and not (1 + 1) > 2;", "true"),
        ("x = true or true and false;", "true"),
        ("max(a, b) = if a > b then a else b; x = 1 + 1 max 3 MAX 2;", "3"),
        ("seven() = 7; x = seven();", "7"),
        ("x = if '1'INTEGER = 1 and 'true'bool then 'it''s' else '1'CHARS;", "\"it's\""),
        ("x = '1.5'REAL * '-2'INTEGER-1;", "-4"),
        ("x = if 'a'='a'then'b'else'c';", "\"b\""),
        ("x = 2 * select; when (false) y; when (true) 3; when (z) 4; end + 1;", "7"),
        ("x = SELECT; OTHERWISE 1; END; /* a ; comment */", "1"),
        ("x = a * b where a = 4; b = a + 1; c = unused; end;", "20"),
        ("a = 1; x = (a where a = 2; end) + a;", "3"),
        ("x = a where a = b where b = c; end; c = 5; end;", "5"),
        ("x = a + b where a = b; end where b = 2; end;", "4"),
        ("x = if c then a else 2 where a = 1; c = true; end;", "1"),
        ("x = x where x = 1; end;", "1"),
        ("f(n) = if n = 0 then 1 else n * r where r = f(n-1); end; x = f(5);", "120"),
        ("e(n) = n = 0 or o(n-1); o(n) = n <> 0 and e(n-1); x = e(10);", "true"),
        ("twice(v) = v + v; p(n) = if n = 0 then 1 else twice(p(n - 1)); x = p(60);", "1152921504606846976"),
        ("first(a, b) = a; x = first(1, 1 / 0);", "1"),
        ("f(x) = x + y; y = 1; g(y) = f(y); x = g(5);", "6"),
        ("x = a; a = b + 1; b = c + 1; c = 1;", "3"),
        ("true = 0; and(a, b) = a + b; x = true and 2;", "2"),
        ("größe = ‘ä’; x = GRÖßE;", "\"ä\""),
    ] {
        assert_eq!(x(source), value, "{source}");
    }
}

#[test]
fn a_hyphen_joins_only_a_defined_name() {
    for (source, value) in [
        ("a = 5; b = 2; x = 2*a-b;", "8"),
        ("a = 5; b = 2; x = 2*A-b; a-B = 10;", "20"),
        ("a = 5; b = 2; a-b = a - b; x = a-b-b-a-b-1-0.5;", "-3.5"),
        ("x = net-pay*2 where net-pay = 4; end;", "8"),
        ("sales-tax(unit-price) = unit-price*2; x = sales-tax(2);", "4"),
        ("year-end = 3; end-date = 1; line-1 = 1; x = year-end-end-date-line-1;", "1"),
        ("a = 5; f(n) = n; x = a-f(1);", "4"),
        ("a = 5; x = a-select; when (true) 1; end;", "4"),
        ("x = unit-price;", "needs unit"),
    ] {
        assert_eq!(x(source), value, "{source}");
    }
}

#[test]
fn bad_packages_are_refused() {
    for (source, parts) in [
        ("alpha = beta + 1;\nbeta = alpha;", &["alpha -> beta -> alpha", "a.rules:1:1"][..]),
        ("x = x;", &["x -> x"]),
        ("x = f(1); f(n) = g(n); g(n) = f(n) + x;", &["x -> f -> g -> x"]),
        ("x = 1 where a = b; b = a; end;", &["a -> b -> a"]),
        ("x = 1 where a = x; end;", &["x -> x"]),
        ("alpha = 1;\nALPHA = 2;", &["`alpha` is defined twice", "1 | alpha", "2 | ALPHA"]),
        ("f = 1; f(a) = 2;", &["defined twice"]),
        ("f(a, A) = 2;", &["defined twice"]),
        ("x = a where a = 1; a = 2; end;", &["defined twice"]),
        ("f(a) = a; x = f();", &["takes 1 argument"]),
        ("x = 1\ny = 2;", &["expected `;`, found `y`"]),
        ("x = 1", &["expected `;`"]),
        ("x = select; end;", &["`when`"]),
        ("x = '1.5'INTEGER;", &["not an INTEGER"]),
        ("x = 'a;", &["closing quote"]),
        ("/* x", &["`*/`"]),
        ("x = \"a\";", &["single quotes"]),
        ("end = 1;", &["keyword"]),
    ] {
        mentions(&refusal(source), parts);
    }
}

#[test]
fn faults_point_at_their_rule() {
    mentions(&x("x = y;\ny = 1 / 0;"), &["division by zero", "tax.rules:2:5", "`y`, needed by `x`"]);
    mentions(&x("x = select; when (false) 1; end;"), &["no `when`"]);
    mentions(&x("x = select; when (1) 1; end;"), &["`true` or `false`"]);
    mentions(&x("x = true and 1;"), &["`true` or `false`"]);
    mentions(&x("x = 1 + 'a';"), &["expected a number", "\"a\""]);
    mentions(&x("x = price(missing);"), &["--table price="]);
    mentions(&x("x = f1('A009');"), &["f1.csv", "A009"]);
    mentions(&x("x = f1(1, 2);"), &["does not take 2", "(article)"]);
    mentions(&outcome(&rules(TAX, ""), Limits::default(), "totl"), &["did you mean `total`"]);
}

#[test]
fn the_later_file_wins() {
    let files = [
        ("a.rules", "rate = old; net-pay = 10; x = f(rate); f(a) = 0;"),
        ("d/b.rules", "RATE = 2; f(a) = net-pay*a+n;"),
    ];
    let package = Package::read(files.map(|(name, text)| (name.into(), text.into())).into()).unwrap();
    assert_eq!(package.name(), "b");
    assert_eq!(package.inputs().collect::<Vec<_>>(), ["n"]);
    assert_eq!(package.outputs().collect::<Vec<_>>(), ["rate", "net-pay", "x"]);
    assert_eq!(outcome(&Rules { package: Arc::new(package), ..rules("", "n=1") }, Limits::default(), "x"), "21");
}

#[test]
fn rust_functions_are_overloaded() {
    let mut rules = rules("x = size(1) + size('a') + size() + '5'Size + (1 size 2); y = size(true); z = broken();", "");
    let overloads = [vec![Kind::Number], vec![Kind::Text], vec![], vec![Kind::Number; 2]];
    for (kinds, value) in overloads.into_iter().zip([1, 10, 100, 1000]) {
        rules.functions.bind("SIZE", kinds, Arc::new(move |_| Ok(Value::Int(value))));
    }
    rules.functions.bind("broken", vec![], Arc::new(|_| Err("no line".into())));
    assert_eq!(outcome(&rules, Limits::default(), "x"), "1121");
    mentions(&outcome(&rules, Limits::default(), "y"), &["does not take", "(a string)"]);
    let (answer, report) = ask(&rules, Limits::default(), Question::default());
    assert!(report.is_some() && answer.values.len() == 1);
    mentions(&outcome(&rules, Limits::default(), "z"), &["broken(): no line"]);
}

#[test]
fn each_input_is_prompted_for_once() {
    let mut answers = vec![("quantity", Value::Int(2)), ("article", Value::text("A002"))];
    let prompt = move |name: &str| answers.pop().inspect(|(next, _)| assert_eq!(*next, name)).map(|(_, value)| value);
    let question = Question { prompt: Some(Box::new(prompt)), explains: true, ..wanting("total-due") };
    let (answer, _) = ask(&rules(TAX, ""), Limits::default(), question);
    assert_eq!(answer.needs.as_deref(), Some("state"));
    let expected = r#"total-due = ?  (tax.rules:5)
  total = 360.1  (tax.rules:3)
    article = "A002"  (input)
    f1("A002") = 180.05  (f1.csv:3)
    quantity = 2  (input)
  tax = ?  (tax.rules:4)
    total = 360.1  (as above)
    taxrate = ?  (tax.rules:2)
      exempt = false  (tax.rules:1)
        article = "A002"  (input)
        f2("A002") = false  (f2.csv:3)
      state = ?  (input)"#;
    assert_eq!(answer.explanation.join("\n"), expected);
}

#[test]
fn calls_and_locals_are_explained() {
    let rules = rules("f(a, b) = a + a;\nx = f(c, d) where\nc = 1; end;", "");
    let (answer, _) = ask(&rules, Limits::default(), Question { explains: true, ..Question::default() });
    assert_eq!(
        answer.explanation,
        ["x = 2  (tax.rules:2)", "  f(1, _) = 2  (tax.rules:1)", "    c = 1  (tax.rules:3)"]
    );
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let text = "f-é(a) = select; when (a-1.5 >= '1'REAL) ‘x’; otherwise -a f-é b; end where b = not 'é''s'; end; /* c */\n\"a\";1,5\n";
    for (start, _) in text.char_indices() {
        for (end, _) in text.char_indices().filter(|&(end, _)| end >= start) {
            let damaged = [&text[..start], &text[end..]].concat().into_bytes();
            _ = Table::read("t", damaged.clone()).map_err(|report| report.to_string());
            _ = Package::read(vec![("t".into(), damaged)]).map_err(|report| report.to_string());
        }
    }
}

#[test]
fn only_arguments_may_end_in_a_comma() {
    assert_eq!(x("f(a, b) = a + b; x = f(1, 2,);"), "3");
    mentions(&refusal("f(a,) = a;"), &["expected a parameter"]);
    mentions(&refusal("f(a b) = a;"), &["expected `,` or `)`"]);
}
