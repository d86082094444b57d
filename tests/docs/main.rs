//! Checks the links of the README, the changelog and the pages in docs/. The doctests run their code.

use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn files_below(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files =
        paths.flat_map(|it| if it.is_dir() { files_below(&it, extension) } else { vec![it] });
    files.filter(|it| it.extension().is_some_and(|it| it == extension)).collect()
}

/// The lines outside code blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("```").step_by(2).flat_map(str::lines)
}

fn anchors(page: &str) -> Vec<String> {
    let headings = prose(page).filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&it| it.is_alphanumeric() || "-_".contains(it)).collect()
    };
    headings.map(anchor).collect()
}

/// The targets of links of the form `[text](target)`.
fn inline_targets(page: &str) -> impl Iterator<Item = &str> {
    let rests = prose(page).flat_map(|line| line.split("](").skip(1));
    rests.filter_map(|rest| Some(rest.split_once(')')?.0))
}

/// The label and the target of each line of the form `[label]: target`.
fn definitions(page: &str) -> impl Iterator<Item = (&str, &str)> {
    prose(page).filter_map(|line| line.strip_prefix('[')?.split_once("]: "))
}

/// Whether a link on the page at `from` leads to a file, and to a heading if it names one.
fn leads_somewhere(from: &Path, target: &str) -> bool {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = if file.is_empty() { from.into() } else { from.with_file_name(file) };
    path.exists() && (anchor.is_empty() || anchors(&read(&path)).iter().any(|it| it == anchor))
}

#[test]
fn a_missing_file_or_heading_is_noticed() {
    let readme = Path::new(ROOT).join("README.md");
    assert!(leads_somewhere(&readme, "docs/migration.md#tokios-cooperative-budget"));
    assert!(!leads_somewhere(&readme, "docs/migration.md#no-such-heading"));
    assert!(!leads_somewhere(&readme, "docs/no-such-page.md"));
}

#[test]
fn every_link_of_a_page_leads_somewhere() {
    let mut pages = files_below(&Path::new(ROOT).join("docs"), "md");
    pages.extend(["README.md", "CHANGELOG.md"].map(|name| Path::new(ROOT).join(name)));
    let (mut links, mut dead) = (0, Vec::new());
    for path in pages {
        let page = read(&path);
        let targets = inline_targets(&page).chain(definitions(&page).map(|(_, target)| target));
        for target in targets.filter(|it| !it.contains("://")) {
            links += 1;
            if !leads_somewhere(&path, target) {
                dead.push(format!("{}: {target}", path.display()));
            }
        }
    }
    assert!(links > 0 && dead.is_empty(), "of {links} links, these are dead: {dead:#?}");
}

/// rustdoc checks the path of such a link, but not the heading.
#[test]
fn every_heading_of_a_guide_that_rustdoc_links_to_is_there() {
    let readme = Path::new(ROOT).join("README.md");
    let mut links = 0;
    for path in files_below(&Path::new(ROOT).join("src"), "rs") {
        for rest in read(&path).split("guides::").skip(1) {
            let link = rest.split([')', '\n']).next().unwrap();
            let Some((guide, anchor)) = link.split_once('#') else { continue };
            let target = format!("docs/{guide}.md#{anchor}");
            assert!(leads_somewhere(&readme, &target), "{}: {target}", path.display());
            links += 1;
        }
    }
    assert!(links > 0);
}

#[test]
fn every_label_of_a_guide_is_defined_for_rustdoc_too() {
    let guides = read(&Path::new(ROOT).join("src/guides.rs"));
    let mut labels = 0;
    for module in guides.split("{}").filter(|it| it.contains("pub mod ")) {
        let name = module.split_whitespace().last().unwrap();
        let page = read(&Path::new(ROOT).join(format!("docs/{name}.md")));
        for target in inline_targets(&page).filter(|it| !it.contains("://")) {
            assert!(target.starts_with('#'), "{name}: {target} needs a label, to work in rustdoc");
        }
        for (label, _) in definitions(&page) {
            assert!(module.contains(&format!("[{label}]: crate::")), "{name}: [{label}]");
            labels += 1;
        }
    }
    assert!(labels > 0);
}
