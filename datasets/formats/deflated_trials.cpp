#include "datasets/formats/deflated_trials.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {
namespace {

hsize_t parts_of(hsize_t whole, hsize_t part) { return (whole + part - 1) / part; }

template <class Number>
void widen(const char* bytes, hsize_t count, double* out) {
  for (hsize_t k = 0; k < count; ++k) {
    Number number = 0;
    std::memcpy(&number, bytes + k * sizeof(Number), sizeof(Number));
    out[k] = number;
  }
}

}  // namespace

std::optional<DeflatedTrials> DeflatedTrials::of(const H5::DataSet& data) {
  constexpr double kMostBytes = 64 << 20, kMostChunks = 10'000;
  const H5::DSetCreatPropList storage = data.getCreatePlist();
  const H5::DataType type = data.getDataType();
  if (storage.getLayout() != H5D_CHUNKED || storage.getNfilters() != 1 ||
      data.getSpace().getSimpleExtentNdims() != 3 ||
      H5Pget_filter2(storage.getId(), 0, nullptr, nullptr, nullptr, 0, nullptr, nullptr) !=
          H5Z_FILTER_DEFLATE ||
      (type != H5::PredType::NATIVE_FLOAT && type != H5::PredType::NATIVE_DOUBLE))
    return std::nullopt;
  DeflatedTrials trials;
  trials.data_ = data.getId();
  trials.number_size_ = type.getSize();
  data.getSpace().getSimpleExtentDims(trials.extent_.data());
  if (storage.getChunk(3, trials.chunk_.data()) != 3 || std::ranges::min(trials.chunk_) == 0)
    return std::nullopt;
  const double chunks = static_cast<double>(parts_of(trials.extent_[1], trials.chunk_[1])) *
                        static_cast<double>(parts_of(trials.extent_[2], trials.chunk_[2]));
  double bytes = chunks * static_cast<double>(trials.number_size_);
  for (const hsize_t length : trials.chunk_) bytes *= static_cast<double>(length);
  if (bytes > kMostBytes || chunks > kMostChunks) return std::nullopt;
  trials.inflated_.resize(static_cast<std::size_t>(chunks));
  return trials;
}

const std::vector<char>* DeflatedTrials::chunk_at(const Extent& start) {
  if (std::exchange(first_trial_, start[0]) != start[0]) {
    for (std::vector<char>& earlier : inflated_) earlier.clear();
  }
  std::vector<char>& bytes =
      inflated_[start[1] / chunk_[1] * parts_of(extent_[2], chunk_[2]) + start[2] / chunk_[2]];
  if (!bytes.empty()) return &bytes;
  const std::size_t size = chunk_[0] * chunk_[1] * chunk_[2] * number_size_;
  std::vector<char> stored;
  {
    const std::scoped_lock lock(hdf5_mutex());
    H5::Exception::dontPrint();
    hsize_t stored_size = 0;
    std::uint32_t skipped_filters = 0;
    if (H5Dget_chunk_storage_size(data_, start.data(), &stored_size) < 0 || stored_size == 0 ||
        stored_size > 2 * size + 1024)
      return nullptr;
    stored.resize(stored_size);
    if (H5Dread_chunk(data_, H5P_DEFAULT, start.data(), &skipped_filters, stored.data()) < 0 ||
        skipped_filters != 0)
      return nullptr;
  }
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  bytes.resize(size);
  if (inflater && libdeflate_zlib_decompress(inflater.get(), stored.data(), stored.size(), bytes.data(), size,
                                             nullptr) == LIBDEFLATE_SUCCESS)
    return &bytes;
  bytes.clear();
  return nullptr;
}

bool DeflatedTrials::read(hsize_t trial, hsize_t channel, hsize_t first, hsize_t count, double* out) {
  if (trial >= extent_[0] || channel >= extent_[1] || first + count > extent_[2]) return false;
  const hsize_t row = trial % chunk_[0] * chunk_[1] + channel % chunk_[1];
  while (count > 0) {
    const hsize_t offset = first % chunk_[2], taken = std::min(count, chunk_[2] - offset);
    const std::vector<char>* bytes =
        chunk_at({trial - trial % chunk_[0], channel - channel % chunk_[1], first - offset});
    if (bytes == nullptr) return false;
    const char* numbers = bytes->data() + (row * chunk_[2] + offset) * number_size_;
    number_size_ == sizeof(float) ? widen<float>(numbers, taken, out) : widen<double>(numbers, taken, out);
    out += taken;
    first += taken;
    count -= taken;
  }
  return true;
}

}  // namespace eegsweep::datasets
