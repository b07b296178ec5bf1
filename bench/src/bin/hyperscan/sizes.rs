//! What the size of an image costs: to keep it small, and to load a large one.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use fwm_bench::contestant::{Call, Contestant, Fwm};
use fwm_bench::peers::Hyperscan;
use fwm_bench::race::{medians, nanoseconds_a_byte};
use fwm_bench::report::table;
use fwm_bench::workload::Workload;
use fwm_captures::Payloads;
use fwm_core::{Options, PatternSet, Rule};

/// How many times the whole scan reads the traffic, which makes 172 MB of payload.
const REPEATS: usize = 6;

pub fn budgets(corpus: &Path, traffic: &Payloads, passes: usize) -> Result<()> {
    let set = Workload::named("thesis")?.patterns(corpus)?;
    let (free, mut rows) = (Fwm::auto(&set)?, Vec::new());
    for kib in [256, 192, 128, 96, 64] {
        let mut options = Options::default();
        options.budget = Some(kib << 10);
        let tables = Fwm::new(&set, options)?;
        let times = nanoseconds_a_byte(passes, &[&free, &tables], traffic)?;
        let guard = if tables.lacks_guard() { "no" } else { "yes" };
        let used = tables.size().div_ceil(1024).to_string();
        rows.push(vec![
            kib.to_string(),
            used,
            guard.into(),
            format!("{:.2}", times[0] / times[1]),
        ]);
    }
    let backend = free.matcher().backend();
    println!(
        "\nthesis under a budget, on {backend}, with its rate as a multiple of that with none:\n"
    );
    println!(
        "{}",
        table(&["Budget KiB", "Image KiB", "Guard", "Rate"], rows)
    );
    Ok(())
}

/// Times the `fwm` command that lies beside this program.
pub fn start_up(corpus: &Path, traffic: &Payloads, passes: usize) -> Result<()> {
    let fwm = std::env::current_exe()?.with_file_name("fwm");
    ensure!(fwm.exists(), "run `cargo build --release` first");
    let mut set = PatternSet::new();
    for (id, pattern) in Workload::named("huge")?.patterns(corpus)?.iter() {
        set.add_for(pattern, Rule::new(&id.0.to_string(), ""))?;
    }
    let (image, theirs) = (
        tempfile::NamedTempFile::new()?,
        Hyperscan::new(&set, Call::AllHits)?,
    );
    std::fs::write(
        &image,
        fwm_core::compile(&set, &Options::default())?.as_bytes(),
    )?;

    let count = |inputs: &[PathBuf]| -> Result<u64> {
        let mut command = Command::new(&fwm);
        let output = (command
            .args(["scan", "-j1", "-c", "-p"])
            .arg(image.path())
            .args(inputs))
        .output()?;
        ensure!(
            matches!(output.status.code(), Some(0 | 1)),
            "fwm scan failed"
        );
        Ok(String::from_utf8(output.stdout)?.trim().parse()?)
    };
    let all = vec![corpus.join("traffic"); REPEATS];
    let nothing = [PathBuf::from("--raw"), PathBuf::from("/dev/null")];
    let wanted = theirs.run(traffic).hits * REPEATS as u64;
    let seconds = medians(
        passes,
        &[
            &|| (0..REPEATS).for_each(|_| _ = theirs.run(traffic)),
            &|| assert_eq!(count(&all).ok(), Some(wanted), "fwm scan finds other hits"),
            &|| assert_eq!(count(&nothing).ok(), Some(0), "fwm scan does not start"),
        ],
    );
    let [loaded, whole, start] = [0, 1, 2].map(|job| seconds[job] * 1e3);
    println!("\nhuge, on the traffic {REPEATS} times over:");
    println!("Hyperscan, loaded and with the payloads in memory, takes {loaded:.0} ms.");
    println!(
        "`fwm scan`, from an image and captures, takes {whole:.0} ms, and on no input {start:.0}."
    );
    Ok(())
}
