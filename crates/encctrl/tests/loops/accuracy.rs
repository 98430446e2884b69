//! An accuracy for each signal, a coarse sensor, and what the bound covers while u is clipped.

use encctrl::{
    Accuracy, Budget, Error, LawState, Limits, LocalLoop, Plan, PlantState, Protocol, Wiring,
};
use serde_json::json;

use crate::certificate::check;
use crate::{Case, uniform};

fn format_version(plan: &Plan) -> u64 {
    let stored = serde_json::to_value(plan).unwrap();
    assert_eq!(
        serde_json::from_value::<Plan>(stored.clone()).unwrap(),
        *plan
    );
    stored["version"].as_u64().unwrap()
}

#[test]
fn each_channel_keeps_its_own_accuracy() {
    let (case, accuracy) = (
        Case::random(2, 4, 1, 2),
        Accuracy::new(&[1e-1, 1e-2], &[1e-6]),
    );
    let plan = case.planner(1.0).accuracy(accuracy.clone()).plan().unwrap();
    check(&case, &plan, 1e-1);
    let budget = plan.budget().unwrap();
    assert_eq!(budget.accuracy(), accuracy);
    assert!(budget.control_bound(1) <= 1e-2);
    assert!(budget.residue_bound(0).max(budget.residue_bound(1)) <= 1e-6);
    assert!(plan.explain().contains("r2 "));

    assert_eq!(format_version(&plan), 2);
    assert_eq!(format_version(&case.planner(1e-3).plan().unwrap()), 1);
    let refusal = case
        .planner(1.0)
        .accuracy(Accuracy::new(&[1.0; 2], &[1.0, 2.0, 3.0]))
        .plan();
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .starts_with("the residue accuracy has 3 values but needs 2")
    );
}

#[test]
fn a_budget_of_format_2_reads_and_writes_back_unchanged() {
    let stored = json!({"epsilon": 0.5, "sources": [
        ["quantisation", 0.125], ["dither", 0.25],
        ["control_accuracy", 0.01], ["control_accuracy", 0.02],
        ["control_bound", 0.005], ["control_bound", 0.015],
        ["residue_accuracy", 0.5], ["residue_bound", 0.375], ["covers_clipping", 1.0]
    ]});
    let budget: Budget = serde_json::from_value(stored.clone()).unwrap();
    assert_eq!(budget.accuracy(), Accuracy::new(&[0.01, 0.02], &[0.5]));
    assert_eq!((budget.control_bound(1), budget.total()), (0.015, 0.375));
    assert!(budget.covers_clipping());
    assert_eq!(serde_json::to_value(&budget).unwrap(), stored);
}

#[test]
fn a_coarse_sensor_plans_at_the_accuracy_that_it_warrants() {
    for case in [Case::tank(), Case::heater(3)] {
        let planner = case.planner(1e-3).resolution(&[0.25]);
        let plan = planner.plan_nearest().unwrap();
        check(&case, &plan, 20.0);
        let accuracy = plan.budget().unwrap().accuracy();
        assert!(
            plan.is_dithered() && (0.125..=2.0).contains(&accuracy.residue()[0]),
            "{accuracy}"
        );
        let Err(Error::Unreachable { nearest, .. }) = planner.plan() else {
            panic!()
        };
        assert!(planner.accuracy(*nearest).plan().is_ok());
    }
    // A stable law need not feed the dithered residue back, so u loses nothing.
    let plan = Case::tank()
        .planner(1e-3)
        .resolution(&[0.25])
        .plan_nearest()
        .unwrap();
    assert_eq!(plan.budget().unwrap().accuracy().control(), [1e-3]);
    let within_reach = Case::tank().planner(1e-3);
    assert_eq!(
        within_reach.plan_nearest().unwrap(),
        within_reach.plan().unwrap()
    );
}

#[test]
fn a_proposal_is_small_beside_the_signals() {
    let scale = 1e15;
    let case = Case {
        limits: Limits::new(&[8.0 * scale], &[4.0 * scale]).with_reference(&[scale]),
        ..Case::tank()
    };
    assert!(case.planner(1e-3).plan().is_err());
    let bound = case
        .planner(1e-3)
        .plan_nearest()
        .unwrap()
        .error_bound()
        .unwrap();
    assert!(bound <= 1e-5 * scale, "{bound:e}");
}

#[test]
fn slow_anti_windup_plans_and_its_bound_holds_while_u_is_clipped() {
    let case = Case::with_readback(60.0);
    let wiring = Wiring::new(case.law.channels()).with_readback().unwrap();
    let wiring = wiring.with_control_limits(&[-0.6], &[0.6]).unwrap();
    let plan = case.planner(1e-3).wiring(wiring).plan().unwrap();
    let budget = plan.budget().unwrap();
    assert!(budget.covers_clipping() && plan.privacy().is_private());
    assert_eq!(format_version(&plan), 2);

    let mut encrypted = LocalLoop::seeded_for(&plan, &[], 1, Protocol::V2).unwrap();
    let mut plant = PlantState::new(&case.plant, &[0.0; 2]).unwrap();
    let (mut same_signals, mut draw) = (LawState::new(&case.law), uniform(3));
    let (mut setpoint, mut clipped) = (0.0, 0);
    for step in 0..4000 {
        if step % 200 == 0 {
            setpoint = draw();
        }
        let asked = same_signals
            .step(plant.output(), &[setpoint])
            .unwrap()
            .control()[0];
        let applied = encrypted
            .step(plant.output(), &[setpoint])
            .unwrap()
            .control()[0];
        assert!(
            (applied - asked.clamp(-0.6, 0.6)).abs() <= budget.control_bound(0),
            "step {step}"
        );
        clipped += usize::from(applied.abs() == 0.6);
        plant.advance(&[applied]).unwrap();
    }
    assert!((500..3500).contains(&clipped), "{clipped}");

    // Without the actuator's limits there is nothing to cover, and protocol 1 runs the long window too.
    let unclipped = case.planner(1e-3).plan().unwrap();
    assert!(!unclipped.budget().unwrap().covers_clipping());
    let mut loops = [Protocol::V1, Protocol::V2]
        .map(|protocol| LocalLoop::seeded_for(&unclipped, &[], 1, protocol).unwrap());
    for _ in 0..20 {
        let (measurement, setpoint) = ([draw(), draw()], [draw()]);
        let [first, second] = loops
            .each_mut()
            .map(|roles| roles.step(&measurement, &setpoint).unwrap().control()[0]);
        assert_eq!(first, second);
    }
}
