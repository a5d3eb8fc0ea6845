//! Choosing a vector kernel for the processor.

/// Evaluates `$kernel`, compiled for the best instructions that `$level` has.
///
/// Unlike `fearless_simd::dispatch!`, it leaves processors without AVX2 to the portable kernel,
/// which the compiler vectorises itself. That is three copies of each kernel instead of five.
macro_rules! dispatch {
    ($level:expr, $simd:ident => $kernel:expr) => {
        'chosen: {
            let level: fearless_simd::Level = $level;
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if let Some($simd) = level.as_avx512() {
                break 'chosen $crate::runtime::dispatch!(@with $simd, $kernel);
            } else if let Some($simd) = level.as_avx2() {
                break 'chosen $crate::runtime::dispatch!(@with $simd, $kernel);
            }
            #[cfg(target_arch = "aarch64")]
            if let Some($simd) = level.as_neon() {
                break 'chosen $crate::runtime::dispatch!(@with $simd, $kernel);
            }
            let (_, $simd) = (level, fearless_simd::Fallback::new());
            break 'chosen $crate::runtime::dispatch!(@with $simd, $kernel);
        }
    };
    (@with $simd:ident, $kernel:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $kernel,
        )
    };
}

pub(crate) use dispatch;
