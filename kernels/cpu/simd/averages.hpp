// Arithmetic means of groups of symmetric matrices, with consecutive entries across the lanes. An entry's
// members are always added one after the other, so a mean does not depend on the groups beside it.

#if defined(EEGSWEEP_SIMD_AVERAGES) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_AVERAGES
#undef EEGSWEEP_SIMD_AVERAGES
#else
#define EEGSWEEP_SIMD_AVERAGES
#endif

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/groups.hpp"
#include "kernels/parallel.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// Adds `Count` of the members to the packed `sums`, one after the other.
template <class T, Index Count>
HWY_INLINE void add_members(const T* matrices, Index size, const int* members, std::span<const Index> places,
                            Vec<T>* sums) {
  const T* sources[Count];
  for (Index m = 0; m < Count; ++m) sources[m] = matrices + members[m] * size;
  for (std::size_t v = 0; v < places.size(); ++v) {
    Vec<T> sum = sums[v];
    HWY_UNROLL(4)
    for (Index m = 0; m < Count; ++m) sum = sum + hn::LoadU(Tag<T>(), sources[m] + places[v]);
    sums[v] = sum;
  }
}

/// Averages the vectors that start at the `places` of each member. It reads a few members at a time from
/// start to end, which the processor foresees.
template <class T>
HWY_NOINLINE void average_vectors(const T* matrices, Index size, std::span<const int> members,
                                  std::span<const Index> places, T* mean) {
  constexpr Index kAtOnce = 4;
  Scratch scratch;
  Vec<T>* sums = scratch.take<Vec<T>>(std::ssize(places));
  for (std::size_t v = 0; v < places.size(); ++v) sums[v] = splat<T>(0);

  Index done = 0;
  for (; done + kAtOnce <= std::ssize(members); done += kAtOnce)
    add_members<T, kAtOnce>(matrices, size, &members[done], places, sums);
  for (; done < std::ssize(members); ++done) add_members<T, 1>(matrices, size, &members[done], places, sums);

  const Vec<T> scale = hn::Set(Tag<T>(), 1 / static_cast<T>(members.size()));
  for (std::size_t v = 0; v < places.size(); ++v) hn::StoreU(sums[v] * scale, Tag<T>(), mean + places[v]);
}

/// For matrices that are smaller than a vector, and lie before `end`. A vector reaches into the matrices that
/// follow a member, and those lanes are dropped.
template <class T>
HWY_INLINE void average_entries(const T* matrices, const T* end, Index size, std::span<const int> members,
                                T* mean) {
  Vec<T> sum = splat<T>(0);
  for (const int member : members) {
    const T* entries = matrices + member * size;
    if (HWY_LIKELY(end - entries >= kLanes<T>)) {
      sum = sum + hn::LoadU(Tag<T>(), entries);
      continue;
    }
    T padded[kLanes<T>] = {};
    std::copy_n(entries, size, padded);
    sum = sum + hn::LoadU(Tag<T>(), padded);
  }

  const LaneValues<T> means(sum * hn::Set(Tag<T>(), 1 / static_cast<T>(members.size())));
  for (Index e = 0; e < size; ++e) mean[e] = means[e];
}

/// Where the vectors start that cover the lower triangle of one of the matrices. Only the last one may
/// overlap another. The matrix must have a vector's entries.
template <class T>
std::vector<Index> vectors_of_lower_triangle(ConstBatchView matrices) {
  std::vector<Index> places;
  Index covered = 0;
  for (Index i = 0; i < matrices.rows(); ++i) {
    const Index start = matrices.row_start(i);
    for (Index e = std::max(covered, start); e <= start + i; e += kLanes<T>) {
      places.push_back(std::min(e, matrices.stored_size() - kLanes<T>));
      covered = e + kLanes<T>;
    }
  }
  return places;
}

/// Consecutive groups that are averaged in one pass. The training sets of a subject's folds have most of
/// their members in common, so each member is then read once for all of them.
class GroupTile {
 public:
  static constexpr Index kGroups = 4;

  /// It takes `kGroups` from `first` if it `may_share` and that pays, and else one.
  GroupTile(const Groups& groups, Index first, bool may_share) : first_(first) {
    if (!may_share || first + kGroups > groups.size()) return;
    Index total = 0;
    for (Index g = first; g < first + kGroups; ++g) {
      const std::span<const int> own = groups.positions(g);
      if (groups.base(g) != groups.base(first) ||
          std::ranges::adjacent_find(own, std::greater_equal()) != own.end())
        return;
      total += std::ssize(own);
    }

    members_.reserve(total);
    for (Index g = 0; g < kGroups; ++g) {
      const Index before = std::ssize(members_);
      for (const int position : groups.positions(first + g)) members_.push_back({position, 1 << g});
      std::ranges::inplace_merge(members_, members_.begin() + before, {}, &Member::position);
    }
    join_repeats();
    if (2 * std::ssize(members_) > total) members_.clear();
  }

  Index size() const { return members_.empty() ? 1 : kGroups; }

  /// Writes the vectors that start at the `places` of each mean.
  template <class T>
  HWY_INLINE void average(ConstBatchView matrices, const Groups& groups, std::span<const Index> places,
                          BatchView means) const {
    const T* source = matrices.address<T>(groups.base(first_));
    if (members_.empty())
      return average_vectors(source, matrices.stored_size(), groups.positions(first_), places,
                             means.address<T>(first_));

    Scratch scratch;
    Vec<T>* sums = scratch.take<Vec<T>>(kGroups * std::ssize(places));
    std::fill_n(sums, kGroups * std::ssize(places), splat<T>(0));
    for (std::size_t done = 0; done < members_.size(); done += kMembersAtOnce)
      add_shared(source, matrices.stored_size(), std::span(members_).subspan(done), places, sums);

    for (Index g = 0; g < kGroups; ++g) {
      const Vec<T> scale = hn::Set(Tag<T>(), 1 / static_cast<T>(groups.size_of(first_ + g)));
      T* mean = means.address<T>(first_ + g);
      for (Index v = 0; v < std::ssize(places); ++v)
        hn::StoreU(sums[v * kGroups + g] * scale, Tag<T>(), mean + places[v]);
    }
  }

 private:
  static constexpr Index kMembersAtOnce = 4;

  struct Member {
    int position;
    /// A bit for each group that has it.
    int groups;
  };

  void join_repeats() {
    std::size_t last = 0;
    for (const Member member : members_) {
      if (member.position != members_[last].position) {
        ++last;
        members_[last] = member;
      }
      members_[last].groups |= member.groups;
    }
    members_.resize(last + 1);
  }

  /// Adds the first few `members`. A mask, unlike a factor of zero, keeps out a stranger that is not finite.
  template <class T>
  static HWY_NOINLINE void add_shared(const T* matrices, Index size, std::span<const Member> members,
                                      std::span<const Index> places, Vec<T>* sums) {
    const T* sources[kMembersAtOnce];
    Vec<T> masks[kMembersAtOnce][kGroups];
    for (Index m = 0; m < kMembersAtOnce; ++m) {
      const Member member = m < std::ssize(members) ? members[m] : Member{members.front().position, 0};
      sources[m] = matrices + member.position * size;
      for (Index g = 0; g < kGroups; ++g)
        masks[m][g] = hn::VecFromMask(Tag<T>(), hn::FirstN(Tag<T>(), (member.groups >> g & 1) * kLanes<T>));
    }

    for (const Index place : places) {
      Vec<T> entries[kMembersAtOnce];
      HWY_UNROLL(4)
      for (Index m = 0; m < kMembersAtOnce; ++m) entries[m] = hn::LoadU(Tag<T>(), sources[m] + place);
      HWY_UNROLL(4)
      for (Index g = 0; g < kGroups; ++g) {
        Vec<T> sum = sums[g];
        HWY_UNROLL(4)
        for (Index m = 0; m < kMembersAtOnce; ++m) sum = sum + hn::And(masks[m][g], entries[m]);
        sums[g] = sum;
      }
      sums += kGroups;
    }
  }

  Index first_;
  /// Of any of its groups, in ascending order. There are none if it has one group.
  std::vector<Member> members_;
};

/// The means have the layout of the matrices.
template <class T>
void average_lower_triangles(ConstBatchView matrices, const Groups& groups, BatchView means) {
  const Index size = matrices.stored_size();
  const Index members = groups.total() / std::max<Index>(1, groups.size());
  if (size < kLanes<T>) {
    return parallel_for(groups.size(), members * size, [&](Index first, Index last) {
      for (Index g = first; g < last; ++g)
        average_entries(matrices.address<T>(groups.base(g)), matrices.address<T>(matrices.count()), size,
                        groups.positions(g), means.address<T>(g));
    });
  }

  // Smaller matrices are added up before their groups could be compared.
  constexpr Index kLeastVectorsToShare = 100;
  const std::vector<Index> places = vectors_of_lower_triangle<T>(matrices);
  std::vector<GroupTile> tiles;
  tiles.reserve(groups.size());
  for (Index g = 0; g < groups.size();)
    g += tiles.emplace_back(groups, g, std::ssize(places) >= kLeastVectorsToShare).size();

  // A stretch of a tile's members stays in the cache for the next tile, which as a rule has most of them.
  constexpr Index kBytesInCache = 512 << 10;
  constexpr Index kLeastVectors = 8;
  const Index most_vectors =
      std::max(kLeastVectors, kBytesInCache / Index{sizeof(Vec<T>)} / std::max<Index>(1, members));
  const Index stretches = ceil_div(std::ssize(places), most_vectors);
  parallel_for(stretches * std::ssize(tiles), members * size / stretches / 4, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      const Index stretch = k / std::ssize(tiles);
      const Index start = stretch * std::ssize(places) / stretches;
      const Index end = (stretch + 1) * std::ssize(places) / stretches;
      tiles[k % std::ssize(tiles)].average<T>(matrices, groups, std::span(places).subspan(start, end - start),
                                              means);
    }
  });
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
