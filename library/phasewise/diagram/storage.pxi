# Growable arrays and a hash set of integer tuples. A failed allocation raises MemoryError, with or without the GIL.

cimport cython

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #include <unistd.h>
    #endif
    static void advise_huge_pages(void* block, size_t size) {
    #ifdef MADV_HUGEPAGE
        if (size >= ((size_t)4 << 20)) {
            size_t lead = (size_t)block % (size_t)sysconf(_SC_PAGESIZE);
            madvise((char*)block - lead, size + lead, MADV_HUGEPAGE);
        }
    #endif
    }
    #ifdef __GNUC__
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    # Large tables are read at random, so with small pages most of the time goes to faults and address translation.
    void advise_huge_pages(void* block, size_t size) nogil
    void prefetch(const void* address) nogil


cdef int out_of_memory() except -1 with gil:
    raise MemoryError("no memory left for a decision diagram")


cdef int resize(void** block, size_t size) except -1 nogil:
    cdef void* moved = realloc(block[0], size if size else 1)
    if moved == NULL:
        out_of_memory()
    advise_huge_pages(moved, size)
    block[0] = moved
    return 0


cdef inline uint64_t mix(uint64_t a, uint64_t b) noexcept nogil:
    cdef uint64_t h = a * 0x9E3779B97F4A7C15ULL + b * 0xC2B2AE3D27D4EB4FULL
    h ^= h >> 32
    h *= 0xD6E8FEB86659FD93ULL
    return h ^ (h >> 32)


cdef inline uint64_t pair(int32_t a, int32_t b) noexcept nogil:
    return (<uint64_t>a << 32) | <uint64_t>b


@cython.final
cdef class Buffer:
    """Memory that is freed with its owner, however the owner's function ends."""

    cdef void* data
    cdef size_t size

    def __dealloc__(self):
        free(self.data)

    cdef inline void* reserve(self, size_t size) except NULL nogil:
        """At least `size` bytes, with the old contents kept. Earlier pointers into the buffer are void."""
        if size > self.size or self.data == NULL:
            size = max(size, 2 * self.size)
            resize(&self.data, size)
            self.size = size
        return self.data

    cdef void* zeros(self, size_t size) except NULL nogil:
        free(self.data)
        self.size = 0
        self.data = calloc(size if size else 1, 1)
        if self.data == NULL:
            out_of_memory()
        advise_huge_pages(self.data, size)
        self.size = size
        return self.data


@cython.final
cdef class Interner:
    """Numbers tuples of `arity` integers in the order in which they are first seen."""

    cdef int32_t* keys
    cdef int32_t* slots
    cdef size_t arity, count, mask

    def __cinit__(self, size_t arity, size_t expected=8):
        self.arity = arity
        self.mask = 15
        while self.mask < 2 * expected:
            self.mask = 2 * self.mask + 1
        self.rebuild()

    def __dealloc__(self):
        free(self.keys)
        free(self.slots)

    cdef inline size_t find(self, const int32_t* key) noexcept nogil:
        cdef uint64_t h = 0
        cdef size_t i, slot
        cdef const int32_t* other
        for i in range(self.arity):
            h = h * 0x100000001B3ULL + <uint64_t>key[i]
        slot = mix(h, 0) & self.mask
        while self.slots[slot] >= 0:
            other = self.keys + self.slots[slot] * self.arity
            i = 0
            while i < self.arity and other[i] == key[i]:
                i += 1
            if i == self.arity:
                break
            slot = (slot + 1) & self.mask
        return slot

    cdef int rebuild(self) except -1 nogil:
        cdef size_t i
        resize(<void**>&self.keys, (self.mask // 2 + 2) * self.arity * sizeof(int32_t))
        resize(<void**>&self.slots, (self.mask + 1) * sizeof(int32_t))
        memset(self.slots, 0xFF, (self.mask + 1) * sizeof(int32_t))
        for i in range(self.count):
            self.slots[self.find(self.keys + i * self.arity)] = i
        return 0

    cdef inline int32_t intern(self, const int32_t* key) except -1 nogil:
        cdef size_t slot = self.find(key)
        if self.slots[slot] >= 0:
            return self.slots[slot]
        memcpy(self.keys + self.count * self.arity, key, self.arity * sizeof(int32_t))
        self.slots[slot] = self.count
        self.count += 1
        if 2 * self.count > self.mask:
            self.mask = 2 * self.mask + 1
            self.rebuild()
        return self.count - 1

    cdef inline int32_t intern_pair(self, int32_t first, int32_t second) except -1 nogil:
        cdef int32_t key[2]
        key[0] = first
        key[1] = second
        return self.intern(key)
