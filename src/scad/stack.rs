//! Recursion as deep as the user's program, on a thread whose stack may be small.

use std::cell::Cell;

/// Levels between two looks at the stack. Most models never get this deep, which spares them the first look: on the
/// main thread of a Linux process it reads a file.
const LEVELS: usize = 32;

/// Enough for three recursions, one within another, of [`LEVELS`] levels each in an unoptimised build.
const RED_ZONE: usize = 1 << 20;

const SEGMENT: usize = 8 << 20;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Runs one level of a recursion, on a new segment of stack if the old one is nearly full. It stays on this thread.
#[inline(always)]
pub(super) fn descend<T>(level: impl FnOnce() -> T) -> T {
    let depth = DEPTH.get().wrapping_add(1);
    DEPTH.set(depth);
    let result = at_depth(depth, level);
    DEPTH.set(depth.wrapping_sub(1));
    result
}

/// As [`descend`], for a recursion that counts its own levels from 1.
#[inline(always)]
pub(super) fn at_depth<T>(depth: usize, level: impl FnOnce() -> T) -> T {
    if depth.is_multiple_of(LEVELS) { with_room(level) } else { level() }
}

#[cold]
#[inline(never)]
fn with_room<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, level)
}
