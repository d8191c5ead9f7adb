#include "host/run/leader_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "datasets/montage.hpp"
#include "host/learning/signal_features.hpp"
#include "host/plan/device_work.hpp"
#include "host/run/solo_timing.hpp"
#include "kernels/host_memory.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/standings.hpp"

namespace eegsweep::host {
namespace {

using reports::cell;

std::vector<std::string> candidate_names(const Configuration& configuration, const Pipeline& pipeline,
                                         Index pairs, int classes) {
  std::vector<std::string> names;
  if (configuration.settings.has("bank")) {
    for (const Branch* band : pipeline.source->bands) names.push_back(band_name(*band));
  } else if (configuration.settings.is("extractor", "signal")) {
    for (int set = 0; set < (classes > 2 ? classes : 1); ++set) {
      for (const std::string_view kind : kSignalFeatureNames) {
        for (Index k = 0; k < 2 * pairs; ++k)
          names.push_back(fmt::format("{} of signal {}", kind, set * 2 * pairs + k + 1));
      }
    }
  } else if (configuration.settings.is("extractor", "logvar+tangent") && classes == 2) {
    for (Index i = 1; i <= 2 * pairs; ++i) names.push_back(fmt::format("log-variance {}", i));
    for (Index i = 1; i <= 2 * pairs; ++i) {
      for (Index j = i; j <= 2 * pairs; ++j) names.push_back(fmt::format("tangent {}, {}", i, j));
    }
  }
  return names;
}

void add_patterns(const std::string& config, const std::string& source, const Cohort& cohort,
                  const SoloTiming& timing, reports::Table& table) {
  constexpr Index kMostPatterns = 6;
  const datasets::Recording& recording = cohort.sessions().front().recordings.front();
  const std::vector<int> stored = cohort.channels_in(recording, timing.fitted.configuration.channels);
  const std::vector<FittedBand>& bands = timing.fitted.bands;
  Index shown = 0;
  for (const FittedBand& band : bands) {
    if (band.patterns.empty()) continue;
    const Branch& branch = *timing.predictor->pipeline().source->bands[band.place];
    const Matrix& patterns = band.patterns.front();
    const Index count = patterns.rows(), kept = std::min(count, bands.size() > 1 ? 2 : kMostPatterns);
    for (Index k = 0; k < kept && shown < kMostPatterns; ++k, ++shown) {
      const Index filter = k < (kept + 1) / 2 ? k : count - kept + k;
      const std::string title =
          fmt::format("{}filter {}", bands.size() > 1 ? band_name(branch) + ", " : "", filter + 1);
      for (Index c = 0; c < patterns.cols(); ++c) {
        const std::string& name = recording.channels[stored[c]].name;
        if (const auto place = place_on_map(name))
          table.rows.push_back({config, source, title, name, cell(place->first), cell(place->second),
                                cell(patterns(filter, c))});
      }
    }
  }
}

/// The session in which the winner scores best, whose patterns are the clearest.
datasets::Identity clearest_session(const reports::Standings& standings) {
  const auto score = [&](const reports::Row* row) { return (*row)[measure_of(standings.format.kind)]; };
  const reports::Row* best = nullptr;
  for (const auto& rows : standings.plain.front().rows) {
    for (const reports::Row* row : rows) {
      if (best == nullptr || score(row) > score(best)) best = row;
    }
  }
  return {standings.cell(*best, "dataset"), standings.cell(*best, "subject"),
          standings.cell(*best, "session")};
}

std::string source_of(const Evaluation& evaluation) {
  return fmt::format("subject {}, session {}", evaluation.identity.subject, evaluation.identity.session);
}

/// What one leader adds to the tables.
struct LeaderRows {
  std::string config;
  int configuration;
  /// Where its patterns are drawn from; null if they are not.
  const Assignment* shown = nullptr;
  reports::Table costs = {}, patterns = {};
};

/// Leaves the rows empty if it cannot be trained.
void train_alone(const Study& study, const Context& shared, LeaderRows& rows) try {
  Context context{shared.backend, shared.inner, shared.batch_bytes, shared.source_subjects};
  const int c = rows.configuration;
  const Evaluation& evaluation = assignment_to_time(study, c)->evaluation;
  kernels::release_free_memory();
  // Enough repeats that a quick method is timed with warm caches, and no more.
  const SoloTiming timing(study, c, evaluation, context, {.seconds = 0.005, .predictions = 5});
  rows.costs.rows.push_back(
      {rows.config, source_of(evaluation), cell(timing.training.median), cell(timing.latency.median)});
  if (rows.shown == nullptr) return;
  const Evaluation& shown = rows.shown->evaluation;
  const auto add = [&](const SoloTiming& fit) {
    add_patterns(rows.config, source_of(shown), *shown.trials->cohort, fit, rows.patterns);
  };
  &shown == &evaluation ? add(timing) : add(SoloTiming(study, c, shown, context, {}));
} catch (const TrainingFailure&) {
  return;
}

/// Up to `most` at a time, each with an equal share of the threads.
void train_side_by_side(const Study& study, const Context& context, std::span<LeaderRows* const> leaders,
                        int most) {
  if (leaders.empty()) return;
  const int at_once = std::min(most, static_cast<int>(leaders.size()));
  const int threads = std::max(1, kernels::threads_in_use() / at_once);
  std::atomic<std::size_t> next = 0;
  kernels::run_workers(at_once, [&] {
    kernels::with_share_of_threads(threads, [&] {
      for (std::size_t k = next++; k < leaders.size(); k = next++) train_alone(study, context, *leaders[k]);
    });
  });
}

/// As many side by side as the plan has memory for. Those that run wholly on a GPU go one at a time, since
/// their times would otherwise include each other's.
void train_all(const Study& study, const Context& context, const Plan& plan, std::span<LeaderRows> leaders) {
  const bool has_device = context.backend.capacity().device_bytes > 0;
  const std::set<int> needing_host = has_device ? configurations_that_need_the_host(study) : std::set<int>();
  std::vector<LeaderRows*> on_device;
  std::vector<LeaderRows*> on_host;
  for (LeaderRows& leader : leaders)
    (has_device && !needing_host.contains(leader.configuration) ? on_device : on_host).push_back(&leader);

  train_side_by_side(study, context, on_device, 1);
  train_side_by_side(study, context, on_host, plan.trainings_at_once);
}

}  // namespace

std::string band_name(const Branch& branch) {
  const Embedding& embedding = branch.spec->embedding;
  return fmt::format("{} to {} Hz{}{}", branch.filter->band.low, branch.filter->band.high,
                     embedding.copies() > 1 ? ", delayed" : "",
                     embedding.segments > 1 ? fmt::format(", segment {}", embedding.segment + 1) : "");
}

std::optional<std::pair<double, double>> place_on_map(const std::string& channel) {
  const datasets::Electrode* electrode = datasets::find_electrode(channel);
  if (electrode == nullptr) return std::nullopt;
  // Distances from the vertex keep their length.
  const auto [x, y, z] = electrode->position;
  const double stretch =
      std::acos(std::min(z, 1.0)) / (std::numbers::pi / 2) / std::max(std::hypot(x, y), 1e-9);
  return std::pair(x * stretch, y * stretch);
}

std::map<std::string, reports::Table> leader_tables(const Study& study, const reports::Results& results,
                                                    const Context& context, const Plan& plan) {
  reports::Table costs{{"config", "source", "training_s", "latency_s"}, {}},
      candidates{{"config", "name"}, {}};
  reports::Table patterns{{"config", "source", "pattern", "channel", "x", "y", "weight"}, {}};
  const reports::Standings standings(results);
  if (standings.plain.empty()) return {};
  const datasets::Identity clearest = clearest_session(standings);
  const std::vector<Configuration>& configurations = study.sweep().configurations;
  std::vector<LeaderRows> leaders;
  for (const reports::Standing* leader : standings.leaders) {
    const std::string& config = standings.cell(*leader, "config");
    const auto c = static_cast<int>(std::ranges::find(configurations, config, &Configuration::hash) -
                                    configurations.begin());
    const int classes = assignment_to_time(study, c)->evaluation.splits.front().classes;
    const double pairs = std::fmax(0, reports::number_in(standings.cell(*leader, "pairs_used")));
    for (const std::string& name : candidate_names(configurations[c], *study.candidates(c).front().pipeline,
                                                   std::lround(pairs), classes))
      candidates.rows.push_back({config, name});
    // The best method that has spatial filters shows them.
    const bool shows =
        study.branches(c).front()->spatial != nullptr && std::ranges::none_of(leaders, &LeaderRows::shown);
    leaders.push_back({config, c, shows ? assignment_to_time(study, c, &clearest) : nullptr});
  }
  train_all(study, context, plan, leaders);
  for (const LeaderRows& rows : leaders) {
    std::ranges::copy(rows.costs.rows, std::back_inserter(costs.rows));
    std::ranges::copy(rows.patterns.rows, std::back_inserter(patterns.rows));
  }
  return {{"costs", costs}, {"candidates", candidates}, {"patterns", patterns}};
}

}  // namespace eegsweep::host
