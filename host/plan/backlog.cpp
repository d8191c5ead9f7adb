#include "host/plan/backlog.hpp"

#include <algorithm>

namespace eegsweep::host {

Tasks tasks_of(const Study& study, const Assignment& assignment) {
  const auto folds = static_cast<int>(assignment.evaluation.splits.size());
  Tasks tasks{{.kind = WorkKind::outcome, .folds = folds}};
  if (!study.nested_searches().empty()) tasks.push_back({.kind = WorkKind::inner_score, .folds = folds});
  if (study.shuffles() > 0)
    tasks.push_back({.kind = WorkKind::shuffled_score,
                     .folds = assignment.evaluation.scored_folds(),
                     .shuffles = study.shuffles()});
  return tasks;
}

double fits_of_step(const Study& study, const Assignment& assignment, WorkKind kind, int configuration) {
  const Evaluation& evaluation = assignment.evaluation;
  const double of_split = study.fits_per_split(configuration);
  if (kind == WorkKind::inner_score) return of_split * study.inner_folds();
  return kind == WorkKind::shuffled_score && evaluation.replayed ? of_split * std::ssize(evaluation.splits)
                                                                 : of_split;
}

double fits_of(const Study& study, const Bundle& bundle) {
  double of_step = 0;
  for (const int c : bundle.configurations)
    of_step += fits_of_step(study, *bundle.assignment, bundle.task.kind, c);
  return of_step * static_cast<double>(bundle.task.steps());
}

Backlog::Backlog(const Study& study) : study_(&study) {
  for (const Assignment* assignment : study.assignments())
    rows_.push_back({.distinct = {tasks_of(study, *assignment)},
                     .places = std::vector<std::uint32_t>(assignment->configurations.size())});
}

void Backlog::set(const Assignment& assignment, std::size_t row, const Tasks& tasks) {
  Rows& rows = rows_[assignment.number];
  const auto found = std::ranges::find(rows.distinct, tasks);
  rows.places[row] = static_cast<std::uint32_t>(found - rows.distinct.begin());
  if (found == rows.distinct.end()) rows.distinct.push_back(tasks);
}

std::vector<Bundle> Backlog::bundles_of(const Job& job) const {
  std::vector<Bundle> bundles;
  for (const Part& part : job.parts) {
    for (const Assignment& assignment : part.population->assignments) {
      std::map<Task, std::vector<int>> by_task;
      auto row = assignment.configurations.begin();
      for (const int c : part.configurations) {
        row = std::lower_bound(row, assignment.configurations.end(), c);
        if (row == assignment.configurations.end()) break;
        if (*row != c) continue;
        for (const Task& task : of(assignment, row - assignment.configurations.begin()))
          by_task[task].push_back(c);
      }
      for (auto& [task, configurations] : by_task)
        bundles.push_back({&assignment, task, std::move(configurations)});
    }
  }

  std::ranges::stable_sort(bundles, {}, [](const Bundle& bundle) { return bundle.task.kind; });
  return bundles;
}

void Backlog::for_each_row(const std::function<void(const Assignment&, int, double)>& use) const {
  for (const Assignment* assignment : study_->assignments()) {
    for (std::size_t row = 0; row < assignment->configurations.size(); ++row) {
      const int c = assignment->configurations[row];
      double fits = 0;
      for (const Task& task : of(*assignment, row))
        fits += static_cast<double>(task.steps()) * fits_of_step(*study_, *assignment, task.kind, c);
      if (fits > 0) use(*assignment, c, fits);
    }
  }
}

double Backlog::fits() const {
  double total = 0;
  for_each_row([&](const Assignment&, int, double fits) { total += fits; });
  return total;
}

void Backlog::read(std::string_view bytes) {
  auto given = reports::ByteReader(bytes).next<std::vector<Rows>>();
  const auto count = [](const Rows& rows) { return rows.places.size(); };
  if (!std::ranges::equal(given, rows_, {}, count, count))
    throw std::runtime_error("the ranks found different recordings; all need the same files and sweep file");
  rows_ = std::move(given);
}

}  // namespace eegsweep::host
