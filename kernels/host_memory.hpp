#pragma once

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Uninitialised main memory, aligned for any vector.
Batch::Storage allocate_bytes(std::size_t size);

/// Hands what the heap holds unused back to the system. Worth its cost only after large work.
void release_free_memory();

}  // namespace eegsweep::kernels
