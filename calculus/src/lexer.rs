//! Tokens. They are read one at a time, since only the parser knows where XML begins.

macro_rules! tokens {
    (keywords { $($keyword:ident $word:literal)* } symbols { $($symbol:ident $spelling:literal)* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Token {
            Name,
            Number,
            Text,
            UnclosedText,
            UnclosedComment,
            Stray,
            End,
            $($keyword,)*
            $($symbol,)*
        }

        pub const KEYWORDS: &[(&str, Token)] = &[$(($word, Token::$keyword)),*];
        /// Longer spellings come before their beginnings.
        const SYMBOLS: &[(&str, Token)] = &[$(($spelling, Token::$symbol)),*];
    };
}

tokens! {
    keywords {
        After "after" Assert "assert" Block "block" Bottom "bottom" Call "call" Case "case" Const "const" Else "else"
        Environment "environment" Exit "exit" False "false" For "for" Fuse "fuse" If "if" Import "import" In "in"
        Inl "inl" Inr "inr" Let "let" Loop "loop" Match "match" New "new" Parallel "parallel" Port "port" Print "print"
        Process "process" Queue "queue" Replicate "replicate" Run "run" Schedule "schedule" Select "select"
        Sequence "sequence" Spawn "spawn" Stop "stop" Top "top" True "true" Xmlns "xmlns" Underscore "_"
    }
    symbols {
        Semicolon ";" Comma "," OpenBracket "[" CloseBracket "]" OpenParen "(" CloseParen ")" OpenBrace "{"
        CloseBrace "}" Star "*" Caret "^" Tilde "~" Hash "#" At "@" Question "?" Percent "%" Slash "/"
        SubtractAssign "-=" Minus "-" AddAssign "+="
        Meets ":=:" Colon ":" Range ".." Dot "." Concatenate "++" Plus "+" Or "||" Bar "|" And "&&" Equal "=="
        Assign "=" Unequal "!=" Bang "!" AtMost "<=" Less "<" AtLeast ">=" Greater ">"
    }
}

impl Token {
    pub fn spelling(self) -> &'static str {
        KEYWORDS.iter().chain(SYMBOLS).find(|&&(_, token)| token == self).map_or("", |&(spelling, _)| spelling)
    }

    pub fn is_reserved_word(self) -> bool {
        self != Self::Underscore && KEYWORDS.iter().any(|&(_, token)| token == self)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub start: usize,
    pub end: usize,
}

/// Whether a program could use this as a name.
pub fn is_identifier(text: &str) -> bool {
    matches!(lex(text, 0), Lexeme { token: Token::Name, start: 0, end } if end == text.len())
}

/// The first token at or after the offset `from`.
pub fn lex(text: &str, from: usize) -> Lexeme {
    let mut rest = text[from..].trim_start();
    loop {
        rest = if rest.starts_with("//") {
            &rest[rest.find('\n').unwrap_or(rest.len())..]
        } else if let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
            after
        } else {
            let (start, (token, length)) = (text.len() - rest.len(), token_at(rest));
            return Lexeme { token, start, end: start + length };
        }
        .trim_start();
    }
}

fn token_at(text: &str) -> (Token, usize) {
    let run =
        |from: usize, belongs: fn(char) -> bool| text[from..].find(|c| !belongs(c)).map_or(text.len(), |at| from + at);
    let is_digit = |c: char| c.is_ascii_digit() || c == '_';
    match text.chars().next() {
        None => (Token::End, 0),
        Some('"') => string_at(text),
        Some('0'..='9') => {
            let whole = run(0, is_digit);
            let has_fraction =
                text[whole..].strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
            let numeral = if has_fraction { run(whole + 1, is_digit) } else { whole };
            let exponent =
                text[numeral..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
            match exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit())) {
                Some(digits) => (Token::Number, run(text.len() - digits.len(), is_digit)),
                None => (Token::Number, numeral),
            }
        }
        Some(c) if c == '_' || unicode_ident::is_xid_start(c) => {
            let word = &text[..run(0, unicode_ident::is_xid_continue)];
            (
                KEYWORDS.iter().find(|&&(keyword, _)| keyword == word).map_or(Token::Name, |&(_, token)| token),
                word.len(),
            )
        }
        Some(_) if text.starts_with("/*") => (Token::UnclosedComment, text.len()),
        Some(c) => match SYMBOLS.iter().find(|(spelling, _)| text.starts_with(spelling)) {
            Some(&(spelling, token)) => (token, spelling.len()),
            None => (Token::Stray, c.len_utf8()),
        },
    }
}

fn string_at(text: &str) -> (Token, usize) {
    let mut is_escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return (Token::UnclosedText, at),
            b'"' if !is_escaped => return (Token::Text, at + 1),
            _ => is_escaped = byte == b'\\' && !is_escaped,
        }
    }
    (Token::UnclosedText, text.len())
}
