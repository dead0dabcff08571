//! Making sets and maps, whose keys are data and stay in order.

use smallvec::SmallVec;

use super::{Collection, Tree, Value};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;

impl<P> Value<P> {
    /// Refuses what cannot be a key, and pays for comparing it.
    #[inline]
    pub fn require_key(&self, meter: &mut Meter) -> Evaluated<()> {
        let measure = self.measure();
        if !measure.is_data() {
            return Err(Fault::NotData(DataUse::Key).into());
        }
        Ok(meter.walk(measure.weight())?)
    }

    /// The set of these items, which must be data.
    pub fn set(mut items: Vec<Self>) -> Self {
        items.sort_by(Self::order);
        items.dedup_by(|later, earlier| later.order(earlier).is_eq());
        Self::Set(Tree::of_ordered(Collection::Set, &mut items))
    }

    /// The map with these keys, which must be data, and values. Of equal keys the last wins.
    pub fn map(entries: &mut [[Self; 2]]) -> Self {
        entries.sort_by(|[a, _], [b, _]| a.order(b));
        let same_key = |[a, _]: &[Self; 2], [b, _]: &[Self; 2]| a.order(b).is_eq();
        let last_of_each = entries.chunk_by_mut(same_key).filter_map(<[_]>::last_mut);
        let mut slots: SmallVec<[_; 16]> = last_of_each.flatten().map(std::mem::take).collect();
        Self::Map(Tree::of_ordered(Collection::Map, &mut slots))
    }
}
