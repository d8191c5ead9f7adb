#include "kernels/cpu/scratch.hpp"

#include <algorithm>
#include <vector>

namespace eegsweep::kernels {

struct Scratch::Stack {
  struct alignas(64) Line {
    std::byte bytes[64];
  };
  struct Block {
    std::unique_ptr<Line[]> lines;
    std::size_t size = 0;
  };

  std::vector<Block> blocks;
  std::size_t block = 0, offset = 0;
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
}

void* Scratch::take_bytes(std::size_t bytes) {
  constexpr std::size_t kSmallestBlock = 1 << 14;
  Stack& stack = *stack_;
  // An odd number of lines keeps arrays of one size from falling on the same cache sets.
  const std::size_t lines = (bytes / sizeof(Stack::Line) + 1) | 1;
  if (stack.offset > 0 && stack.offset + lines > stack.blocks[stack.block].size) {
    ++stack.block;
    stack.offset = 0;
  }
  if (stack.block == stack.blocks.size()) stack.blocks.emplace_back();
  Stack::Block& block = stack.blocks[stack.block];
  if (block.size < lines) {
    const std::size_t size = std::max(lines, kSmallestBlock);
    block = {};
    block = {std::make_unique_for_overwrite<Stack::Line[]>(size), size};
  }
  stack.offset += lines;
  return &block.lines[stack.offset - lines];
}

}  // namespace eegsweep::kernels
