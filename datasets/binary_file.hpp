#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "datasets/file_error.hpp"
#include "datasets/recording.hpp"

namespace eegsweep::datasets {

static_assert(std::endian::native == std::endian::little);

/// A file whose every read is checked against its size before anything is allocated.
class BinaryFile {
 public:
  explicit BinaryFile(const std::filesystem::path& path);
  /// A stretch of an open file, which stands in for `path`.
  BinaryFile(std::filesystem::path path, std::shared_ptr<std::FILE> file, Index start, Index size)
      : path_(std::move(path)), file_(std::move(file)), start_(start), size_(size) {}

  const std::filesystem::path& path() const { return path_; }
  Index size() const { return size_; }
  /// Refuses a file that ends before `position + count`.
  void require(Index position, Index count) const;
  std::string bytes(Index position, Index count) const;
  void read(Index position, Index count, std::string& bytes) const;

 private:
  std::filesystem::path path_;
  std::shared_ptr<std::FILE> file_;
  Index start_ = 0, size_ = 0;
};

/// Returns `value`, or refuses the file unless it is a whole number within the limits. `what` is a plural.
Index check_size(const std::filesystem::path& path, std::string_view what, double value, Index least,
                 Index most);

template <class T>
T load_as(const char* bytes, bool big_endian = false) {
  std::array<char, sizeof(T)> copy;
  std::copy_n(bytes, sizeof(T), copy.begin());
  if (big_endian) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

enum class NumberKind : std::uint8_t { signed_integer, unsigned_integer, floating };

struct NumberType {
  NumberKind kind = NumberKind::floating;
  /// 4 or 8; for integers also 1 or 2, and for signed ones 3.
  int bytes = 8;
  bool big_endian = false;
};

/// A stored x stands for `gain * x + offset` microvolts.
struct Calibration {
  double gain = 1, offset = 0;
};

/// Converts `count` numbers that lie `stride` bytes apart.
void decode(NumberType type, Calibration calibration, const char* stored, Index stride, Index count,
            double* out);

/// A channel of that type. It counts as EEG if its name does.
Channel make_channel(std::string name, double sfreq, NumberType type, Calibration calibration);
/// Sets the channel's floor and ceiling from the least and greatest stored value.
void set_range(Channel& channel, Calibration calibration, double least, double greatest);

/// Samples in records of equal size, within which each channel has a stretch.
struct RecordLayout {
  struct Lane {
    /// Bytes from the start of a record.
    Index position = 0;
    Index per_record = 1;
    NumberType type = {};
    Calibration calibration = {};
  };

  std::filesystem::path path;
  Index header_bytes = 0, record_bytes = 0;
  std::vector<Lane> lanes = {};
  /// Where the records lie, if not at `path`.
  std::optional<BinaryFile> stashed = {};

  /// Adds a channel's stretch to the end of the record.
  void append(Index per_record, NumberType type, Calibration calibration);
  /// For `Recording::open`.
  SampleReader operator()() const;
};

/// For a large buffer that is yet to be filled: faulting in small pages costs as much as parsing does.
void prefer_huge_pages(void* start, std::size_t bytes);

}  // namespace eegsweep::datasets
