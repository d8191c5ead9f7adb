#pragma once

#include "kernels/cuda/device.hpp"
#include "kernels/device_tables.hpp"

namespace eegsweep::kernels::cuda {

/// For a back end whose batches hold T.
template <class T>
class CudaTableMaker final : public DeviceTableMaker {
 public:
  explicit CudaTableMaker(Device& device) : device_(device) {}

  DeviceTables::Pointer tabulate(const Folds& folds, std::span<const FeatureColumns> parts) override;
  DeviceTables::Pointer side_by_side(const Folds& folds, std::span<const Piece> pieces) override;

 private:
  Device& device_;
};

}  // namespace eegsweep::kernels::cuda
