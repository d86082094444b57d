//! What a run was made on, and with which settings.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

use crate::channels::Contender;
use crate::machine::cores;
use crate::options::Options;
use crate::rounds::Noise;
use crate::table::Unit;

pub fn render(noise: Noise, options: &Options) -> String {
    let versions = [Contender::Wfchan].into_iter().chain(Contender::PEERS).map(|contender| {
        let package = contender.name().trim_end_matches(" mpsc");
        format!("{package} {}", locked_version(package).unwrap_or_default())
    });
    let compiler = output_of("rustc", &["--version"]).unwrap_or("unknown".into());
    format!(
        "- Machine: {}, {ARCH} {OS}\n- Compiler: {compiler}\n- Crates: {}\n- Rounds: {}, with turns of about {}\n- Noise: {noise}\n",
        hardware(),
        Vec::from_iter(versions).join(", "),
        options.rounds,
        Unit::Nanos.format(options.turn().as_nanos() as f64),
    )
}

pub fn hardware() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let model = model.map(|(_, name)| name.to_owned());
    let model = model.or_else(|| output_of("sysctl", &["-n", "machdep.cpu.brand_string"]));
    let kind = if info.contains(" hypervisor") { "virtual cores" } else { "cores" };
    format!("{}, {} {kind}", model.as_deref().unwrap_or("unknown processor"), cores())
}

fn locked_version(package: &str) -> Option<String> {
    let lock = fs::read_to_string(super::find_upwards("Cargo.lock")?).ok()?;
    let (_, rest) = lock.split_once(&format!("name = \"{package}\""))?;
    Some(rest.split('"').nth(1)?.to_owned())
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
