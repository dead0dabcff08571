//! Times reading a 50 MB document into canonical form, beside a bare pass of quick-xml over the same bytes.
//!
//! `cargo bench -p quaq-calculus` makes up a batch of orders; `cargo bench -p quaq-calculus -- FILE` reads that file.

use std::fmt::Write;
use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::Instant;

use quaq_calculus::value::Value;
use quaq_calculus::xml::read_document;
use quick_xml::events::Event;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const BYTES: usize = 50_000_000;
const RUNS: usize = 15;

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

/// Times both once, and prints the seconds.
fn one_run(bytes: Vec<u8>) {
    let start = Instant::now();
    bare_pass(&bytes);
    let bare = start.elapsed();
    let document = read_document::<Value<()>>("document.xml", bytes).expect("the document is well-formed");
    println!("{} {}", bare.as_secs_f64(), (start.elapsed() - bare).as_secs_f64());
    black_box(document);
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if arguments.iter().any(|argument| argument == "--once") {
        let path = arguments.iter().find(|argument| !argument.starts_with("--"));
        return one_run(path.map_or_else(orders, |path| std::fs::read(path).expect("the file can be read")));
    }
    // Each run is a process of its own, so that it pays for fresh memory as `quaq run --post` does.
    let (program, mut times) = (std::env::current_exe().expect("this program has a path"), [Vec::new(), Vec::new()]);
    for _ in 0..RUNS {
        let output = Command::new(&program)
            .args(&arguments)
            .arg("--once")
            .stderr(Stdio::inherit())
            .output()
            .expect("a run starts");
        assert!(output.status.success(), "a run failed");
        for (list, seconds) in times.iter_mut().zip(String::from_utf8_lossy(&output.stdout).split_whitespace()) {
            list.push(seconds.parse::<f64>().expect("a run prints two numbers"));
        }
    }
    let [bare, canonical] = times.map(|mut list| *list.select_nth_unstable_by(RUNS / 2, f64::total_cmp).1);
    println!("quick-xml {bare:.3} s, canonical form {canonical:.3} s, ratio {:.2}", canonical / bare);
}
