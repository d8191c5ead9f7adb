#include "host/plan/shares.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {

Share::Share(const Study& study, const Backlog& backlog, Shard place, bool whole_cohorts)
    : study_(&study), is_everything_(place.count == 1), family_of_(study.sweep().configurations.size()) {
  if (is_everything_) return;
  const std::vector<std::vector<int>> families = families_of(study);
  for (int f = 0; f < std::ssize(families) && !whole_cohorts; ++f) {
    for (const int c : families[f]) family_of_[c] = f;
  }

  // Costs are whole numbers, so their sums are exact on every machine.
  std::map<Unit, std::map<std::size_t, double>> costs;
  double total = 0;
  backlog.for_each_row([&](const Assignment& assignment, int c, double fits) {
    const double cost = fits * std::ssize(study.candidates(c).front().pipeline->source->bands);
    costs[unit_of(assignment, c)][assignment.first_alike] += cost;
    total += cost;
  });

  const auto position = [&](double cost_before) { return cost_before * place.count / total; };
  const auto is_too_large = [&](double cost) { return cost * place.count > total; };
  const auto whole_or_nothing = [&](double cost_before, double cost) {
    const bool is_own = static_cast<int>(position(cost_before + cost / 2)) == place.number - 1;
    return Stretch{.from = 0, .to = is_own ? 1.0 : 0.0};
  };

  // Consecutive units go together, so that few processes load each recording.
  double before = 0;
  for (const auto& [unit, evaluations] : costs) {
    double of_unit = 0;
    for (const auto& [first_alike, cost] : evaluations) of_unit += cost;
    const Stretch of_whole_unit = whole_or_nothing(before, of_unit);

    for (const auto& [first_alike, cost] : evaluations) {
      Stretch stretch = is_too_large(of_unit) ? whole_or_nothing(before, cost) : of_whole_unit;
      if (is_too_large(cost)) {
        const double start = position(before);
        const auto fraction_at = [&](int edge) {
          return std::clamp((edge - start) / position(cost), 0.0, 1.0);
        };
        stretch = {.from = fraction_at(place.number - 1), .to = fraction_at(place.number)};
      }
      if (stretch.to > stretch.from) stretches_[unit][first_alike] = stretch;
      before += cost;
    }
  }
}

Share::Unit Share::unit_of(const Assignment& assignment, int configuration) const {
  return {assignment.population->assignments.front().number, family_of_[configuration]};
}

kernels::Range Share::folds_of(const Assignment& assignment, int configuration) const {
  const Index folds = std::ssize(assignment.evaluation.splits);
  if (is_everything_) return {0, folds};
  const auto unit = stretches_.find(unit_of(assignment, configuration));
  if (unit == stretches_.end() || !unit->second.contains(assignment.first_alike)) return {};

  const auto [from, to] = unit->second.at(assignment.first_alike);
  const Index first = std::lround(from * folds);
  return {first, std::lround(to * folds) - first};
}

Tasks Share::part_of(const Tasks& tasks, const Assignment& assignment, int configuration) const {
  const auto [first, count] = folds_of(assignment, configuration);
  Tasks own;
  for (Task task : tasks) {
    const auto end = static_cast<int>(std::min<Index>(task.first_fold + task.folds, first + count));
    task.first_fold = std::max(task.first_fold, static_cast<int>(first));
    task.folds = end - task.first_fold;
    if (task.folds > 0) own.push_back(task);
  }
  return own;
}

void Share::restrict(Backlog& backlog) const {
  if (is_everything_) return;
  for (const Assignment* assignment : study_->assignments()) {
    for (std::size_t row = 0; row < assignment->configurations.size(); ++row)
      backlog.set(*assignment, row,
                  part_of(backlog.of(*assignment, row), *assignment, assignment->configurations[row]));
  }
}

Share share_of_shard(const Study& study) {
  // A nested choice needs all of a cohort's configurations.
  return {study, Backlog(study), study.shard(), !study.nested_searches().empty()};
}

}  // namespace eegsweep::host
