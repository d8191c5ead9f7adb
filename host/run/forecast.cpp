#include "host/run/forecast.hpp"

#include <algorithm>

#include "host/record/study_outline.hpp"
#include "host/run/job_queue.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/result_store.hpp"

namespace eegsweep::host {
namespace {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// What a job's time is taken to grow with.
struct JobSize {
  /// Trials, times the bands and windows in which they get matrices.
  double matrices = 0;
  /// See `Pace::weight_of_step`.
  double weight = 0;

  void operator+=(const JobSize& other) {
    matrices += other.matrices;
    weight += other.weight;
  }
};

/// Jobs that have the same kinds of configuration.
struct JobClass {
  std::vector<const Job*> jobs;
  JobSize size;
  /// Of those that were tried.
  JobSize tried_size;
  double matrix_seconds = 0, fit_seconds = 0;
};

/// Times a sample of a backlog's jobs on the threads of one worker.
class Probe {
 public:
  Probe(const Study& study, const Plan& plan, const Backlog& backlog, kernels::Backend& backend)
      : study_(study), plan_(plan), backlog_(backlog), workspace_(study, plan, backend) {
    for (const Job& job : plan.jobs) {
      const std::vector<Bundle> bundles = backlog.bundles_of(job);
      if (bundles.empty()) continue;
      std::set<int> kinds;
      for (const Bundle& bundle : bundles) {
        for (const int c : bundle.configurations) kinds.insert(pace_.kind_of(c));
      }
      JobClass& own = classes_[kinds];
      own.jobs.push_back(&job);
      own.size += size_of(bundles);

      // A worker keeps the samples of one session, so a cohort of several is read by each of its jobs.
      for (const Part& part : job.parts) {
        const bool is_new = cohorts_.insert(part.population).second;
        const std::size_t sessions = part.population->cohort.sessions().size();
        if (is_new || sessions > 1 || job.parts.size() > 1) sessions_read_ += static_cast<double>(sessions);
      }
    }
  }

  std::size_t jobs() const {
    std::size_t count = 0;
    for (const auto& [kinds, own] : classes_) count += own.jobs.size();
    return count;
  }

  /// Tries one job of each class, and further ones while there is time.
  void run() {
    constexpr double kSecondsForMore = 1;
    constexpr std::size_t kMostOfClass = 16;
    for (std::size_t round = 0; round < kMostOfClass; ++round) {
      for (auto& [kinds, own] : classes_) {
        if (watch_.seconds() > (round == 0 ? kMostSeconds : kSecondsForMore)) return;
        // The first job of a class also teaches the pace and warms the caches, so a second replaces it.
        if (round == 1) own = {.jobs = std::move(own.jobs), .size = own.size, .tried_size = {}};
        if (round < 2 || round < own.jobs.size()) try_job(*own.jobs[round * kStride % own.jobs.size()], own);
      }
    }
  }

  /// Of one worker alone. What was not tried is taken to be as slow as the rest.
  Forecast forecast() const {
    JobClass all;
    for (const auto& [kinds, own] : classes_) {
      all.tried_size += own.tried_size;
      all.matrix_seconds += own.matrix_seconds;
      all.fit_seconds += own.fit_seconds;
    }

    Forecast found{.seconds = sessions_read_ * reading_seconds_ / std::max(1.0, sessions_timed_),
                   .is_complete = is_complete_};
    for (const auto& [kinds, own] : classes_) {
      const JobClass& known = own.tried_size.weight > 0 ? own : all;
      found.is_complete = found.is_complete && &known == &own;
      found.seconds += known.matrix_seconds * own.size.matrices / known.tried_size.matrices +
                       known.fit_seconds * own.size.weight / known.tried_size.weight;
    }
    return found;
  }

 private:
  static constexpr double kMostSeconds = 10;
  /// A prime, so that the jobs that are tried lie apart in the grid.
  static constexpr std::size_t kStride = 7;

  JobSize size_of(std::span<const Bundle> bundles) const {
    JobSize size;
    std::set<std::pair<const TrialSet*, const FilterNode*>> inputs;
    for (const Bundle& bundle : bundles) {
      const TrialSet* trials = bundle.assignment->evaluation.trials;
      for (const int c : bundle.configurations) {
        size.weight += static_cast<double>(bundle.task.steps()) * pace_.weight_of_step(bundle, c);
        for (const Branch* branch : study_.branches(c)) {
          if (inputs.emplace(trials, branch->filter).second)
            size.matrices += static_cast<double>(trials->size());
        }
      }
    }
    return size;
  }

  void try_job(const Job& job, JobClass& own) {
    const std::vector<Bundle> bundles = backlog_.bundles_of(job);
    const StageClock& clock = workspace_.context.clock;
    const double read_before = clock.seconds(Stage::reading);
    const Stopwatch preparing;
    JobRunner runner(study_, bundles, job.chunk_bytes, workspace_.context, workspace_.loader);

    const double reading = (clock.seconds(Stage::reading) - read_before) / plan_.sessions_at_once;
    for (const Part& part : job.parts) {
      if (reading > 0) sessions_timed_ += std::ssize(part.population->cohort.sessions());
    }
    reading_seconds_ += reading;
    own.matrix_seconds += std::max(0.0, preparing.seconds() - reading);
    own.tried_size += size_of(bundles);

    for (auto first = bundles.begin(); first != bundles.end();) {
      const auto end = std::find_if(first, bundles.end(),
                                    [&](const Bundle& b) { return b.task.kind != first->task.kind; });
      own.fit_seconds += seconds_of({first, end}, runner);
      first = end;
    }
  }

  /// Computes batches until one of the usual size has shown the pace, which then tells the rest.
  double seconds_of(std::vector<Bundle> bundles, JobRunner& runner) {
    constexpr double kSecondsOfBatch = 0.2;
    BatchCutter cutter(study_, pace_, std::move(bundles));
    double spent = 0;
    for (double since_learning = 0; !cutter.left().empty() && since_learning < kSecondsOfBatch;) {
      const bool is_known = knows_all(cutter.left().front());
      if (watch_.seconds() > kMostSeconds && spent > 0) break;
      const std::vector<Bundle> batch = cutter.next(kSecondsOfBatch, batch_limits(plan_, 1));
      const Stopwatch computing;
      runner.compute(batch);
      const double seconds = computing.seconds();
      pace_.learn(batch, seconds);
      spent += seconds;
      if (is_known && (cutter.left().empty() || knows_all(cutter.left().front()))) since_learning += seconds;
    }
    return spent + expected_seconds(cutter.left());
  }

  bool knows_all(const Bundle& bundle) const {
    return std::ranges::all_of(bundle.configurations, [&](int c) { return pace_.knows(c); });
  }

  double expected_seconds(const std::deque<Bundle>& bundles) {
    double seconds = 0;
    double known_weight = 0;
    double weight = 0;
    for (const Bundle& bundle : bundles) {
      const auto steps = static_cast<double>(bundle.task.steps());
      for (const int c : bundle.configurations) {
        seconds += steps * pace_.seconds_of_step(bundle, c);
        weight += steps * pace_.weight_of_step(bundle, c);
        if (pace_.knows(c)) known_weight += steps * pace_.weight_of_step(bundle, c);
      }
    }
    if (known_weight < weight && watch_.seconds() > kMostSeconds) is_complete_ = false;
    return known_weight > 0 ? seconds * weight / known_weight : 0;
  }

  const Study& study_;
  const Plan& plan_;
  const Backlog& backlog_;
  Workspace workspace_;
  Pace pace_{study_};
  Stopwatch watch_;
  std::map<std::set<int>, JobClass> classes_;
  std::set<const Population*> cohorts_;
  double sessions_read_ = 0, sessions_timed_ = 0, reading_seconds_ = 0;
  bool is_complete_ = true;
};

/// Of one thread, for the rows, their files and the report, and for the rhythms of each trial.
double bookkeeping_seconds(const Study& study) {
  constexpr double kOfRow = 8e-6, kOfTest = 1e-7, kOfConfiguration = 1e-4, kOfEvaluation = 1e-3,
                   kOfTrial = 6e-5;
  double seconds = kOfConfiguration * std::ssize(study.sweep().configurations);
  for (const Assignment* assignment : study.assignments()) {
    const std::vector<Split>& splits = assignment->evaluation.splits;
    const double tests = std::ssize(splits) * std::ssize(splits.front().test);
    seconds += kOfEvaluation + std::ssize(assignment->configurations) * (kOfRow + kOfTest * tests);
  }
  for (const Population& population : study.populations())
    seconds += kOfTrial * std::ssize(population.trial_sets.begin()->second.labels);
  return seconds;
}

}  // namespace

Forecast forecast(const Study& study, const Plan& plan, const Resources& resources, const Backlog& backlog,
                  kernels::Backend& backend) {
  Probe probe(study, plan, backlog, backend);
  Forecast found;
  if (probe.jobs() > 0) {
    const int workers = static_cast<int>(std::min<std::size_t>(plan.workers, probe.jobs()));
    kernels::with_threads(std::max(1, resources.threads / workers), [&] { probe.run(); });
    found = probe.forecast();
    found.seconds /= workers * resources.devices;
  }

  // Only part of it gains from more than a few threads.
  constexpr int kMostThreads = 4;
  found.seconds += bookkeeping_seconds(study) / std::min(resources.threads, kMostThreads);
  return found;
}

Backlog backlog_in(const std::filesystem::path& folder, const Study& study, const kernels::Backend& backend) {
  const Share share = share_of_shard(study);
  const reports::Outline outline = outline_of(study, share, WorkKeys(study, backend), {});
  Backlog backlog(study);
  reports::survey_folder(outline, folder, note_lacks_in(backlog, study, share, outline));
  return backlog;
}

}  // namespace eegsweep::host
