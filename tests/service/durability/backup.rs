//! `quaq backup`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::{DATA, drain, format_of, fresh};
use crate::common::Folder;
use crate::harness::{Server, eventually};

#[test]
fn a_backup_under_load_is_one_moment() {
    let (folder, server) = fresh();
    server.submit("qq", "queue input, output; for i in 0..1000000 { input[n^]; spawn output[n]; }");
    let ballast = format!("\"{}\"", "x".repeat(1_000_000));
    (0..10).for_each(|_| server.post("ballast", &ballast));
    let (posted, is_done) = (AtomicUsize::new(0), AtomicBool::new(false));
    let backups = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::SeqCst) {
                server.post("input", &posted.load(Ordering::SeqCst).to_string());
                posted.fetch_add(1, Ordering::SeqCst);
            }
        });
        eventually(|| (posted.load(Ordering::SeqCst) > 10).then_some(()));
        let backups = ["first", "deep/second"]
            .map(|copy| (copy, posted.load(Ordering::SeqCst), folder.quaq(&format!("backup --data data {copy}"))));
        is_done.store(true, Ordering::SeqCst);
        backups
    });
    for (copy, acknowledged, said) in backups {
        said.ends(0, "backed up");
        let restored = Server::start(&folder, &format!("--data {copy}"));
        assert!(drain(&restored, "ballast") == [ballast.as_str(); 10]);
        restored.post("input", "-1");
        let taken = std::iter::repeat_with(|| restored.take("output").parse::<i64>().unwrap());
        let mut numbers = Vec::from_iter(taken.take_while(|&number| number >= 0));
        numbers.sort_unstable();
        assert!(numbers.len() >= acknowledged && numbers.iter().copied().eq(0..numbers.len() as i64), "{numbers:?}");
    }
}

#[test]
fn a_store_without_a_server_is_backed_up_too() {
    let (folder, server) = fresh();
    server.post("q", "1");
    drop(server);
    folder.quaq("backup --data data killed").ends(0, "tenants: 1");
    assert_eq!(Server::start(&folder, DATA).terminate(), Some(0));
    std::fs::create_dir(folder.path().join("stopped")).unwrap();
    folder.quaq("backup --data data stopped/").ends(0, "backed up");
    folder.quaq("backup --data stopped file:again?").ends(0, "backed up");
    for data in ["killed", "stopped", "file:again?", "data"] {
        assert_eq!(drain(&Server::start(&folder, &format!("--data {data}")), "q"), ["1"]);
    }
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&folder.path().join("killed").metadata().unwrap()) & 0o077, 0);
}

#[test]
fn a_backup_keeps_the_format() {
    let original = include_bytes!("../format-1/store.db");
    let folder = Folder::new().with("data/store.db", original);
    folder.quaq("backup --data data copy").ends(0, "backed up");
    assert!(std::fs::read(folder.path().join("data/store.db")).unwrap() == original);
    assert_eq!(format_of(&folder, "copy"), 1);
    assert_eq!(drain(&Server::start(&folder, "--data copy"), "names").len(), 6);
}

#[test]
fn a_backup_replaces_nothing_and_makes_no_store() {
    let (folder, server) = fresh();
    server.post("q", "1");
    let folder = folder.with("file", "kept").with("full/file", "kept");
    for copy in ["file", "full", "data", "."] {
        folder.quaq(&format!("backup --data data {copy}")).ends(2, "not an empty folder");
    }
    folder.quaq("backup --data data file/copy").ends(2, "cannot be written");
    for data in ["missing", "full"] {
        folder.quaq(&format!("backup --data {data} copy")).ends(2, "no store");
    }
    assert!(["missing", "copy", "full/store.db"].iter().all(|name| !folder.path().join(name).exists()));
    assert_eq!([folder.read("file"), folder.read("full/file")], ["kept"; 2]);
    assert_eq!(drain(&server, "q"), ["1"]);
}
