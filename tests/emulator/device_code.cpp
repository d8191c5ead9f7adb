// What the .cu files give a GPU: the kernels' launches, and a stand-in for Thrust.

#include "kernels/cuda/kernel_list.hpp"
#include "tests/emulator/emulator.hpp"

namespace eegsweep::kernels::cuda {
namespace {

template <class Kernel>
constexpr bool kIsForEach = false;
template <class Item>
constexpr bool kIsForEach<ForEach<Item>> = true;

/// The sanitizers' tests stay below this, so they see each item on a thread of its own.
constexpr Index kMostBlocksWithFibres = 256;

}  // namespace

template <class Kernel>
cudaError_t launch_kernel(const Kernel& kernel, Geometry geometry, cudaStream_t stream) {
  static_assert(std::is_trivially_copyable_v<Kernel> && sizeof(Kernel) <= 4096,
                "CUDA copies a kernel's arguments, up to 4 KiB");
  const auto& compiled = emulator::settings().compiled;
  // Items that meet at no barrier need no fibres, which would take minutes over a large batch.
  if constexpr (kIsForEach<Kernel>) {
    if (!compiled && geometry.blocks > kMostBlocksWithFibres) {
      ++emulator::counters().launches;
      emulator::enqueue(stream, [kernel, geometry] {
        for (Index block = geometry.blocks - 1; block >= 0; --block) {
          for (int rank = 0; rank < geometry.threads; ++rank)
            kernel(emulator::Block(block, rank, geometry.threads, nullptr));
        }
        return true;
      });
      return cudaGetLastError();
    }
  }
  return emulator::launch(
      geometry,
      compiled ? compiled({typeid(Kernel), std::as_bytes(std::span(&kernel, 1)), geometry, kernel})
               : emulator::Body(kernel),
      stream);
}

EEGSWEEP_ALL_KERNELS(EEGSWEEP_INSTANTIATE_LAUNCH)

template <class T>
void gather_elements(const T* source, GatherMap map, Index count, T* out, cudaStream_t stream) {
  emulator::announce({"gather", count / map.gathered_size, 0, 2.0 * bytes_for<T>(count)});
  emulator::enqueue(stream, [=] {
    if (!emulator::on_device(source, sizeof(T)) || !emulator::on_device(out, bytes_for<T>(count)))
      return false;
    for (Index index = 0; index < count; ++index) out[index] = source[map(index)];
    return true;
  });
}

template void gather_elements(const double*, GatherMap, Index, double*, cudaStream_t);
template void gather_elements(const float*, GatherMap, Index, float*, cudaStream_t);

}  // namespace eegsweep::kernels::cuda
