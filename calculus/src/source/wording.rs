//! Phrases that the messages of all languages share.

/// `1 state` or `2 states`.
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Asks after the candidate that `misspelt` was most likely meant to be, if one is near.
pub fn did_you_mean<'a>(misspelt: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const LONGEST: usize = 100;
    let lower = misspelt.to_lowercase();
    let allowed = (misspelt.chars().count() + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().max(misspelt.len()) <= LONGEST)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| format!("did you mean `{candidate}`?"))
}

/// What a message shows of a long value.
pub(crate) const BRIEF_BYTES: usize = 120;

/// Cuts a text down to what a message can show.
pub fn abridge(text: String) -> String {
    abridge_to(text, BRIEF_BYTES)
}

/// Cuts a text down to about this many bytes.
pub fn abridge_to(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text.push('…');
    }
    text
}
