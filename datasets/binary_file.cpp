#include "datasets/binary_file.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmath>

#include "datasets/channel_names.hpp"

namespace eegsweep::datasets {
namespace {

struct Int24 {
  std::array<std::uint8_t, 3> bytes;

  explicit operator double() const {
    return bytes[0] + 256 * bytes[1] + 65'536 * std::bit_cast<std::int8_t>(bytes[2]);
  }
};

template <class T>
void decode_as(bool big_endian, Calibration calibration, const char* stored, Index stride, Index count,
               double* out) {
  const auto loop = [&](bool swapped, Index step) {
    for (Index k = 0; k < count; ++k)
      out[k] =
          calibration.gain * static_cast<double>(load_as<T>(stored + k * step, swapped)) + calibration.offset;
  };
  // With constants, the usual case vectorises.
  !big_endian&& stride == sizeof(T) ? loop(false, sizeof(T)) : loop(big_endian, stride);
}

void read_records(const RecordLayout& layout, const BinaryFile& file, Index first, Index count,
                  std::span<const int> channels, double* out) {
  constexpr Index kBytesAtOnce = 1 << 18;
  const Index per_record = layout.lanes[channels.front()].per_record, end = first + count;
  const bool whole_records = layout.record_bytes <= kBytesAtOnce;
  std::string bytes;
  for (Index start = first, stop = 0; start < end; start = stop) {
    const Index record = start / per_record, position = layout.header_bytes + record * layout.record_bytes;
    stop = std::min(end, (record + std::max<Index>(1, kBytesAtOnce / layout.record_bytes)) * per_record);
    if (whole_records)
      file.read(position, ((stop - 1) / per_record + 1 - record) * layout.record_bytes, bytes);
    for (Index c = 0; c < std::ssize(channels); ++c) {
      const auto& [place, own_per_record, type, calibration] = layout.lanes[channels[c]];
      if (own_per_record != per_record) throw std::logic_error("the channels differ in rate");
      double* target = out + c * count + (start - first);
      if (!whole_records) {
        file.read(position + place + start % per_record * type.bytes, (stop - start) * type.bytes, bytes);
        decode(type, calibration, bytes.data(), type.bytes, stop - start, target);
      } else if (per_record == 1) {
        decode(type, calibration, &bytes[place], layout.record_bytes, stop - start, target);
      } else {
        for (Index t = start, taken = 0; t < stop; t += taken) {
          taken = std::min(stop - t, per_record - t % per_record);
          decode(
              type, calibration,
              &bytes[(t / per_record - record) * layout.record_bytes + place + t % per_record * type.bytes],
              type.bytes, taken, target + (t - start));
        }
      }
    }
  }
}

}  // namespace

BinaryFile::BinaryFile(const std::filesystem::path& path) : path_(path) {
  std::error_code error;
  if (std::filesystem::is_symlink(path, error) && !std::filesystem::exists(path, error))
    throw FileError(path, "is a link that leads nowhere; fetch its content, as with `datalad get`");
  if (!std::filesystem::exists(path, error)) throw FileError(path, "no such file; check the path");
  if (!std::filesystem::is_regular_file(path, error)) throw FileError(path, "is not a file; name a file");
  size_ = static_cast<Index>(std::filesystem::file_size(path, error));
  std::FILE* file = error ? nullptr : std::fopen(path.c_str(), "rbe");
  if (file == nullptr) throw FileError(path, "cannot be read; check its permissions");
  file_.reset(file, std::fclose);
}

void BinaryFile::require(Index position, Index count) const {
  if (position >= 0 && count >= 0 && position <= size_ && count <= size_ - position) return;
  throw FileError(path_,
                  fmt::format("is truncated or damaged: it has {} bytes, and should have {} from byte {}; "
                              "copy or download it again",
                              size_, count, position));
}

std::string BinaryFile::bytes(Index position, Index count) const {
  require(position, count);
  std::string bytes;
  bytes.reserve(count);
  prefer_huge_pages(bytes.data(), count);
  read(position, count, bytes);
  return bytes;
}

void prefer_huge_pages(void* start, std::size_t bytes) {
  constexpr std::size_t kHugePage = 2 << 20;
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr)
    madvise(start, bytes - bytes % kHugePage, MADV_HUGEPAGE);
}

void BinaryFile::read(Index position, Index count, std::string& bytes) const {
  require(position, count);
  bytes.resize(count);
  for (Index done = 0, found = 0; done < count; done += found) {
    found = pread(fileno(file_.get()), &bytes[done], count - done, start_ + position + done);
    if (found <= 0) throw FileError(path_, "became unreadable or shorter while it was being read; run again");
  }
}

Index check_size(const std::filesystem::path& path, std::string_view what, double value, Index least,
                 Index most) {
  if (value >= least && value <= most && value == std::floor(value)) return static_cast<Index>(value);
  throw FileError(
      path, fmt::format("announces {} {}, and the limits are {} to {}; export it again, in parts if it is "
                        "that large",
                        value, what, least, most));
}

void decode(NumberType type, Calibration calibration, const char* stored, Index stride, Index count,
            double* out) {
  const auto as = [&](auto value) {
    decode_as<decltype(value)>(type.big_endian, calibration, stored, stride, count, out);
  };
  const bool is_signed = type.kind == NumberKind::signed_integer;
  if (type.kind == NumberKind::floating) return type.bytes == 4 ? as(float{}) : as(double{});
  if (type.bytes == 1) return is_signed ? as(std::int8_t{}) : as(std::uint8_t{});
  if (type.bytes == 2) return is_signed ? as(std::int16_t{}) : as(std::uint16_t{});
  if (type.bytes == 3) return as(Int24{});
  if (type.bytes == 4) return is_signed ? as(std::int32_t{}) : as(std::uint32_t{});
  return is_signed ? as(std::int64_t{}) : as(std::uint64_t{});
}

Channel make_channel(std::string name, double sfreq, NumberType type, Calibration calibration) {
  const bool floating = type.kind == NumberKind::floating, is_eeg = is_eeg_name(name);
  Channel channel{std::move(name), is_eeg, sfreq, floating ? 0 : std::abs(calibration.gain),
                  floating && type.bytes == 4};
  const double half = std::ldexp(1.0, 8 * type.bytes - 1);
  if (type.kind == NumberKind::signed_integer) set_range(channel, calibration, 1 - half, half - 1);
  return channel;
}

void set_range(Channel& channel, Calibration calibration, double least, double greatest) {
  if (calibration.gain == 0) return;
  const double one = calibration.gain * least + calibration.offset,
               other = calibration.gain * greatest + calibration.offset;
  channel.floor = std::min(one, other) + channel.resolution / 2;
  channel.ceiling = std::max(one, other) - channel.resolution / 2;
}

void RecordLayout::append(Index per_record, NumberType type, Calibration calibration) {
  if (!(std::abs(calibration.gain) + std::abs(calibration.offset) < 1e30))
    throw FileError(
        path, fmt::format("its channel {} has no finite calibration; export it again", lanes.size() + 1));
  lanes.push_back({record_bytes, per_record, type, calibration});
  record_bytes += per_record * type.bytes;
}

SampleReader RecordLayout::operator()() const {
  return [layout = *this, file = stashed ? *stashed : BinaryFile(path)](
             Index first, Index count, std::span<const int> channels, double* out) {
    read_records(layout, file, first, count, channels, out);
  };
}

}  // namespace eegsweep::datasets
