//! States under seeded random entries, which come late, twice and out of order.

use arcstr::ArcStr;
use fastrand::Rng;
use quaq_cluster::{Draft, Format, Item, LogEntry, ReplicatedState, Sender, Unreadable};
use serde_json::value::to_raw_value;

const NODES: [&str; 3] = ["a", "b", "c"];
const QUEUES: [&str; 4] = ["x", "y", "z", "q-000102030405060708090a0b0c0d0e0f@a"];

/// An entry, and the values in it.
struct Written(Vec<u8>, Vec<u64>);

fn write(random: &mut Rng, state: &ReplicatedState, (node, number): (&str, usize), next_value: &mut u64) -> Written {
    let [queue, other] = [(); 2].map(|()| ArcStr::from(QUEUES[random.usize(..QUEUES.len())]));
    let mut put = Vec::new();
    let mut values = |count| {
        put.extend(*next_value..*next_value + count);
        *next_value += count;
        put.iter().map(|value| to_raw_value(value).unwrap()).collect()
    };
    let item = match random.u8(..30) {
        0 => Item::Fuse([queue, other]),
        1 => Item::Close(queue),
        2..12 => Item::Put { queue, values: values(random.u64(..4)) },
        12..15 => Item::Return { queue, values: values(random.u64(..4)) },
        _ => Item::Claim { ids: state.values(&other).keys().copied().take(random.usize(..4)).collect(), queue },
    };
    let from = Sender { node: node.into(), life: "life".into(), first: 1, replaces: None, received: 0 };
    Written(
        serde_json::to_vec(&LogEntry::new(Format::FIRST, from, number as u64, &to_raw_value(&[item]).unwrap()))
            .unwrap(),
        put,
    )
}

fn all_values(state: &ReplicatedState) -> Vec<u64> {
    let delivered = NODES.iter().filter_map(|node| state.member(node)).flat_map(|member| &member.deliveries);
    let all = state.roots().flat_map(|root| state.values(root).values()).chain(delivered.map(|own| &own.value));
    let mut values: Vec<_> = all.map(|value| value.get().parse().unwrap()).collect();
    values.sort_unstable();
    values
}

#[test]
fn each_value_is_in_one_place_and_a_summary_is_as_good_as_its_entries() {
    for seed in 0..100 {
        let (mut random, mut states, mut next_value) =
            (Rng::with_seed(seed), [(); 2].map(|()| ReplicatedState::default()), 0);
        let (mut written, mut counted, mut expected) = ([(); 3].map(|()| Vec::new()), [0; 3], Vec::<u64>::new());
        for _ in 0..300 {
            let node = random.usize(..NODES.len());
            let entries = &mut written[node];
            if entries.len() < counted[node] + 3 {
                entries.push(write(&mut random, &states[0], (NODES[node], entries.len() + 1), &mut next_value));
            }
            let at = random.usize(counted[node].saturating_sub(1)..entries.len());
            let Written(bytes, values) = &entries[at];
            states.iter_mut().for_each(|state| state.apply(&LogEntry::read(bytes).unwrap(), &mut Vec::new()).unwrap());
            if at == counted[node] {
                counted[node] += 1;
                expected.extend(values);
            }
            if random.u8(..20) == 0 {
                states[1] = ReplicatedState::read(&serde_json::to_vec(&states[1]).unwrap()).unwrap();
            }
        }
        expected.sort_unstable();
        assert!(expected.len() > 10 && all_values(&states[0]) == expected, "seed {seed}");
        let [read, resumed] = states.each_ref().map(|state| serde_json::to_value(state).unwrap());
        assert_eq!(read, resumed, "seed {seed}");
    }
}

#[test]
fn a_summary_has_the_latest_format_of_its_entries() {
    let (mut state, mut draft) = (ReplicatedState::default(), Draft::default());
    for (format, value) in [(Format::FIRST, 1), (Format::SECOND, 2), (Format::FIRST, 3)] {
        let put = Item::Put { queue: "q".into(), values: vec![to_raw_value(&value).unwrap()] };
        draft.add_in(format, put, 50).unwrap();
    }
    let from = Sender { node: "a".into(), life: "life".into(), first: 1, replaces: None, received: 0 };
    let mut formats = Vec::new();
    for ((format, items), number) in draft.seal().unwrap().into_iter().zip(1..) {
        state.apply(&LogEntry::new(format, from.clone(), number, &items), &mut Vec::new()).unwrap();
        formats.push((format.0, serde_json::to_value(&state).unwrap()["format"].as_u64().unwrap()));
    }
    assert_eq!(formats, [(1, 1), (2, 2), (1, 2)]);
}

#[test]
fn summaries_of_each_format_are_read_and_a_newer_one_is_not() {
    let summary = |format| {
        let members = r#"{"a":{"life":"l","letters":1,"digest":0,"received":0,"deliveries":[]}}"#;
        let shelves = r#"{"q":{"names":[],"values":{"0":7}}}"#;
        format!(
            r#"{{"format":{format},"members":{members},"shelves":{shelves},"roots":{{}},"front":0,"back":1,"bytes":25}}"#
        )
    };
    for format in [1, 2] {
        let state = ReplicatedState::read(summary(format).as_bytes()).unwrap();
        assert_eq!((all_values(&state), serde_json::to_string(&state).unwrap()), (vec![7], summary(format)));
    }
    assert!(matches!(ReplicatedState::read(summary(3).as_bytes()), Err(Unreadable::Newer(3))));
}
