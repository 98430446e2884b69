//! Transfer functions.

use encctrl::MAX_STATES;
use encctrl::linear::StateSpace;
use encctrl_files::{Roots, TransferFunction};

use super::chain::{self, Chain};
use super::sampling::Time;
use super::wide::{self, Factor, Wide};
use crate::Matrix;

/// A proper ratio of polynomials, each from its highest power down.
#[derive(Clone, Debug)]
pub(crate) struct Ratio {
    /// No longer than the denominator, and empty if the ratio is zero.
    numerator: Vec<f64>,
    /// It starts with 1.
    denominator: Vec<f64>,
    /// If the ratio was given by them. They hold more digits than its coefficients do.
    roots: Option<Roots>,
}

/// Why two polynomials make no model.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Flaw {
    ZeroDenominator,
    Order(usize),
    Improper {
        numerator: usize,
        denominator: usize,
    },
    Overflow,
}

impl Ratio {
    pub(crate) fn new(numerator: &[f64], denominator: &[f64]) -> Result<Self, Flaw> {
        let [mut numerator, mut denominator] = [numerator, denominator].map(|coefficients| {
            let zeros = coefficients
                .iter()
                .take_while(|&&coefficient| coefficient == 0.0)
                .count();
            &coefficients[zeros..]
        });
        let leading = *denominator.first().ok_or(Flaw::ZeroDenominator)?;
        if denominator.len() > MAX_STATES + 1 {
            return Err(Flaw::Order(denominator.len() - 1));
        }
        if numerator.len() > denominator.len() {
            return Err(Flaw::Improper {
                numerator: numerator.len() - 1,
                denominator: denominator.len() - 1,
            });
        }
        if numerator.is_empty() {
            (numerator, denominator) = (&[], &denominator[..1]);
        }
        let [numerator, denominator]: [Vec<f64>; 2] = [numerator, denominator]
            .map(|coefficients| coefficients.iter().map(|x| x / leading).collect());
        if !numerator
            .iter()
            .chain(&denominator)
            .all(|x| (x * x).is_finite())
        {
            return Err(Flaw::Overflow);
        }
        Ok(Self {
            numerator,
            denominator,
            roots: None,
        })
    }

    pub(crate) fn from_file(function: &TransferFunction) -> Result<Self, Flaw> {
        let ratio = Self::new(function.numerator(), function.denominator())?;
        Ok(Self {
            roots: function.roots().filter(|_| !ratio.is_zero()).cloned(),
            ..ratio
        })
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.numerator.is_empty()
    }

    pub(crate) fn has_roots(&self) -> bool {
        self.roots.is_some()
    }

    pub(super) fn shares_poles_with(&self, other: &Self) -> bool {
        self.denominator == other.denominator
    }

    /// Cancels the powers of the Laplace variable that both polynomials have. Products of models leave
    /// them behind, and each would be an integrator that no feedback can reach.
    pub(crate) fn cancel_integrators(&mut self, time: Time) {
        let ends_in_zero = |polynomial: &[f64]| polynomial.last() == Some(&0.0);
        while time == Time::Continuous
            && ends_in_zero(&self.numerator)
            && ends_in_zero(&self.denominator)
        {
            self.numerator.pop();
            self.denominator.pop();
            self.roots = None;
        }
    }

    /// The controller canonical form, as `tf2ss` gives it.
    pub(crate) fn canonical(&self) -> encctrl::Result<StateSpace> {
        let order = self.denominator.len() - 1;
        let mut numerator = vec![0.0; order + 1 - self.numerator.len()];
        numerator.extend(&self.numerator);
        let direct = numerator[0];
        StateSpace::new(
            chain::companion(&self.denominator[1..]),
            Matrix::identity(order, 1),
            Matrix::from_fn(1, order, |_, j| {
                numerator[j + 1] - direct * self.denominator[j + 1]
            }),
            Matrix::from_element(1, 1, direct),
        )
    }

    fn wide_numerator(&self) -> Vec<Wide> {
        match &self.roots {
            Some(roots) => wide::expand(factors(roots.zeros()), roots.gain()),
            None => self.numerator.iter().copied().map(Wide::new).collect(),
        }
    }
}

fn factors(roots: &[Factor]) -> Vec<Factor> {
    roots
        .iter()
        .copied()
        .filter(|root| root.im >= 0.0)
        .collect()
}

/// One model for ratios with the same poles: it has one input, and an output for each.
pub(super) fn realise(ratios: &[&Ratio], time: Time) -> encctrl::Result<StateSpace> {
    let poles = match &ratios[0].roots {
        Some(roots) => Some(factors(roots.poles())),
        None => chain::roots(&ratios[0].denominator[1..], time),
    };
    let numerators: Vec<_> = ratios.iter().map(|ratio| ratio.wide_numerator()).collect();
    if let Some(system) = poles.and_then(|poles| Chain::new(poles, time).realise(&numerators)) {
        return Ok(system);
    }
    // The roots could not be found, so a balanced companion form has to do.
    let (a, b, mut c, mut d) = ratios[0].canonical()?.into_parts();
    for ratio in &ratios[1..] {
        let next = ratio.canonical()?;
        (c, d) = (
            encctrl::linear::above(&c, next.c()),
            encctrl::linear::above(&d, next.d()),
        );
    }
    Ok(StateSpace::new(a, b, c, d)?.balanced().0)
}
