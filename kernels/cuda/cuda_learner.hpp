#pragma once

#include "kernels/cuda/device.hpp"
#include "kernels/device_learner.hpp"

namespace eegsweep::kernels::cuda {

/// For a back end whose batches hold T.
template <class T>
class CudaLearner final : public DeviceLearner {
 public:
  explicit CudaLearner(Device& device) : device_(device) {}

 private:
  void write_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                     FilterRule rule, BatchView out) override;
  Deferred<DecodedFolds> queue_decoding(const FoldFeatures& features, const DecoderRule& rule) override;

  Device& device_;
};

}  // namespace eegsweep::kernels::cuda
