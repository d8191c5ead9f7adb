#include <fmt/format.h>
#include <zlib.h>

#include <utility>

#include "datasets/formats/mat_node.hpp"

namespace eegsweep::datasets {
namespace {

[[noreturn]] void refuse_mat(const BinaryFile& file, const std::string& fault) {
  throw FileError(file.path(), "is a truncated or damaged MAT file: " + fault + "; copy or save it again");
}

/// The bytes of one variable in order, unpacked if need be, in constant memory.
class MatStream {
 public:
  MatStream(const BinaryFile& file, Index position, Index end, bool packed)
      : file_(file), position_(position), end_(end), packed_(packed) {
    if (inflateInit(&stream_) != Z_OK) throw std::bad_alloc();
  }
  ~MatStream() { inflateEnd(&stream_); }
  MatStream(const MatStream&) = delete;
  MatStream& operator=(const MatStream&) = delete;

  Index taken() const { return taken_; }

  /// Returns no more than the last piece of a long stretch.
  const std::string& take(Index count) {
    output_.clear();
    for (Index left = count; left > 0; left -= std::ssize(output_)) {
      output_.resize(std::min(left, kPiece));
      packed_ ? unpack() : copy(output_, std::ssize(output_));
    }
    taken_ += count;
    return output_;
  }

 private:
  static constexpr Index kPiece = 1 << 16;

  void copy(std::string& bytes, Index count) {
    if (count == 0 || count > end_ - position_) refuse_mat(file_, "a variable ends early");
    file_.read(std::exchange(position_, position_ + count), count, bytes);
  }

  void unpack() {
    stream_.next_out = reinterpret_cast<Bytef*>(output_.data());
    stream_.avail_out = static_cast<uInt>(output_.size());
    while (stream_.avail_out > 0) {
      if (stream_.avail_in == 0 && position_ < end_) {
        copy(input_, std::min(kPiece, end_ - position_));
        stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
        stream_.avail_in = static_cast<uInt>(input_.size());
      }
      const int status = inflate(&stream_, Z_NO_FLUSH);
      if (status != Z_OK && (status != Z_STREAM_END || stream_.avail_out > 0))
        refuse_mat(file_, "a variable does not unpack");
    }
  }

  const BinaryFile& file_;
  Index position_, end_, taken_ = 0;
  bool packed_;
  z_stream stream_{};
  std::string input_, output_;
};

class MatWalk {
 public:
  MatWalk(const BinaryFile& file, MatStream& stream, bool big_endian)
      : file_(file), stream_(stream), big_endian_(big_endian) {}

  void matrix(int depth) {
    constexpr int kMaxNesting = 32, kMatrix = 14, kCell = 1, kStruct = 2, kChar = 4, kSparse = 5,
                  kFunction = 16, kOpaque = 17;
    const Element whole = tag();
    if (whole.type != kMatrix || whole.packed_in_tag) refuse_mat(file_, "a variable is no array");
    if (depth > kMaxNesting)
      refuse_mat(file_, fmt::format("its cells and structures nest more than {} deep", kMaxNesting));
    if (whole.bytes == 0) return;
    const Index end = stream_.taken() + whole.bytes;
    const std::vector<std::uint32_t> flags = integers(2, 2);
    const std::uint32_t kind = flags[0] & 0xFF;
    require(kind >= kCell && kind <= kOpaque);
    if (kind != kOpaque) {
      // matio takes memory for the other extents of an empty array.
      double count = 1, unless_empty = 1;
      for (const std::uint32_t extent : integers(2, 32)) {
        count *= extent;
        unless_empty *= std::max<double>(extent, 1);
      }
      require(unless_empty <= (count > 0 ? 1e15 : kMaxEvents));
      require(skip(1) < 4096);
      if (kind == kStruct) {
        const std::uint32_t width = integers(1, 1)[0];
        const Index names = skip(1);
        require(width > 0 && width <= 4096 && names % width == 0 && count <= whole.bytes);
        count *= static_cast<double>(names) / width;
      }
      require(count <= whole.bytes || kind == kSparse);
      for (Index k = 0; (kind <= kStruct || kind == kFunction) && k < count; ++k) matrix(depth + 1);
      if (kind == kChar || (kind > kSparse && kind < kFunction)) require(skip() >= count);
      // Row indices, column starts and values.
      for (int part = 0; kind == kSparse && part < 3; ++part) skip();
    }
    require(stream_.taken() <= end);
    stream_.take(end - stream_.taken());
  }

 private:
  struct Element {
    std::uint32_t type;
    Index bytes;
    /// Up to four bytes share the eight of their tag.
    bool packed_in_tag;

    Index padded() const { return packed_in_tag ? 4 : (bytes + 7) / 8 * 8; }
  };

  void require(bool holds) const {
    if (!holds) refuse_mat(file_, "an array's sizes do not fit its content");
  }
  std::uint32_t word() { return load_as<std::uint32_t>(stream_.take(4).data(), big_endian_); }
  Element tag() {
    const std::uint32_t first = word();
    require(first >> 16 <= 4);
    return first >> 16 != 0 ? Element{first & 0xFFFF, first >> 16, true} : Element{first, word(), false};
  }

  /// Returns the number of values in the element, which must be of the `wanted` type if one is given.
  Index skip(std::uint32_t wanted = 0) {
    constexpr std::array<int, 19> kWidths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8, 0, 0, 1, 2, 4};
    const Element element = tag();
    require(element.type < kWidths.size() && kWidths[element.type] > 0 &&
            (wanted == 0 || element.type == wanted));
    stream_.take(element.padded());
    return element.bytes / kWidths[element.type];
  }

  std::vector<std::uint32_t> integers(Index least, Index most) {
    const Element element = tag();
    require((element.type == 5 || element.type == 6) && element.bytes % 4 == 0 &&
            element.bytes >= 4 * least && element.bytes <= 4 * most);
    std::vector<std::uint32_t> values(element.bytes / 4);
    for (std::uint32_t& value : values) value = word();
    stream_.take(element.padded() - element.bytes);
    return values;
  }

  const BinaryFile& file_;
  MatStream& stream_;
  bool big_endian_;
};

}  // namespace

void check_mat_structure(const BinaryFile& file) {
  constexpr std::uint32_t kCompressed = 15;
  const std::string mark = file.bytes(124, 4);
  const bool big_endian = mark.ends_with("MI");
  if (mark != (big_endian ? std::string_view("\1\0MI", 4) : std::string_view("\0\1IM", 4)))
    refuse_mat(file, "its header gives no known version");
  for (Index position = 128, end = 0; position < file.size(); position = end) {
    const std::string tag = file.bytes(position, 8);
    end = position + 8 + load_as<std::uint32_t>(&tag[4], big_endian);
    file.require(position, end - position);
    const bool packed = load_as<std::uint32_t>(tag.data(), big_endian) == kCompressed;
    MatStream stream(file, packed ? position + 8 : position, end, packed);
    MatWalk(file, stream, big_endian).matrix(0);
  }
}

}  // namespace eegsweep::datasets
