//! Each seed passes its target. A seed whose name starts with `refused` is one that must be refused.

type Target = fn(&[u8]) -> Option<()>;

#[test]
fn the_seeds_pass() {
    let targets: [(_, Target); _] = [
        ("aut", quaq_fuzz::aut),
        ("document", quaq_fuzz::document),
        ("formula", quaq_fuzz::formula),
        ("json", quaq_fuzz::json),
        ("letters", quaq_fuzz::letters),
        ("objects", quaq_fuzz::objects),
        ("program", quaq_fuzz::program),
        ("query", quaq_fuzz::query),
        ("rules", quaq_fuzz::rules),
        ("script", quaq_fuzz::script),
        ("table", quaq_fuzz::table),
    ];
    let children = |folder| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    for folder in children(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds").into()) {
        let (_, target) = targets.iter().find(|(name, _)| folder.ends_with(name)).unwrap();
        for seed in children(folder) {
            let must_be_refused = seed.file_name().unwrap().to_string_lossy().starts_with("refused");
            assert_eq!(target(&std::fs::read(&seed).unwrap()).is_none(), must_be_refused, "{}", seed.display());
        }
    }
}
