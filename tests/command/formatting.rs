//! `quaq fmt` and `quaq completions`, through the real binary. The layout itself is tested in `format/`.

use std::path::{Path, PathBuf};

use crate::common::{Folder, finish};

const UNTIDY: &str = "let n=1+2;print n;//three";
const TIDY: &str = "let n = 1 + 2;\nprint n;  //three\n";

fn path(folder: &Folder, name: &str) -> PathBuf {
    folder.command("").get_current_dir().unwrap().join(name)
}

#[test]
fn files_are_formatted_in_place() {
    let folder = Folder::new().with("a.qq", UNTIDY).with("sub/B.QQ", UNTIDY).with("tidy.qq", TIDY);
    let modified = || path(&folder, "tidy.qq").metadata().unwrap().modified().unwrap();
    let before = modified();
    folder.quaq("fmt a.qq sub/B.QQ tidy.qq").prints(&[]);
    assert_eq!([folder.read("a.qq"), folder.read("sub/B.QQ")], [TIDY; 2]);
    assert_eq!(modified(), before, "a file that needs no change is not written");
    assert_eq!(path(&folder, "sub").read_dir().unwrap().count(), 1, "no draft is left behind");
}

#[test]
fn check_names_the_files_and_writes_nothing() {
    let folder = Folder::new().with("a.qq", UNTIDY).with("tidy.qq", TIDY).with("b.qq", UNTIDY);
    let said = folder.quaq("fmt --check a.qq tidy.qq b.qq");
    assert_eq!((said.exit, said.stdout.as_str()), (1, "a.qq\nb.qq\n"));
    assert_eq!(folder.read("a.qq"), UNTIDY);
    folder.quaq("fmt --check tidy.qq").prints(&[]);
    folder.quaq("fmt --check missing.qq a.qq").ends(2, "cannot read missing.qq");
}

#[test]
fn a_file_with_errors_is_left_and_the_others_are_formatted() {
    let folder = Folder::new().with("bad.qq", "print  1;\nprint (;").with("a.qq", UNTIDY);
    let said = folder.quaq("fmt bad.qq a.qq");
    said.ends(2, "bad.qq:2:8");
    assert_eq!(said.stderr, folder.quaq("run bad.qq").stderr);
    assert_eq!([folder.read("bad.qq"), folder.read("a.qq")], ["print  1;\nprint (;", TIDY]);
}

#[test]
fn standard_input_goes_to_standard_output() {
    let folder = Folder::new();
    let quaq = |words, input| finish(folder.command(words), input);
    for input in [UNTIDY, TIDY] {
        let said = quaq("fmt -", input);
        assert_eq!((said.exit, said.stdout.as_str()), (0, TIDY));
    }
    quaq("fmt --check -", UNTIDY).ends(1, "<stdin>");
    quaq("fmt --check -", TIDY).prints(&[]);
    let said = quaq("fmt -", "print (;");
    said.ends(2, "<stdin>:1:8");
    assert_eq!(said.stdout, "");
}

#[test]
fn imports_are_read_but_not_changed() {
    let folder =
        Folder::new().with("sub/a.qq", "import\"lib.qq\";q[{N-1}];").with("sub/lib.qq", "queue q;const N=3-1;");
    folder.quaq("fmt sub/a.qq").prints(&[]);
    assert_eq!(folder.read("sub/a.qq"), "import \"lib.qq\";\nq[{N - 1}];\n");
    assert_eq!(folder.read("sub/lib.qq"), "queue q;const N=3-1;");
}

#[test]
fn what_is_no_program_is_refused() {
    let folder = Folder::new().with("sub/notes.txt", UNTIDY).with("latin.qq", b"// caf\xE9");
    folder.quaq("fmt sub/notes.txt").ends(2, "notes.txt is not a .qq program");
    folder.quaq("fmt sub").ends(2, "sub is a folder");
    folder.quaq("fmt latin.qq").ends(2, "not valid UTF-8");
    assert_eq!(folder.read("sub/notes.txt"), UNTIDY);
}

#[test]
fn a_file_from_windows_stays_one() {
    let save = |text: &str| -> Vec<u8> {
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let folder = Folder::new().with("a.qq", save(&format!("{UNTIDY}\n")));
    folder.quaq("fmt a.qq").prints(&[]);
    assert_eq!(std::fs::read(path(&folder, "a.qq")).unwrap(), save(TIDY));
}

#[cfg(unix)]
#[test]
fn links_are_followed_and_permissions_kept() {
    use std::fs::{Permissions, set_permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new().with("sub/real.qq", UNTIDY).with("locked.qq", UNTIDY);
    let [real, link, locked] = ["sub/real.qq", "link.qq", "locked.qq"].map(|name| path(&folder, name));
    symlink("sub/real.qq", &link).unwrap();
    set_permissions(&real, Permissions::from_mode(0o754)).unwrap();
    set_permissions(&locked, Permissions::from_mode(0o444)).unwrap();
    folder.quaq("fmt locked.qq link.qq").ends(2, "cannot write locked.qq: it is read-only");
    assert_eq!([folder.read("sub/real.qq"), folder.read("locked.qq")], [TIDY, UNTIDY]);
    assert!(link.is_symlink());
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o754);
}

#[test]
fn the_examples_are_formatted() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").read_dir().unwrap();
    let programs = examples.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("qq".as_ref()));
    let folder = Folder::new();
    let mut command = folder.command("fmt --check");
    command.args(programs);
    finish(command, "").prints(&[]);
}

#[test]
fn each_shell_gets_its_completions() {
    let folder = Folder::new();
    for (shell, registration) in [
        ("bash", "complete -F _quaq"),
        ("zsh", "#compdef quaq"),
        ("fish", "complete -c quaq"),
        ("elvish", "arg-completer[quaq]"),
        ("powershell", "Register-ArgumentCompleter"),
    ] {
        let said = folder.quaq(&format!("completions {shell}"));
        for mention in [registration, "refines", "max-states"] {
            said.ends(0, mention);
        }
    }
    folder.quaq("completions csh").ends(2, "possible values: bash");
}
