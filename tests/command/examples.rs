//! Each command in the comments of an example is run as written. The snapshots show what it says.

use std::path::Path;
use std::process::Command;

#[test]
fn the_examples_do_what_they_say() {
    let root = env!("CARGO_MANIFEST_DIR");
    let children = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    for path in children(&Path::new(root).join("examples")).flat_map(|path| children(&path).chain([path])) {
        let marker = match path.extension().and_then(|extension| extension.to_str()) {
            Some("qq") => "//   quaq ",
            Some("adl") => ";   quaq ",
            Some("rules") => "     quaq ",
            _ => continue,
        };
        let mut transcript = String::new();
        for words in std::fs::read_to_string(&path).unwrap().lines().filter_map(|line| line.strip_prefix(marker)) {
            let mut command = Command::new("sh");
            command.arg("-c").arg(format!("\"$0\" {words}")).arg(env!("CARGO_BIN_EXE_quaq")).current_dir(root);
            let said = crate::common::finish(command, "");
            let messages = if words.contains("--stats") { "" } else { &said.stderr };
            transcript += &format!("$ quaq {words}\n{}{messages}[exit {}]\n\n", said.stdout, said.exit);
        }
        assert!(!transcript.is_empty(), "{} shows no command", path.display());
        insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), transcript);
    }
}
