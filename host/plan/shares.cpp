#include "host/plan/shares.hpp"

#include <algorithm>

namespace eegsweep::host {

std::vector<Item> items_of(const Job& job) {
  std::vector<Item> items;
  for (const Part& part : job.parts) {
    for (const Assignment& assignment : part.population->assignments) {
      for (const int c : part.configurations) {
        if (std::ranges::binary_search(assignment.configurations, c))
          items.push_back({part.population, &assignment, c});
      }
    }
  }
  return items;
}

double expected_fits(const Study& study, const Item& item) {
  return std::ssize(item.assignment->evaluation.splits) * study.fits_per_fold(item.configuration, true);
}

std::vector<Item> items_of(const Study& study) {
  std::vector<Item> items;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      for (const int c : assignment.configurations) items.push_back({&population, &assignment, c});
    }
  }
  return items;
}

std::vector<int> share_out(const Study& study, const std::vector<Item>& items, int processes,
                           bool whole_cohorts) {
  std::vector<int> family_of(study.sweep().configurations.size());
  const std::vector<std::vector<int>> families = families_of(study);
  for (int f = 0; f < std::ssize(families) && !whole_cohorts; ++f) {
    for (const int c : families[f]) family_of[c] = f;
  }
  std::map<const Population*, std::size_t> cohorts;
  const auto unit_of = [&](const Item& item) {
    return std::pair(cohorts.try_emplace(item.population, cohorts.size()).first->second,
                     family_of[item.configuration]);
  };
  std::map<std::pair<std::size_t, int>, double> costs;
  double total = 0, before = 0;
  for (const Item& item : items) {
    const double cost = expected_fits(study, item) *
                        study.candidates(item.configuration).front().pipeline->source->bands.size();
    costs[unit_of(item)] += cost;
    total += cost;
  }
  // Consecutive units go together, so that few processes load each recording.
  std::map<std::pair<std::size_t, int>, int> owners;
  for (const auto& [unit, cost] : costs)
    owners[unit] = static_cast<int>((std::exchange(before, before + cost) + cost / 2) / total * processes);
  std::vector<int> shares;
  shares.reserve(items.size());
  for (const Item& item : items) shares.push_back(owners.at(unit_of(item)));
  return shares;
}

void keep_shard(Study& study, Shard shard) {
  const std::vector<Item> items = items_of(study);
  // A nested choice needs all of a cohort's configurations.
  const std::vector<int> shares = share_out(study, items, shard.count, !study.nested_searches().empty());
  std::set<std::pair<const Population*, int>> kept;
  for (std::size_t k = 0; k < items.size(); ++k) {
    if (shares[k] == shard.number - 1) kept.emplace(items[k].population, items[k].configuration);
  }
  study.keep_only(shard, kept);
}

}  // namespace eegsweep::host
