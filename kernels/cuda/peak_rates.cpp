#include "kernels/cuda/peak_rates.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// The least of a few runs. The first may load a kernel, or find the clock still slow.
double shortest_seconds(Stream& stream, const std::function<void()>& work) {
  constexpr int kRuns = 4;
  double shortest = HUGE_VAL;
  for (int run = 0; run < kRuns; ++run) {
    const auto seconds = std::make_shared<std::atomic<double>>();
    stream.time_later(work, seconds);
    stream.synchronize();
    shortest = std::min(shortest, seconds->load());
  }
  return shortest;
}

}  // namespace

template <class T>
PeakRates measure_peak_rates(Stream& stream) {
  constexpr double kLongEnough = 0.01;
  constexpr Index kLargestOrder = 8192;
  // Either precision reads this byte, repeated, as a small normal number. Zeros would draw less power, and so
  // allow a faster clock than real data do.
  constexpr int kByte = 0x3F;

  PeakRates rates;
  for (Index n = 256; n <= kLargestOrder; n *= 2) {
    const Index bytes = bytes_for<T>(n * n);
    const DeviceArray<T> factor = stream.allocate<T>(n * n);
    const DeviceArray<T> out = stream.allocate<T>(n * n);
    check(cudaMemsetAsync(factor, kByte, bytes, stream.handle()), "cudaMemsetAsync");

    const double product =
        shortest_seconds(stream, [&] { stream.multiply<T>({factor}, {factor}, {1, n, n}, n, out); });
    rates.operations_per_second = std::max(rates.operations_per_second, 2 * std::pow(n, 3) / product);
    if (product > kLongEnough || stream.chunk_for(8 * bytes) == 1) break;
  }

  // Only a copy far larger than the cache shows the memory's speed.
  constexpr Index kLargestCopy = Index{1} << 30;
  const Index bytes = std::min(kLargestCopy, stream.chunk_for(2));
  const DeviceArray<std::byte> source = stream.zeros<std::byte>(bytes);
  const DeviceArray<std::byte> target = stream.allocate<std::byte>(bytes);
  const double copy = shortest_seconds(stream, [&] {
    check(cudaMemcpyAsync(target, source, bytes, cudaMemcpyDeviceToDevice, stream.handle()),
          "cudaMemcpyAsync");
  });
  rates.bytes_per_second = 2 * static_cast<double>(bytes) / copy;
  return rates;
}

template PeakRates measure_peak_rates<double>(Stream&);
template PeakRates measure_peak_rates<float>(Stream&);

}  // namespace eegsweep::kernels::cuda
