//! `exit`, which is a step of its own.

use std::sync::Arc;

use quaq_calculus::narration::Step;
use quaq_calculus::source::Span;

use super::Worker;
use crate::Ending;
use crate::account::Account;
use crate::exits::Exit;
use crate::process::Context;
use crate::shared::Order;
use crate::sync::unpoisoned;

impl Worker<'_> {
    /// A process has come to the `exit` at `span`. Where steps are drawn or picked, it waits for its turn.
    #[cold]
    pub(super) fn reach_exit(&mut self, span: Span, Context { image, account }: &Context) {
        let place = || image.program().sources().place(span).to_string();
        if self.shared.order == Order::Arrival {
            return self.exit(account, place);
        }
        let exit = || Exit { account: Arc::clone(account), place: place(), age: self.next_age() };
        unpoisoned(self.shared.exits.lock()).add(account, exit);
    }

    pub(super) fn take_exit(&mut self, age: u32) -> Option<()> {
        let Exit { account, place, .. } = unpoisoned(self.shared.exits.lock()).remove(age)?;
        self.exit(&account, || place);
        Some(())
    }

    fn exit(&mut self, account: &Account, place: impl FnOnce() -> String) {
        // It is not held against the limit on steps, which is there to end a run that would go on.
        self.statistics.steps += 1;
        self.trace(|| Step::Exit { place: place() });
        self.end_account(account, Ending::Exited);
    }
}
