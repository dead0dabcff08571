//! From a tree to a program: generates its code, and then runs that to compute the constants which call functions.

use std::convert::Infallible;
use std::sync::Arc;

use crate::code::{Image, Program};
use crate::halt::{Limit, Trouble};
use crate::source::Report;
use crate::stepper::evaluate;
use crate::syntax::tree::{Module, Purpose};
use crate::syntax::{Budget, Options, parse};

impl Program {
    /// Compiles one text, and passes over its warnings.
    pub fn read(name: &str, bytes: Vec<u8>, options: Options) -> Result<Arc<Self>, Report> {
        Self::compile(parse(name.as_ref(), bytes, options)?)
    }

    /// Fails only if a constant has no value.
    pub fn compile(module: Module) -> Result<Arc<Self>, Report> {
        let program = Arc::new(Self::generate(module));
        if !program.module().computed.is_empty() {
            compute_constants(&program)?;
        }
        Ok(program)
    }
}

fn compute_constants(program: &Arc<Program>) -> Result<(), Report> {
    let (mut image, mut budget) = (Image::<Infallible>::without_queues(program.clone()), Budget::default());
    for &id in &program.module().computed {
        let constant = &program.module().functions[id.0 as usize];
        let halted = |limit| Trouble::at(constant.body.span, limit);
        let value = evaluate(program.start_of_function(id), std::iter::empty(), &image, &mut budget.meter)
            .and_then(|value| value.ok_or_else(|| halted(Limit::Size)))
            .and_then(|value| budget.keep(&value).map(|()| value).map_err(halted))
            .map_err(|trouble| Report::of(program.sources().clone(), Budget::refusal(&constant.name, &trouble)))?;
        if let (Purpose::Constant(slot), Some(image)) = (&constant.purpose, Arc::get_mut(&mut image)) {
            image.set_computed(id, slot.get_or_init(|| value).clone());
        }
    }
    Ok(())
}
