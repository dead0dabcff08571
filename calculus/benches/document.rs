//! Times reading a 50 MB document into canonical form, beside a bare pass of quick-xml over the same bytes.
//!
//! `cargo bench -p quaq-calculus` makes up a batch of orders; `cargo bench -p quaq-calculus -- FILE` reads that file.

use std::fmt::Write;
use std::hint::black_box;
use std::time::Instant;

use quaq_calculus::xml::read_document;
use quick_xml::events::Event;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const BYTES: usize = 50_000_000;
const RUNS: usize = 7;

fn orders() -> Vec<u8> {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<orders xmlns=\"urn:example:shop\" xmlns:c=\"urn:example:common\">\n",
    );
    let mut random = fastrand::Rng::with_seed(1);
    while text.len() < BYTES {
        _ = writeln!(
            text,
            "  <order id=\"{}\" currency=\"EUR\">\n    <c:customer>Miller &amp; Sons, branch {}</c:customer>",
            text.len(),
            random.u16(..)
        );
        for _ in 0..random.u8(1..6) {
            let (sku, quantity, cents) = (random.u16(..), random.u8(1..), random.u32(100..99_999));
            _ = writeln!(text, "    <line sku=\"A{sku}\">\n      <c:quantity unit=\"piece\">{quantity}</c:quantity>");
            _ = writeln!(
                text,
                "      <c:price>{}.{:02}</c:price>\n      <c:note>Deliver to the side door before noon</c:note>\n    </line>",
                cents / 100,
                cents % 100
            );
        }
        text += "  </order>\n";
    }
    (text + "</orders>\n").into()
}

/// Only tokenises: it reads no attribute, and builds nothing.
fn bare_pass(bytes: &[u8]) {
    let mut reader = quick_xml::Reader::from_reader(bytes);
    while !matches!(black_box(reader.read_event().expect("the document is well-formed")), Event::Eof) {}
}

fn main() {
    let path = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let bytes = path.map_or_else(orders, |path| std::fs::read(path).expect("the file can be read"));
    let (mut bare, mut canonical) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let start = Instant::now();
        bare_pass(&bytes);
        bare.push(start.elapsed());
        let (copy, start) = (bytes.clone(), Instant::now());
        let document = read_document::<()>("document.xml", copy).expect("the document is well-formed");
        canonical.push(start.elapsed());
        // Kept, so that each run gets fresh memory from the system, as a real one does.
        std::mem::forget(document);
    }
    let [bare, canonical] = [bare, canonical].map(|mut times| times.select_nth_unstable(RUNS / 2).1.as_secs_f64());
    println!(
        "{} bytes: quick-xml {bare:.3} s, canonical form {canonical:.3} s, ratio {:.2}",
        bytes.len(),
        canonical / bare
    );
}
