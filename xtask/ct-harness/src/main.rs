//! Runs every operation on secrets with those secrets marked undefined, so that valgrind reports
//! each branch and each address that depends on one. Run it through `cargo xtask ct-check`.

mod cases;
mod planted;
mod secret;
#[expect(
    unsafe_code,
    reason = "it intercepts the system's randomness and allocator"
)]
mod taint;
mod verified;

use std::io::{self, Write};

use anyhow::{Result, ensure};
use fp_linalg::{Backend, WideField, WordField};

/// How many reports from valgrind an operation should cause.
#[derive(Clone, Copy, Debug)]
enum Expect {
    None,
    /// At most this many branches, each on whether some input is valid. That much is public anyway.
    Verdicts(usize),
    Leak,
}

/// Prints a row for each operation, and remembers any that went wrong.
#[derive(Debug)]
struct Checks {
    backend: Backend,
    field: &'static str,
    failures: usize,
}

impl Checks {
    fn run<T>(
        &mut self,
        name: &str,
        expect: Expect,
        operation: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let before = crabgrind::count_errors();
        let output = operation()?;
        let reports = crabgrind::count_errors() - before;
        let (passed, outcome) = match (expect, reports) {
            (Expect::Leak, 0) => (false, "MISSED"),
            (Expect::Leak, _) => (true, "caught"),
            (_, 0) => (true, "clean"),
            (Expect::Verdicts(most), _) if reports <= most => (true, "branches only on verdicts"),
            _ => (false, "LEAKS"),
        };
        self.failures += usize::from(!passed);
        let Self { backend, field, .. } = self;
        writeln!(
            io::stdout(),
            "{backend:<9} {field:<5} {name:<28} {outcome} ({reports})"
        )?;
        Ok(output)
    }
}

fn main() -> Result<()> {
    ensure!(
        crabgrind::run_mode() != crabgrind::RunMode::Native,
        "this program checks nothing outside valgrind: run `cargo xtask ct-check`"
    );
    let mut checks = Checks {
        backend: Backend::checked()?,
        field: "",
        failures: 0,
    };
    cases::keys(&mut checks)?;
    checks.field = "word";
    cases::scheme::<WordField>(&mut checks, 53)?;
    cases::cancellation::<WordField>(&mut checks, 53)?;
    cases::roles::<WordField>(&mut checks, 1e-2)?;
    checks.field = "wide";
    cases::scheme::<WideField>(&mut checks, 106)?;
    cases::cancellation::<WideField>(&mut checks, 106)?;
    cases::roles::<WideField>(&mut checks, 1e-8)?;
    ensure!(checks.failures == 0, "{} checks failed", checks.failures);
    Ok(())
}
