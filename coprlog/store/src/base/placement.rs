//! Where a new worker thread starts.

use std::thread::JoinHandle;

/// Moves a new thread off this thread's core, and then lets it run anywhere again.
///
/// Linux may queue it behind its creator, and in a virtual machine leave it there for longer than a search takes.
#[cfg(target_os = "linux")]
pub fn start_elsewhere(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeros are an empty set, each call is given a whole set, and the handle keeps its thread's id valid.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        let Ok(own_core @ ..1024) = usize::try_from(libc::sched_getcpu()) else { return };
        if libc::sched_getaffinity(0, SIZE, &mut allowed) == 0 {
            let mut others = allowed;
            libc::CPU_CLR(own_core, &mut others);
            for cores in [others, allowed] {
                libc::pthread_setaffinity_np(thread.as_pthread_t() as libc::pthread_t, SIZE, &cores);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn start_elsewhere(_: &JoinHandle<()>) {}
