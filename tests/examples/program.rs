//! Building and running an example.

use std::path::PathBuf;
use std::process::{Command, Stdio};

/// Builds the example, since `cargo test --test examples` alone would leave a stale one.
pub fn build(name: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["build", "--quiet", "--message-format=json-render-diagnostics", "--example", name]);
    // The same profile and features as this test, so that nothing is built twice.
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    cargo.args(cfg!(feature = "tokio").then_some("--features=tokio"));
    let built = run(&mut cargo);
    assert_eq!(built.code, Some(0), "{}", built.stderr);

    let (_, rest) = built.stdout.rsplit_once(r#""executable":""#).expect("cargo names the program");
    rest[..rest.find('"').unwrap()].replace(r"\\", r"\").into()
}

#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn last_line(&self) -> &str {
        self.stdout.lines().last().unwrap_or_default()
    }

    /// The last line of a run that must have succeeded without complaint.
    #[track_caller]
    pub fn result(&self) -> &str {
        assert_eq!((self.code, self.stderr.as_str()), (Some(0), ""), "{}", self.stdout);
        self.last_line()
    }
}

pub fn run(command: &mut Command) -> Finished {
    let output = command.stderr(Stdio::piped()).output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Finished {
        code: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}
