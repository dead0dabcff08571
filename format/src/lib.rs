//! Lays Quaq programs out.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! The formatter chooses only the white space between a file's pieces, which are its tokens, comments and whole XML
//! elements. `role` says what each piece is and which get a space between them, `outline` groups them, `layout` breaks
//! and indents the lines, `page` aligns the comments, and `encoding` saves the text as the file was saved.

mod encoding;
mod layout;
mod outline;
mod page;
mod role;

use std::path::Path;

use quaq_calculus::source::Report;
use quaq_calculus::syntax::pieces::Piece;
use quaq_calculus::syntax::{Loader, Options, parse};

use crate::encoding::Encoding;
use crate::outline::Outline;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The program has errors.
    #[error(transparent)]
    Rejected(#[from] Report),
    /// The result was withheld, since it does not read back as the same tokens and comments.
    #[error("laying it out would change more than white space")]
    Altered,
}

/// Lays out the program in `bytes`, which came from `path`. The result has the same encoding and line ends.
///
/// ```
/// use quaq_calculus::syntax::NoImports;
///
/// let formatted = quaq_format::format("sum.qq".as_ref(), b"let n=1+2;print n;", &NoImports)?;
/// assert_eq!(formatted, b"let n = 1 + 2;\nprint n;\n");
/// # Ok::<(), quaq_format::Error>(())
/// ```
pub fn format(path: &Path, bytes: &[u8], loader: &dyn Loader) -> Result<Vec<u8>, Error> {
    let read = |bytes: &[u8]| parse(path, bytes.to_vec(), Options { loader, ..Options::default() });
    let module = read(bytes)?;
    let pieces = module.pieces();
    let formatted = Encoding::of(bytes).encode(&layout::lay_out(Outline::of(&pieces)));
    let is_faithful = formatted == bytes || read(&formatted).is_ok_and(|result| are_same(&pieces, &result.pieces()));
    if is_faithful { Ok(formatted) } else { Err(Error::Altered) }
}

fn are_same(before: &[Piece], after: &[Piece]) -> bool {
    let is_same =
        |(a, b): (&Piece, &Piece)| (a.kind, a.starts_statement, a.text) == (b.kind, b.starts_statement, b.text);
    before.len() == after.len() && before.iter().zip(after).all(is_same)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guard_allows_white_space_and_nothing_else() {
        let read = |text: &str| parse("case.qq".as_ref(), text.into(), Options::default()).unwrap();
        let original = read("print [<a> b</a>]; // note\nprint 1;");
        let passes = |text| are_same(&original.pieces(), &read(text).pieces());
        assert!(passes("print[ <a> b</a> ];\n// note  \n\nprint 1 ;"));
        assert!(!passes("print [<a>b</a>]; // note\nprint 1;"));
        assert!(!passes("print [<a> b</a>];\nprint 1;"));
        assert!(!passes("print [<a> b</a>]; // note print 1;"));
        assert!(!passes("print [<a> b</a>]; // note\nprint 1.0;"));
    }
}
