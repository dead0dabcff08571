//! Gathers the project's programs.

use std::path::{Path, PathBuf};

pub struct Program {
    pub name: String,
    pub source: String,
}

/// The queues that the files of cases take as declared.
const PRELUDE: &str = "queue out, inbox, a, b, c;\n";

/// Each is a valid program, but for some of those from `rejected*.toml` and the conformance cases.
pub fn programs() -> Vec<Program> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut programs = Vec::new();
    for folder in ["examples", "benches/quaq", "format/tests/formatting/layouts"] {
        programs.extend(
            files(&root.join(folder), "qq").into_iter().map(|path| Program {
                name: path.display().to_string(),
                source: std::fs::read_to_string(&path).unwrap(),
            }),
        );
    }
    let conformance = Some(root.join("../shared/conformance")).filter(|folder| folder.exists());
    for folder in conformance.into_iter().chain([root.join("tests/cases")]) {
        // These hold other languages.
        let is_quaq =
            |path: &PathBuf| !["dpl", "rules", "script"].iter().any(|&name| path.file_stem().unwrap() == name);
        files(&folder, "toml").into_iter().filter(is_quaq).for_each(|path| programs.extend(cases(&path)));
    }
    programs
}

pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    paths.sort();
    paths
}

fn cases(path: &Path) -> Vec<Program> {
    let file: toml::Table = std::fs::read_to_string(path).unwrap().parse().unwrap();
    let mut programs = Vec::new();
    for (name, case) in file.get("case").and_then(toml::Value::as_table).into_iter().flatten() {
        for source in ["source", "left", "right"].into_iter().filter_map(|field| case.get(field)?.as_str()) {
            programs.push(Program { name: format!("{}: {name}", path.display()), source: [PRELUDE, source].concat() });
        }
    }
    programs
}
