//! Encryption, its homomorphisms and the security table.

use fp_linalg::{Field, Matrix, Vector, WideField, WordField, prime_below};
use lwe_core::SecurityLevel::{Bits128, Bits192, Bits256};
use lwe_core::{
    Body, Ciphertext, DisclosingBody, DisclosingCiphertext, ERROR_BOUND, Error, KeyProduct,
    MaskExpander, MaskSeed, Parameters, Plaintext, SecretKey, SecretRng,
};

type Outcome = Result<(), Error>;

fn check_homomorphisms<F: Field>(field: F, dimension: usize) -> Outcome {
    let parameters = Parameters::new(field, dimension, Bits128)?;
    let rng = &mut SecretRng::insecure_from_seed(1);
    let (key, stranger) = (
        SecretKey::generate(dimension, rng),
        SecretKey::generate(dimension, rng),
    );
    let open =
        |ciphertext: &Ciphertext<F>| key.decrypt(ciphertext).map(|plaintext| plaintext.expose());

    let half = (field.modulus() / 2).cast_signed();
    let (mut inputs, mut noisy) = (Vec::new(), Vec::new());
    for message in [0, half, -half].map(|m| field.reduce(m)) {
        let ciphertext = key.encrypt(&parameters, &Plaintext::new(message), rng)?;
        let is_near = |value| field.centred(field.sub(value, message)).abs() <= ERROR_BOUND.into();
        assert!(is_near(open(&ciphertext)?));
        assert!(!is_near(ciphertext.body()) && !is_near(stranger.decrypt(&ciphertext)?.expose()));
        noisy.push(open(&ciphertext)?);
        inputs.push(ciphertext);
    }
    assert_ne!(inputs[0].row(), inputs[1].row());

    // Decryption is exactly linear, errors included.
    assert_eq!(
        open(&inputs[0].add(&inputs[1])?)?,
        field.add(noisy[0], noisy[1])
    );
    let matrix = Matrix::from_integers(field, 3, 3, &[3, -2, 0, half, -half, i128::MAX, 0, 0, 0])?;
    let outputs = Ciphertext::multiply(&matrix, &inputs)?;
    assert_eq!(
        outputs.iter().map(open).collect::<Result<Vec<_>, _>>()?,
        matrix.mul_vec(&noisy)?
    );

    // Splitting off a last column commutes with both operations.
    let lasts = [5, -7, half].map(|last| field.reduce(last));
    let split: Vec<_> = inputs
        .iter()
        .zip(lasts)
        .map(|(c, last)| DisclosingCiphertext::split(c.clone(), last))
        .collect();
    assert_eq!(field.add(split[0].first(), lasts[0]), inputs[0].body());
    assert_eq!(split[0].add(&split[1])?.merge(), inputs[0].add(&inputs[1])?);
    let products = DisclosingCiphertext::multiply(&matrix, &split)?;
    assert_eq!(
        products
            .iter()
            .map(DisclosingCiphertext::last)
            .collect::<Vec<_>>(),
        matrix.mul_vec(&lasts)?
    );
    assert_eq!(
        products
            .into_iter()
            .map(DisclosingCiphertext::merge)
            .collect::<Vec<_>>(),
        outputs
    );
    Ok(())
}

#[test]
fn ciphertexts_add_and_multiply_by_matrices() -> Outcome {
    check_homomorphisms(WordField::new((1 << 26) - 5)?, 1024)?;
    check_homomorphisms(WordField::new((1 << 53) - 111)?, 2048)?;
    check_homomorphisms(WideField::new((1 << 106) - 117)?, 4096)
}

#[test]
fn the_table_interpolates_downwards_and_never_extrapolates() {
    let row =
        |dimension| [Bits128, Bits192, Bits256].map(|level| level.max_modulus_bits(dimension));
    assert_eq!(row(1024), [Some(26), None, None]);
    for (dimension, bits) in [
        (2048, [53, 36, 27]),
        (2304, [59, 40, 30]),
        (3072, [79, 54, 41]),
        (4095, [105, 72, 55]),
        (4096, [106, 73, 56]),
        (8192, [214, 147, 114]),
        (16384, [430, 297, 230]),
    ] {
        assert_eq!(row(dimension), bits.map(Some));
    }
    for dimension in [0, 1023, 16385, usize::MAX] {
        assert_eq!(row(dimension), [None; 3]);
    }
}

#[test]
fn weak_parameters_must_be_asked_for_by_name() -> Outcome {
    let field = |bits: u32| WordField::new(prime_below(1 << bits).unwrap());
    assert_eq!(
        Parameters::new(field(53)?, 2048, Bits128)?.security(),
        Some(Bits128)
    );
    assert!(matches!(
        Parameters::new(field(54)?, 2048, Bits128),
        Err(Error::ModulusTooLarge { max_bits: 53, .. })
    ));
    assert!(matches!(
        Parameters::new(field(8)?, 512, Bits128),
        Err(Error::OutsideTable { .. })
    ));
    assert_eq!(Parameters::insecure(field(56)?, 2048)?.security(), None);
    for dimension in [0, usize::MAX] {
        assert_eq!(
            Parameters::insecure(field(56)?, dimension),
            Err(Error::Dimension(dimension))
        );
    }
    Ok(())
}

#[test]
fn mismatched_operands_are_refused() -> Outcome {
    let (field, rng) = (WordField::new(101)?, &mut SecretRng::insecure_from_seed(2));
    let zeros =
        |field, dimension| Parameters::insecure(field, dimension).map(|p| Ciphertext::zeros(&p));
    let (eight, nine, foreign) = (
        zeros(field, 8)?,
        zeros(field, 9)?,
        zeros(WordField::new(103)?, 8)?,
    );
    assert_eq!(
        SecretKey::generate(8, rng).decrypt(&nine).err(),
        Some(Error::KeyDimension(8, 9))
    );
    assert!(matches!(eight.add(&nine), Err(Error::Algebra(_))));
    assert!(matches!(eight.add(&foreign), Err(Error::Algebra(_))));
    assert_eq!(
        Ciphertext::multiply(&Matrix::zeros(field, 1, 2), &[eight]),
        Err(Error::CiphertextCount(2, 1))
    );
    assert_eq!(
        Ciphertext::multiply(&Matrix::zeros(field, 1, 0), &[]),
        Err(Error::CiphertextCount(0, 0))
    );
    Ok(())
}

#[test]
fn debug_output_holds_no_secret() -> Outcome {
    let (field, mut rng) = (WordField::new(101)?, SecretRng::insecure_from_seed(3));
    let (key, zeros) = (
        SecretKey::generate(8, &mut rng),
        Ciphertext::zeros(&Parameters::insecure(field, 8)?),
    );
    let (mask, plaintext) = (key.mask(zeros.row(), &mut rng)?, key.decrypt(&zeros)?);
    assert_eq!(
        format!("{key:?} {rng:?} {mask:?} {plaintext:?}"),
        "SecretKey { dimension: 8, .. } SecretRng { .. } Mask { .. } Plaintext { .. }"
    );
    Ok(())
}

fn check_bodies<F: Field>(field: F) -> Outcome {
    let [mut rng, mut same_rng] = [5, 5].map(SecretRng::insecure_from_seed);
    let key = SecretKey::generate(1000, &mut SecretRng::insecure_from_seed(4));
    let rows = MaskExpander::new(MaskSeed::from_bytes([9; 16]));
    let (mut bodies, mut products, mut whole) = (Vec::new(), Vec::new(), Vec::new());
    for (step, channel, message) in [(0, 0, 70_000), (0, 1, -3), (u64::MAX, u32::MAX, 12)] {
        let mut row = Vector::zeros(field, 1000);
        rows.expand(step, channel, &mut row);
        let message = field.reduce(message);
        let body = field.add(message, key.mask(&row, &mut same_rng)?.expose());
        whole.push(Ciphertext::new(body, row));
        let mask = key.mask_at(field, &rows, step, channel, &mut rng);
        bodies.push(mask.hide(field, &Plaintext::new(message)));
        products.push(key.product_at(field, &rows, step, channel));
        assert_eq!(bodies.last(), Some(&Body::new(body)));
    }
    let taps = Matrix::from_integers(field, 1, 3, &[5, i128::MIN, -77])?;
    let sum = Body::combine(field, taps.row(0), &bodies);
    assert_eq!(
        sum.unmask(field, &KeyProduct::combine(field, taps.row(0), &products))
            .expose(),
        key.decrypt(&Ciphertext::multiply(&taps, &whole)?[0])?
            .expose()
    );
    assert_eq!(
        DisclosingBody::split(field, sum, field.reduce(-8)).merge(field),
        sum
    );
    Ok(())
}

#[test]
fn bodies_without_rows_decrypt_as_whole_ciphertexts_do() -> Outcome {
    check_bodies(WordField::new((1 << 53) - 111)?)?;
    check_bodies(WordField::new(1_000_003)?)?;
    check_bodies(WideField::new((1 << 106) - 117)?)
}
