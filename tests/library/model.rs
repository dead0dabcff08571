//! `quaq::model` on wrong programs and their repaired twins.

use std::cell::Cell;
use std::time::Duration;

use futures_lite::{StreamExt, future};
use quaq::model::{Model, Report, Result, World};
use quaq::verify::Verdict;
use quaq::{Pattern, Program, select};

/// The report of a body that must be caught. Its schedule has to replay to the same steps.
#[track_caller]
fn caught(body: impl AsyncFn(World) -> Result + Copy) -> String {
    let report = Model::default().run(body);
    assert_eq!(report.verdict(), Verdict::No, "{report}");
    let again = Model::default().replay(report.schedule().unwrap()).run(body);
    let story = |report: &Report| report.to_string().split_once('\n').unwrap().1.to_owned();
    assert_eq!(story(&report), story(&again));
    let is_place = |word: &str| word.contains("tests/library/model.rs:");
    let words = report.to_string();
    words
        .split(' ')
        .map(|word| if is_place(word) { word.replace(|c: char| c.is_ascii_digit(), "") } else { word.into() })
        .collect::<Vec<_>>()
        .join(" ")
}

async fn counter(world: World, holds_it_while_adding: bool) -> Result {
    let cell = world.queue("cell");
    cell.post(0)?;
    let adders = ["first", "second"].map(|name| {
        let cell = cell.clone();
        world.spawn(name, async move {
            let seen: u8 = cell.take().await?.decode()?;
            if !holds_it_while_adding {
                cell.post(seen)?;
                cell.take().await?;
            }
            Ok(cell.post(seen + 1)?)
        })
    });
    for adder in adders {
        adder.await;
    }
    assert_eq!(cell.take().await?, 2.into(), "an update was lost");
    Ok(())
}

#[test]
fn a_lost_update_is_caught_and_its_repair_passes() {
    insta::assert_snapshot!(caught(async |world| counter(world, false).await));
    quaq::model(async |world| counter(world, true).await);
}

async fn locks(world: World, second_order: [&str; 2]) -> Result {
    for (name, order) in [("left", ["a", "b"]), ("right", second_order)] {
        world.queue(if name == "left" { "a" } else { "b" }).post(())?;
        let [outer, inner] = order.map(|lock| world.queue(lock));
        world.spawn(name, async move {
            outer.take().await?;
            inner.take().await?;
            inner.post(())?;
            Ok(outer.post(())?)
        });
    }
    Ok(())
}

#[test]
fn a_lock_order_deadlock_is_caught_and_its_repair_passes() {
    insta::assert_snapshot!(caught(async |world| locks(world, ["b", "a"]).await));
    quaq::model(async |world| locks(world, ["a", "b"]).await);
}

/// A program moves a service from `old` to `next` by fusion, while a client counts on what it put at `next`.
async fn migration(world: World, client_waits_for_its_own: bool) -> Result {
    world.submit(&Program::parse(r#"queue old, next, go; spawn old["stale"]; go[_]; fuse(old, next);"#)?);
    let go = world.queue("go");
    world.spawn("operator", async move { Ok(go.offer(()).await?) });
    world.queue("next").post("fresh")?;
    let pattern = if client_waits_for_its_own { Pattern::exactly("fresh") } else { Pattern::any() };
    assert_eq!(world.queue("next").take_matching(&pattern).await?.0, "fresh".into());
    Ok(())
}

#[test]
fn a_race_with_a_fusion_is_caught_and_its_repair_passes() {
    insta::assert_snapshot!(caught(async |world| migration(world, false).await));
    quaq::model(async |world| migration(world, true).await);
}

#[test]
fn a_timeout_may_fire_although_a_partner_is_there() {
    let text = caught(async |world| {
        world.queue("q").post(1)?;
        world.queue("q").take().timeout(Duration::from_secs(3600)).await?;
        Ok(())
    });
    assert!(text.contains("times out") && text.contains("main fails: no partner came in time"), "{text}");
}

async fn one_of_two(world: World, is_atomic: bool) -> Result {
    world.submit(&Program::parse("queue a, b, got; spawn { a[_]; got[1]; } spawn { b[_]; got[2]; }")?);
    let [a, b] = ["a", "b"].map(|name| world.queue(name).offer(()));
    if is_atomic {
        select([a, b]).await?
    } else {
        future::or(a.into_future(), b.into_future()).await?
    }
    world.queue("got").take().await?;
    assert!(world.queue("got").take().timeout(Duration::ZERO).await.is_err(), "both offers were taken");
    Ok(())
}

#[test]
fn two_offers_raced_by_the_executor_can_both_be_taken() {
    assert!(caught(async |world| one_of_two(world, false).await).contains("both offers were taken"));
    quaq::model(async |world| one_of_two(world, true).await);
}

#[test]
fn a_program_is_checked_too() {
    let body = |text: &'static str| {
        async move |world: World| {
            world.submit(&Program::parse(text)?);
            Ok(world.queue("q").offer(0).await?)
        }
    };
    assert!(caught(body("queue q; q[n^]; print 1 / n;")).contains("division by zero"));
    assert!(caught(body("queue q; q[_]; q[_];")).contains("a process waits for ever at `q`"));
}

#[test]
fn a_cancellation_races_with_what_it_cancels() {
    let text = caught(async |world| {
        let handle = world.submit(&Program::parse("queue ready, q; ready[1]; q[_];")?);
        world.queue("q").post(1)?;
        world.queue("ready").take().await?;
        handle.cancel();
        world.queue("q").take().await?;
        Ok(())
    });
    assert!(text.contains("main waits at `q`"), "{text}");
}

#[test]
fn what_the_search_cannot_cover_is_never_a_yes() {
    let runs = Cell::new(0);
    let reports = [
        (
            Model::default().max_depth(20).run(async |world| {
                loop {
                    world.sleep(Duration::ZERO).await?;
                }
            }),
            "`max_depth`",
        ),
        (Model::default().max_steps(3).run(async |world| counter(world, true).await), "`max_steps`"),
        (
            Model::default().run(async |world| {
                runs.set(runs.get() + 1);
                world.queue("q").post(runs.get())?;
                world.queue("q").take().await?;
                world.queue("q").post(0)?;
                _ = world.queue("q").take().timeout(Duration::ZERO).await;
                Ok(())
            }),
            "not deterministic",
        ),
        (
            Model::default().run(async |world| Ok(world.submit(&Program::parse("loop { }")?).await?)),
            "computes for too long",
        ),
        (
            Model::default().run(async |world| {
                future::poll_once(world.queue("q").take().into_future()).await;
                Ok(())
            }),
            "within one poll",
        ),
        (
            Model::default().run(async |world| {
                world.queue("q").post(1)?;
                world.queue("q").values();
                Ok(())
            }),
            "no `await` in between",
        ),
        (Model::default().replay("p.7").run(async |_| Ok(())), "does not fit"),
    ];
    for (report, reason) in reports {
        assert!(report.verdict() == Verdict::Unknown && report.to_string().contains(reason), "{reason}: {report}");
    }
    assert_eq!(Model::default().replay("nonsense").run(async |_| Ok(())).verdict(), Verdict::BadInput);
}

#[test]
fn independent_pairs_are_run_in_one_order() {
    let body = async |world: World| {
        for _ in 0..4 {
            let (near, far) = Some(world.new_queue()).map(|queue| (queue.clone(), queue)).unwrap();
            world.spawn("giver", async move { Ok(near.offer(1).await?) });
            world.spawn("taker", async move { Ok(far.take().await?) });
        }
        Ok(())
    };
    assert_eq!([Model::default(), Model::default().without_pruning()].map(|model| model.run(body).runs()), [1, 24]);
}

async fn race_named(world: World, race: &str) -> Result {
    let [a, b] = ["a", "b"].map(|name| world.queue(name));
    let pause = || world.sleep(Duration::ZERO);
    let taker = "queue a, b, got; spawn { b[_]; a[_]; got[1]; }";
    let has_got = async || world.queue("got").take().timeout(Duration::ZERO).await.is_ok();
    match race {
        "a drop after a post" => {
            world.submit(&Program::parse(taker)?);
            let offer = a.offer(1).start();
            pause().await?;
            b.post(())?;
            drop(offer);
            assert!(!has_got().await);
        }
        "a drop in a new task" => {
            world.submit(&Program::parse(taker)?);
            b.post(())?;
            let offer = a.offer(1).start();
            world
                .spawn("dropper", async move {
                    drop(offer);
                    Ok(())
                })
                .await;
            assert!(!has_got().await);
        }
        "a drop after a look" => {
            world.submit(&Program::parse(taker)?);
            b.post(())?;
            let offer = a.offer(1).start();
            pause().await?;
            if !offer.is_ready() {
                drop(offer);
                assert!(!has_got().await);
            }
        }
        "a look after a spawn" => {
            let far = a.clone();
            world.idle().await;
            world.spawn("poster", async move { Ok(far.post(1)?) });
            assert!(a.values().is_empty());
        }
        "a look between two posts" => {
            let posts = [a.clone(), b.clone()];
            world.spawn("poster", async move { Ok(posts.iter().try_for_each(|queue| queue.post(1))?) });
            a.take().await?;
            assert!(!b.values().is_empty());
        }
        "a look at a program that lags" => {
            let handle = world.submit(&Program::parse("queue a; a[1]; print 1;")?);
            a.take().await?;
            assert_eq!(handle.take_printed(), ["1"]);
        }
        "a stream polled once" | "a stream polled once and then awaited" => {
            a.post(1)?;
            let mut stream = a.stream(Pattern::any());
            assert!(future::poll_once(stream.next()).await.is_none());
            if race == "a stream polled once" {
                pause().await?;
            }
            stream.next().await;
        }
        "a task polled once" => assert!(future::poll_once(world.spawn("quick", async { Ok(()) })).await.is_none()),
        "two streams" => {
            world.submit(&Program::parse(r#"queue a, b; b["b"]; spawn a["a"]; spawn a["a"];"#)?);
            let (mut both, mut seen) = (a.stream(Pattern::any()).or(b.stream(Pattern::any())), String::new());
            while seen.len() < 3 {
                seen.extend(both.next().await.and_then(|value| value.text()));
            }
            assert_ne!(seen, "aab");
        }
        "two tasks" => {
            let far = a.clone();
            let early = world.spawn("early", async move { Ok(far.post(()).map(|()| "early")?) });
            let late = world.spawn("late", async move { Ok(a.take().await.map(|_| "late")?) });
            assert_eq!(future::or(late, early).await, "early");
        }
        "a task and a take" => {
            let far = a.clone();
            let giver = world.spawn("giver", async move { Ok(far.offer(1).await.is_ok()) });
            assert!(future::or(giver, async { a.take().await.is_err() }).await);
        }
        _ => _ = world.submit_within(&Program::parse("print 1; assert false;")?, quaq::Limits::default().log(0)),
    }
    Ok(())
}

/// Each of these can go wrong on a real kernel, between two things that a task does in one poll.
#[test]
fn a_race_outside_the_queue_operations_is_never_a_yes() {
    let expected = [
        ("a drop after a post", Verdict::Unknown),
        ("a drop in a new task", Verdict::No),
        ("a drop after a look", Verdict::Unknown),
        ("a look after a spawn", Verdict::Unknown),
        ("a look between two posts", Verdict::Unknown),
        ("a look at a program that lags", Verdict::Unknown),
        ("a stream polled once", Verdict::Unknown),
        ("a stream polled once and then awaited", Verdict::Unknown),
        ("a task polled once", Verdict::Unknown),
        ("two streams", Verdict::No),
        ("two tasks", Verdict::No),
        ("a task and a take", Verdict::No),
        ("a program that ends at a limit", Verdict::Unknown),
    ];
    let verdict = |race| Model::default().run(async |world| race_named(world, race).await).verdict();
    assert_eq!(expected.map(|(race, _)| (race, verdict(race))), expected);
}

#[test]
fn futures_that_are_joined_or_raced_rightly_pass() {
    quaq::model(async |world| {
        let [a, b] = ["a", "b"].map(|name| world.queue(name));
        let mut handle = world.submit(&Program::parse("queue a, b; parallel { { a[1]; a[2]; } b[4]; }")?);
        let mut both = a.stream(Pattern::any()).or(b.stream(Pattern::any()));
        let summer = world.spawn("summer", async move {
            let mut sum = 0;
            while sum < 7 {
                sum += both.next().await.ok_or("the stream has ended")?.decode::<u8>()?;
            }
            Ok(sum)
        });
        let (sum, ended) = future::zip(summer, &mut handle).await;
        assert_eq!(sum, 7);
        Ok(ended?)
    });
    quaq::model(async |world| {
        let queue = world.new_queue();
        let twice = async { Ok::<_, quaq::Refused>([queue.take().await?, queue.take().await?]) };
        let offers = future::zip(queue.offer(1).into_future(), queue.offer(1).into_future());
        assert_eq!(future::zip(twice, offers).await.0?, [1.into(), 1.into()]);
        queue.post(2)?;
        if future::or(async { queue.take().await.is_err() }, async { world.sleep(Duration::ZERO).await.is_ok() }).await
        {
            assert_eq!(queue.take().await?, 2.into());
        }
        world.idle().await;
        assert!(queue.values().is_empty());
        Ok(())
    });
}

#[test]
fn blocking_in_a_model_is_reported_and_does_not_hang() {
    assert!(caught(async |world| Ok(quaq::wait(world.sleep(Duration::ZERO))?)).contains("use `.await`"));
    assert!(
        caught(async |world| {
            quaq::wait(world.idle());
            Ok(())
        })
        .contains("use `.await`")
    );
}

#[test]
fn an_exit_hides_no_step_that_can_come_before_it() {
    let faulty = Program::parse("new (a) { spawn a[1]; spawn { a[_]; assert false; } exit; }").unwrap();
    assert!(caught(async |world| Ok(world.submit(&faulty).await?)).contains("assertion failed"));
    let (asking, answered) = (Program::parse("queue a; spawn { a[_]; } exit;").unwrap(), Cell::new([false; 2]));
    quaq::model(async |world| {
        world.queue("a").post(1)?;
        world.submit(&asking).await?;
        world.idle().await;
        let mut seen = answered.get();
        seen[world.queue("a").values().len()] = true;
        answered.set(seen);
        Ok(())
    });
    assert_eq!(answered.get(), [true; 2]);
}
