//! A pole, for messages that name a mode.

use core::fmt;

/// An eigenvalue of a real matrix. `Display` shows a complex one with its conjugate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pole {
    re: f64,
    im: f64,
}

impl Pole {
    /// The pole `re + im j`.
    pub fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    /// The real part.
    pub fn re(self) -> f64 {
        self.re
    }

    /// The imaginary part.
    pub fn im(self) -> f64 {
        self.im
    }

    /// The distance from the origin. A discrete-time mode is stable if this is below 1.
    pub fn magnitude(self) -> f64 {
        libm::hypot(self.re, self.im)
    }

    /// The slowest continuous-time pole that gives this one when sampled every `dt`.
    #[must_use]
    pub fn in_continuous_time(self, dt: f64) -> Self {
        Self {
            re: libm::log(self.magnitude()) / dt,
            im: libm::atan2(self.im, self.re) / dt,
        }
    }
}

impl fmt::Display for Pole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Both parts are rounded at the sixth digit of the larger, which also hides round-off.
        let size = self.magnitude();
        if !(1e-9..1e9).contains(&size) {
            return write!(f, "{:.3e}", libm::copysign(size, self.re));
        }
        let unit = libm::pow(10.0, 5.0 - libm::floor(libm::log10(size)));
        let [re, im] = [self.re, self.im.abs()].map(|part| libm::round(part * unit) / unit + 0.0);
        write!(f, "{re}")?;
        if im > 0.0 {
            write!(f, " ± {im}j")?;
        }
        Ok(())
    }
}
