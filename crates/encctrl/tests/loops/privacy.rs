//! Whether the references reach the residue, by the model.

use encctrl::nalgebra::dmatrix;
use encctrl::{ControlLaw, Limits, Plant, Privacy};

use crate::{Case, Matrix};

fn verdict(case: &Case) -> Privacy {
    case.planner(1e-3).plan().unwrap().privacy()
}

/// A PI controller and a predictor whose input gain is `gain` times the plant's, typed to `digits` digits.
fn typed_pi(gain: f64, digits: usize) -> Case {
    let a = dmatrix![0.885_996_181_3, -0.018_859_148_2; 0.094_201_538_4, 0.999_038_031_7];
    let (b, c) = (
        dmatrix![-0.009_420_153_84; -0.000_480_506_361],
        dmatrix![0.0, -0.2],
    );
    let typed = |matrix: Matrix| matrix.map(|x| format!("{x:.0$e}", digits - 1).parse().unwrap());
    let (l, fed) = (dmatrix![-0.118_106_257_3; -0.986_267_351_9], &b * gain);
    let mut law_a = Matrix::identity(3, 3);
    law_a.view_mut((1, 0), (2, 1)).copy_from(&fed);
    law_a.view_mut((1, 1), (2, 2)).copy_from(&(&a - &l * &c));
    let law_b = (l * dmatrix![1.0, 0.0] + fed * dmatrix![-100.0, 100.0]).insert_row(0, 0.0)
        + dmatrix![-2.0, 2.0; 0.0, 0.0; 0.0, 0.0];
    let law = ControlLaw::builder(1)
        .state_matrix(typed(law_a))
        .input_matrix(typed(law_b))
        .control_matrix(dmatrix![1.0, 0.0, 0.0])
        .control_direct(dmatrix![-100.0, 100.0])
        .residue_matrix(dmatrix![0.0, 0.0, 0.2])
        .residue_direct(dmatrix![1.0, 0.0])
        .build();
    Case {
        plant: Plant::discrete(typed(a), typed(b), c, 0.01).unwrap(),
        law: law.unwrap(),
        limits: Limits::new(&[3.0], &[0.01]).with_reference(&[2.0]),
    }
}

#[test]
fn round_off_is_no_leak_and_a_wrong_model_is() {
    for digits in [6, 8, 17] {
        assert_eq!(
            verdict(&typed_pi(1.0, digits)),
            Privacy::Private,
            "{digits}"
        );
    }
    for gain in [0.99, 1.01] {
        assert_eq!(verdict(&typed_pi(gain, 17)), Privacy::ReferenceInResidue);
    }
}

#[test]
fn a_measured_disturbance_is_hidden_if_the_predictor_has_it_right() {
    // The tank's observer, with a second reference that it takes to enter the plant with a gain of 0.2.
    let law = ControlLaw::builder(1)
        .state_matrix(dmatrix![0.1])
        .input_matrix(dmatrix![0.5, 0.4, 0.2])
        .control_matrix(dmatrix![-3.0])
        .control_direct(dmatrix![0.0, 4.0, 0.0])
        .residue_matrix(dmatrix![-1.0])
        .residue_direct(dmatrix![1.0, 0.0, 0.0])
        .build()
        .unwrap();
    for (gain, expected) in [(0.2, Privacy::Private), (0.3, Privacy::ReferenceInResidue)] {
        let case = Case {
            plant: Case::tank()
                .plant
                .with_disturbances(dmatrix![gain])
                .unwrap(),
            law: law.clone(),
            ..Case::tank()
        };
        let plan = case.planner(1e-3).plan().unwrap();
        assert_eq!(plan.privacy(), expected);
        // The estimate's error settles at (gain - 0.2) / (1 - 0.9 + 0.5).
        let leak = plan.reference_leak(&case.plant, 100).unwrap()[1][99];
        approx::assert_abs_diff_eq!(leak, (gain - 0.2) / 0.6, epsilon = 1e-3);
    }
}
