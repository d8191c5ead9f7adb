#pragma once

// The tags of one FIF file, by the innermost block that holds them.

#include <map>

#include "datasets/binary_file.hpp"

namespace eegsweep::datasets {

enum FifBlock : std::int16_t {
  kInfo = 101,
  kRaw = 102,
  kContinuous = 112,
  kLongNames = 113,
  kReference = 118,
  kActiveShield = 119,
  kProjector = 314,
  kBadChannels = 359,
  kEventList = 361,
  kEpochs = 373,
  kAnnotations = 3810,
  kMetadata = 3811
};
enum FifKind : std::int16_t {
  kBlockStart = 104,
  kBlockEnd = 105,
  kRole = 115,
  kFileName = 118,
  kSfreq = 201,
  kChannelInfo = 203,
  kDate = 204,
  kComment = 206,
  kFirstSample = 208,
  kLowpass = 219,
  kHighpass = 223,
  kLongName = 258,
  kBuffer = 300,
  kSkip = 301,
  kEpochData = 302,
  kProjectorVectors = 3415,
  kProjectorChannels = 3417,
  kNameList = 3507,
  kProjectorActive = 3560,
  kEvents = 3561,
  kOnsets = 3568,
  kEnds = 3569
};

struct FifTag {
  int kind = 0;
  std::uint32_t type = 0;
  Index position = 0, bytes = 0;
};

class FifTags {
 public:
  /// Unpacks the file if it is gzipped.
  explicit FifTags(const std::filesystem::path& path);

  const BinaryFile& file() const { return file_; }
  bool is_unpacked() const { return is_unpacked_; }

  /// In the file's order. The three kinds of raw data count as `kRaw`.
  std::span<const FifTag> in(int block) const;
  std::vector<FifTag> all(int block, int kind) const;
  /// The first, which must exist.
  FifTag one(int block, int kind) const;
  /// For each block of that kind, its tags by their kinds.
  std::vector<std::map<int, FifTag>> each(int block) const;

  NumberType type_of(const FifTag& tag) const;
  std::vector<double> numbers(const FifTag& tag) const;
  double number(const FifTag& tag) const;
  int integer(const FifTag& tag) const;
  std::string text(const FifTag& tag) const;
  std::vector<std::string> names(const FifTag& tag) const;
  /// Seconds since 1970, if the block has a date.
  std::optional<double> date(int block) const;

  [[noreturn]] void fail(const std::string& fault) const;

 private:
  BinaryFile file_;
  bool is_unpacked_;
  std::map<int, std::vector<FifTag>> tags_;
};

/// Applies the projectors that the file holds but has not applied, as MNE does when it cuts epochs.
void apply_fif_projectors(const FifTags& tags, Recording& recording);

/// Gives the epochs of these parts of a file the subjects, sessions and runs that their metadata tell apart.
void apply_fif_metadata(std::span<const FifTags> parts, Recording& recording);

}  // namespace eegsweep::datasets
