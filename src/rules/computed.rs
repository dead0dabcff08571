//! Asking a package for values.

use quaq_rules::{Question, Rules};

use super::Package;
use crate::{Bindings, Error, Handle, Space, Value};

/// What a package has come to.
///
/// ```
/// let package = quaq::rules::Package::parse("p", "a = 1; b = a + missing;")?;
/// let computed = quaq::wait(quaq::Kernel::start()?.compute(&package, &[], &["a", "b"]))?;
/// assert_eq!((&computed.values()["a"], computed.needs()), (&1.into(), Some("missing")));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Computed {
    values: Bindings,
    used: Vec<String>,
    needs: Option<String>,
}

impl Space {
    /// Evaluates the wanted variables, or every output if there is none, as far as the inputs allow. Dropping the future
    /// leaves that running.
    ///
    /// ```
    /// let package = quaq::rules::Package::parse("p", "area = width * height;")?;
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&package, &[("width", 3.into()), ("height", 4.into())], &[]))?;
    /// assert_eq!(computed.values()["area"], 12.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub async fn compute(
        &self,
        package: &Package,
        inputs: &[(&str, Value)],
        wanted: &[&str],
    ) -> Result<Computed, Error> {
        inputs.iter().try_for_each(|(_, value)| value.anchor.require(&self.link))?;
        let inputs = inputs.iter().map(|(name, value)| ((*name).into(), value.raw.clone())).collect();
        let (rules, setting) = (Rules { inputs, ..package.rules.clone() }, self.setting(package.limits));
        let question =
            Question { wanted: wanted.iter().map(|&name| name.into()).collect(), explains: false, prompt: None };
        let (handle, answer) =
            Handle::with(&self.link, |log| rules.compute(&setting.host, &setting.space, setting.limits, log, question));
        handle.await?;
        let answer = answer.get().ok_or(Error::Stopped)?;
        let named = answer.values.iter().map(|(name, raw)| (name.into(), Value::held(raw.clone(), &self.link)));
        let (names, values): (Vec<_>, _) = named.unzip();
        Ok(Computed {
            values: Bindings { names: names.into(), values },
            used: answer.used.clone(),
            needs: answer.needs.clone(),
        })
    }
}

impl Computed {
    /// By their names in lower case.
    ///
    /// ```
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&quaq::rules::Package::parse("p", "Total = 2;")?, &[], &[]))?;
    /// assert_eq!(computed.values()["total"], 2.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn values(&self) -> &Bindings {
        &self.values
    }

    /// The inputs that were needed, sorted.
    ///
    /// ```
    /// let package = quaq::rules::Package::parse("p", "x = a or b;")?;
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&package, &[("a", true.into()), ("b", true.into())], &[]))?;
    /// assert_eq!(computed.used(), ["a"]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn used(&self) -> &[String] {
        &self.used
    }

    /// The input for want of which it has stopped, if it has.
    ///
    /// ```
    /// let computed = quaq::wait(quaq::Kernel::start()?.compute(&quaq::rules::Package::parse("p", "x = a;")?, &[], &[]))?;
    /// assert_eq!(computed.needs(), Some("a"));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn needs(&self) -> Option<&str> {
        self.needs.as_deref()
    }
}
