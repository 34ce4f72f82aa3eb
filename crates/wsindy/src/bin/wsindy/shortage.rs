//! An allocation that fails ends the program with a message, and not as a crash or a bug.
//!
//! Large work is refused beforehand, by an estimate. This is for what no estimate foresaw. Rust then
//! aborts, and faer panics; but a reader that only asked whether there is room goes on.

#![allow(unsafe_code)]

use std::{
    io::{Cursor, Write},
    panic,
    sync::atomic::{AtomicUsize, Ordering},
};

/// The size of the latest allocation that failed.
static DENIED: AtomicUsize = AtomicUsize::new(0);

/// Notes whether an allocation of `size` bytes failed, and returns its block.
pub fn noted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        DENIED.store(size, Ordering::Relaxed);
    }
    block
}

/// From now on, an abort or a panic that follows a failed allocation is reported as that.
pub fn watch() {
    extern "C" fn on_abort(_: libc::c_int) {
        end_if_denied();
    }
    // SAFETY: the handler neither allocates nor locks. If it returns, the abort goes on.
    unsafe { libc::signal(libc::SIGABRT, on_abort as extern "C" fn(_) as libc::sighandler_t) };
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |details| {
        end_if_denied();
        usual(details);
    }));
}

fn end_if_denied() {
    let size = DENIED.load(Ordering::Relaxed);
    if size == 0 {
        return;
    }
    let mut text = Cursor::new([0; 160]);
    let _ = writeln!(
        text,
        "error: there is no memory for {} MiB more. Ask for more memory, or give fewer points, terms or --threads.",
        size.div_ceil(1 << 20)
    );
    // SAFETY: the bytes are the cursor's own, and both calls are allowed in a signal's handler.
    unsafe {
        libc::write(libc::STDERR_FILENO, text.get_ref().as_ptr().cast(), text.position() as usize);
        libc::_exit(1);
    }
}
