#pragma once

#include <H5Cpp.h>

#include <array>
#include <optional>
#include <vector>

namespace eegsweep::datasets {

/// Reads trials × channels × samples of plain floats that are stored in deflated chunks, as h5py's "gzip"
/// leaves them. HDF5 would inflate them under its global lock; here only the reading of the bytes holds it.
class DeflatedTrials {
 public:
  /// Nothing for any other storage. The caller holds `hdf5_mutex`, and keeps `data` open.
  static std::optional<DeflatedTrials> of(const H5::DataSet& data);

  /// Writes `count` samples of one channel. False if a chunk is missing, damaged or stored in another way,
  /// which is for HDF5 to read or explain.
  bool read(hsize_t trial, hsize_t channel, hsize_t first, hsize_t count, double* out);

 private:
  using Extent = std::array<hsize_t, 3>;

  /// Null if it cannot be inflated.
  const std::vector<char>* chunk_at(const Extent& start);

  hid_t data_ = H5I_INVALID_HID;
  Extent extent_{}, chunk_{};
  std::size_t number_size_ = 0;
  /// The chunks that hold the trials from `first_trial_` on; each is empty until it is needed.
  std::vector<std::vector<char>> inflated_;
  hsize_t first_trial_ = 0;
};

}  // namespace eegsweep::datasets
