//! What a node reads from its broker.

use std::num::NonZeroUsize;
use std::sync::{Arc, LazyLock};

use quaq_calculus::value::{Prefixes, Printer};
use quaq_cluster::{LogEntry, Packet, ReplicatedState};
use quaq_kernel::{Kernel, Value};
use quaq_store::{Packer, Unpacker};

use crate::LONGEST_ROUND_TRIP;

/// Small, so that lists are sent on both as pairs and as trees.
const ROOM: usize = 1024;

static KERNEL: LazyLock<Kernel> = LazyLock::new(|| Kernel::start(NonZeroUsize::MIN).unwrap());

/// An entry on each line. Their replicated state can be summed up and read back, and each value on it can be sent on.
pub fn letters(bytes: &[u8]) -> Option<()> {
    let mut state = ReplicatedState::default();
    for line in bytes.trim_ascii().split(|&byte| byte == b'\n') {
        state.apply(&LogEntry::read(line).ok()?, &mut Vec::new()).ok()?;
    }
    let summed_up = ReplicatedState::read(&serde_json::to_vec(&state).unwrap()).unwrap();
    assert_eq!(summed_up.bytes(), state.bytes());
    state.roots().flat_map(|root| summed_up.values(root).values()).try_for_each(sends_on)
}

fn sends_on(packet: &Packet) -> Option<()> {
    let (host, space) = (KERNEL.host(), Arc::default());
    let unpack = |packet: &Packet| Unpacker::default().unpack(packet, (host, &space), |_| host.new_queue().0);
    let value = unpack(packet).ok()?;
    let packed = Packer::default().pack::<serde_json::Error>(&value, ROOM, |_| Ok("q-0@a".into())).unwrap();
    let back = unpack(&packed.text).unwrap();
    if value.measure().weight() <= LONGEST_ROUND_TRIP {
        assert_eq!(printed(&back), printed(&value));
    }
    Some(())
}

fn printed(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &|_, _| {}).value(value);
    text
}
