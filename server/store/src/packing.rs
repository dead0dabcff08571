//! A value on its way between nodes: its tokens and parts, as a store of its own would hold them.

use std::sync::Arc;
use std::task::Waker;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::code::Image;
use quaq_calculus::syntax::Edition;
use quaq_kernel::journal::{Journal, Serial, Serials};
use quaq_kernel::{Console, Host, Port, Silence, Space, Value};
use serde_json::value::RawValue;

use crate::database::Row;
use crate::ledger::Thing;
use crate::load::Origin;
use crate::record::Packed;
use crate::{Contents, Ledger, Loaded, Loader};

/// How many compiled programs are kept for the process values that may follow.
const KEPT_PROGRAMS: usize = 64;

const LEAST_BYTES_PER_PAIR: usize = r#""top","cons","#.len();

fn empty_ledger() -> Ledger {
    Ledger::new(Journal::new(Serials::after(Serial(0)), Waker::noop().clone()))
}

#[derive(Default)]
pub struct Packer {
    /// Most values have no parts, and leave it empty for the next.
    unused: Option<Ledger>,
}

pub struct Packet {
    pub text: Box<RawValue>,
    /// Only a release that has this edition can unpack it.
    pub edition: Edition,
}

impl Packer {
    /// `name` gives what other nodes call a private queue.
    ///
    /// Lists are written as pairs, which every release reads, unless the packet would then need more than `room` bytes.
    pub fn pack<E: From<serde_json::Error>>(
        &mut self,
        value: &Value,
        room: usize,
        mut name: impl FnMut(&Port) -> Result<ArcStr, E>,
    ) -> Result<Packet, E> {
        let packet = self.pack_with(value, room / LEAST_BYTES_PER_PAIR, &mut name)?;
        if packet.text.get().len() <= room { Ok(packet) } else { self.pack_with(value, 0, name) }
    }

    fn pack_with<E: From<serde_json::Error>>(
        &mut self,
        value: &Value,
        pairs: usize,
        mut name: impl FnMut(&Port) -> Result<ArcStr, E>,
    ) -> Result<Packet, E> {
        let mut ledger = self.unused.take().unwrap_or_else(empty_ledger);
        (ledger.private, ledger.pairs_left, ledger.edition) = (Some(Vec::new()), pairs, Edition::First);
        let (value, edition) = (ledger.value(value), ledger.edition);
        let queues = ledger.private.iter().flatten().map(|(id, port)| Ok((*id, name(port)?)));
        let queues = queues.collect::<Result<_, E>>()?;
        let rows = std::mem::take(&mut ledger.changes).into_values().flatten();
        let parts = rows.map(|row| Ok((row.id, RawValue::from_string(row.body)?))).collect::<Result<_, E>>()?;
        self.unused = ledger.parts.is_empty().then_some(ledger);
        Ok(Packet { text: serde_json::value::to_raw_value(&Packed { value, parts, queues })?, edition })
    }
}

#[derive(Default)]
pub struct Unpacker {
    unused: Option<Ledger>,
    /// By their records. Without it, each process value would be compiled anew, and stored with a copy of its program.
    programs: HashMap<String, Arc<Image<Port>>>,
}

impl Unpacker {
    /// `queue` gives the queue that another node's name stands for.
    pub fn unpack(
        &mut self,
        packed: &RawValue,
        (host, space): (&Host, &Arc<Space>),
        mut queue: impl FnMut(&str) -> Port,
    ) -> Loaded<Value> {
        let Packed { value, parts, queues } = serde_json::from_str(packed.get()).map_err(|error| error.to_string())?;
        let mut ledger = self.unused.take().unwrap_or_else(empty_ledger);
        let rows = parts.iter().map(|(id, body)| Row { id: *id, checksum: 0, body: body.get().into() }).collect();
        let mut console = |_| Arc::new(Silence) as Arc<dyn Console>;
        let mut loader = Loader::new(host, space, &mut ledger, &mut console, Contents::of(rows));
        loader.origin = Origin::Broker;
        queues.iter().for_each(|(id, name)| loader.keep(*id, Thing::Queue(queue(name))));
        for (id, body) in &parts {
            self.programs.get(body.get()).inspect(|&image| loader.keep(*id, Thing::Image(image.clone())));
        }
        let value = loader.value(value)?;
        for (id, body) in parts.iter().filter(|(id, _)| ledger.stands_alone(*id)) {
            if let Some(Thing::Image(image)) = ledger.parts.get(id).map(|part| &part.thing) {
                if self.programs.len() >= KEPT_PROGRAMS {
                    self.programs.clear();
                }
                self.programs.insert(body.get().into(), image.clone());
            }
        }
        self.unused = ledger.parts.is_empty().then_some(ledger);
        Ok(value)
    }
}
