#include "kernels/host_memory.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <new>
#include <span>
#include <vector>

namespace eegsweep::kernels {
namespace {

/// Blocks that are mapped from the system one by one.
class LargeBlocks {
 public:
  using Block = std::span<std::byte>;

  /// It is never destroyed, since a block may be freed at exit.
  static LargeBlocks& shared() {
    static auto& blocks = *new LargeBlocks;
    return blocks;
  }

  void set_most_idle_bytes(std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    most_idle_bytes_ = bytes;
  }

  /// Before it maps a new block it unmaps as many idle bytes, so that reuse never raises their peak.
  Block take(std::size_t size) {
    if (const Block block = take_idle(size); !block.empty()) return block;
    unmap_idle(size);

    void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED) throw std::bad_alloc();
    madvise(bytes, size, MADV_HUGEPAGE);
    return {static_cast<std::byte*>(bytes), size};
  }

  void give_back(Block block) {
    std::unique_lock lock(mutex_);
    std::size_t idle_bytes = block.size();
    for (const Block other : idle_) idle_bytes += other.size();
    if (idle_bytes <= most_idle_bytes_) return idle_.push_back(block);

    lock.unlock();
    munmap(block.data(), block.size());
  }

  /// At least that many bytes or else all, the oldest first.
  void unmap_idle(std::size_t bytes) {
    for (std::size_t unmapped = 0; unmapped < bytes;) {
      std::unique_lock lock(mutex_);
      if (idle_.empty()) return;
      const Block oldest = idle_.front();
      idle_.erase(idle_.begin());
      lock.unlock();

      munmap(oldest.data(), oldest.size());
      unmapped += oldest.size();
    }
  }

 private:
  /// Empty if none is about that large.
  Block take_idle(std::size_t size) {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::find_if(
        idle_, [&](Block block) { return block.size() >= size && block.size() <= size + size / 16; });
    if (found == idle_.end()) return {};
    const Block block = *found;
    idle_.erase(found);
    return block;
  }

  std::mutex mutex_;
  std::size_t most_idle_bytes_ = 0;
  std::vector<Block> idle_;
};

}  // namespace

void ask_for_huge_pages(std::byte* block, std::size_t size) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(block) % kHugePage;
  if (size >= before + kHugePage)
    madvise(block + before, (size - before) / kHugePage * kHugePage, MADV_HUGEPAGE);
}

Batch::Storage allocate_bytes(std::size_t size) {
  // The heap would keep larger blocks after their use, and fault them in a small page at a time.
  constexpr std::size_t kLargestOnHeap = std::size_t{20} << 20;
  constexpr std::size_t kCacheLine = 64;
  if (size <= kLargestOnHeap) {
    // Aligned by hand: glibc cannot put an aligned block where one of that size was freed, so its heap would
    // grow without end.
    auto* block = static_cast<std::byte*>(::operator new(size + kCacheLine - 1));
    const std::size_t padding = -reinterpret_cast<std::uintptr_t>(block) % kCacheLine;
    return {block + padding, [block](std::byte*) { ::operator delete(block); }};
  }
  const LargeBlocks::Block block = LargeBlocks::shared().take(size);
  return {block.data(), [block](std::byte*) { LargeBlocks::shared().give_back(block); }};
}

ReuseOfLargeBlocks::ReuseOfLargeBlocks(std::size_t most_bytes) {
  LargeBlocks::shared().set_most_idle_bytes(most_bytes);
}

ReuseOfLargeBlocks::~ReuseOfLargeBlocks() {
  LargeBlocks::shared().set_most_idle_bytes(0);
  LargeBlocks::shared().unmap_idle(SIZE_MAX);
}

void release_free_memory() {
  LargeBlocks::shared().unmap_idle(SIZE_MAX);
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace eegsweep::kernels
