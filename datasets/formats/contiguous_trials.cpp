#include "datasets/formats/contiguous_trials.hpp"

#include <unistd.h>

#include <algorithm>
#include <utility>

namespace eegsweep::datasets {
namespace {

/// That of the file which holds the data, or -1 if HDF5 does not read it as one plain file.
int descriptor_of(const H5::DataSet& data) {
  const hid_t file = H5Iget_file_id(data.getId());
  const hid_t access = H5Fget_access_plist(file);
  void* handle = nullptr;
  const bool is_plain = H5Pget_driver(access) == H5FD_SEC2 && H5Fget_vfd_handle(file, access, &handle) >= 0;
  const int descriptor = is_plain ? *static_cast<const int*>(handle) : -1;

  H5Pclose(access);
  H5Fclose(file);
  return descriptor;
}

}  // namespace

std::optional<ContiguousTrials> ContiguousTrials::of(const H5::DataSet& data) {
  const H5::DSetCreatPropList storage = data.getCreatePlist();
  const H5::DataType type = data.getDataType();
  if (storage.getLayout() != H5D_CONTIGUOUS || storage.getExternalCount() != 0 ||
      data.getSpace().getSimpleExtentNdims() != 3 ||
      (type != H5::PredType::NATIVE_FLOAT && type != H5::PredType::NATIVE_DOUBLE))
    return std::nullopt;

  ContiguousTrials trials;
  trials.descriptor_ = descriptor_of(data);
  trials.start_ = H5Dget_offset(data.getId());
  trials.number_size_ = type.getSize();
  data.getSpace().getSimpleExtentDims(trials.extent_.data());
  const hsize_t bytes = trials.extent_[0] * trials.extent_[1] * trials.extent_[2] * trials.number_size_;
  if (trials.descriptor_ < 0 || trials.start_ == HADDR_UNDEF || data.getStorageSize() != bytes)
    return std::nullopt;
  return trials;
}

bool ContiguousTrials::read(hsize_t trial, hsize_t channel, hsize_t first, hsize_t count, double* out) {
  if (trial >= extent_[0] || channel >= extent_[1] || first + count > extent_[2]) return false;
  const hsize_t place = start_ + ((trial * extent_[1] + channel) * extent_[2] + first) * number_size_;
  const auto read_into = [&](void* target) {
    const std::size_t bytes = count * number_size_;
    return std::cmp_equal(pread(descriptor_, target, bytes, static_cast<off_t>(place)), bytes);
  };
  if (number_size_ == sizeof(double)) return read_into(out);

  narrow_.resize(count);
  if (!read_into(narrow_.data())) return false;
  std::ranges::copy(narrow_, out);
  return true;
}

}  // namespace eegsweep::datasets
