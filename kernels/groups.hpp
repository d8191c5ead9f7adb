#pragma once

#include <iterator>
#include <span>
#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

/// Lists of positions in a batch, such as the training trials of each fold.
class Groups {
 public:
  /// Appends a group that holds `base + position` for each position.
  void add(std::span<const int> positions, Index base = 0) {
    offsets_.push_back(offsets_.back());
    extend(positions, base);
  }
  /// Appends further members to the last group.
  void extend(std::span<const int> positions, Index base = 0) {
    const auto first = members_.insert(members_.end(), positions.begin(), positions.end());
    for (int& member : std::span(first, members_.end())) member += static_cast<int>(base);
    offsets_.back() = static_cast<int>(members_.size());
  }

  Index size() const { return std::ssize(offsets_) - 1; }
  std::span<const int> operator[](Index group) const {
    return std::span(members_).subspan(offsets_[group], offsets_[group + 1] - offsets_[group]);
  }
  /// Where each group starts in `members`, and then the total.
  std::span<const int> offsets() const { return offsets_; }
  std::span<const int> members() const { return members_; }

 private:
  std::vector<int> offsets_{0};
  std::vector<int> members_;
};

/// Consecutive matrices of a batch.
struct Range {
  Index first = 0;
  Index count = 0;

  bool operator==(const Range&) const = default;
};

/// 0, 1, ..., count - 1, each plus `first`.
inline std::vector<int> sequence(Index count, Index first = 0) {
  std::vector<int> positions(count);
  for (Index i = 0; i < count; ++i) positions[i] = static_cast<int>(first + i);
  return positions;
}

}  // namespace eegsweep::kernels
