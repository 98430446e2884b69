//! A cap on the planner's work. Counting work instead of time lets a busy machine find the same plan.

/// Work left. The unit is one multiplication inside a large matrix product, about a tenth of a nanosecond.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance(u64);

impl Allowance {
    /// For finding a plan: a few seconds' worth.
    pub(crate) const TO_PLAN: Self = Self::millions(40_000);
    /// For each search for a cure, when there is no plan.
    pub(crate) const TO_REFUSE: Self = Self::millions(20_000);
    /// What a multiplication costs outside a large matrix product, where memory sets the pace.
    pub(crate) const THIN: usize = 4;
    /// What one step of any recursion costs beside its multiplications.
    const OVERHEAD: u64 = 2000;

    pub(crate) const fn millions(millions: u64) -> Self {
        Self(millions * 1_000_000)
    }

    /// Enough for this many steps of a recursion, each of this much `work`.
    pub(crate) fn steps(steps: u64, work: usize) -> Self {
        Self(steps.saturating_mul(work as u64 + Self::OVERHEAD))
    }

    pub(crate) fn is_spent(self) -> bool {
        self.0 == 0
    }

    /// Counts one step of a recursion.
    pub(crate) fn spend(&mut self, work: usize) {
        self.0 = self.0.saturating_sub(work as u64 + Self::OVERHEAD);
    }

    /// Runs `job` on at most `share` of what is left.
    pub(crate) fn lend<T>(&mut self, share: Self, job: impl FnOnce(&mut Self) -> T) -> T {
        let mut lent = Self(share.0.min(self.0));
        self.0 -= lent.0;
        let result = job(&mut lent);
        self.0 += lent.0;
        result
    }
}
