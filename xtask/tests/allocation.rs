//! No role allocates in a step, from step 0 on.

use anyhow::Result;
use encctrl::{LocalLoop, Protocol};
use xtask::bench::{Model, Part, Rig, Workload};

#[test]
fn a_step_allocates_nothing() -> Result<()> {
    let several = (
        "several channels",
        Model {
            copies: 2,
            references: 2,
        }
        .plan(1e-2, None)?,
    );
    for (name, workload) in Workload::standard()?.into_iter().chain([several]) {
        for part in [Part::Step, Part::Prepared, Part::Encoding] {
            let mut rig = Rig::new(&workload)?;
            // Long enough to pass the start-up terms, wrap the ring and refill the generator.
            for step in 0..100 {
                let mut allocations = None;
                rig.step(part, |work| {
                    allocations = Some(allocation_counter::measure(work).count_total)
                })?;
                assert_eq!(allocations, Some(0), "{name}, {part:?}, step {step}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_step_of_protocol_2_allocates_nothing() -> Result<()> {
    for (name, workload) in Workload::standard()? {
        let plan = workload.plan();
        let mut whole = LocalLoop::seeded_for(plan, &[], 1, Protocol::V2)?;
        let reference = vec![0.1; plan.channels().references()];
        for step in 0..100 {
            let mut stepped = Ok(());
            let used = allocation_counter::measure(|| {
                let prepared = if step % 2 == 0 {
                    whole.prepare()
                } else {
                    Ok(())
                };
                stepped = prepared.and_then(|()| whole.step(&[0.01], &reference).map(drop));
            });
            stepped?;
            assert_eq!(used.count_total, 0, "{name}, step {step}");
        }
    }
    Ok(())
}

#[test]
fn the_counter_sees_an_allocation() {
    assert_eq!(
        allocation_counter::measure(|| drop(std::hint::black_box(vec![1]))).count_total,
        1
    );
}
