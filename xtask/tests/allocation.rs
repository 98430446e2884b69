//! No role allocates in a step, from step 0 on.

use anyhow::Result;
use encctrl::Protocol;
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
        let parts = [Part::Step, Part::Prepared, Part::Encoding];
        for (protocol, part) in [Protocol::V1, Protocol::V2]
            .into_iter()
            .flat_map(|protocol| parts.map(|part| (protocol, part)))
        {
            let mut rig = Rig::for_protocol(&workload, protocol)?;
            // Long enough to pass the start-up terms, wrap the ring and refill the generator.
            for step in 0..100 {
                let mut allocations = None;
                rig.step(part, |work| {
                    allocations = Some(allocation_counter::measure(work).count_total)
                })?;
                assert_eq!(
                    allocations,
                    Some(0),
                    "{name}, protocol {protocol}, {part:?}, step {step}"
                );
            }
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
