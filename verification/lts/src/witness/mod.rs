//! Why two systems are not related, as data and in words.

pub(crate) mod formula;

use serde::Serialize;

/// A longer trace is told by its two ends.
const LONGEST_TOLD: usize = 200;

/// In a refinement, the left side is the implementation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Left,
    Right,
}

/// Behaviour that `side` has and the other side lacks.
///
/// A trace lists `tau` only under the relations that count internal steps. A visible label spelt `tau` is shown as
/// `tau'`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Witness {
    /// It can perform `trace`. The other side can follow all but the last step.
    Trace { side: Side, trace: Vec<String> },
    /// After `trace` it can be in a state with no internal step and none of `refuses`.
    Refusal { side: Side, trace: Vec<String>, refuses: Vec<String> },
    /// After `trace` it can take internal steps for ever.
    Divergence { side: Side, trace: Vec<String> },
    /// It satisfies `formula`.
    ///
    /// | Formula | Holds in a state if |
    /// | --- | --- |
    /// | `true`, `!F`, `(F && G)` | as usual |
    /// | `<'a'>F`, `<tau>F` | one such step leads to `F` |
    /// | `<tau*>F` | any number of internal steps, or none, lead to `F` |
    /// | `<tau?>F` | one internal step, or none, leads to `F` |
    /// | `<<'a'>>F` | `<tau*><'a'><tau*>F` |
    /// | `<tau forever>F` | internal steps can go on for ever, from some point only through states with `F` |
    /// | `… where F1 = …; F2 = …` | names stand for parts that are used more than once |
    Formula { side: Side, formula: String },
}

impl Witness {
    /// Some lines of plain words, with no line end after the last.
    pub fn explain(&self, left_name: &str, right_name: &str) -> String {
        let (Self::Trace { side, .. }
        | Self::Refusal { side, .. }
        | Self::Divergence { side, .. }
        | Self::Formula { side, .. }) = self;
        let (one, other) = match side {
            Side::Left => (left_name, right_name),
            Side::Right => (right_name, left_name),
        };
        match self {
            Self::Trace { trace, .. } => match trace.split_last() {
                Some((last, before)) => format!("{}{one} can do {}, but {other} cannot.", after(before), shown(last)),
                None => format!("{one} can start, but {other} cannot."),
            },
            Self::Refusal { trace, refuses, .. } if refuses.is_empty() => {
                format!("{}{one} can come to rest, but {other} can only go on with internal steps.", after(trace))
            }
            Self::Refusal { trace, refuses, .. } => {
                let labels = refuses.iter().map(|label| shown(label)).collect::<Vec<_>>().join(", ");
                let (all, some) = if refuses.len() == 1 { ("", "it") } else { ("all of ", "one of them") };
                let start = after(trace);
                format!("{start}{one} can refuse {all}{labels}, but {other} offers {some} whenever it comes to rest.")
            }
            Self::Divergence { trace, .. } => {
                format!("{}{one} can take internal steps for ever, but {other} cannot.", after(trace))
            }
            Self::Formula { formula, .. } => {
                let formula = printable(formula);
                format!("{one} satisfies this formula, but {other} does not:\n  {formula}{}", legend(&formula))
            }
        }
    }
}

/// The opening of a sentence about the moment after `trace`.
fn after(trace: &[String]) -> String {
    if trace.is_empty() {
        return "At the start, ".to_owned();
    }
    let mut text = "After\n".to_owned();
    let width = trace.len().to_string().len();
    let left_out = LONGEST_TOLD / 2..trace.len().saturating_sub(LONGEST_TOLD / 2);
    for (place, label) in trace.iter().enumerate() {
        if !left_out.contains(&place) {
            text += &format!("  {:>width$}. {}\n", place + 1, printable(label));
        } else if place == left_out.start {
            text += &format!("  … {} more …\n", left_out.len());
        }
    }
    text
}

/// Explains the operators that `formula` uses.
fn legend(formula: &str) -> String {
    let has_single_step = formula.matches("<'").count() > formula.matches("<<'").count() || formula.contains("<tau>");
    let lines = [
        (has_single_step, "<'a'>F", "it can do a, and then F holds"),
        (formula.contains("<<'"), "<<'a'>>F", "it can do a, with any internal steps around it, and then F holds"),
        (formula.contains("<tau*>"), "<tau*>F", "F holds now or after some internal steps"),
        (formula.contains("<tau?>"), "<tau?>F", "F holds now or after one internal step"),
        (formula.contains("<tau forever>"), "<tau forever>F", "it can end up in endless internal steps while F holds"),
        (formula.contains("!<") || formula.contains("!F"), "!F", "F does not hold"),
    ];
    let used = lines.iter().filter(|line| line.0);
    used.fold("\nRead it so:".to_owned(), |text, (_, form, meaning)| format!("{text}\n  {form:<15} {meaning}"))
}

fn shown(label: &str) -> String {
    format!("`{}`", printable(label))
}

/// Users' text must not steer a terminal, or break a picture.
pub(crate) fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}') {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}
