//! The system's allocator, with a request for huge pages on large arrays.
//!
//! Many Linux systems give them only on request. A fit touches most of its memory once or twice, so
//! small pages cost it a fault for every 512 values, and those of reading and of freeing fall on one
//! thread. docs/performance.md has the gain.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The sizes of pages on x86-64. A kernel with other sizes refuses the request, which does no harm.
const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Asks for huge pages in a block that can hold one, and returns the block.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= HUGE_PAGE && !block.is_null() {
        // From the start of its first page, since a mapping that is cut in two grows only by a copy.
        let before = block.addr() % PAGE;
        // SAFETY: these pages are mapped, and this advice changes no byte of them.
        unsafe {
            libc::madvise(block.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE)
        };
    }
    block
}

// SAFETY: each call goes to `System` with its arguments unchanged, and returns what that does.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
