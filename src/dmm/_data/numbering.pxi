# Numbers labels in the order that they first occur, so that only the distinct ones need sorting.

cimport cython
cimport numpy as cnp
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from .._base.native cimport Watch, spend

import numpy as np

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL


cdef inline uint64_t hash_bytes(const char* item, int64_t size) noexcept nogil:
    """Its leading bits depend on every byte."""
    cdef uint64_t word, mixed = 0
    cdef int64_t i
    for i in range(size // 8):
        memcpy(&word, item + 8 * i, 8)
        mixed = (mixed ^ word) * GOLDEN
        mixed ^= mixed >> 32
    for i in range(size - size % 8, size):
        mixed = (mixed ^ <unsigned char>item[i]) * GOLDEN
    return mixed * GOLDEN


@cython.final
cdef class Table:
    """A hash table with open addressing, of the distinct items seen so far."""

    cdef int64_t size, count, room
    cdef int bits
    cdef int64_t[::1] slots
    cdef char* keys
    cdef object distinct

    def __cinit__(self, dtype):
        self.size, self.bits, self.distinct = dtype.itemsize, 6, np.empty(0, dtype)
        self.grow()

    cdef int grow(self) except -1:
        cdef int64_t number
        self.bits += 1
        self.room = <int64_t>1 << (self.bits - 2)
        self.slots = np.full(4 * self.room, -1, np.int64)
        larger = np.empty(self.room, self.distinct.dtype)
        memcpy(cnp.PyArray_DATA(larger), cnp.PyArray_DATA(self.distinct), self.count * self.size)
        self.distinct, self.keys = larger, <char*>cnp.PyArray_DATA(larger)
        for number in range(self.count):
            self.slot_of(self.keys + number * self.size)[0] = number
        return 0

    cdef inline int64_t* slot_of(self, const char* item) noexcept nogil:
        cdef uint64_t at = hash_bytes(item, self.size) >> (64 - self.bits)
        cdef int64_t size = self.size
        while self.slots[at] >= 0 and memcmp(self.keys + self.slots[at] * size, item, size):
            at = (at + 1) & (4 * self.room - 1)
        return &self.slots[at]

    cdef inline int64_t number(self, const char* item) except -1:
        cdef int64_t* slot = self.slot_of(item)
        if slot[0] >= 0:
            return slot[0]
        memcpy(self.keys + self.count * self.size, item, self.size)
        slot[0] = self.count
        self.count += 1
        if self.count == self.room:
            self.grow()
        return self.count - 1


def number_by_bytes(cnp.ndarray items not None):
    """The items of a vector that differ in their bytes, and the index of each item among them."""
    if items.ndim != 1 or items.dtype.hasobject:
        raise TypeError("expected a vector of plain items")
    cdef Table table = Table(items.dtype)
    cdef int64_t[::1] codes = np.empty(len(items), np.int64)
    cdef int64_t i, stride = cnp.PyArray_STRIDE(items, 0)
    cdef Watch watch = Watch(NULL, 0)
    for i in range(len(codes)):
        codes[i] = table.number(cnp.PyArray_BYTES(items) + i * stride)
        spend(&watch, 16 + table.size)
    return table.distinct[:table.count], np.asarray(codes)


def number_objects(items):
    """The unequal items of a vector of objects, and the index of each item among them."""
    cdef int64_t[::1] codes = np.empty(len(items), np.int64)
    cdef dict numbers = {}
    cdef Watch watch = Watch(NULL, 0)
    cdef int64_t i = 0
    for item in items.flat:
        number = numbers.get(item)
        if number is None:
            number = numbers[item] = len(numbers)
        codes[i] = number
        i += 1
        spend(&watch, 64)
    return list(numbers), np.asarray(codes)
