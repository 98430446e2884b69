//! The canceller against brute force, dense algebra and the one-channel lemmas.

use fp_linalg::{Field, Matrix, WideField, WordField};
use rand_chacha::ChaCha8Rng;
use rand_core::{Rng, SeedableRng};
use zerodyn::{Cancellation, Canceller, Error, NormalForm, RemainingMask, Result, System};

/// Seeded elements and systems. Half of a system's entries are zero, so that singular direct terms
/// and high relative degrees turn up over large fields too.
struct Draw<F>(F, ChaCha8Rng);

impl<F: Field> Draw<F> {
    fn new(modulus: u128) -> Result<Self> {
        Ok(Self(F::new(modulus)?, ChaCha8Rng::seed_from_u64(1)))
    }

    fn below(&mut self, bound: usize) -> usize {
        self.1.next_u32() as usize % bound
    }

    fn vector(&mut self, len: usize) -> Vec<F::Element> {
        let mut wide = || i128::from(self.1.next_u64()) << 64 | i128::from(self.1.next_u64());
        (0..len).map(|_| self.0.reduce(wide())).collect()
    }

    fn matrix(&mut self, rows: usize, cols: usize) -> Matrix<F> {
        let field = self.0;
        Matrix::from_fn(field, rows, cols, |_, _| {
            [field.zero(), self.vector(1)[0]][self.below(2)]
        })
    }

    fn system(&mut self, states: usize, inputs: usize, outputs: usize) -> Result<System<F>> {
        let (f, g) = (self.matrix(states, states), self.matrix(states, inputs));
        System::new(
            f,
            g,
            self.matrix(outputs, states),
            self.matrix(outputs, inputs),
        )
    }

    fn any_system(&mut self) -> Result<System<F>> {
        let (states, inputs, outputs) = (self.below(6), self.below(4), self.below(4));
        self.system(states, inputs, outputs)
    }
}

/// The map from the initial state and `steps` inputs to as many outputs, by dense algebra.
fn response<F: Field>(system: &System<F>, steps: usize) -> Result<Matrix<F>> {
    let (field, n, m) = (system.field(), system.states(), system.inputs());
    let identity = Matrix::identity(field, n + m * steps);
    let mut state = identity.block(0..n, 0..identity.cols())?;
    let mut outputs = Matrix::zeros(field, 0, identity.cols());
    for t in 0..steps {
        let input = identity.block(n + m * t..n + m * (t + 1), 0..identity.cols())?;
        outputs = outputs.vstack(
            &system
                .output_gain()
                .mul(&state)?
                .add(&system.direct().mul(&input)?)?,
        )?;
        state = system
            .transition()
            .mul(&state)?
            .add(&system.input_gain().mul(&input)?)?;
    }
    Ok(outputs)
}

/// Runs the canceller in place on the initial masks followed by those of each step.
fn cancel<F: Field>(system: &System<F>, masks: &mut [F::Element]) -> Result<()> {
    let (initial, inputs) = masks.split_at_mut(system.states());
    let mut canceller = Canceller::start(&Cancellation::new(system)?, initial)?;
    inputs
        .chunks_mut(system.inputs().max(1))
        .try_for_each(|step| canceller.step(step, None))
}

fn over_fields(
    word: fn(Draw<WordField>) -> Result<()>,
    wide: fn(Draw<WideField>) -> Result<()>,
) -> Result<()> {
    for modulus in [2, 3, 101, (1 << 56) - 5] {
        word(Draw::new(modulus)?)?;
    }
    wide(Draw::new((1 << 127) - 1)?)
}

#[test]
fn the_output_is_nulled_and_every_mask_that_can_stay_does() -> Result<()> {
    fn check<F: Field>(mut draw: Draw<F>) -> Result<()> {
        let mut refused = 0;
        for _ in 0..300 {
            let system = draw.any_system()?;
            let (n, m) = (system.states(), system.inputs());
            // Zero-output trajectories, cut off before the inputs that only reach later outputs.
            let response = response(&system, n + 3)?;
            let kernel = response.null_space();
            let freedom = |steps| {
                kernel
                    .block(0..n + m * steps, 0..kernel.cols())
                    .map(|k| k.rank())
            };
            let cancellation = match Cancellation::new(&system) {
                Err(Error::NoMaskRemains) => {
                    assert_eq!(freedom(2)?, 0);
                    refused += 1;
                    continue;
                }
                other => other?,
            };
            assert_ne!(freedom(2)?, 0);
            assert_eq!(cancellation.initial_masks(), freedom(0)?);
            assert_eq!(cancellation.fresh_masks(), freedom(2)? - freedom(1)?);

            let drawn = draw.vector(response.cols());
            let mut masks = drawn.clone();
            cancel(&system, &mut masks)?;
            assert!(
                response
                    .mul_vec(&masks)?
                    .iter()
                    .all(|&r| r == draw.0.zero())
            );
            for i in (n..drawn.len())
                .filter(|i| !cancellation.cancelling_inputs().contains(&((i - n) % m)))
            {
                assert_eq!(masks[i], drawn[i]);
            }
            let mut again = masks.clone();
            cancel(&system, &mut again)?;
            assert_eq!(again, masks, "a trajectory with zero output is left alone");
        }
        assert!((10..200).contains(&refused));
        Ok(())
    }
    over_fields(check, check)
}

#[test]
fn the_output_carries_the_dither() -> Result<()> {
    fn check<F: Field>(mut draw: Draw<F>) -> Result<()> {
        for _ in 0..300 {
            let system = draw.any_system()?;
            let Ok(cancellation) = Cancellation::new(&system) else {
                continue;
            };
            let mut state = draw.vector(system.states());
            let mut canceller = Canceller::start(&cancellation, &mut state)?;
            assert_eq!(
                cancellation.supports_dither(),
                system.direct().rank() == system.outputs()
            );
            for _ in 0..8 {
                let (mut masks, dither) =
                    (draw.vector(system.inputs()), draw.vector(system.outputs()));
                let outcome = canceller.step(&mut masks, Some(&dither));
                if cancellation.supports_dither() {
                    assert_eq!(system.step(&mut state, &masks)?, dither);
                } else {
                    assert_eq!(outcome, Err(Error::DitherUnsupported));
                }
            }
        }
        Ok(())
    }
    over_fields(check, check)
}

#[test]
fn one_channel_is_algorithm_1() -> Result<()> {
    fn check<F: Field>(mut draw: Draw<F>) -> Result<()> {
        let field = draw.0;
        let mut degrees = [0; 5];
        for _ in 0..1500 {
            let n = 1 + draw.below(4);
            let system = draw.system(n, 1, 1)?;
            let Ok(form) = NormalForm::new(&system) else {
                continue;
            };
            degrees[form.relative_degree()] += 1;
            let drawn = draw.vector(n + 10);
            let terms = form.cancelled_terms(&drawn[..n], &drawn[n..])?;
            let outputs = response(&system, 10)?.mul_vec(&drawn)?;
            let public = form.cancelled_terms_from_outputs(&outputs)?;
            assert_eq!(public.chain(), terms.chain());
            assert_eq!(
                public.inputs(),
                &terms.inputs()[..10 - form.relative_degree()]
            );

            let removed = [&form.chain_basis().mul_vec(terms.chain())?, terms.inputs()].concat();
            let mut masks = drawn.clone();
            if form.relative_degree() == n {
                assert_eq!(cancel(&system, &mut masks), Err(Error::NoMaskRemains));
                assert_eq!(removed, drawn);
            } else {
                cancel(&system, &mut masks)?;
                let sum: Vec<_> = masks
                    .iter()
                    .zip(removed)
                    .map(|(&a, b)| field.add(a, b))
                    .collect();
                assert_eq!(sum, drawn);
            }
        }
        assert!(degrees[..4].iter().all(|&count| count > 0), "{degrees:?}");
        Ok(())
    }
    over_fields(check, check)
}

#[test]
fn remaining_masks_match_the_cancellers_response() -> Result<()> {
    let mut draw = Draw::<WordField>::new(3)?;
    let field = draw.0;
    let mut seen = Vec::new();
    for _ in 0..1000 {
        let system = draw.any_system()?;
        let Ok(cancellation) = Cancellation::new(&system) else {
            continue;
        };
        let (n, m, steps) = (system.states(), system.inputs(), 2 * system.states() + 2);
        let unit = Matrix::identity(field, n + m * steps);
        let mut responses: Vec<_> = (0..n + m).map(|source| unit.row(source).to_vec()).collect();
        responses
            .iter_mut()
            .try_for_each(|masks| cancel(&system, masks))?;
        for (input, mask) in cancellation.remaining_masks().into_iter().enumerate() {
            let last_masked = |sources: &[Vec<_>]| {
                (0..steps).rfind(|t| {
                    sources
                        .iter()
                        .any(|masks| masks[n + m * t + input] != field.zero())
                })
            };
            let expected = match (last_masked(&responses[n..]), last_masked(&responses[..n])) {
                _ if responses[n + input][n + input] == field.one() => RemainingMask::Fresh,
                (Some(_), _) => RemainingMask::Borrowed,
                (None, Some(last)) if last >= n => RemainingMask::Inherited,
                (None, last) => RemainingMask::GoneFrom(last.map_or(0, |last| last + 1)),
            };
            assert_eq!(mask, expected);
            seen.push(mask);
        }
    }
    use RemainingMask::{Borrowed, Fresh, GoneFrom, Inherited};
    assert!(
        [Fresh, Borrowed, Inherited, GoneFrom(0), GoneFrom(2)]
            .iter()
            .all(|kind| seen.contains(kind))
    );
    Ok(())
}

#[test]
fn a_long_window_cancels_with_its_leading_inputs() -> Result<()> {
    let mut draw = Draw::<WideField>::new((1 << 107) - 1)?;
    let field = draw.0;
    let mut taps: Vec<_> = (0..=1000).map(|_| draw.matrix(5, 7)).collect();
    taps[0] = Matrix::identity(field, 5).hstack(&draw.matrix(5, 2))?;
    let cancellation = Cancellation::new(&System::from_taps(&taps)?)?;
    assert_eq!(cancellation.cancelling_inputs(), [0, 1, 2, 3, 4]);

    let mut startup = draw.vector(5000);
    let mut canceller = Canceller::start(&cancellation, &mut startup)?;
    let mut history = Vec::new();
    for startup in startup.chunks(5).take(20) {
        let mut masks = draw.vector(7);
        canceller.step(&mut masks, None)?;
        history.push(masks);
        for (i, &startup) in startup.iter().enumerate() {
            let terms = taps
                .iter()
                .zip(history.iter().rev())
                .map(|(tap, masks)| field.dot(tap.row(i), masks));
            assert_eq!(
                terms.fold(startup, |sum, term| field.add(sum, term)),
                field.zero()
            );
        }
    }
    Ok(())
}

#[test]
fn bad_input_is_refused_and_changes_nothing() -> Result<()> {
    let (field, other) = (WordField::new(101)?, WordField::new(103)?);
    let zeros = |rows, cols| Matrix::zeros(field, rows, cols);
    let message = |result: Result<System<_>>| result.unwrap_err().to_string();
    assert!(
        message(System::new(
            zeros(2, 2),
            zeros(3, 1),
            zeros(1, 2),
            zeros(1, 1)
        ))
        .starts_with("G is 3x1")
    );
    assert!(
        message(System::from_taps(&[
            zeros(1, 1),
            Matrix::zeros(other, 1, 1)
        ]))
        .contains("moduli")
    );
    assert!(message(System::from_taps(&[])).contains("at least one tap"));
    let silent = System::from_taps(&[zeros(1, 1), zeros(1, 1)])?;
    assert_eq!(silent.relative_degree(), Err(Error::NoRelativeDegree));
    let wide = System::from_taps(&[zeros(1, 2)])?;
    assert!(matches!(
        NormalForm::new(&wide),
        Err(Error::NotOneChannel { inputs: 2, .. })
    ));

    let one = Matrix::identity(field, 1);
    let cancellation = Cancellation::new(&System::from_taps(&[one.clone(), one])?)?;
    assert!(Canceller::start(&cancellation, &mut []).is_err());
    let mut canceller = Canceller::start(&cancellation, &mut [field.reduce(37)])?;
    assert_eq!(format!("{canceller:?}"), "Canceller { .. }");
    let mut masks = [field.reduce(5)];
    assert!(canceller.step(&mut [], None).is_err());
    assert!(canceller.step(&mut masks, Some(&[])).is_err());
    assert_eq!(masks, [field.reduce(5)]);
    canceller.step(&mut masks, None)?;
    assert_eq!(masks, [field.reduce(-37)]);
    Ok(())
}

#[test]
fn a_tap_with_an_element_of_another_field_is_refused() -> Result<()> {
    let foreign = WordField::new(103)?.reduce(101);
    let tap = Matrix::from_fn(WordField::new(101)?, 1, 1, |_, _| foreign);
    assert_eq!(System::from_taps(&[tap]).err(), Some(Error::MixedFields));
    Ok(())
}
