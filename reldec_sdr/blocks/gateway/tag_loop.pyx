"""The loop behind `BulkTagger`."""

from libc.stdint cimport uint64_t

ctypedef void (*AddItemTag)(void *detail, unsigned int port, const void *tag) noexcept nogil


def add_tags(size_t add_item_tag, size_t detail, const size_t[:, ::1] tags, const uint64_t[::1] offsets):
    """Add the tags at the addresses `tags[:, i]` with the offset `offsets[i]`, for each i."""
    cdef uint64_t *tag
    cdef Py_ssize_t frame, key
    if offsets.shape[0] != tags.shape[1]:
        raise ValueError("there must be an offset for each frame")
    with nogil:
        # In order of offset, each insertion walks the same cached edge of GNU Radio's tree of tags.
        for frame in range(tags.shape[1]):
            for key in range(tags.shape[0]):
                tag = <uint64_t *>tags[key, frame]
                tag[0] = offsets[frame]
                (<AddItemTag>add_item_tag)(<void *>detail, 0, tag)
