//! Running this program again under callgrind, which counts what happens inside [`counted`].

use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

pub struct Counts {
    pub instructions: f64,
    /// Atomic read-modify-writes, which callgrind calls global bus events.
    pub atomic_steps: f64,
}

pub fn is_installed() -> bool {
    Command::new("valgrind").arg("--version").output().is_ok()
}

/// callgrind finds this function by its name.
#[inline(never)]
pub fn counted(action: &mut dyn FnMut()) {
    action();
    // Keeps the call from becoming a jump, and this function from merging with one like it.
    black_box("counted");
}

/// Leaves the profile in `target/tmp/callgrind`, named after the arguments that follow the first.
pub fn count(arguments: &[&str]) -> Counts {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("callgrind");
    fs::create_dir_all(&folder).expect("a folder for profiles");
    let profile = folder.join(arguments[1..].join(".").replace(' ', "-"));
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--collect-bus=yes", "--toggle-collect=*::callgrind::counted"])
        .arg(format!("--callgrind-out-file={}", profile.display()))
        .arg(env::current_exe().expect("this program's path"))
        .args(arguments)
        .output()
        .expect("valgrind ran before");
    assert!(output.status.success(), "valgrind:\n{}", String::from_utf8_lossy(&output.stderr));

    let profile = fs::read_to_string(profile).expect("a profile");
    let counts =
        Counts { instructions: total(&profile, "Ir"), atomic_steps: total(&profile, "Ge") };
    assert!(counts.instructions > 0.0, "callgrind counted nothing: is this build stripped?");
    counts
}

fn total(profile: &str, event: &str) -> f64 {
    let words_after = |label| {
        let line = profile.lines().find_map(|line| line.strip_prefix(label));
        line.unwrap_or_else(|| panic!("no {label} in the profile")).split_whitespace()
    };
    // callgrind leaves out the zeroes at the end of a line.
    let found = words_after("events:").zip(words_after("totals:")).find(|it| it.0 == event);
    found.map_or(0.0, |(_, total)| total.parse().expect("a count"))
}
