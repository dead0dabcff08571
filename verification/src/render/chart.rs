//! A counterexample as a sequence chart.

use quaq_lts::{Chart, Row};

use super::check::headline;
use crate::{Counterexample, Finale};

pub fn chart(Counterexample { violation, steps, cycle, finale }: &Counterexample) -> Chart {
    let (mut lanes, mut rows) = (Vec::<String>::new(), Vec::new());
    for (at, step) in steps.iter().enumerate() {
        if at == steps.len() - cycle {
            rows.push(Row { lanes: Vec::new(), text: "and then for ever".into() });
        }
        let mut lane = |name: &String| {
            lanes.iter().position(|known| known == name).unwrap_or_else(|| {
                lanes.push(name.clone());
                lanes.len() - 1
            })
        };
        rows.push(Row { lanes: step.lanes.iter().map(&mut lane).collect(), text: step.caption.clone() });
    }
    let ending = match finale {
        Finale::Deadlock(stuck) => format!(
            "deadlock: {}",
            stuck.iter().map(|(_, stuck)| stuck.diagnostic().title).collect::<Vec<_>>().join("; ")
        ),
        Finale::Fault(remark) => format!("fault: {}", remark.diagnostic.title),
        _ => headline(violation),
    };
    Chart { lanes, rows, ending }
}
