#pragma once

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Uninitialised main memory, aligned for any vector.
Batch::Storage allocate_bytes(std::size_t size);

/// From now on, large blocks that are freed wait for the next request of their size, since the system would
/// have to clear fresh pages for it. The blocks that wait and those in use never total more than the most
/// that was in use.
void reuse_large_blocks();

/// Hands those blocks and what the heap holds unused back to the system. Worth its cost only after large
/// work.
void release_free_memory();

}  // namespace eegsweep::kernels
