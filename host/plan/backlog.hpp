#pragma once

// The units of work of a study. The smallest is a step: one configuration on one fold with one labelling.

#include "host/plan/plan.hpp"
#include "reports/store/work.hpp"

namespace eegsweep::host {

using reports::Task;
using reports::Tasks;
using reports::WorkKind;

/// The same task for some configurations of one evaluation.
struct Bundle {
  const Assignment* assignment = nullptr;
  Task task;
  /// Ascending.
  std::vector<int> configurations;

  /// Those of the true labels.
  std::span<const Split> splits() const {
    return std::span(assignment->evaluation.splits).subspan(task.first_fold, task.folds);
  }
};

/// All the work of each of the assignment's rows.
Tasks tasks_of(const Study& study, const Assignment& assignment);

/// A bound on the models that one step fits, by which progress is measured.
double fits_of_step(const Study& study, const Assignment& assignment, WorkKind kind, int configuration);
double fits_of(const Study& study, const Bundle& bundle);

/// What remains to be done of each row. Several threads may change it at once, for different assignments.
class Backlog {
 public:
  /// All of the study, which must outlive it.
  explicit Backlog(const Study& study);

  /// `row` is a place in the assignment's configurations.
  const Tasks& of(const Assignment& assignment, std::size_t row) const {
    const Rows& rows = rows_[assignment.number];
    return rows.distinct[rows.places[row]];
  }
  void set(const Assignment& assignment, std::size_t row, const Tasks& tasks);

  /// Those of one kind of work follow each other, evaluation after evaluation.
  std::vector<Bundle> bundles_of(const Job& job) const;
  /// Calls `use(assignment, configuration, fits)` for each row that lacks anything.
  void for_each_row(const std::function<void(const Assignment&, int, double)>& use) const;
  double fits() const;

  /// For another process with the same study.
  std::string to_bytes() const { return reports::encode(rows_); }
  void read(std::string_view bytes);

 private:
  /// Those of one assignment. Most lack the same.
  struct Rows {
    std::vector<Tasks> distinct;
    std::vector<std::uint32_t> places;

    static void members(auto& self, auto& archive) { archive(self.distinct, self.places); }
  };

  const Study* study_;
  std::vector<Rows> rows_;
};

}  // namespace eegsweep::host
