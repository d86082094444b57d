//! Building a small program with few and with more types of message, to see how it grows.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::channels::Contender;

const PROGRAM: &str = include_str!("program.rs.in");
/// Two at least, since the compiler inlines shared code that has one caller.
const FEW_TYPES: usize = 2;
const MORE_TYPES: usize = 6;

pub fn bytes_per_type(contender: Contender) -> Option<f64> {
    let [open, send, recv] = match contender {
        Contender::Wfchan => ["wfchan::bounded", "send", "recv"],
        Contender::Flume => ["flume::bounded", "send_async", "recv_async"],
        Contender::AsyncChannel => ["async_channel::bounded", "send", "recv"],
        Contender::Kanal => ["kanal::bounded_async", "send", "recv"],
        Contender::DirectWakers | Contender::Crossfire | Contender::Tokio => return None,
    };
    let program =
        PROGRAM.replace("{{open}}", open).replace("{{send}}", send).replace("{{recv}}", recv);
    let [few, more] = [FEW_TYPES, MORE_TYPES].map(|types| {
        let passes: Vec<_> = (1..=types).map(|words| format!("pass::<{words}>();")).collect();
        let name = format!("{}-{types}", contender.name());
        stripped_bytes(&name, &program.replace("{{passes}}", &passes.join(" ")))
    });
    Some((more - few) / (MORE_TYPES - FEW_TYPES) as f64)
}

fn stripped_bytes(name: &str, program: &str) -> f64 {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("code-size");
    write_package(&package, name, program).expect("a package to build");
    let output = Command::new(env!("CARGO"))
        .args(["build", "--release", "--offline", "--target-dir", "target", "--bin", name])
        .current_dir(&package)
        .output()
        .expect("cargo");
    assert!(output.status.success(), "cargo:\n{}", String::from_utf8_lossy(&output.stderr));
    let executable = package.join(format!("target/release/{name}{EXE_SUFFIX}"));
    fs::metadata(executable).expect("the built program").len() as f64
}

fn write_package(package: &Path, name: &str, program: &str) -> std::io::Result<()> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the repository");
    let manifest = format!(
        r#"
        package = {{ name = "code-size", edition = "2024" }}
        workspace = {{}}
        profile.release.strip = true

        [dependencies]
        async-channel = "*"
        flume = "*"
        kanal = "*"
        wfchan.path = {repository:?}
        "#
    );
    fs::create_dir_all(package.join("src/bin"))?;
    fs::write(package.join("Cargo.toml"), manifest)?;
    // Holds each crate to the version that the rest of the benchmark measures.
    fs::copy(repository.join("Cargo.lock"), package.join("Cargo.lock"))?;
    fs::write(package.join(format!("src/bin/{name}.rs")), program)
}
