#include "host/engine/runner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/engine/executor.hpp"
#include "host/engine/provenance.hpp"
#include "host/engine/result_rows.hpp"
#include "host/evaluation/parameters.hpp"
#include "kernels/parallel.hpp"
#include "reports/result_store.hpp"

namespace eegsweep::host {
namespace {

/// The configurations of a job on one evaluation.
struct Task {
  const Assignment* assignment;
  /// Where its nested choices are recorded.
  const Assignment* first_alike;
  std::vector<int> configurations;
};

std::vector<Task> tasks_of(const Job& job) {
  std::vector<Task> tasks;
  for (const Part& part : job.parts) {
    for (const Assignment& assignment : part.population->assignments) {
      Task task{&assignment, &part.population->assignments[assignment.first_alike], {}};
      std::ranges::copy_if(part.configurations, std::back_inserter(task.configurations),
                           [&](int c) { return std::ranges::binary_search(assignment.configurations, c); });
      if (!task.configurations.empty()) tasks.push_back(std::move(task));
    }
  }
  return tasks;
}

class Run {
 public:
  Run(const Study& study, const Plan& plan, kernels::Backend& backend, const std::filesystem::path& folder,
      const Listener& listener)
      : study_(study),
        plan_(plan),
        listener_(listener),
        context_{backend, inner_folds_of(study.sweep().evaluation), plan.batch_bytes},
        row_maker_(study.sweep()),
        writer_(folder) {
    for (const Population& population : study.populations()) {
      for (const Assignment& assignment : population.assignments) {
        std::vector<std::string> hashes;
        for (const int c : assignment.configurations) {
          hashes.push_back(study.sweep().configurations[c].hash);
          total_fits_ += expected_fits(assignment, c);
        }
        if (&assignment == &population.assignments[assignment.first_alike]) {
          for (const Contest& contest : study.contests()) hashes.push_back(contest.hash);
        }
        numbers_[&assignment] = writer_.add_evaluation(record_of(assignment.evaluation), hashes);
      }
    }
  }

  void work() {
    SessionLease lease(cache_);
    try {
      for (std::size_t next = next_job_++; next < plan_.jobs.size(); next = next_job_++)
        run_job(plan_.jobs[next], lease);
    } catch (...) {
      next_job_ = plan_.jobs.size();
      throw;
    }
  }

  reports::Results finish(std::map<std::string, std::string> provenance) {
    reports::Results results{{row_maker_.columns(), {}},
                             row_maker_.parameter_columns(),
                             context_.clock.times(),
                             std::move(provenance)};
    for (auto& [order, cells] : rows_) results.table.rows.push_back(std::move(cells));
    writer_.finish(results);
    return results;
  }

 private:
  double expected_fits(const Assignment& assignment, int configuration) const {
    return std::ssize(assignment.evaluation.splits) * study_.fits_per_fold(configuration);
  }

  void run_job(const Job& job, SessionLease& lease) {
    const std::vector<Task> tasks = tasks_of(job);
    std::set<Input> inputs;
    std::vector<Examination> examinations;
    double fits_left = 0;
    for (const Task& task : tasks) {
      const Evaluation& evaluation = task.assignment->evaluation;
      Examination& examination =
          examinations.emplace_back(Examination{evaluation.trials, evaluation.splits, {}});
      for (const int c : task.configurations) {
        examination.configurations.push_back(&study_.candidates(c));
        for (const Branch* branch : study_.branches(c))
          inputs.insert({evaluation.trials, branch->filter, branch->recipe});
        fits_left += expected_fits(*task.assignment, c);
      }
    }
    const auto advance = [&](double fits) {
      const std::scoped_lock lock(listening_);
      done_fits_ += std::min(fits, fits_left);
      fits_left -= std::min(fits, fits_left);
      listener_.on_progress(done_fits_ / total_fits_);
    };
    const TrialMatrices matrices(context_, lease, inputs);
    const Executor executor(context_, matrices, job.chunk_bytes, advance);
    const std::vector<Outcomes> outcomes = executor.run(examinations);
    for (std::size_t t = 0; t < tasks.size(); ++t) {
      const auto inner = study_.contests().empty() ? std::vector<std::vector<double>>()
                                                   : executor.inner_accuracies(examinations[t]);
      for (std::size_t k = 0; k < outcomes[t].size(); ++k) {
        record(*tasks[t].assignment, tasks[t].configurations[k], matrices, outcomes[t][k]);
        if (!inner.empty())
          enter_contests(*tasks[t].first_alike, tasks[t].configurations[k], inner[k], outcomes[t][k]);
      }
    }
    advance(fits_left);
  }

  void record(const Assignment& assignment, int c, const TrialMatrices& matrices,
              const std::vector<Outcome>& outcomes) {
    const Evaluation& evaluation = assignment.evaluation;
    const Configuration& configuration = study_.sweep().configurations[c];
    const Branch& branch = *study_.branches(c).front();
    const Index rank = matrices.of({evaluation.trials, branch.filter, branch.recipe}).rank;
    mention_lost_rank(*evaluation.trials->cohort, configuration.channels, rank);
    const auto place = static_cast<int>(std::ranges::lower_bound(assignment.configurations, c) -
                                        assignment.configurations.begin());
    RowMaker::Row row;
    {
      const StageClock::Scope scope(context_.clock, Stage::scoring);
      row = row_maker_.make(evaluation, configuration, rank, outcomes, {numbers_.at(&assignment), place});
    }
    write(assignment, place, c, std::move(row));
  }

  void enter_contests(const Assignment& assignment, int c, const std::vector<double>& inner_accuracies,
                      const std::vector<Outcome>& outcomes) {
    const std::scoped_lock lock(choosing_);
    for (int k = 0; k < std::ssize(study_.contests()); ++k) {
      const Contest& contest = study_.contests()[k];
      if (!std::ranges::binary_search(contest.configurations, c)) continue;
      const auto choice = choices_.try_emplace({&assignment, k}, contest).first;
      if (!choice->second.offer(c, inner_accuracies, outcomes)) continue;
      const int place = static_cast<int>(assignment.configurations.size()) + k;
      write(
          assignment, place, static_cast<int>(study_.sweep().configurations.size()) + k,
          row_maker_.make(assignment.evaluation, contest, choice->second, {numbers_.at(&assignment), place}));
      choices_.erase(choice);
    }
  }

  /// `order` places the row among those of its subject and session.
  void write(const Assignment& assignment, int place, int order, RowMaker::Row row) {
    const StageClock::Scope scope(context_.clock, Stage::writing);
    const std::scoped_lock lock(context_.files);
    writer_.write_row(numbers_.at(&assignment), place, row.details);
    rows_[{assignment.evaluation.identity, order, numbers_.at(&assignment)}] = std::move(row.cells);
  }

  void mention_lost_rank(const Cohort& cohort, const ChannelSet& channels, Index rank) {
    const Index count = std::ssize(cohort.places_of(channels));
    if (rank == count || rank_mentioned_.test_and_set()) return;
    const std::scoped_lock lock(listening_);
    listener_.on_warning(fmt::format(
        "the {} channels \"{}\" of {} have rank {}, as after an average reference or ICA, or with a flat or "
        "repeated channel; "
        "methods without shrinkage work within the rank, and the column \"rank\" gives it for every row",
        count, channels.name, cohort.sessions().front().name(), rank));
  }

  const Study& study_;
  const Plan& plan_;
  const Listener& listener_;
  Context context_;
  SessionCache cache_;
  RowMaker row_maker_;
  reports::ResultWriter writer_;
  std::map<const Assignment*, int> numbers_;
  /// Keyed so that the table's order does not depend on which job ends first.
  std::map<std::tuple<datasets::Identity, int, int>, std::vector<std::string>> rows_;
  std::atomic<std::size_t> next_job_ = 0;
  std::atomic_flag rank_mentioned_;
  std::map<std::pair<const Assignment*, int>, NestedChoice> choices_;
  std::mutex choosing_, listening_;
  double total_fits_ = 0, done_fits_ = 0;
};

}  // namespace

reports::Results run_study(const Study& study, const Plan& plan, const Resources& resources,
                           kernels::Backend& backend, const std::filesystem::path& folder,
                           const Listener& listener) {
  const auto start = std::chrono::steady_clock::now();
  Run run(study, plan, backend, folder, listener);
  for (const std::string& warning : study.warnings()) listener.on_warning(warning);
  kernels::with_threads(resources.threads, [&] { kernels::run_workers(plan.workers, [&] { run.work(); }); });
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return run.finish(provenance_of(study, backend, resources.threads, elapsed.count()));
}

}  // namespace eegsweep::host
