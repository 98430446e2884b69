//! A monitor finds a leak in a pipe, and never sees the flow.
//!
//! What enters the pipe leaves it two steps later, so `r(t) = inflow(t-2) - outflow(t)` is zero until
//! it leaks. The owner hides both readings under random masks, edited so that they cancel in `r`.

use rand_chacha::ChaCha20Rng;
use rand_core::{Rng, SeedableRng};
use zerodyn::fp_linalg::{Field, Matrix, WordField};
use zerodyn::{Cancellation, Canceller, RemainingMask, System};

const INFLOW: [i128; 9] = [50, 52, 61, 75, 74, 66, 58, 55, 57];
const LEAK: [i128; 9] = [0, 0, 0, 0, 0, 0, 4, 4, 4];

fn main() -> zerodyn::Result<()> {
    // Each tap has a column for the inflow and one for the outflow.
    let field = WordField::new((1 << 61) - 1)?;
    let taps = [[0, -1], [0, 0], [1, 0]].map(|tap| Matrix::from_rows(field, &[tap]));
    let system = System::from_taps(&taps)?;
    let cancellation = Cancellation::new(&system)?;
    let remaining = cancellation.remaining_masks();
    assert_eq!(remaining, [RemainingMask::Fresh, RemainingMask::Borrowed]);

    // A fixed seed keeps the example repeatable. Real masks must be secret, as those of LWE are.
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    let mut draw = || field.reduce(i128::from(rng.next_u64()) << 63 ^ i128::from(rng.next_u64()));

    // The pipe starts empty, so the masked state that the monitor starts from is just its masks.
    let mut monitor_state = [draw(), draw()];
    let mut canceller = Canceller::start(&cancellation, &mut monitor_state)?;

    println!(
        "step {:>20} {:>20}  lost",
        "masked inflow", "masked outflow"
    );
    for (step, (inflow, leak)) in INFLOW.into_iter().zip(LEAK).enumerate() {
        let outflow = step.checked_sub(2).map_or(0, |then| INFLOW[then]) - leak;

        // The owner.
        let mut masks = [draw(), draw()];
        canceller.step(&mut masks, None)?;
        let sent = [
            field.add(field.reduce(inflow), masks[0]),
            field.add(field.reduce(outflow), masks[1]),
        ];

        // The monitor.
        let lost = field.centred(system.step(&mut monitor_state, &sent)?[0]);
        assert_eq!(lost, leak);
        println!("{step:4} {:20} {:20}  {lost:4}", sent[0], sent[1]);
    }
    Ok(())
}
