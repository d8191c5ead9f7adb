#pragma once

#include <iterator>
#include <span>
#include <vector>

#include "kernels/batch.hpp"

namespace eegsweep::kernels {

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

/// Lists of positions in a batch, such as the training trials of each fold. Groups that differ only in where
/// their matrices start, as one fold does from band to band, share one list.
class Groups {
 public:
  /// Its members are `base` plus each of the first `size` entries of a list.
  struct Group {
    int list, size, base;
  };

  /// Makes room for that many groups, and for that many positions in all their lists.
  void reserve(Index groups, Index positions) {
    groups_.reserve(groups);
    offsets_.reserve(groups + 1);
    starts_.reserve(groups);
    lists_.reserve(positions);
  }

  /// Appends a group that holds `base + position` for each position.
  void add(std::span<const int> positions, Index base = 0) {
    append({static_cast<int>(list_count()), 0, static_cast<int>(base)});
    starts_.push_back(static_cast<int>(lists_.size()));
    extend(positions);
  }
  /// Appends further positions to the group that `add` has just made.
  void extend(std::span<const int> positions) {
    lists_.insert(lists_.end(), positions.begin(), positions.end());
    groups_.back().size += static_cast<int>(positions.size());
    offsets_.back() += static_cast<int>(positions.size());
  }
  /// Appends a group with the positions of an earlier one.
  void repeat(Index group, Index base = 0) {
    append({groups_[group].list, groups_[group].size, static_cast<int>(base)});
  }
  /// Appends a group of consecutive matrices.
  void add_range(Range range) {
    if (range_group_ >= 0 && size_of(range_group_) == range.count) return repeat(range_group_, range.first);
    range_group_ = size();
    add(sequence(range.count), range.first);
  }

  Index size() const { return std::ssize(groups_); }
  std::span<const int> positions(Index group) const {
    return std::span(lists_).subspan(starts_[groups_[group].list], groups_[group].size);
  }
  Index base(Index group) const { return groups_[group].base; }
  Index size_of(Index group) const { return groups_[group].size; }
  /// How many members come before each group, and then the total.
  std::span<const int> offsets() const { return offsets_; }
  Index total() const { return offsets_.back(); }

  std::span<const Group> all() const { return groups_; }
  Index list_count() const { return std::ssize(starts_); }

  /// The first `counts[group]` members of each group.
  Groups heads(std::span<const int> counts) const {
    Groups shorter;
    shorter.lists_ = lists_;
    shorter.starts_ = starts_;
    for (Index g = 0; g < size(); ++g) shorter.append({groups_[g].list, counts[g], groups_[g].base});
    return shorter;
  }

  /// Written out, for code that is in no hurry.
  std::vector<int> members(Index group) const {
    std::vector<int> members(positions(group).begin(), positions(group).end());
    for (int& member : members) member += groups_[group].base;
    return members;
  }
  std::vector<int> members() const {
    std::vector<int> joined;
    for (Index group = 0; group < size(); ++group) {
      for (const int position : positions(group)) joined.push_back(groups_[group].base + position);
    }
    return joined;
  }

 private:
  void append(Group group) {
    groups_.push_back(group);
    offsets_.push_back(offsets_.back() + group.size);
  }

  std::vector<Group> groups_;
  std::vector<int> offsets_{0};
  /// All the lists, and where each starts.
  std::vector<int> lists_, starts_;
  /// The last one that `add_range` made a list for.
  Index range_group_ = -1;
};

}  // namespace eegsweep::kernels
