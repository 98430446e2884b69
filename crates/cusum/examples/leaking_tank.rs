//! Tunes a CUSUM on a day's log of a tank's level, then finds a leak that is smaller than the noise.

use cusum::{Error, Monitor, Test, Tuning};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};

const DAY: usize = 86_400;
const LEAK_STARTS: usize = 600;

fn main() -> Result<(), Error> {
    // The residue is the gauge's reading less the level that the flow meters predict, in millimetres.
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut noise = || 2.0 * f64::from(rng.next_u32().cast_signed()) / f64::from(i32::MAX);

    let log: Vec<f64> = (0..DAY).map(|_| noise()).collect();
    let tuned = Tuning::new(Test::Cusum, 1e-4)?
        .with_short_record(true)
        .for_record(&log, 1)?;
    println!("{tuned}");

    let mut monitor = Monitor::new(tuned.design(), 1)?;
    for second in 0..DAY {
        let lost = if second >= LEAK_STARTS { 1.0 } else { 0.0 };
        if monitor.observe(&[noise() - lost])?.alarm() {
            println!("The leak starts at {LEAK_STARTS} s, and the first alarm is at {second} s.");
            break;
        }
    }
    Ok(())
}
