//! Memory for a command that runs for milliseconds.

/// Asks for the first 16 MiB of the heap in huge pages. A short search otherwise spends a fifth of its time
/// in page faults. Call it before any thread starts. Where the system refuses, nothing changes.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn use_huge_pages() {
    const HUGE_PAGE: usize = 2 << 20;
    const WANTED: usize = 8 * HUGE_PAGE;
    /// The most that the C library lets be served from the heap in one piece.
    const LARGEST: i32 = 32 << 20;

    // SAFETY: these calls change how memory is handed out, and touch none. `madvise` is given pages within `room`.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST);
        libc::mallopt(libc::M_TRIM_THRESHOLD, LARGEST);
        libc::mallopt(libc::M_ARENA_MAX, 1);
        let room = std::hint::black_box(libc::malloc(WANTED + HUGE_PAGE));
        if room.is_null() {
            return;
        }
        let before_first = room.align_offset(HUGE_PAGE);
        libc::madvise(room.byte_add(before_first), WANTED, libc::MADV_HUGEPAGE);
        // The bytes before the first huge page stay taken, and the rest goes back to the heap.
        std::hint::black_box(libc::realloc(room, before_first.max(1)));
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn use_huge_pages() {}
