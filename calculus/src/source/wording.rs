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
