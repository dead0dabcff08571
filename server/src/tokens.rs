//! The file that maps bearer tokens to tenants and their limits.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use quaq_calculus::source::{Diagnostic, Report, Sources, Span, decode};
use serde::Deserialize;
use toml::Spanned;

use crate::allowance::Allowance;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tokens {
    #[serde(rename = "tenant")]
    pub(crate) tenants: BTreeMap<String, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Entry {
    pub tokens: Vec<Spanned<String>>,
    #[serde(default)]
    pub limits: Allowance,
}

impl Tokens {
    pub fn read(path: &Path, bytes: Vec<u8>) -> Result<Self, Report> {
        let name = path.display().to_string();
        let text = decode(bytes).map_err(|bad| bad.report(&name))?;
        let error = |range, title: &str| {
            let mut sources = Sources::default();
            let span = Span::new(sources.add(&name, masked(&text)), range);
            let help = "each `[tenant.NAME]` has `tokens = [\"…\"]`, and perhaps `limits = { max-rate = 100 }`";
            Report::of(sources, Diagnostic::error(span, title).help(help))
        };
        let read: Self = toml::from_str(&text).map_err(|cause| {
            // The parser quotes a string that stands in the wrong place.
            error(cause.span().unwrap_or(0..0), &masked(cause.message()))
        })?;
        let mut seen = HashSet::new();
        for token in read.tenants.values().flat_map(|entry| &entry.tokens) {
            if token.get_ref().is_empty() || !token.get_ref().bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(error(token.span(), "a token is made of visible ASCII characters"));
            }
            if !seen.insert(token.get_ref()) {
                return Err(error(token.span(), "this token is given twice"));
            }
        }
        Ok(read)
    }
}

/// Puts stars for what stands in quotes, since messages end up in logs. The length stays, so that spans still fit.
fn masked(text: &str) -> String {
    let (mut quote, mut out) = (None, String::new());
    for c in text.chars() {
        match quote {
            Some(open) if c == open || c == '\n' => quote = None,
            Some(_) => {
                out.extend(std::iter::repeat_n('*', c.len_utf8()));
                continue;
            }
            None => quote = matches!(c, '"' | '\'').then_some(c),
        }
        out.push(c);
    }
    out
}
