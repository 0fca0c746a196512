// SPDX-License-Identifier: GPL-3.0-or-later
// Preloaded into a process, this counts the calls to glibc's allocator that gr-isac's library
// makes, by itself or through libstdc++, VOLK or FFTW.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <stdatomic.h>
#include <string.h>

void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* old, size_t size);
void* __libc_memalign(size_t alignment, size_t size);

atomic_int counting, allocations;

static void note(void)
{
    // backtrace() may itself allocate.
    static _Thread_local int inside;
    if (!counting || inside)
        return;
    inside = 1;
    void* callers[16];
    const int depth = backtrace(callers, 16);
    for (int i = 0; i < depth; ++i) {
        Dl_info place;
        // A kernel may call back into the bindings, which make Python's results.
        if (!dladdr(callers[i], &place) || strstr(place.dli_fname, "/_native."))
            break;
        if (strstr(place.dli_fname, "libgnuradio-isac")) {
            ++allocations;
            break;
        }
    }
    inside = 0;
}

void* malloc(size_t size)
{
    note();
    return __libc_malloc(size);
}

void* calloc(size_t count, size_t size)
{
    note();
    return __libc_calloc(count, size);
}

void* realloc(void* old, size_t size)
{
    note();
    return __libc_realloc(old, size);
}

void* memalign(size_t alignment, size_t size)
{
    note();
    return __libc_memalign(alignment, size);
}

void* aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

int posix_memalign(void** result, size_t alignment, size_t size)
{
    *result = memalign(alignment, size);
    return *result ? 0 : ENOMEM;
}
