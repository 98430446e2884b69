//! Criterion benchmarks of the kernels, each role, the whole step and the planner.

use std::time::Duration;

use anyhow::Result;
use criterion::Criterion;
use encctrl::Protocol;
use fp_linalg::Backend;
use xtask::bench::{Kernel, Model, Part, Rig, Workload};

fn main() -> Result<()> {
    let backend = Backend::checked()?;
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();

    for mut kernel in Kernel::all(2048)? {
        criterion.bench_function(&format!("{backend}/kernel/{}", kernel.name()), |bencher| {
            bencher.iter_custom(|runs| kernel.time(runs).expect("the operands match"));
        });
    }

    for (name, workload) in Workload::standard()?
        .into_iter()
        .chain(Workload::scenarios()?)
    {
        for (protocol, group) in [(Protocol::V1, ""), (Protocol::V2, "protocol-2/")] {
            let mut rig = Rig::warm(&workload, protocol)?;
            for part in Part::ALL {
                let id = format!("{backend}/{group}{name}/{}", part.name());
                criterion.bench_function(&id, |bencher| {
                    bencher
                        .iter_custom(|steps| rig.time(part, steps).expect("every step is right"));
                });
            }
        }
    }

    let mut planner = criterion.benchmark_group("planner");
    planner.sample_size(10);
    for copies in [1, 5] {
        planner.bench_function(format!("{} states", 4 * copies), |bencher| {
            bencher.iter(|| {
                Model {
                    copies,
                    references: 0,
                }
                .plan(1e-3, None)
                .expect("a plan exists")
            });
        });
    }
    planner.finish();
    criterion.final_summary();
    Ok(())
}
