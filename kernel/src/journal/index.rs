//! Counts of what waits, by queue and by place in the source, so that a view of them need not walk the queues.
//!
//! The queues cannot count for themselves, since they drop a withdrawn query only when they come across it. The index
//! follows the journal instead. It changes at each cut, while the kernel is paused, at the cost of what has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard};

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};
use quaq_calculus::code::{CaseId, Role};
use quaq_calculus::narration::{Choosing, Stuck, Want};
use quaq_calculus::query::Query;
use quaq_calculus::source::{Sources, Span};
use smallvec::SmallVec;

use super::changes::{Changes, Noted};
use crate::describe::{Depth, brief};
use crate::state::wait::{Parties, Party, Placed, Serial, Wait};
use crate::state::{Account, Context, Phase, Port, Replica, Stranded};
use crate::sync::unpoisoned;

#[derive(Default)]
pub(crate) struct Index {
    waits: HashMap<Serial, Counted>,
    /// Each root at which anything waits has its depth under its address.
    depths: HashMap<usize, (Port, Depth)>,
    /// The public roots at which anything waits are also kept by name, for views in that order.
    public: BTreeMap<ArcStr, Port>,
    /// These public queues have been fused into others.
    fused: Vec<Port>,
    /// The waits of each account lie under its address.
    accounts: HashMap<usize, AccountWaits>,
    /// The offers of these waits are values only once a copy has been used, so they lie under the address of that copy.
    replicated: HashMap<usize, HashSet<Serial>>,
}

/// The index remembers how it has counted a wait, so that it can take the same counts off again.
struct Counted {
    queries: SmallVec<[(Port, Class); 1]>,
    owner: Owner,
}

#[derive(Clone, Copy)]
enum Class {
    Value,
    Other,
}

enum Owner {
    Nobody,
    /// A query with no process behind it needs only the address of its account.
    Account(usize),
    /// Views show this wait. The copy is the one under which it lies among the replicated waits.
    Shown(Arc<Mutex<Wait>>, Option<Arc<Replica>>),
}

/// A place is the address of the sources, and a span in them.
type Place = (usize, Span);

struct AccountWaits {
    account: Arc<Account>,
    /// These waits end with the account.
    until_end: HashSet<Serial>,
    /// Only cancelling withdraws the values that the account has sent.
    sent: HashSet<Serial>,
    /// Each process of the account stands here as its wait and its index among the parties of that.
    places: HashMap<Place, BTreeSet<(Serial, usize)>>,
}

fn lock(wait: &Mutex<Wait>) -> MutexGuard<'_, Wait> {
    unpoisoned(wait.lock())
}

fn address<T>(shared: &Arc<T>) -> usize {
    Arc::as_ptr(shared).addr()
}

impl Index {
    pub fn apply(&mut self, changes: &Changes) {
        self.fused.extend(changes.fused.iter().cloned());
        changes.touched.iter().for_each(|&address| self.follow_fusion(address));
        for (&serial, noted) in &changes.waits {
            // A fusion may have moved a case of a choice that has been counted.
            self.remove(serial);
            match noted {
                Noted::Sole(wait) => self.add(serial, wait, None),
                Noted::Choice(wait) => self.add(serial, &lock(wait), Some(wait)),
                Noted::Gone => {}
            }
        }
        for &address in &changes.touched {
            self.follow_copy(address);
            self.follow_account(address);
        }
    }

    pub fn note_restored_fusion(&mut self, forwarder: &Port) {
        self.fused.extend(forwarder.is_public().then(|| forwarder.clone()));
        self.follow_fusion(forwarder.address());
    }

    /// Counts a new wait. `shared` is the same wait, if it lies behind a lock already.
    pub fn add(&mut self, serial: Serial, wait: &Wait, shared: Option<&Arc<Mutex<Wait>>>) {
        let sole = if let Parties::One(party) = &wait.parties { Some(party) } else { None };
        let is_sent = matches!(sole, Some(Party::Deposit(_) | Party::Sender(_)))
            && wait.queries.iter().all(|placed| matches!(placed.query, Query::Give(_)));
        let account = sole.and_then(Party::account);
        if let Some(account) = account {
            match (account.phase(), is_sent) {
                (Phase::Cancelled, _) | (Phase::Ended, false) => return,
                (_, true) => self.waits_of(account).sent.insert(serial),
                (Phase::Active, false) => self.waits_of(account).until_end.insert(serial),
            };
        }
        let copy = match sole {
            Some(Party::Process(process)) => process.copy.clone().filter(|copy| !copy.is_used()),
            _ => None,
        };
        let class = |placed: &Placed| match (placed.query.value(), &copy) {
            (Some(_), None) => Class::Value,
            _ => Class::Other,
        };
        let queries: SmallVec<_> = wait.queries.iter().map(|placed| (placed.port.clone(), class(placed))).collect();
        queries.iter().for_each(|(port, class)| self.change_depth(port, |depth| *depth.of(*class) += 1));
        let mut owner = account.map_or(Owner::Nobody, |account| Owner::Account(address(account)));
        let copy = copy.filter(|_| wait.queries.iter().any(|placed| placed.query.value().is_some()));
        if let Some(copy) = &copy {
            self.replicated.entry(address(copy)).or_default().insert(serial);
        }
        let mut is_shown = copy.is_some();
        for (index, account, place) in places(wait) {
            self.waits_of(account).places.entry(place).or_default().insert((serial, index));
            is_shown = true;
        }
        if is_shown {
            owner = Owner::Shown(shared.cloned().unwrap_or_else(|| Arc::new(Mutex::new(wait.clone()))), copy);
        }
        self.waits.insert(serial, Counted { queries, owner });
    }

    fn remove(&mut self, serial: Serial) {
        let Some(Counted { queries, owner }) = self.waits.remove(&serial) else { return };
        queries.iter().for_each(|(port, class)| self.change_depth(port, |depth| *depth.of(*class) -= 1));
        match owner {
            Owner::Nobody => {}
            Owner::Account(account) => self.forget(account, serial, None),
            Owner::Shown(wait, copy) => {
                if let Some(copy) = copy.as_ref().map(address)
                    && self.replicated.get_mut(&copy).is_some_and(|waits| waits.remove(&serial) && waits.is_empty())
                {
                    self.replicated.remove(&copy);
                }
                let wait = lock(&wait);
                for (index, account, place) in places(&wait) {
                    self.forget(address(account), serial, Some((place, index)));
                }
                let accounts = wait.parties.each(None).filter_map(|(party, _)| party.account());
                accounts.for_each(|account| self.forget(address(account), serial, None));
            }
        }
    }

    fn waits_of(&mut self, account: &Arc<Account>) -> &mut AccountWaits {
        self.accounts.entry(address(account)).or_insert_with(|| AccountWaits {
            account: account.clone(),
            until_end: HashSet::default(),
            sent: HashSet::default(),
            places: HashMap::default(),
        })
    }

    fn forget(&mut self, account: usize, serial: Serial, at: Option<(Place, usize)>) {
        let Some(AccountWaits { until_end, sent, places, .. }) = self.accounts.get_mut(&account) else { return };
        until_end.remove(&serial);
        sent.remove(&serial);
        if let Some((place, index)) = at
            && places.get_mut(&place).is_some_and(|waits| waits.remove(&(serial, index)) && waits.is_empty())
        {
            places.remove(&place);
        }
        if until_end.is_empty() && sent.is_empty() && places.is_empty() {
            self.accounts.remove(&account);
        }
    }

    fn change_depth(&mut self, port: &Port, change: impl FnOnce(&mut Depth)) {
        let root = port.root();
        let (_, depth) = self.depths.entry(root.address()).or_insert_with(|| {
            self.public.extend(root.public_name().map(|name| (name.clone(), root.clone())));
            (root.clone(), Depth::default())
        });
        change(depth);
        if depth.total() == 0 {
            self.forget_root(&root);
        }
    }

    fn forget_root(&mut self, root: &Port) {
        self.depths.remove(&root.address());
        if let Some(name) = root.public_name() {
            self.public.remove(name);
        }
    }

    /// If this is the address of a root that has been fused into another, moves its counts there.
    fn follow_fusion(&mut self, address: usize) {
        let Some((port, moved)) = self.depths.get(&address).filter(|(port, _)| port.forward().is_some()).cloned()
        else {
            return;
        };
        self.forget_root(&port);
        self.change_depth(&port, |depth| {
            (depth.values, depth.others) = (depth.values + moved.values, depth.others + moved.others);
        });
    }

    /// If this is the address of a copy that has been used, counts its offers as values.
    fn follow_copy(&mut self, address: usize) {
        for serial in self.replicated.get(&address).cloned().unwrap_or_default() {
            if let Some(Counted { owner: Owner::Shown(shared, _), .. }) = self.waits.get(&serial) {
                let shared = shared.clone();
                self.remove(serial);
                self.add(serial, &lock(&shared), Some(&shared));
            }
        }
    }

    /// If this is the address of an account that has ended, takes off what that has withdrawn.
    fn follow_account(&mut self, address: usize) {
        let Some(AccountWaits { account, until_end, sent, .. }) = self.accounts.get(&address) else { return };
        let withdrawn: Vec<_> = match account.phase() {
            Phase::Active => return,
            Phase::Ended => until_end.iter().copied().collect(),
            Phase::Cancelled => until_end.iter().chain(sent).copied().collect(),
        };
        withdrawn.into_iter().for_each(|serial| self.remove(serial));
    }

    pub fn depth(&self, port: &Port) -> Depth {
        self.depths.get(&port.root().address()).map_or_else(Depth::default, |&(_, depth)| depth)
    }

    /// Gives the public roots at which anything waits, in the order of their names.
    pub fn public(&self) -> impl Iterator<Item = &Port> {
        self.public.values()
    }

    pub fn fused(&self) -> &[Port] {
        &self.fused
    }

    /// Tells where the processes of an account wait, in the order of the source.
    pub fn places_of(&self, account: &Arc<Account>) -> Vec<(Arc<Sources>, Stuck)> {
        let groups = self.accounts.get(&address(account)).into_iter().flat_map(|own| own.places.values());
        let mut groups: Vec<_> = groups.filter_map(|group| self.describe(*group.first()?, group.len())).collect();
        let mut stranded = HashMap::<Place, (Arc<Sources>, Stuck)>::default();
        for Stranded { image, span } in account.stranded() {
            let sources = image.program().sources();
            let new = || {
                (
                    Arc::new(sources.clone()),
                    Stuck { span, count: 0, wants: Vec::new(), choosing: Choosing::at(image.program(), span) },
                )
            };
            stranded.entry((std::ptr::from_ref(sources).addr(), span)).or_insert_with(new).1.count += 1;
        }
        groups.extend(stranded.into_values());
        groups.sort_by(|(x, a), (y, b)| (x.name(a.span.file), a.span).cmp(&(y.name(b.span.file), b.span)));
        groups.iter_mut().skip(Stuck::PLACES_SHOWN).for_each(|(_, stuck)| stuck.wants.clear());
        groups
    }

    /// Describes a place at which `count` processes wait, by the example of one.
    fn describe(&self, (serial, index): (Serial, usize), count: usize) -> Option<(Arc<Sources>, Stuck)> {
        let Owner::Shown(wait, _) = &self.waits.get(&serial)?.owner else { return None };
        let wait = lock(wait);
        let mut queries: Vec<_> = wait.queries.iter().collect();
        queries.sort_by_key(|placed| placed.case);
        let wants = queries.into_iter().filter_map(|placed| want(&wait.parties, index, placed)).collect();
        let (sources, span) = location(wait.parties.each(None).nth(index)?.0)?;
        Some((Arc::new(sources.clone()), Stuck { span, count, wants, choosing: Choosing::No }))
    }
}

impl Depth {
    fn of(&mut self, class: Class) -> &mut usize {
        match class {
            Class::Value => &mut self.values,
            Class::Other => &mut self.others,
        }
    }
}

fn location(party: &Party) -> Option<(&Sources, Span)> {
    match party {
        Party::Process(process) => {
            Some((process.context.image.program().sources(), process.frame.span(&process.context.image)))
        }
        Party::Guest(_, site) => site.as_ref().map(|site| (&*site.sources, site.span)),
        Party::Nobody | Party::Sender(_) | Party::Deposit(_) | Party::Caller { .. } => None,
    }
}

/// Gives the parties that a view shows, each with its index, its account and its place.
fn places(wait: &Wait) -> impl Iterator<Item = (usize, &Arc<Account>, Place)> {
    let parties = wait.queries.first().into_iter().flat_map(|placed| wait.parties.each(placed.case));
    parties.enumerate().filter_map(|(index, (party, case))| {
        // A join only waits because a branch does, and that is shown.
        if let Party::Process(process) = party
            && process.context.image.program().case(case?).role == Role::Join
        {
            return None;
        }
        let (sources, span) = location(party)?;
        Some((index, party.account()?, (std::ptr::from_ref(sources).addr(), span)))
    })
}

/// Tells what the party with this index wants of one of its queues.
fn want(parties: &Parties, index: usize, placed: &Placed) -> Option<Want> {
    let port = match parties.each(placed.case).nth(index)? {
        (Party::Process(process), case) => {
            let image = &process.context.image;
            process.frame.port(image.program().case(case?).queue, image).unwrap_or(&placed.port)
        }
        // A guest's other cases are its own machinery.
        (_, case) => (case?.index() == 0).then_some(&placed.port)?,
    };
    let binders: Vec<_> = parties.each(placed.case).flat_map(|(party, case)| binders(party, case)).collect();
    // An offer at a shared queue waits elsewhere, in another form.
    let is_as_written = !matches!(placed.query, Query::Failed) && port.root().is_same(&placed.port.root());
    let query = is_as_written.then(|| brief(&placed.query, &binders));
    Some(Want { queue: port.name(), query, others: Vec::new(), more_others: 0, slip: None })
}

fn binders(party: &Party, case: Option<CaseId>) -> Vec<ArcStr> {
    let of_case = |context: &Context| case.map(|case| context.image.program().case(case).binders.to_vec());
    match party {
        Party::Process(process) => of_case(&process.context).unwrap_or_default(),
        Party::Deposit(context) => of_case(context).unwrap_or_default(),
        Party::Guest(_, site) => site.iter().flat_map(|site| site.binders.iter().cloned()).collect(),
        Party::Caller { names, wholes, .. } => {
            names.iter().cloned().chain(std::iter::repeat_n(arcstr::literal!("value"), *wholes)).collect()
        }
        Party::Nobody | Party::Sender(_) => Vec::new(),
    }
}
