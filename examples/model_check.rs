//! Two transfers that lock their accounts in opposite orders: the deadlock is found, and its repair is proved.
//!
//! Run it with: cargo run --example model_check

use quaq::Queue;
use quaq::model::{Model, Result, World};
use quaq::verify::Verdict;

/// An account is a queue that holds its balance. Taking the balance locks it.
async fn transfer(first: (Queue, i32), second: (Queue, i32)) -> Result {
    let mut balances = Vec::new();
    for (account, change) in [&first, &second] {
        balances.push((account, account.take().await?.decode::<i32>()? + change));
    }
    Ok(balances.into_iter().try_for_each(|(account, balance)| account.post(balance))?)
}

async fn bank(world: World, lock_order: fn(&mut [(&str, i32); 2])) -> Result {
    world.queue("giro").post(100)?;
    world.queue("savings").post(100)?;
    let transfers = [("saving", [("giro", -10), ("savings", 10)]), ("spending", [("savings", -30), ("giro", 30)])];
    let tasks = transfers.map(|(name, mut changes)| {
        lock_order(&mut changes);
        let [first, second] = changes.map(|(account, change)| (world.queue(account), change));
        world.spawn(name, transfer(first, second))
    });
    for task in tasks {
        task.await;
    }
    assert_eq!(world.queue("giro").take().await?, 120.into());
    Ok(())
}

fn main() {
    let careless = Model::default().run(async |world| bank(world, |_| {}).await);
    println!("{careless}\n");
    assert_eq!(careless.verdict(), Verdict::No);

    let sorted = Model::default().run(async |world| bank(world, |changes| changes.sort_unstable()).await);
    println!("With the accounts locked in the order of their names:\n{sorted}");
    sorted.assert();
}
