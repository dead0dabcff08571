//! Maps, sets, null and JSON through the library.

use std::hash::{BuildHasher, RandomState};

use quaq::rules::{Package, Type};
use quaq::{Error, Kernel, Pattern, Program, Query, Value, pattern, query, value, wait};

#[test]
fn a_map_crosses_to_a_program_and_back() -> Result<(), Error> {
    let kernel = Kernel::with_threads(2)?;
    let server =
        "queue q; q[~{xs: xs^, reply: reply^}]; reply[{total: sum(xs), seen: set(x for x in xs), note: null}];";
    kernel.submit(&Program::parse(server)?);
    let request = Value::map([("xs", Value::list([2, 1, 2])), ("reply", kernel.new_queue().into())])?;
    kernel.queue("q").post(&request)?;
    let answer = wait(request.get("reply").and_then(|reply| reply.to_queue()).unwrap().take())?;
    assert_eq!(answer, Value::map([("total", 5.into()), ("seen", Value::set([1, 2])?), ("note", Value::null())])?);
    assert_eq!(answer.to_json()?, r#"{"note":null,"seen":[1,2],"total":5}"#);
    assert!(answer.entries().unwrap().map(|(_, value)| value.kind()).eq(["null", "set", "number"]));
    Ok(())
}

#[test]
fn what_cannot_be_done_says_why() -> Result<(), Error> {
    let (kernel, other) = (Kernel::with_threads(1)?, Kernel::with_threads(1)?);
    let queue = Value::from(kernel.new_queue());
    assert!(matches!(Value::set([&queue]), Err(Error::Conversion(_))));
    assert!(matches!(Value::map([(&queue, 1)]), Err(Error::Conversion(_))));
    assert!(matches!(queue.to_json(), Err(Error::Conversion(_))));
    assert!(matches!(value!(r#"{1: 0, "1": 0}"#)?.to_json(), Err(Error::Conversion(_))));
    assert!(matches!(Value::from_json("{\n\"a\": 1,}"), Err(Error::Source(error)) if error.line() == Some(2)));
    assert!(other.queue("q").post(Value::map([(1, &queue)])?).is_err());
    assert_eq!((queue.partial_cmp(&queue), Value::set([1])?.get(&queue), queue.get(0)), (None, None, None));
    assert!(Value::from((1, 2)).items().is_none() && Value::from((1, 2)).get(0).is_none());
    Ok(())
}

#[test]
fn equal_values_act_alike_however_they_were_built() -> Result<(), Error> {
    let (half, hasher) = ("ab".repeat(100), RandomState::new());
    let mut equals = vec![(value!("{s ++ s}", s = half.as_str())?, Value::from(half.repeat(2)))];
    for length in [1, 3, 100] {
        equals.push(((0..length).rfold(Value::default(), |rest, item| (item, rest).into()), Value::list(0..length)));
    }
    for (a, b) in &equals {
        assert!(a == b && a <= b && a >= b && hasher.hash_one(a) == hasher.hash_one(b));
        assert_eq!((a.to_string(), a.text(), a.kind(), a.get(2)), (b.to_string(), b.text(), b.kind(), b.get(2)));
        assert_eq!(a.items().map(Vec::from_iter), b.items().map(Vec::from_iter));
        assert_eq!(a.decode::<String>().ok(), b.decode().ok());
        assert_eq!(a.decode::<(u8, Vec<u8>)>().ok(), b.decode().ok());
        assert_eq!(Value::set([a, b])?.items().unwrap().count(), 1);
        assert!(Pattern::exactly(a).matches(b).is_some());
    }
    Ok(())
}

#[test]
fn each_side_of_a_pair_keeps_its_condition() -> Result<(), Error> {
    let above = |least: i32| pattern!("{n: n^} where n > least", least = least);
    let pattern = Pattern::pair(above(1)?, Pattern::pair(Pattern::bind("other"), above(5)?));
    let tuple = |a: i32, b: i32| value!("{n: a} * 9 * {n: b}", a = a, b = b).unwrap();
    assert!(pattern.to_string().ends_with("where (n > least) && (n > least)"), "{pattern}");
    let kernel = Kernel::with_threads(1)?;
    for (a, b, fits) in [(1, 6, false), (6, 2, false), (2, 6, true)] {
        assert_eq!(pattern.matches(&tuple(a, b)).is_some(), fits);
        kernel.queue("q").post(tuple(a, b))?;
    }
    let (whole, parts) = wait(kernel.queue("q").take_matching(&pattern))?;
    assert_eq!(whole, tuple(2, 6));
    assert!(parts.iter().map(|(_, part)| part.to_string()).eq(["2", "9", "6"]));
    Ok(())
}

#[test]
fn each_term_of_a_joined_query_keeps_its_condition() -> Result<(), Error> {
    let kernel = Kernel::with_threads(1)?;
    for n in [1, 5, 9] {
        kernel.queue("q").post(n)?;
    }
    let both = Query::from(pattern!("high^ where high > 7")?).and(query!("mid^ where mid == 5")?);
    let parts = wait(kernel.queue("q").ask(both))?;
    assert_eq!((&parts["high"], &parts["mid"]), (&9.into(), &5.into()));
    assert_eq!(kernel.queue("q").values(), [1.into()]);
    Ok(())
}

#[test]
fn a_condition_stays_with_the_kernel_of_its_queues() -> Result<(), Error> {
    let (kernel, other) = (Kernel::with_threads(1)?, Kernel::with_threads(1)?);
    let pattern = Pattern::pair(Pattern::any(), pattern!("x^ where kind(x) == kind(q)", q = kernel.new_queue())?);
    assert!(matches!(wait(other.queue("q").take_matching(&pattern)).map_err(Error::from), Err(Error::ForeignQueue)));
    Ok(())
}

#[test]
fn a_rule_passes_each_kind_to_its_own_function() -> Result<(), Error> {
    let types = [Type::Tuple, Type::Map, Type::Set, Type::Null, Type::Text];
    let bind = |package: Package, kind| package.with_function("f", &[kind], move |_| Ok(format!("{kind:?}").into()));
    let (package, kernel) = (types.into_iter().fold(Package::parse("p", "x = f(v);")?, bind), Kernel::with_threads(1)?);
    let long = value!("{s ++ s}", s = "a".repeat(200))?;
    let inputs = [Value::list([1]), value!("{}")?, Value::set([1])?, Value::null(), long];
    for (kind, input) in types.into_iter().zip(inputs) {
        let computed = wait(kernel.compute(&package, &[("v", input)], &[]))?;
        assert_eq!(computed.values()["x"], format!("{kind:?}").into());
    }
    Ok(())
}
