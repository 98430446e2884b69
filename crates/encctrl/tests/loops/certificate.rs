//! The planner's three promises, against the same loop in floating point.

use encctrl::linear::{optimal_gain, predictor_gain};
use encctrl::nalgebra::dmatrix;
use encctrl::{
    Dither, LawState, LocalLoop, Plan, Plant, PlantState, Privacy, Protocol, SecurityLevel,
};

use crate::{Case, Matrix, uniform};

/// The largest difference in each control input, then each residue, between the encrypted and the unencrypted loop, under sensor
/// noise and references that jump between their limits.
fn largest_errors(case: &Case, plan: &Plan, steps: usize) -> Vec<f64> {
    let start = vec![0.1; case.plant.states()];
    let [mut plant, mut nominal_plant] =
        [(); 2].map(|()| PlantState::new(&case.plant, &start).unwrap());
    let mut encrypted =
        LocalLoop::seeded_for(plan, case.law.initial_state(), 1, Protocol::V2).unwrap();
    let mut nominal = LawState::new(&case.law);
    let (mut draw, channels) = (uniform(2), plan.channels());
    let mut largest = vec![0.0_f64; channels.controls() + channels.residues()];
    let mut reference = vec![0.0; plan.channels().references()];
    for step in 0..steps {
        if step % 40 == 0 {
            reference.fill_with(|| draw().signum());
        }
        let noise: Vec<f64> = plant.output().iter().map(|_| 0.02 * draw()).collect();
        let read = |plant: &PlantState| -> Vec<f64> {
            plant
                .output()
                .iter()
                .zip(&noise)
                .map(|(y, noise)| y + noise)
                .collect()
        };
        let got = encrypted.step(&read(&plant), &reference).unwrap();
        let want = nominal.step(&read(&nominal_plant), &reference).unwrap();
        assert_eq!(got.limit_events(), 0, "step {step}");
        for ((got, want), largest) in got
            .control()
            .iter()
            .chain(got.residue())
            .zip(want.control().iter().chain(want.residue()))
            .zip(&mut largest)
        {
            assert!(got.is_finite() && want.is_finite());
            *largest = largest.max((got - want).abs());
        }
        plant.advance(got.control()).unwrap();
        nominal_plant.advance(want.control()).unwrap();
    }
    largest
}

#[track_caller]
pub(crate) fn check(case: &Case, plan: &Plan, epsilon: f64) {
    let (budget, channels) = (plan.budget().unwrap(), plan.channels());
    let bounds = (0..channels.controls())
        .map(|index| budget.control_bound(index))
        .chain((0..channels.residues()).map(|index| budget.residue_bound(index)));
    let errors = largest_errors(case, plan, 300 + 2 * plan.window());
    for (error, bound) in errors.into_iter().zip(bounds) {
        assert!(
            0.0 < error && error <= bound && bound <= epsilon,
            "{error:e} <= {bound:e} <= {epsilon:e}: {plan:?}"
        );
    }
    assert!(!plan.can_wrap());
    let most_bits = plan
        .security()
        .unwrap()
        .max_modulus_bits(plan.lwe_dimension());
    assert!(Some(plan.modulus_bits()) <= most_bits);
}

#[test]
fn the_bound_holds_from_coarse_to_fine() {
    let case = Case::two_masses(Some(3.5));
    let sizes = [1e-1, 1e-3, 1e-6, 1e-9].map(|epsilon| {
        let plan = case.planner(epsilon).plan().unwrap();
        check(&case, &plan, epsilon);
        plan.modulus_bits()
    });
    assert!(
        sizes.is_sorted() && sizes[0] <= 62 && sizes[3] > 62,
        "{sizes:?}"
    );
}

#[test]
fn the_bound_holds_on_random_plants() {
    for (seed, (states, hidden, channels)) in
        (0..).zip([(1, 0, 1), (3, 0, 1), (4, 1, 2), (8, 3, 3), (14, 4, 5)])
    {
        let case = Case::random(seed, states, hidden, channels);
        let plan = case.planner(1e-3).plan().unwrap();
        check(&case, &plan, 1e-3);
        assert_eq!(plan.privacy(), Privacy::Private);
    }
}

#[test]
fn the_bound_holds_on_many_lightly_damped_modes_sampled_fast() {
    // Twelve modes from 1 to 500 rad/s, sampled every millisecond.
    let (mut a, mut draw) = (Matrix::zeros(24, 24), uniform(7));
    for mode in 0..12 {
        let rate = 1.76_f64.powf(mode as f64);
        let block = dmatrix![-0.01, 1.0; -1.0, -0.01] * rate;
        a.view_mut((2 * mode, 2 * mode), (2, 2)).copy_from(&block);
    }
    let [b, c] =
        [(24, 1), (1, 24)].map(|(rows, columns)| Matrix::from_fn(rows, columns, |_, _| draw()));
    let plant = Plant::continuous(a, b, c, 1e-3).unwrap();
    let (q, r) = (Matrix::identity(24, 24), dmatrix![1.0]);
    let k = optimal_gain(plant.a(), plant.b(), &q, &r).unwrap();
    let l = predictor_gain(plant.a(), plant.c(), &(q * 1e-4), &r).unwrap();
    let case = Case::observer(plant, k, l, Some(dmatrix![0.5]));
    check(&case, &case.planner(1e-3).plan().unwrap(), 1e-3);
}

#[test]
fn the_bound_holds_with_every_option() {
    let case = Case::two_masses(Some(3.5)).starting_at(&[0.3, -0.2, 0.1, 0.0]);
    let planner = || case.planner(1e-2);
    let plans = [
        planner().security(SecurityLevel::Bits256),
        planner().window(20),
        planner().exact(true),
        planner().dither(Dither::Off),
        planner().resolution(&[1e-2]),
    ]
    .map(|planner| planner.plan().unwrap());
    plans.iter().for_each(|plan| check(&case, plan, 1e-2));
    let [secure, windowed, exact, undithered, coarse] = plans;
    assert_eq!(secure.security(), Some(SecurityLevel::Bits256));
    assert_eq!(windowed.window(), 20);
    assert!(exact.is_exact() && coarse.is_dithered());
    assert_eq!(undithered.privacy(), Privacy::Undithered);
}

#[test]
fn the_bound_holds_for_general_controllers() {
    for delayed in [false, true] {
        for start in [[0.0; 3], [1.0, 0.2, -0.1]] {
            let case = Case::general(delayed).starting_at(&start);
            let plan = case.planner(1e-3).plan().unwrap();
            check(&case, &plan, 1e-3);
            assert_eq!(plan.is_dithered(), !delayed);
        }
    }
}

#[test]
fn a_plan_for_other_gains_misses_the_bound() {
    let plan = Case::two_masses(Some(3.51)).planner(1e-3).plan().unwrap();
    assert!(largest_errors(&Case::two_masses(Some(3.5)), &plan, 100)[0] > 1e-3);
}

#[test]
fn a_stable_plant_recovers_from_any_spike() {
    let case = Case::tank();
    let plan = case.planner(1e-3).plan().unwrap();
    for spike in [9.0, -1e6, f64::MAX, f64::NEG_INFINITY] {
        let mut encrypted = LocalLoop::seeded(&plan, &[], 3).unwrap();
        let mut plant = PlantState::new(&case.plant, &[0.0]).unwrap();
        for step in 0..200 {
            let attacked = (50..60).contains(&step);
            let y = if attacked { spike } else { plant.output()[0] };
            let out = encrypted.step(&[y], &[0.5]).unwrap();
            assert!(!attacked || out.saturation().count() == 1);
            // A wrapped u would have the spike's own sign.
            assert!(!(52..60).contains(&step) || out.control()[0] * spike < 0.0);
            plant.advance(out.control()).unwrap();
        }
        assert!((plant.output()[0] - 0.5).abs() < 1e-3, "{spike}");
    }
}

#[test]
fn sampling_matches_python_control() {
    // control.c2d(control.ss(A, B, C, 0), 0.05)
    let a = dmatrix![0.0, 1.0, 0.0; -40.0, -0.3, 5.0; 0.0, 0.0, -200.0];
    let b = dmatrix![0.0, 1.0; 0.0, 0.0; 200.0, 0.0];
    let plant = Plant::continuous(a, b, dmatrix![1.0, 0.0, 0.0], 0.05).unwrap();
    let a = dmatrix![
        0.950661863787672, 0.04880388234225906, 0.0011018209110297526;
        -1.9521552936903626, 0.9360206990849941, 0.023655229505344755;
        0.0, 0.0, 4.5399929762487165e-05
    ];
    let b = dmatrix![
        0.005065446115511268, 0.04917391836385153;
        0.2203641822059505, -0.04933813621232817;
        0.9999546000702371, 0.0
    ];
    approx::assert_abs_diff_eq!(plant.a().as_slice(), a.as_slice(), epsilon = 1e-14);
    approx::assert_abs_diff_eq!(plant.b().as_slice(), b.as_slice(), epsilon = 1e-14);
}
