//! Recursion as deep as the user's program, on a thread whose stack may be small.

use std::cell::Cell;

/// Levels between two looks at the stack. Most models never get this deep, which spares them the first look: on the
/// main thread of a Linux process it reads a file.
const LEVELS: u32 = 32;

/// Enough for [`LEVELS`] levels of an unoptimised build, at up to 16 KiB each.
const RED_ZONE: usize = 512 << 10;

const SEGMENT: usize = 4 << 20;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

/// Runs one level of a recursion, on a new segment of stack if the old one is nearly full. It stays on this thread.
#[inline(always)]
pub(super) fn descend<T>(level: impl FnOnce() -> T) -> T {
    let depth = DEPTH.get().wrapping_add(1);
    DEPTH.set(depth);
    let result = if depth.is_multiple_of(LEVELS) { with_room(level) } else { level() };
    DEPTH.set(depth.wrapping_sub(1));
    result
}

#[cold]
#[inline(never)]
fn with_room<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, level)
}
