//! The order of data, and JSON, on seeded random values.

use quaq_calculus::json;
use quaq_calculus::meter::Meter;
use quaq_calculus::value::{Prefixes, Value};

use crate::generate::Generator;
use crate::{Port, pose, print};

#[test]
fn the_order_is_total_and_equal_data_is_what_prints_alike() {
    for seed in 0..30 {
        let mut generator = Generator::new(seed);
        let queries: Vec<_> = (0..60).map(|_| pose(&generator.data(2))).collect();
        let mut sorted: Vec<_> =
            queries.iter().map(|own| (own.value().unwrap(), print(own, Prefixes::Fixed))).collect();
        sorted.sort_by(|(a, _), (b, _)| a.order(b));
        for (at, (a, first)) in sorted.iter().enumerate() {
            for (b, second) in &sorted[at..] {
                assert!(a.order(b).is_le() && a.order(b) == b.order(a).reverse(), "seed {seed}: {first}, {second}");
                assert_eq!(a.same_data(b), first == second, "seed {seed}: {first}, {second}");
            }
        }
    }
}

#[test]
fn written_json_is_json_and_reads_back_as_a_value_that_writes_alike() {
    let write = |value: &Value<Port>| json::write(value, &mut Meter::default());
    let mut written = 0;
    for seed in 0..1000 {
        // Only keys that come out alike keep data from being written.
        let Ok(text) = write(pose(&Generator::new(seed).data(3)).value().unwrap()) else { continue };
        let again = write(&json::read(&text).unwrap()).unwrap();
        let [first, second] = [&text, &again].map(|text| serde_json::from_str::<serde_json::Value>(text).unwrap());
        assert_eq!(first, second, "seed {seed}");
        written += 1;
    }
    assert!(written > 900, "only {written} values were written");
}
