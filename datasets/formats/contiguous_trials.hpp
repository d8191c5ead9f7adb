#pragma once

#include <H5Cpp.h>

#include <array>
#include <optional>
#include <vector>

namespace eegsweep::datasets {

/// Reads trials × channels × samples of plain floats that lie in one piece, as this program and h5py write
/// them by default. HDF5 would read and convert them under its global lock, which this does not need.
class ContiguousTrials {
 public:
  /// Nothing for any other storage. The caller holds `hdf5_mutex`, and keeps `data` open.
  static std::optional<ContiguousTrials> of(const H5::DataSet& data);

  /// Writes `count` samples of one channel. False if the file does not have them, which is for HDF5 to
  /// explain.
  bool read(hsize_t trial, hsize_t channel, hsize_t first, hsize_t count, double* out);

 private:
  /// HDF5's own, so the file is the one that it has opened even if another has since taken its name.
  int descriptor_ = -1;
  haddr_t start_ = 0;
  std::array<hsize_t, 3> extent_{};
  std::size_t number_size_ = 0;
  std::vector<float> narrow_;
};

}  // namespace eegsweep::datasets
