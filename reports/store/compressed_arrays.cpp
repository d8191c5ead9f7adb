#include "reports/store/compressed_arrays.hpp"

#include <algorithm>
#include <numeric>

#include "datasets/digest.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/hdf5_arrays.hpp"

namespace eegsweep::reports::hdf5 {
namespace {

constexpr std::size_t kBytesOfChunk = 256 << 10;
/// The index of a smaller array's chunks would take more than compression saves.
constexpr std::size_t kMostBytesUncompressed = 1024;

/// Of a matrix of bytes. With an element in each row, this is HDF5's filter "shuffle".
std::string transposed_bytes(std::string_view bytes, std::size_t rows) {
  const std::size_t columns = bytes.size() / rows;
  std::string out(bytes.size(), '\0');
  const char* const from = bytes.data();
  char* const to = out.data();

  // The longer dimension makes the inner loop.
  if (rows >= columns) {
    for (std::size_t c = 0; c < columns; ++c) {
      for (std::size_t r = 0; r < rows; ++r) to[c * rows + r] = from[r * columns + c];
    }
  } else {
    for (std::size_t r = 0; r < rows; ++r) {
      for (std::size_t c = 0; c < columns; ++c) to[c * rows + r] = from[r * columns + c];
    }
  }
  return out;
}

std::string compressed(std::string_view chunk, const Element& element) {
  if (!element.is_shuffled) return deflated(chunk);

  // The seven lowest bytes of computed float64 numbers come first, and hardly shrink.
  const std::size_t count = chunk.size() / element.size;
  return deflated(transposed_bytes(chunk, count), element.size == sizeof(double) ? 7 * count : 0);
}

void check_call(herr_t status) {
  if (status < 0) throw H5::Exception();
}

template <class Number>
std::vector<double> widened(std::string_view bytes) {
  std::vector<double> numbers(bytes.size() / sizeof(Number));
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    Number number = 0;
    std::memcpy(&number, &bytes[k * sizeof(Number)], sizeof(Number));
    numbers[k] = number;
  }
  return numbers;
}

bool is_shuffled_and_deflated(const H5::DSetCreatPropList& storage) {
  const auto filter = [&](unsigned place) {
    return H5Pget_filter2(storage.getId(), place, nullptr, nullptr, nullptr, 0, nullptr, nullptr);
  };
  return storage.getNfilters() == 2 && filter(0) == H5Z_FILTER_SHUFFLE && filter(1) == H5Z_FILTER_DEFLATE;
}

}  // namespace

template <>
Element element_of<std::int16_t>() {
  return {sizeof(std::int16_t), [] { return H5::DataType(H5::PredType::NATIVE_INT16); }};
}

template <>
Element element_of<int>() {
  return {sizeof(int), [] { return H5::DataType(H5::PredType::NATIVE_INT); }};
}

template <>
Element element_of<double>() {
  return {sizeof(double), [] { return H5::DataType(H5::PredType::NATIVE_DOUBLE); }};
}

Element text_element(std::size_t width) {
  return {.size = width, .type = [width] { return H5::DataType(utf8(width)); }, .is_shuffled = false};
}

ArrayWriter::ArrayWriter(std::string name, Element element, std::vector<hsize_t> entry_shape)
    : name_(std::move(name)),
      element_(std::move(element)),
      entry_shape_(std::move(entry_shape)),
      entry_bytes_(
          std::accumulate(entry_shape_.begin(), entry_shape_.end(), element_.size, std::multiplies())),
      entries_of_chunk_(std::max<std::size_t>(1, kBytesOfChunk / entry_bytes_)) {}

void ArrayWriter::append_bytes(std::string_view bytes) {
  entries_ += bytes.size() / entry_bytes_;
  const std::size_t chunk_bytes = entries_of_chunk_ * entry_bytes_;
  const std::size_t first_new = chunks_.size();
  while (pending_.size() + bytes.size() >= chunk_bytes) {
    const std::size_t taken = chunk_bytes - pending_.size();
    pending_ += bytes.substr(0, taken);
    bytes.remove_prefix(taken);
    chunks_.push_back(std::exchange(pending_, {}));
  }
  pending_ += bytes;

  kernels::parallel_for_each(chunks_.size() - first_new, [&](std::size_t k) {
    chunks_[first_new + k] = compressed(chunks_[first_new + k], element_);
  });
}

void ArrayWriter::append_text(std::string_view text) {
  pending_ += text;
  pending_.append(entry_bytes_ - text.size(), '\0');
  ++entries_;
  if (entries_ % entries_of_chunk_ == 0) compress(entries_of_chunk_);
}

/// A chunk is whole even where the array ends within it.
void ArrayWriter::compress(std::size_t entries) {
  pending_.resize(entries * entry_bytes_);
  chunks_.push_back(compressed(pending_, element_));
  pending_.clear();
}

ArrayPiece ArrayWriter::take_piece() {
  ArrayPiece piece;
  piece.name_ = name_;
  piece.element_ = element_;
  piece.shape_ = shape_with(entries_);
  piece.chunk_shape_ = shape_with(entries_of_chunk_);
  piece.first_chunk_ = chunks_taken_;
  piece.chunks_ = std::exchange(chunks_, {});
  chunks_taken_ += piece.chunks_.size();
  return piece;
}

ArrayPiece ArrayWriter::take_last_piece() {
  const bool is_one_chunk = entries_ < entries_of_chunk_;
  if (!pending_.empty() && (!is_one_chunk || pending_.size() > kMostBytesUncompressed)) {
    if (is_one_chunk) entries_of_chunk_ = entries_;
    compress(entries_of_chunk_);
  }

  ArrayPiece piece = take_piece();
  piece.is_last_ = true;
  // A copy has no spare room, which would be held while the piece waits.
  piece.uncompressed_ = pending_;
  if (piece.first_chunk_ > 0) return piece;

  datasets::Digest digest;
  digest.add(name_).add(piece.shape_).add(pending_);
  for (const std::string& chunk : piece.chunks_) digest.add(chunk);
  piece.digest_ = digest.hex();
  return piece;
}

std::vector<hsize_t> ArrayWriter::shape_with(hsize_t entries) const {
  std::vector<hsize_t> shape{entries};
  shape.insert(shape.end(), entry_shape_.begin(), entry_shape_.end());
  return shape;
}

std::size_t ArrayPiece::bytes() const {
  std::size_t total = sizeof(*this) + uncompressed_.size();
  for (const std::string& chunk : chunks_) total += chunk.size();
  return total;
}

H5::DataSet ArrayPiece::create_in(const H5::Group& group) const {
  const auto rank = static_cast<int>(shape_.size());
  const H5::DSetCreatPropList storage;
  if (!chunks_.empty()) {
    storage.setChunk(rank, chunk_shape_.data());
    if (element_.is_shuffled) storage.setShuffle();
    storage.setDeflate(1);
  }

  std::vector<hsize_t> most = shape_;
  if (!is_last_) most.front() = H5S_UNLIMITED;
  return group.createDataSet(name_, element_.type(), H5::DataSpace(rank, shape_.data(), most.data()),
                             storage);
}

void ArrayPiece::write_to(const H5::Group& group) const {
  if (chunks_.empty() && !is_last_) return;
  const H5::DataSet array = first_chunk_ == 0 ? create_in(group) : group.openDataSet(name_);
  if (first_chunk_ > 0) array.extend(shape_.data());
  if (!uncompressed_.empty()) array.write(uncompressed_.data(), element_.type());

  std::vector<hsize_t> start(shape_.size());
  start.front() = first_chunk_ * chunk_shape_.front();
  for (const std::string& chunk : chunks_) {
    check_call(H5Dwrite_chunk(array.getId(), H5P_DEFAULT, 0, start.data(), chunk.size(), chunk.data()));
    start.front() += chunk_shape_.front();
  }
}

ArrayReader::ArrayReader(const H5::Group& group, const std::string& name) {
  const std::scoped_lock lock(datasets::hdf5_mutex());
  array_.reset(new H5::DataSet(group.openDataSet(name)));
  const H5::DataSpace space = array_->getSpace();
  shape_.resize(space.getSimpleExtentNdims());
  space.getSimpleExtentDims(shape_.data());
  check_stored(!shape_.empty());

  entries_ = shape_.front();
  element_size_ = array_->getDataType().getSize();
  entry_bytes_ = std::accumulate(shape_.begin() + 1, shape_.end(), element_size_, std::multiplies());
  check_stored(entry_bytes_ > 0);
  entries_of_chunk_ = std::max<std::size_t>(1, kBytesOfChunk / entry_bytes_);

  const H5::DSetCreatPropList storage = array_->getCreatePlist();
  if (storage.getLayout() != H5D_CHUNKED || !is_shuffled_and_deflated(storage)) return;
  std::vector<hsize_t> chunk(shape_.size());
  storage.getChunk(static_cast<int>(chunk.size()), chunk.data());
  has_own_chunks_ = std::equal(chunk.begin() + 1, chunk.end(), shape_.begin() + 1);
  if (has_own_chunks_) entries_of_chunk_ = chunk.front();
}

void ArrayReader::load(hsize_t first) {
  loaded_.clear();
  first_loaded_ = first;
  std::vector<hsize_t> start(shape_.size());
  start.front() = first;
  std::unique_lock lock(datasets::hdf5_mutex());

  if (!has_own_chunks_) {
    std::vector<hsize_t> count = shape_;
    count.front() = std::min(entries_of_chunk_, entries_ - first);
    const H5::DataSpace stored = array_->getSpace();
    stored.selectHyperslab(H5S_SELECT_SET, count.data(), start.data());
    std::string bytes(count.front() * entry_bytes_, '\0');
    array_->read(bytes.data(), array_->getDataType(),
                 H5::DataSpace(static_cast<int>(count.size()), count.data()), stored);
    loaded_ = std::move(bytes);
    return;
  }

  hsize_t size = 0;
  std::uint32_t skipped_filters = 0;
  check_call(H5Dget_chunk_storage_size(array_->getId(), start.data(), &size));
  check_stored(size <= 2 * entries_of_chunk_ * entry_bytes_ + kMostBytesUncompressed);
  std::string chunk(size, '\0');
  check_call(H5Dread_chunk(array_->getId(), H5P_DEFAULT, start.data(), &skipped_filters, chunk.data()));
  check_stored(skipped_filters == 0);
  lock.unlock();
  loaded_ = transposed_bytes(inflated(chunk, entries_of_chunk_ * entry_bytes_), element_size_);
}

std::string_view ArrayReader::bytes(hsize_t entry) {
  check_stored(entry < entries_);
  const hsize_t first = entry - entry % entries_of_chunk_;
  if (loaded_.empty() || first != first_loaded_) load(first);
  return std::string_view(loaded_).substr((entry - first) * entry_bytes_, entry_bytes_);
}

std::vector<double> ArrayReader::numbers(hsize_t entry) {
  if (element_size_ == sizeof(std::int16_t)) return widened<std::int16_t>(bytes(entry));
  if (element_size_ == sizeof(std::int32_t)) return widened<std::int32_t>(bytes(entry));
  check_stored(element_size_ == sizeof(double));
  return widened<double>(bytes(entry));
}

}  // namespace eegsweep::reports::hdf5
