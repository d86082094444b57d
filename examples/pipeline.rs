//! Counts lines, words and bytes with a fan-out, fan-in pipeline on tokio.
//!
//! ```text
//! cargo run --release --example pipeline -- [PATH...]
//!
//!                    ┌─ worker ─┐
//! walker ── files ───┼─ worker ─┼── reports ── collector
//!                    └─ worker ─┘
//! ```
//!
//! The default path is this crate's `src`. A path that you name is read whatever it is, so it may
//! be a link or a pipe. Below it, only directories and regular files count, as with
//! `find -H PATH -type f`: a link cannot lead in a circle, nor a pipe or device stall the run.
//!
//! Lines are newline bytes, as for `wc`. A word is a run of bytes other than space, `\t`, `\n`,
//! `\v`, `\f` and `\r`. That is POSIX's rule in the C locale; some versions of `wc` leave out runs
//! that have no printable ASCII.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use tokio::task::{JoinSet, spawn_blocking};
use wfchan::{Receiver, Sender};

const WORKERS: usize = 8;
/// How far one stage may run ahead of the next.
const CAPACITY: usize = 64;

/// A path, and its counts or why it has none.
type Report = (PathBuf, io::Result<Counts>);

#[tokio::main]
async fn main() -> ExitCode {
    let mut roots: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    if roots.is_empty() {
        roots.push(Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    }

    let (file_tx, file_rx) = wfchan::bounded(CAPACITY);
    let (report_tx, report_rx) = wfchan::bounded(CAPACITY);
    let mut stages = JoinSet::new();
    for _ in 0..WORKERS {
        stages.spawn(work(file_rx.clone(), report_tx.clone()));
    }
    drop(file_rx);
    // Each stage ends when the one before it has dropped its senders and the channel is empty.
    stages.spawn(walk(roots, file_tx, report_tx));
    let (Counts { lines, words, bytes }, failures) = collect(report_rx).await;
    stages.join_all().await;

    if let Err(error) = writeln!(io::stdout(), "{lines} lines {words} words {bytes} bytes") {
        if error.kind() != ErrorKind::BrokenPipe {
            complain("standard output", &error);
        }
        return ExitCode::FAILURE;
    }
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

async fn walk(mut pending: Vec<PathBuf>, files: Sender<PathBuf>, reports: Sender<Report>) {
    while let Some(path) = pending.pop() {
        if let Err(error) = visit(&path, &mut pending, &files).await {
            reports.send((path, Err(error))).await.expect("the collector outlives its senders");
        }
    }
}

/// Sends `path`, or the files in it, to the workers, and adds its subdirectories to `pending`.
async fn visit(path: &Path, pending: &mut Vec<PathBuf>, files: &Sender<PathBuf>) -> io::Result<()> {
    if !tokio::fs::metadata(path).await?.is_dir() {
        return files.send(path.to_owned()).await.map_err(io::Error::other);
    }
    let mut entries = tokio::fs::read_dir(path).await?;
    while let Some(entry) = entries.next_entry().await? {
        match entry.file_type().await {
            Ok(kind) if kind.is_dir() => pending.push(entry.path()),
            Ok(kind) if !kind.is_file() => {}
            // If the entry cannot be examined, the worker that opens it reports why.
            _ => files.send(entry.path()).await.map_err(io::Error::other)?,
        }
    }
    Ok(())
}

async fn work(files: Receiver<PathBuf>, reports: Sender<Report>) {
    while let Ok(path) = files.recv().await {
        let counting = spawn_blocking(move || {
            let counts = count(&path);
            (path, counts)
        });
        let report = counting.await.expect("counting does not panic");
        reports.send(report).await.expect("the collector outlives its senders");
    }
}

/// Returns the total, and the number of paths that could not be read.
async fn collect(reports: Receiver<Report>) -> (Counts, usize) {
    let (mut total, mut failures) = (Counts::default(), 0);
    while let Ok((path, outcome)) = reports.recv().await {
        match outcome {
            Ok(counts) => {
                total.lines += counts.lines;
                total.words += counts.words;
                total.bytes += counts.bytes;
            }
            Err(error) => {
                complain(path.display(), &error);
                failures += 1;
            }
        }
    }
    (total, failures)
}

fn complain(subject: impl std::fmt::Display, error: &io::Error) {
    // Unlike `eprintln!`, this lets the count go on when standard error is closed.
    let _ = writeln!(io::stderr(), "pipeline: {subject}: {error}");
}

/// Reads a piece at a time, so a file of any size needs the same memory.
fn count(path: &Path) -> io::Result<Counts> {
    let mut counter = Counter::default();
    let mut file = io::BufReader::with_capacity(64 << 10, File::open(path)?);
    io::copy(&mut file, &mut counter)?;
    Ok(counter.counts)
}

#[derive(Default)]
struct Counts {
    lines: u64,
    words: u64,
    bytes: u64,
}

/// Counts what is written to it.
#[derive(Default)]
struct Counter {
    counts: Counts,
    /// Kept between writes, since a word may span two.
    in_word: bool,
}

impl Write for Counter {
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        for &byte in piece {
            let in_word = !matches!(byte, b' ' | b'\t'..=b'\r');
            self.counts.lines += u64::from(byte == b'\n');
            self.counts.words += u64::from(in_word & !self.in_word);
            self.in_word = in_word;
        }
        self.counts.bytes += piece.len() as u64;
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
