//! Which node to wake next, without looking at them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

#[derive(Debug)]
pub(super) struct Schedule {
    /// Each node needs no waking before this.
    due: Vec<Duration>,
    /// Those times, soonest first, and some that have been brought forward since.
    order: BinaryHeap<Reverse<(Duration, usize)>>,
}

impl Schedule {
    /// Every node is due at once.
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            due: vec![Duration::ZERO; nodes],
            order: (0..nodes)
                .map(|node| Reverse((Duration::ZERO, node)))
                .collect(),
        }
    }

    /// Makes a node due by `time`. Most steps put a node's time off, and those cost nothing here.
    pub(super) fn wake_by(&mut self, node: usize, time: Duration) {
        if time < self.due[node] {
            self.due[node] = time;
            self.order.push(Reverse((time, node)));
        }
    }

    /// No node is due before this.
    pub(super) fn next(&self) -> Duration {
        self.order
            .peek()
            .map_or(Duration::MAX, |Reverse((time, _))| *time)
    }

    /// Takes a node that is due off the schedule.
    pub(super) fn pop(&mut self, now: Duration) -> Option<usize> {
        while self.next() <= now {
            let Reverse((time, node)) = self.order.pop()?;
            if time == self.due[node] {
                self.due[node] = Duration::MAX;
                return Some(node);
            }
        }
        None
    }
}
