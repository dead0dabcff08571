//! The digest by which a later start recognises an operator's file.

use quaq_calculus::syntax::Recipe;
use quaq_guests::Code;

/// The digest is the same for the same texts and settings, wherever the files lie. It is stored, so it must never change.
pub fn digest(code: &Code) -> String {
    let texts: Vec<_> = code.sources().files().map(|(_, text)| text).collect();
    let mut choices = choices(code);
    choices.sort();
    let written = serde_json::to_vec(&(code.language().ending(), texts, choices)).unwrap_or_default();
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&written))
}

/// Lists the settings of the program's own constants. Its entry, or the queue of its rules, stands under the empty name.
fn choices(code: &Code) -> Vec<(String, String)> {
    let module = match code {
        Code::Program(program) => program.module(),
        Code::Rules(rules) => return vec![(String::new(), rules.package.name().into())],
        Code::Script(_) | Code::Objects(_) => return Vec::new(),
    };
    let Recipe::File { settings, entry, .. } = &module.recipe else { return Vec::new() };
    let own = settings.iter().filter(|(name, _)| module.constants.iter().any(|constant| constant == name));
    let own =
        own.map(|(name, value)| (name.clone(), value.to_text(&mut Default::default()).unwrap_or_default().to_string()));
    own.chain(entry.clone().map(|entry| (String::new(), entry))).collect()
}
