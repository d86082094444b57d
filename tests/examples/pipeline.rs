//! The pipeline, on trees made here.

use crate::program::{build, run};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

fn pipeline() -> Command {
    static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| build("pipeline"));
    Command::new(&*PROGRAM)
}

/// A directory that is removed afterwards.
struct Tree(PathBuf);

impl Tree {
    fn new(name: &str) -> Self {
        let root = std::env::temp_dir().join(format!("wfchan-{}-{name}", std::process::id()));
        fs::create_dir(&root).unwrap();
        Self(root)
    }

    fn file(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

#[test]
fn counts_nested_hidden_empty_and_unterminated_files() {
    let tree = Tree::new("plain");
    tree.file("a", "one two\nthree\n");
    tree.file("b/.c/d", "no newline");
    tree.file("b/empty", "");
    tree.file("spaces", "a b\tc\nd\x0be\x0cf\rg\0h");
    assert_eq!(run(pipeline().arg(&tree.0)).result(), "3 lines 12 words 39 bytes");
}

#[test]
fn an_empty_directory_counts_nothing() {
    let tree = Tree::new("empty");
    assert_eq!(run(pipeline().arg(&tree.0)).result(), "0 lines 0 words 0 bytes");
}

#[test]
fn counts_more_binary_files_than_the_channels_hold() {
    let tree = Tree::new("binary");
    let mut random = fastrand::Rng::with_seed(1);
    let (mut lines, mut words, mut bytes) = (0, 0, 0);
    for n in 0..500 {
        let mut contents = vec![0; random.usize(..4000)];
        random.fill(&mut contents);
        lines += contents.iter().filter(|&&byte| byte == b'\n').count();
        let runs = contents.split(|byte| b" \t\n\x0b\x0c\r".contains(byte));
        words += runs.filter(|run| !run.is_empty()).count();
        bytes += contents.len();
        tree.file(format!("{}/{}/{n}", n % 7, n % 3), contents);
    }
    let expected = format!("{lines} lines {words} words {bytes} bytes");
    assert_eq!(run(pipeline().arg(&tree.0)).result(), expected);
}

#[test]
fn a_word_that_spans_reads_counts_once() {
    let tree = Tree::new("long");
    tree.file("one word", "x".repeat(1_000_000));
    tree.file("many", "abcdef\n".repeat(100_000));
    assert_eq!(run(pipeline().arg(&tree.0)).result(), "100000 lines 100001 words 1700000 bytes");
}

#[test]
fn a_path_counts_each_time_it_is_named() {
    let tree = Tree::new("twice");
    let file = tree.file("a", "a b\n");
    assert_eq!(run(pipeline().args([&file, &tree.0])).result(), "2 lines 4 words 8 bytes");
}

#[test]
fn the_default_is_the_crates_source_from_any_directory() {
    let tree = Tree::new("default");
    tree.file("src/decoy", "decoy\n");
    let named = run(pipeline().arg(concat!(env!("CARGO_MANIFEST_DIR"), "/src")));
    assert_eq!(run(pipeline().current_dir(&tree.0)).result(), named.result());
}

#[test]
fn a_missing_path_fails_and_the_rest_is_counted() {
    let tree = Tree::new("missing");
    tree.file("a", "a b\n");
    let finished = run(pipeline().current_dir(&tree.0).args(["nowhere", "a", "nor-here"]));
    assert_eq!((finished.code, finished.last_line()), (Some(1), "1 lines 2 words 4 bytes"));
    assert!(finished.stderr.contains("pipeline: nowhere: "), "{finished:?}");
    assert!(finished.stderr.contains("pipeline: nor-here: "), "{finished:?}");
}

#[cfg(unix)]
mod unix {
    use super::*;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
    use std::os::unix::net::{UnixListener, UnixStream};
    use std::os::unix::process::CommandExt;

    fn make_pipe(path: &Path) {
        assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
    }

    #[test]
    fn links_pipes_and_sockets_inside_a_tree_are_passed_over() {
        let tree = Tree::new("special");
        let file = tree.file("sub/a", "a b\n");
        symlink(file, tree.0.join("to file")).unwrap();
        symlink("..", tree.0.join("sub/cycle")).unwrap();
        symlink("nowhere", tree.0.join("dangling")).unwrap();
        make_pipe(&tree.0.join("pipe"));
        let _socket = UnixListener::bind(tree.0.join("socket")).unwrap();
        assert_eq!(run(pipeline().arg(&tree.0)).result(), "1 lines 2 words 4 bytes");
    }

    #[test]
    fn named_links_and_pipes_are_read() {
        let tree = Tree::new("named");
        tree.file("sub/a", "a b\n");
        symlink("sub", tree.0.join("link")).unwrap();
        let pipe = tree.0.join("pipe");
        make_pipe(&pipe);
        std::thread::spawn(move || fs::write(pipe, "c\n").unwrap());
        let finished = run(pipeline().current_dir(&tree.0).args(["link", "pipe"]));
        assert_eq!(finished.result(), "2 lines 3 words 6 bytes");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn names_need_not_be_utf8() {
        use std::os::unix::ffi::OsStrExt;

        let tree = Tree::new("names");
        let file = tree.file(std::ffi::OsStr::from_bytes(b"\xff/\xfe\n"), "a b\n");
        assert_eq!(run(pipeline().args([&file, &tree.0])).result(), "2 lines 4 words 8 bytes");
    }

    #[test]
    fn paths_that_nobody_can_open_fail_and_the_rest_is_counted() {
        let tree = Tree::new("unopenable");
        tree.file("a", "a b\n");
        symlink("loop", tree.0.join("loop")).unwrap();
        let _socket = UnixListener::bind(tree.0.join("socket")).unwrap();
        let finished = run(pipeline().current_dir(&tree.0).args(["loop", "a", "socket"]));
        assert_eq!((finished.code, finished.last_line()), (Some(1), "1 lines 2 words 4 bytes"));
        assert!(finished.stderr.contains("pipeline: loop: "), "{finished:?}");
        assert!(finished.stderr.contains("pipeline: socket: "), "{finished:?}");
    }

    #[test]
    fn forbidden_files_and_directories_fail_and_the_rest_is_counted() {
        let tree = Tree::new("forbidden");
        let set_mode = |name: &str, mode| {
            fs::set_permissions(tree.0.join(name), fs::Permissions::from_mode(mode)).unwrap();
        };
        for name in ["data/open", "data/file", "data/directory/file"] {
            tree.file(name, "a b\n");
        }
        let mut command = pipeline();
        // Permissions do not bind root, so root runs a copy as the user `nobody`.
        if fs::metadata(&tree.0).unwrap().uid() == 0 {
            // By another process: one forked from here could hold the copy open for writing.
            let mut copy = Command::new("cp");
            run(copy.arg(command.get_program()).arg(tree.0.join("program"))).result();
            for name in ["", "program", "data", "data/open"] {
                set_mode(name, 0o755);
            }
            command = Command::new(tree.0.join("program"));
            command.uid(65534).gid(65534);
        }
        set_mode("data/file", 0);
        set_mode("data/directory", 0);
        let finished = run(command.current_dir(&tree.0).arg("data"));
        set_mode("data/directory", 0o755);

        assert_eq!((finished.code, finished.last_line()), (Some(1), "1 lines 2 words 4 bytes"));
        assert!(finished.stderr.contains("data/file: Permission denied"), "{finished:?}");
        assert!(finished.stderr.contains("data/directory: Permission denied"), "{finished:?}");
    }

    #[test]
    fn closed_output_fails_without_a_panic() {
        let (output, _reader) = UnixStream::pair().unwrap();
        output.shutdown(std::net::Shutdown::Write).unwrap();
        let finished = run(pipeline().stdout(std::os::fd::OwnedFd::from(output)));
        assert_eq!((finished.code, finished.stderr.as_str()), (Some(1), ""));
    }
}
