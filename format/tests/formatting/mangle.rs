//! Writes a program again with other white space, and with comments between any two tokens.

use quaq_calculus::syntax::pieces::Kind;
use quaq_calculus::syntax::tree::Module;

const SPACES: &[&str] = &[" ", "   ", "\t", "\u{A0}", "\n", "\n      ", " \n\n\n  "];

pub struct Mangled {
    pub source: String,
    /// Those that were put in, in order. No two are the same.
    pub comments: Vec<String>,
}

pub fn mangle(module: &Module, seed: u64) -> Mangled {
    let mut random = fastrand::Rng::with_seed(seed);
    // Rare changes leave blocks on one line, and without line breaks the lines grow too long.
    let [space_odds, comment_odds] = [[1, 3, 20], [3, 15, 1000]].map(|odds| odds[random.usize(..odds.len())]);
    let spaces = if random.u8(..3) == 0 { &SPACES[..4] } else { SPACES };
    let mut mangled = Mangled { source: String::new(), comments: Vec::new() };
    for piece in module.pieces() {
        let is_changed = random.u32(..space_odds) == 0;
        mangled.source += if is_changed { spaces[random.usize(..spaces.len())] } else { piece.space };
        while random.u32(..comment_odds) == 0 {
            mangled.add_comment(&mut random);
            mangled.source += if random.bool() { "" } else { spaces[random.usize(..spaces.len())] };
        }
        mangled.source += piece.text;
        match (piece.kind, piece.text) {
            (Kind::LineComment, _) => mangled.source.push('\n'),
            // Against what follows, these could start XML or a comment.
            (_, "<" | "/") => mangled.source.push(' '),
            _ => {}
        }
    }
    if random.bool() {
        mangled.add_comment(&mut random);
    }
    mangled
}

impl Mangled {
    fn add_comment(&mut self, random: &mut fastrand::Rng) {
        let number = self.comments.len();
        let (comment, end) = match random.u8(..4) {
            0 => (format!("/* №{number} // }} */"), ""),
            1 => (format!("/* №{number}\n\n\n   \" */"), ""),
            _ => (format!("// №{number} /* <a> {{"), " \n"),
        };
        self.source.extend([&comment, end]);
        self.comments.push(comment);
    }
}
