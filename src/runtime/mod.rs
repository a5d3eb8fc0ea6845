//! What the host lends the library: memory, threads, a clock and its attention.
//!
//! A [`Context`] gathers them. Nothing here is global, and every allocation can fail.

#![allow(unsafe_code)]

mod allocator;
mod buffer;
mod cells;
mod context;
mod dispatch;
mod element;
mod error;
mod executor;
mod fixed_block;
mod heap;
#[cfg(feature = "std")]
mod hosted;
mod job;
mod lock;
#[cfg(feature = "std")]
mod pool;
pub(crate) mod sfit;
mod shared;
mod sort;
mod table;
mod vectors;
mod voxels;

pub use allocator::Allocator;
pub use buffer::Buffer;
pub use context::{Clock, Context, ContextBuilder, Progress, Silent};
pub use element::{Element, Scalar};
pub use error::{Error, Result};
pub use executor::{Executor, Serial};
pub use fixed_block::FixedBlock;
#[cfg(feature = "std")]
pub use hosted::{SystemAllocator, SystemClock};
pub use job::{Stage, StageTime, Usage};
#[cfg(feature = "std")]
pub use pool::ThreadPool;
#[doc(hidden)]
pub use shared::Shared;
pub use vectors::{Strides, Vectors, VectorsMut};
pub use voxels::Voxels;

pub(crate) use cells::Cells;
pub(crate) use dispatch::dispatch;
pub(crate) use heap::Heap;
pub(crate) use job::{Job, ranges};
pub(crate) use table::{Key, Table};
