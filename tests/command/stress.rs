//! Real threads race through selects, timeouts, fusions and collections, and every value is counted.

const RACE: &str = r#"
const PRODUCERS = 24;
const EACH = 4000;

schedule Offer(a, b, v, end) {
  if v < end {
    select {
      case a["v" * v]: call Offer(a, b, v + 1, end);
      case b["v" * v]: for i in 0..v % 200 { } call Offer(a, b, v + 1, end);
      after 0: call Offer(b, a, v, end);
    }
  }
}

schedule Take(a, b) {
  loop {
    select {
      case a[~("v" * v^)]: print v;
      case b[~("v" * v^)]: new (r, s) { spawn loop { r[v]; } fuse(r, s); s[w^]; print w; }
    }
  }
}

schedule Ring(p, first, a) {
  if p < PRODUCERS {
    new (b) {
      spawn call Take(a, b);
      spawn select { after p * 3: fuse(b, first); }
      parallel {
        call Offer(a, b, p * EACH, (p + 1) * EACH);
        call Ring(p + 1, first, b);
      }
    }
  }
}

new (first) { call Ring(0, first, first); }
"#;

#[test]
fn every_value_arrives_exactly_once() {
    for threads in [2, 3, 8] {
        let said = crate::common::run(RACE, &format!("--threads {threads} --stats"));
        let mut values: Vec<u32> = said.stdout.lines().map(|line| line.parse().unwrap()).collect();
        values.sort_unstable();
        assert!(said.exit == 0 && values.into_iter().eq(0..24 * 4000), "{threads} threads: {}", said.stderr);
        assert!(!said.stderr.contains("steals       0\n"), "the workers never raced");
    }
}
