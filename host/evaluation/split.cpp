#include "host/evaluation/split.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <random>
#include <set>

namespace eegsweep::host {
namespace {

/// NumPy's legacy shuffle: Fisher-Yates from the end, drawing by masking and rejection.
void shuffle_as_numpy(std::vector<int>& values, std::mt19937& generator) {
  for (auto last = static_cast<std::uint32_t>(values.size()); last-- > 1;) {
    const std::uint32_t mask = std::bit_ceil(last + 1) - 1;
    std::uint32_t other = 0;
    do {
      other = generator() & mask;
    } while (other > last);
    std::swap(values[last], values[other]);
  }
}

/// Each class's trials, with the classes in the order in which they first appear.
std::vector<std::vector<int>> trials_by_class(std::span<const int> labels) {
  std::vector<std::vector<int>> classes;
  for (int k = 0; k < std::ssize(labels); ++k) {
    const auto found =
        std::ranges::find(classes, labels[k], [&](const auto& trials) { return labels[trials.front()]; });
    (found == classes.end() ? classes.emplace_back() : *found).push_back(k);
  }
  return classes;
}

}  // namespace

Split Split::calibration() const {
  return {{train.begin(), train.end() - streamed},
          {},
          {train_labels.begin(), train_labels.end() - streamed},
          classes,
          0,
          domains,
          train_groups,
          target_trials,
          target_labels};
}

std::vector<int> shuffled(std::vector<int> values, std::uint32_t seed) {
  std::mt19937 generator(seed);
  shuffle_as_numpy(values, generator);
  return values;
}

Split make_split(std::vector<int> train, std::vector<int> test, std::span<const int> labels, int classes) {
  Split split{std::move(train), std::move(test), {}, classes};
  split.train_labels.reserve(split.train.size());
  for (const int trial : split.train) split.train_labels.push_back(labels[trial]);
  return split;
}

std::vector<std::vector<int>> stratified_folds(std::span<const int> labels, int folds, int repeats,
                                               std::uint32_t seed, bool shuffle) {
  std::mt19937 generator(seed);
  const std::vector<std::vector<int>> classes = trials_by_class(labels);
  std::vector<std::vector<int>> assignments(repeats, std::vector<int>(labels.size()));
  for (std::vector<int>& fold_of : assignments) {
    // Dealing the trials out class after class decides how many of each class every fold gets.
    int dealt = 0;
    for (const std::vector<int>& trials : classes) {
      std::vector<int> seats(trials.size());
      for (int& seat : seats) seat = dealt++ % folds;
      std::ranges::sort(seats);
      if (shuffle) shuffle_as_numpy(seats, generator);
      for (std::size_t k = 0; k < trials.size(); ++k) fold_of[trials[k]] = seats[k];
    }
  }
  return assignments;
}

std::vector<std::vector<int>> grouped_folds(std::span<const int> labels, std::span<const int> groups,
                                            int folds, int repeats, std::uint32_t seed, bool shuffle) {
  std::map<int, std::map<int, int>> counts;
  for (std::size_t k = 0; k < labels.size(); ++k) ++counts[groups[k]][labels[k]];
  std::map<int, std::size_t> places;
  std::vector<int> commonest;
  for (const auto& [group, classes] : counts) {
    places[group] = commonest.size();
    commonest.push_back(
        std::ranges::max_element(classes, {}, [](const auto& entry) { return entry.second; })->first);
  }
  std::vector<std::vector<int>> assignments;
  for (const std::vector<int>& fold_of : stratified_folds(commonest, folds, repeats, seed, shuffle)) {
    std::vector<int>& own = assignments.emplace_back();
    for (const int group : groups) own.push_back(fold_of[places[group]]);
  }
  return assignments;
}

std::vector<Split> splits_by_fold(std::span<const int> trials, std::span<const int> fold_of,
                                  std::span<const int> labels, int classes) {
  std::vector<Split> splits;
  for (int fold = 0, last = std::ranges::max(fold_of); fold <= last; ++fold) {
    std::vector<int> train, test;
    for (std::size_t k = 0; k < trials.size(); ++k) (fold_of[k] == fold ? test : train).push_back(trials[k]);
    if (!test.empty()) splits.push_back(make_split(std::move(train), std::move(test), labels, classes));
  }
  return splits;
}

std::vector<Split> InnerFolds::of(std::span<const int> labels, int classes) const {
  int possible = folds;
  for (int c = 0; c < classes; ++c)
    possible = std::min(possible, static_cast<int>(std::ranges::count(labels, c)));
  if (possible < 2) return {};
  if (groups.size() == labels.size()) {
    std::vector<Split> splits =
        splits_by_fold(kernels::sequence(std::ssize(labels)),
                       grouped_folds(labels, groups, possible, 1, seed).front(), labels, classes);
    std::erase_if(splits, [&](const Split& split) {
      return std::ssize(std::set(split.train_labels.begin(), split.train_labels.end())) < classes;
    });
    for (Split& split : splits) {
      for (const int position : split.train) split.train_groups.push_back(groups[position]);
    }
    if (!splits.empty()) return splits;
  }
  return splits_by_fold(kernels::sequence(std::ssize(labels)),
                        stratified_folds(labels, possible, 1, seed).front(), labels, classes);
}

}  // namespace eegsweep::host
