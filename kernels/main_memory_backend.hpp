#pragma once

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// What the back ends that work in main memory share: storage, and the kernels that only copy.
template <class T>
class MainMemoryBackend : public Backend {
 public:
  Precision precision() const final { return kPrecisionOf<T>; }
  Batch allocate(Shape shape) final;
  void upload_later(std::span<const double> values, BatchView target) final;
  void upload_from(const std::function<void(std::span<double>)>& write, std::vector<double>& buffer,
                   BatchView target) final;
  void download(ConstBatchView source, std::span<double> values) final;
  void gather(ConstBatchView source, std::span<const int> matrices, std::span<const int> elements,
              BatchView out) final;
  void tabulate(ConstBatchView source, const Groups& groups, std::span<const int> elements,
                std::span<const WritableTable> out) final;
  void download_windows(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                        std::span<const std::span<double>> out) final;
};

/// Flips `filter` if its weight of largest magnitude is negative.
template <class T>
void make_largest_weight_positive(std::span<T> filter);

}  // namespace eegsweep::kernels
