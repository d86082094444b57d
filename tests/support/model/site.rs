//! Names a step by the function that takes it, so that scripts need no hooks in the shipped code.

use super::execution::unwatched;
use std::cell::RefCell;
use std::collections::HashMap;
use std::panic::Location;
use std::path::Path;

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Kind {
    Load,
    Store,
    /// A read-modify-write that cannot fail.
    Update,
    Cas,
    Lock,
    /// A test can interrupt a call here, but the checkers do not switch threads.
    Fence,
    /// No atomic access, but a point at which a thread can stop: in an alarm, an event or a waker.
    Plain,
}

#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Site {
    pub kind: Kind,
    pub location: &'static Location<'static>,
}

thread_local! {
    static NAMES: RefCell<HashMap<*const Location<'static>, &'static str>> = RefCell::default();
}

impl Site {
    #[track_caller]
    pub fn here(kind: Kind) -> Self {
        Self { kind, location: Location::caller() }
    }

    pub fn is_in(self, file: &str) -> bool {
        self.location.file().ends_with(file)
    }

    /// Whether the step finds, makes or reclaims a segment.
    pub fn is_in_storage(self) -> bool {
        self.is_under("/storage/") || self.is(Kind::Store, "reset")
    }

    pub fn is_under(self, directory: &str) -> bool {
        self.location.file().contains(directory)
    }

    /// Whether the step tries to change a cell's state.
    pub fn changes_cell(self) -> bool {
        self.kind == Kind::Cas && self.is_in("cell.rs")
    }

    pub fn is(self, kind: Kind, function: &str) -> bool {
        self.kind == kind && self.function() == function
    }

    /// The last function that is declared above the step in its source file, or "" for a step that the standard
    /// library calls, as `Pin` does when it forwards a poll.
    pub fn function(self) -> &'static str {
        if self.is_under("/library/core/") {
            return "";
        }
        let look_up = || {
            // The path starts at the workspace's root, but cargo runs these tests in tests/.
            let read = |root| std::fs::read_to_string(Path::new(root).join(self.location.file()));
            let source = read(".").or_else(|_| read(".."));
            let source = source.unwrap_or_else(|_| panic!("no source for {}", self.location));
            let above = source.lines().take(self.location.line() as usize);
            let code = above.filter(|line| !line.trim_start().starts_with("//"));
            let (_, rest) = code.filter_map(|line| line.split_once("fn ")).last().unwrap();
            &*rest.split(['(', '<']).next().unwrap().to_owned().leak()
        };
        unwatched(|| {
            NAMES.with_borrow_mut(|names| *names.entry(self.location).or_insert_with(look_up))
        })
    }
}
