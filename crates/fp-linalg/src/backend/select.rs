//! The backends as users see them, and the choice between them.

use core::fmt;
#[cfg(feature = "std")]
use core::sync::atomic::{AtomicUsize, Ordering};

use super::Kernels;
use crate::Error;

/// A set of kernels. All give the same results.
///
/// The best one that the processor supports is used, unless the program has called
/// [`force`](Self::force) or the environment variable `ENCCTRL_BACKEND` holds a
/// [`name`](Self::name). Without the feature `std`, it is always [`Portable`](Self::Portable).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// Plain Rust, for any architecture. AES comes from the `aes` crate, which uses the
    /// processor's AES instructions where it finds them.
    Portable,
    /// x86-64 with AVX2, FMA and AES-NI. It also uses VAES where the processor has it.
    Avx2,
    /// x86-64 with AVX-512 (F, DQ, IFMA and VBMI2) and VAES.
    Avx512,
    /// As [`Avx2`](Self::Avx2) on a processor with no VAES. It is only ever chosen by name.
    Avx2AesNi,
}

impl Backend {
    /// Every backend, from slowest to fastest.
    pub const ALL: &[Self] = &[Self::Portable, Self::Avx2AesNi, Self::Avx2, Self::Avx512];

    /// The fastest backend that this processor can run, whatever `ENCCTRL_BACKEND` says.
    #[must_use]
    pub fn best() -> Self {
        let mut supported = Self::ALL.iter().copied().filter(|it| it.is_supported());
        supported.next_back().unwrap_or(Self::Portable)
    }

    /// The backend in use. It is the portable one if `ENCCTRL_BACKEND` cannot be honoured, so
    /// programs should call [`checked`](Self::checked) when they start.
    #[must_use]
    pub fn active() -> Self {
        Kernels::active().backend()
    }

    /// The backend in use, provided that it is the one asked for.
    ///
    /// # Errors
    /// If `ENCCTRL_BACKEND` names no backend, or one that this processor cannot run.
    pub fn checked() -> Result<Self, Error> {
        selection().map(Kernels::backend).map_err(Error::clone)
    }

    /// Uses this backend from now on, in every thread, whatever `ENCCTRL_BACKEND` says. A
    /// [`Combination`](crate::Combination) or [`UniformRows`](crate::UniformRows) that already
    /// exists keeps the one it has.
    ///
    /// # Errors
    /// If this processor cannot run it. Nothing changes then.
    pub fn force(self) -> Result<(), Error> {
        if !self.is_supported() {
            return Err(Error::BackendUnavailable(self));
        }
        #[cfg(feature = "std")]
        FORCED.store(
            Self::ALL.iter().take_while(|&&other| other != self).count(),
            Ordering::Relaxed,
        );
        Ok(())
    }

    /// Whether this processor can run the backend.
    #[must_use]
    pub fn is_supported(self) -> bool {
        Kernels::detect(self).is_some()
    }

    /// The name that `ENCCTRL_BACKEND` takes.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Avx2AesNi => "avx2-aesni",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The place in [`Backend::ALL`] of the backend that was forced, or past its end if none was.
#[cfg(feature = "std")]
static FORCED: AtomicUsize = AtomicUsize::new(usize::MAX);

#[cfg(feature = "std")]
pub(super) fn selection() -> Result<Kernels, &'static Error> {
    static FROM_ENVIRONMENT: std::sync::LazyLock<Result<Kernels, Error>> =
        std::sync::LazyLock::new(|| {
            let setting = std::env::var_os("ENCCTRL_BACKEND").unwrap_or_default();
            select(&setting.to_string_lossy(), Kernels::detect)
        });
    Backend::ALL
        .get(FORCED.load(Ordering::Relaxed))
        .and_then(|&backend| Kernels::detect(backend))
        .map_or_else(|| FROM_ENVIRONMENT.as_ref().copied(), Ok)
}

#[cfg(not(feature = "std"))]
pub(super) fn selection() -> Result<Kernels, &'static Error> {
    Ok(Kernels::Portable)
}

#[cfg(any(feature = "std", test))]
fn select(setting: &str, detect: impl Fn(Backend) -> Option<Kernels>) -> Result<Kernels, Error> {
    let name = match setting.trim() {
        "" => Backend::best().name(),
        name => name,
    };
    let backend = Backend::ALL
        .iter()
        .copied()
        .find(|backend| backend.name().eq_ignore_ascii_case(name))
        .ok_or_else(|| Error::UnknownBackend(setting.into()))?;
    detect(backend).ok_or(Error::UnsupportedBackend(backend))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_honoured_or_refused() {
        let chosen = |setting| select(setting, Kernels::detect).map(Kernels::backend);
        let supported = Backend::ALL
            .iter()
            .copied()
            .filter(|backend| backend.is_supported());
        assert_eq!(chosen("").ok(), supported.clone().next_back());
        for backend in supported {
            assert_eq!(chosen(backend.name()), Ok(backend));
        }
        assert_eq!(chosen(" Portable\r"), Ok(Backend::Portable));
        assert_eq!(chosen("avx"), Err(Error::UnknownBackend("avx".into())));
        assert_eq!(
            select("avx512", |_| None).err(),
            Some(Error::UnsupportedBackend(Backend::Avx512))
        );
    }
}
