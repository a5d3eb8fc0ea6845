//! Sorting that runs in parallel and can be cancelled.

use super::{Job, Result};

/// Runs of up to this many items are sorted whole, in about a millisecond. That recurses, with over
/// 600 bytes to a level, so a microcontroller splits them until it does not.
const RUN: usize = if cfg!(target_os = "none") { 16 } else { 1 << 16 };

impl Job<'_> {
    /// Sorts in place. Items that compare equal must be identical, or their order would be the
    /// compiler's choice.
    pub(crate) fn sort<T: Ord + Send>(&self, items: &mut [T]) -> Result<()> {
        let mut size = items.len().next_power_of_two();
        while size > RUN {
            let half = size / 2;
            self.for_each(items.chunks_mut(size), |run| {
                if run.len() > half {
                    run.select_nth_unstable(half);
                }
            })?;
            size = half;
        }
        self.for_each(items.chunks_mut(size), <[T]>::sort_unstable)
    }
}
