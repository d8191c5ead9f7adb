#include "kernels/cpu/scratch.hpp"

#include <algorithm>
#include <vector>

#include "kernels/host_memory.hpp"

namespace eegsweep::kernels {

struct Scratch::Stack {
  static constexpr std::size_t kLine = 64, kMostKeptLines = (std::size_t{48} << 20) / kLine;

  struct Block {
    Batch::Storage bytes;
    /// In cache lines.
    std::size_t size = 0;
  };

  std::vector<Block> blocks;
  std::size_t block = 0, offset = 0, total = 0;
};

Scratch::Scratch() {
  thread_local Stack stack;
  stack_ = &stack;
  first_block_ = stack.block;
  first_offset_ = stack.offset;
}

Scratch::~Scratch() {
  stack_->block = first_block_;
  stack_->offset = first_offset_;
  if (first_block_ == 0 && first_offset_ == 0 && stack_->total > Stack::kMostKeptLines) *stack_ = {};
}

void* Scratch::take_bytes(std::size_t bytes) {
  constexpr std::size_t kSmallestBlock = 1 << 14;
  Stack& stack = *stack_;
  // An odd number of lines keeps arrays of one size from falling on the same cache sets.
  const std::size_t lines = (bytes / Stack::kLine + 1) | 1;
  if (stack.offset > 0 && stack.offset + lines > stack.blocks[stack.block].size) {
    ++stack.block;
    stack.offset = 0;
  }
  if (stack.block == stack.blocks.size()) stack.blocks.emplace_back();
  Stack::Block& block = stack.blocks[stack.block];
  if (block.size < lines) {
    const std::size_t size = std::max(lines, kSmallestBlock);
    stack.total += size - block.size;
    block = {};
    block = {allocate_bytes(size * Stack::kLine), size};
  }
  stack.offset += lines;
  return block.bytes.get() + (stack.offset - lines) * Stack::kLine;
}

}  // namespace eegsweep::kernels
