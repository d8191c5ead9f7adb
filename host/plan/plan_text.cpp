#include "host/plan/plan_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "host/plan/footprint.hpp"
#include "host/plan/memory.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

/// How often a stage runs, against how often it would if every configuration ran alone.
template <class... Key>
struct Sharing {
  double planned = 0, unshared = 0;
  std::set<std::tuple<Key...>> seen_in_part, seen_in_configuration;

  void count(double times, const Key&... key) {
    if (seen_in_part.emplace(key...).second) planned += times;
    if (seen_in_configuration.emplace(key...).second) unshared += times;
  }
  std::vector<std::string> row(const char* stage) const {
    return {stage, fmt::format("{:.0f}", planned), fmt::format("{:.0f}", unshared)};
  }
};

double folds_of(const Population& population, int configuration) {
  double folds = 0;
  for (const Assignment& assignment : population.assignments) {
    if (std::ranges::binary_search(assignment.configurations, configuration))
      folds += std::ssize(assignment.evaluation.splits);
  }
  return folds;
}

std::string shared_work(const Study& study, const Plan& plan) {
  Sharing<const FilterNode*> filters;
  Sharing<const TrialSet*, const FilterNode*, Embedding> covariances;
  Sharing<Input, Branch::Steps, const SpatialFilter*> fits;
  Sharing<const TrialSet*, const Branch*> features;
  Sharing<const TrialSet*, const FeatureSource*, const Selector*> rankings;
  Sharing<int> classifiers;
  const auto each_stage = [&](auto act) {
    act(filters), act(covariances), act(fits), act(features), act(rankings), act(classifiers);
  };
  for (const Job& job : plan.jobs) {
    for (const Part& part : job.parts) {
      each_stage([](auto& stage) { stage.seen_in_part.clear(); });
      const auto sessions = static_cast<double>(part.population->cohort.sessions().size());
      for (const int configuration : part.configurations) {
        each_stage([](auto& stage) { stage.seen_in_configuration.clear(); });
        const TrialSet* trials = &study.trials_of(*part.population, configuration);
        const double folds = folds_of(*part.population, configuration);
        const Pipeline& pipeline = *study.candidates(configuration).front().pipeline;
        for (const Branch* branch : study.branches(configuration)) {
          filters.count(sessions, branch->filter);
          covariances.count(sessions, trials, branch->filter, branch->spec->embedding);
        }
        const auto classes = static_cast<int>(trials->cohort->classes().size());
        for (const Branch* branch : pipeline.source->bands) {
          if (branch->fitter != nullptr)
            fits.count(folds, {trials, branch->filter, branch->spec}, branch->steps,
                       branch->fitter_for(classes));
          features.count(folds, trials, branch);
        }
        if (pipeline.ranker != nullptr) rankings.count(folds, trials, pipeline.source, pipeline.ranker);
        classifiers.count(folds, configuration);
      }
    }
  }
  return reports::to_text(
      {{"stage", "planned", "without sharing"},
       {filters.row("filters (session x band)"), covariances.row("covariances (x window)"),
        fits.row("spatial filter fits (x channels x fold)"), features.row("feature sets"),
        rankings.row("feature rankings"), classifiers.row("classifier fits")}});
}

std::string methods_table(const Study& study) {
  reports::Table table{{"method", "configurations"}, {}};
  std::map<std::string, int> counts;
  for (const Configuration& configuration : study.sweep().configurations) {
    if (counts[configuration.method]++ == 0) table.rows.push_back({configuration.method});
  }
  for (auto& row : table.rows) row.push_back(std::to_string(counts[row.front()]));
  return reports::to_text(table);
}

std::string sessions_table(const Study& study) {
  reports::Table table{
      {"data set", "subject", "session", "files", "Hz", "channels used", "trials", "most dropped", "classes"},
      {}};
  for (const Population& population : study.populations()) {
    const Cohort& cohort = population.cohort;
    for (std::size_t s = 0; s < cohort.sessions().size(); ++s) {
      const Session& session = cohort.sessions()[s];
      DropCounts dropped;
      for (const auto& [window, trials] : population.trial_sets)
        dropped = std::ranges::max(dropped, trials.dropped[s], {}, total_of);
      table.rows.push_back({session.identity.dataset, session.identity.subject, session.identity.session,
                            std::to_string(session.recordings.size()), reports::cell(session.sfreq()),
                            std::to_string(cohort.loaded_channels()), std::to_string(session.trials.size()),
                            describe(dropped), fmt::format("{}", fmt::join(cohort.classes(), ", "))});
    }
  }
  return reports::to_text(table);
}

std::string counted(std::size_t count, const char* noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace

std::string headline(const Study& study) {
  std::set<std::pair<std::string, std::string>> subjects;
  std::size_t sessions = 0;
  for (const Population& population : study.populations()) {
    sessions += population.cohort.sessions().size();
    for (const Session& session : population.cohort.sessions())
      subjects.emplace(session.identity.dataset, session.identity.subject);
  }
  return fmt::format("{} on {} of {}, {}", counted(study.sweep().configurations.size(), "configuration"),
                     counted(sessions, "session"),
                     counted(subjects.size(), study.simulated() ? "simulated subject" : "subject"),
                     study.sweep().evaluation.settings.text("scheme"));
}

std::string describe(const Study& study, const Plan& plan, const Resources& resources) {
  std::string text = fmt::format("{}\n\nMethods\n{}", headline(study), methods_table(study));
  for (const std::string& remark : study.sweep().remarks) text += fmt::format("  {}\n", remark);
  text += fmt::format("\nData\n{}\nShared work (inner cross-validation comes on top)\n{}",
                      sessions_table(study), shared_work(study, plan));
  return text + fmt::format("\nMemory\n  about {} of a budget of {}, in {} on {}\n",
                            format_bytes(plan.peak_bytes), format_bytes(resources.memory),
                            counted(plan.jobs.size(), "job"), counted(plan.workers, "worker"));
}

}  // namespace eegsweep::host
