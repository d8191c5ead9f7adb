#include "host/data/overlaps.hpp"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <set>

#include "kernels/groups.hpp"

namespace eegsweep::host {

Overlaps::Overlaps(std::vector<Origin> origins, double seconds)
    : origins_(std::move(origins)), seconds_(seconds), order_(kernels::sequence(std::ssize(origins_))) {
  std::ranges::stable_sort(
      order_, {}, [&](int trial) { return std::pair(origins_[trial].timeline, origins_[trial].seconds); });
  boost::disjoint_sets_with_storage<> sets(origins_.size());
  std::map<int, int> first_of_family;
  for (std::size_t k = 0; k < order_.size(); ++k) {
    const Origin &own = origins_[order_[k]], &last = origins_[order_[k > 0 ? k - 1 : 0]];
    if (k > 0 && own.timeline >= 0 && own.timeline == last.timeline && own.seconds - last.seconds < seconds)
      sets.union_set(order_[k], order_[k - 1]);
    if (own.family >= 0)
      sets.union_set(order_[k], first_of_family.try_emplace(own.family, order_[k]).first->second);
  }
  std::map<std::size_t, int> numbers;
  for (std::size_t trial = 0; trial < origins_.size(); ++trial) {
    clusters_.push_back(numbers.try_emplace(sets.find_set(trial), numbers.size()).first->second);
    sizes_.resize(numbers.size());
    ++sizes_[clusters_.back()];
  }
  if (sizes_.size() == origins_.size()) clusters_ = sizes_ = {};
}

std::vector<int> Overlaps::groups(int folds) const {
  const int fold_size = (static_cast<int>(clusters_.size()) + folds - 1) / folds,
            stretch = std::max(1, fold_size / 2);
  std::vector<int> groups = clusters_, taken(sizes_.size()), current(sizes_.size());
  int next = static_cast<int>(sizes_.size());
  for (const int trial : clusters_.empty() ? std::vector<int>() : order_) {
    const int cluster = clusters_[trial];
    if (sizes_[cluster] <= fold_size) continue;
    if (taken[cluster]++ % stretch == 0) current[cluster] = next++;
    groups[trial] = current[cluster];
  }
  return groups;
}

std::vector<int> Overlaps::apart_from(std::span<const int> test, std::vector<int> train) const {
  if (!any()) return train;
  std::set<std::pair<int, double>> tested;
  std::set<int> families;
  for (const int trial : test) {
    if (origins_[trial].timeline >= 0) tested.emplace(origins_[trial].timeline, origins_[trial].seconds);
    if (origins_[trial].family >= 0) families.insert(origins_[trial].family);
  }
  std::erase_if(train, [&](int trial) {
    const Origin& own = origins_[trial];
    const auto next = tested.upper_bound({own.timeline, own.seconds - seconds_});
    return families.contains(own.family) ||
           (next != tested.end() && *next < std::pair(own.timeline, own.seconds + seconds_));
  });
  return train;
}

}  // namespace eegsweep::host
