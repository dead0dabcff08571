//! Deep and long values.

use super::*;

types! {
    struct Link { next: Option<Box<Link>>, tag: Vec<u8> }
}

impl Drop for Link {
    fn drop(&mut self) {
        while let Some(mut next) = self.next.take() {
            self.next = next.next.take();
        }
    }
}

const SIZE: usize = 100_000;

#[test]
fn depth_does_not_overflow_the_stack() {
    let chain = |length: usize| {
        (1..length).fold(Link { next: None, tag: vec![] }, |next, _| Link { next: Some(next.into()), tag: vec![] })
    };
    let back: Link = read(&write(&chain(1000)).unwrap()).unwrap();
    assert_eq!(std::iter::successors(Some(&back), |link| link.next.as_deref()).count(), 1000);
    assert!(read::<Link>(&write(&chain(SIZE)).unwrap()).unwrap_err().ends_with("nested more than 1000 levels deep"));
}

#[test]
fn a_long_path_is_shortened() {
    let text = format!("<Link>{}<tag>x</tag>{}</Link>", "<next>".repeat(500), "</next>".repeat(500));
    let path = format!("Link{}/…{}/tag[1]", "/next".repeat(11), "/next".repeat(10));
    assert_eq!(read::<Link>(&document(&text)).unwrap_err(), format!(r#"{path}: expected a number, found "x""#));
}

#[test]
fn many_empty_sequences_do_not_mean_many_rounds() {
    let orders = vec![Order { id: 1, line: vec![], note: None }; SIZE];
    let both = (orders.clone(), Field { f: orders });
    assert!(read(&write(&both).unwrap()) == Ok(both));
}
