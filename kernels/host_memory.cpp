#include "kernels/host_memory.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <new>

namespace eegsweep::kernels {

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
  void* bytes = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) throw std::bad_alloc();
  madvise(bytes, size, MADV_HUGEPAGE);
  return {static_cast<std::byte*>(bytes), [size](std::byte* owned) { munmap(owned, size); }};
}

void release_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace eegsweep::kernels
