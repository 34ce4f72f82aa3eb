//! Memory in huge pages, which many Linux systems give only on request.
//!
//! A fit touches most of its memory once or twice, so small pages cost it a fault for every 512
//! values: a quarter of a small fit's time. mimalloc packs small blocks into huge pages. Large ones
//! come from the system, since mimalloc would hold them for seconds after they are freed, and
//! clear them on one thread.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

use crate::shortage::noted;

/// The sizes of pages on x86-64. A kernel with other sizes refuses the request, which does no harm.
const PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Rust allocates before `main`, and mimalloc takes its first arena then.
#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = spare_addresses;

/// Under `ulimit -v` or `-d`, addresses count whether they are used or not. mimalloc would reserve
/// 1 GiB of them at once, and glibc 64 MiB for each thread.
extern "C" fn spare_addresses() {
    /// mimalloc's smallest arena, in KiB.
    const ARENA: libc::c_long = 32 << 10;
    if wsindy_memory::are_addresses_limited() {
        mimalloc::option_set(mimalloc::sys::mi_option_arena_reserve, ARENA);
        // SAFETY: no other thread has started.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1)
        };
    }
}

fn is_large(size: usize) -> bool {
    size >= HUGE_PAGE
}

/// Asks for huge pages in a block, and returns the block.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if !block.is_null() {
        // From the start of its first page, since a mapping that is cut in two grows only by a copy.
        let before = block.addr() % PAGE;
        // SAFETY: these pages are mapped, and this advice changes no byte of them.
        unsafe {
            libc::madvise(block.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE)
        };
    }
    block
}

// SAFETY: a block's size alone decides which allocator owns it, and callers give that size back.
// Each call goes to the owner with its arguments unchanged.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = match is_large(layout.size()) {
            true => advised(unsafe { System.alloc(layout) }, layout.size()),
            false => unsafe { MiMalloc.alloc(layout) },
        };
        noted(block, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let block = match is_large(layout.size()) {
            true => advised(unsafe { System.alloc_zeroed(layout) }, layout.size()),
            false => unsafe { MiMalloc.alloc_zeroed(layout) },
        };
        noted(block, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let block = match (is_large(layout.size()), is_large(size)) {
            (true, true) => advised(unsafe { System.realloc(block, layout, size) }, size),
            (false, false) => unsafe { MiMalloc.realloc(block, layout, size) },
            // SAFETY: the caller promises a valid size. The block moves to its new owner, and stays
            // as it is if that has no room.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                }
                moved
            },
        };
        noted(block, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match is_large(layout.size()) {
            true => unsafe { System.dealloc(block, layout) },
            false => unsafe { MiMalloc.dealloc(block, layout) },
        }
    }
}
