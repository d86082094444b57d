//! Leaving sections out of the build, which shortens the wait after each change to wfchan.

/// The names of the sections to compile, with any separator. All of them if unset.
pub const ONLY: Option<&str> = option_env!("COMPARE_ONLY");

pub const fn includes(section: &str) -> bool {
    let Some(list) = ONLY else { return true };
    // `str::contains` is not const.
    let (mut rest, section) = (list.as_bytes(), section.as_bytes());
    while rest.len() >= section.len() {
        let mut matched = 0;
        while matched < section.len() && rest[matched] == section[matched] {
            matched += 1;
        }
        if matched == section.len() {
            return true;
        }
        rest = rest.split_at(1).1;
    }
    false
}
