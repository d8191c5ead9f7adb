#pragma once

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Uninitialised main memory, aligned for any vector.
Batch::Storage allocate_bytes(std::size_t size);

/// While it lives, large blocks that are freed wait for the next request of their size, since the system
/// would have to clear fresh pages for it. Those that wait total at most `most_bytes`.
class ReuseOfLargeBlocks {
 public:
  explicit ReuseOfLargeBlocks(std::size_t most_bytes);
  ~ReuseOfLargeBlocks();
  ReuseOfLargeBlocks(const ReuseOfLargeBlocks&) = delete;
  ReuseOfLargeBlocks& operator=(const ReuseOfLargeBlocks&) = delete;
};

/// Hands those blocks and what the heap holds unused back to the system. Worth its cost only after large
/// work.
void release_free_memory();

/// For those that lie wholly within the block. Small pages cost a walk through the page tables for every few
/// rows of a matrix, and that is dear in a virtual machine.
void ask_for_huge_pages(std::byte* block, std::size_t size);

}  // namespace eegsweep::kernels
