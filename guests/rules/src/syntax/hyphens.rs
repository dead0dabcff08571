//! Decides which hyphens are minus signs. That changes how an expression groups, so it comes before parsing.

use foldhash::HashSet;
use quaq_calculus::source::{Sources, Span};

use super::lexer::{EQUALS, Keyword, Kind, MINUS, Token, kind_of_word};

/// A name with more parts is found only where it stands alone, which keeps the search linear.
const MOST_PARTS: usize = 16;

/// The names with a hyphen that the package's rules define.
#[derive(Default)]
pub struct Defined {
    variables: HashSet<String>,
    functions: HashSet<String>,
}

/// The tokens of each rule, with its semicolon. None is empty.
pub fn rules<'a>(mut tokens: &'a [Token], sources: &'a Sources) -> impl Iterator<Item = &'a [Token]> {
    std::iter::from_fn(move || {
        let mut open = 0usize;
        let last = (0..tokens.len()).position(|at| {
            match tokens[at].kind {
                Kind::Keyword(Keyword::Select | Keyword::Where) => open += 1,
                Kind::Keyword(Keyword::End) => open = open.saturating_sub(1),
                Kind::Word if subtracts_select(&tokens[at..], sources) => open += 1,
                _ => {}
            }
            open == 0 && tokens[at].kind == Kind::Semicolon
        });
        let rule;
        (rule, tokens) = tokens.split_at(last.map_or(tokens.len(), |last| last + 1));
        (!rule.is_empty()).then_some(rule)
    })
}

/// `a-select; when …`
fn subtracts_select(tokens: &[Token], sources: &Sources) -> bool {
    matches!(tokens, [word, _, Token { kind: Kind::Keyword(Keyword::When | Keyword::Otherwise), .. }, ..]
        if hyphenated(word, sources).is_some_and(|word| word.ends_with("-select")))
}

fn hyphenated(token: &Token, sources: &Sources) -> Option<String> {
    let text = sources.slice(token.span);
    (token.kind == Kind::Word && text.contains('-')).then(|| text.to_lowercase())
}

/// The rule's parameters, and the variables of its `where`s.
fn locals(rule: &[Token], sources: &Sources) -> HashSet<String> {
    let head = rule.iter().skip(1).take_while(|token| token.kind != EQUALS);
    let is_definition = |three: &&[Token]| {
        matches!(three[0].kind, Kind::Semicolon | Kind::Keyword(Keyword::Where)) && three[2].kind == EQUALS
    };
    let defined = rule.windows(3).filter(is_definition).map(|three| &three[1]);
    head.chain(defined).filter_map(|token| hyphenated(token, sources)).collect()
}

impl Defined {
    pub fn in_files(files: &[Vec<Token>], sources: &Sources) -> Self {
        let mut defined = Self::default();
        for rule in files.iter().flat_map(|tokens| rules(tokens, sources)) {
            let is_function = rule.get(1).is_some_and(|token| token.kind == Kind::Open);
            let names = if is_function { &mut defined.functions } else { &mut defined.variables };
            names.extend(hyphenated(&rule[0], sources));
        }
        defined
    }

    /// Takes each word apart into the longest defined names, from the left.
    pub fn split(&self, rule: &[Token], sources: &Sources) -> Vec<Token> {
        let (locals, mut tokens) = (locals(rule, sources), Vec::with_capacity(rule.len()));
        for (at, &token) in rule.iter().enumerate() {
            if token.kind != Kind::Word {
                tokens.push(token);
                continue;
            }
            let (text, is_called) =
                (sources.slice(token.span), rule.get(at + 1).is_some_and(|next| next.kind == Kind::Open));
            let is_name = |start: usize, end: usize| {
                let name = text[start..end].to_lowercase();
                let is_variable = self.variables.contains(&name) || locals.contains(&name);
                self.functions.contains(&name) || (is_variable && !(is_called && end == text.len()))
            };
            if !text.contains('-') || is_name(0, text.len()) {
                tokens.push(token);
                continue;
            }
            let ends: Vec<_> = text.match_indices('-').map(|(at, _)| at).chain([text.len()]).collect();
            let piece = |kind, start, end| Token {
                kind,
                span: Span::new(token.span.file, token.span.start() + start..token.span.start() + end),
                ..token
            };
            let (mut start, mut part) = (0, 0);
            while part < ends.len() {
                let longer = part + 1..ends.len().min(part + MOST_PARTS);
                part = longer.rev().find(|&last| is_name(start, ends[last])).unwrap_or(part);
                let end = ends[part];
                tokens.push(piece(kind_of_word(&text[start..end]), start, end));
                tokens.extend((end < text.len()).then(|| piece(MINUS, end, end + 1)));
                (start, part) = (end + 1, part + 1);
            }
        }
        tokens
    }
}
