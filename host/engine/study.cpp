#include "host/engine/study.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/data/artefact_recording.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/sweep/grid.hpp"
#include "kernels/parallel.hpp"
#include "reports/results.hpp"

namespace eegsweep::host {
namespace {

void check_band(const Configuration& configuration, Interval band, const Cohort& cohort) {
  for (const Session& session : cohort.sessions()) {
    if (band.high < session.sfreq() / 2) continue;
    const bool wide = std::ranges::count(configuration.bands, band) == 0,
               bank = !wide && configuration.settings.has("bank");
    configuration.origins.of(wide   ? "wide_band"
                             : bank ? "bank"
                                    : "band")
        .refuse(fmt::format("band {}{} ends {} the Nyquist frequency of {} ({} Hz); lower its upper edge",
                            to_string(band),
                            bank ? fmt::format(" of bank \"{}\"", configuration.settings.text("bank")) : "",
                            band.high > session.sfreq() / 2 ? "above" : "at",
                            session.recordings.front().path.filename().string(), session.sfreq() / 2));
  }
}

void check_window(const Configuration& configuration, const TrialSet& trials, const Recipe& recipe) {
  for (std::size_t s = 0; s < trials.ranges.size(); ++s) {
    const Session& session = trials.cohort->sessions()[s];
    const auto refuse = [&](const std::string& problem) {
      configuration.origins.of("window").refuse(
          fmt::format("window {} {}", to_string(trials.window), problem));
    };
    if (const Index needed = ((2 + recipe.embedding.lost) * (recipe.embedding.segments + 1) + 1) / 2;
        trials.lengths[s] < needed) {
      refuse(fmt::format("holds {} samples of {}, and \"{}\" needs at least {}; lengthen it",
                         trials.lengths[s], session.name(), configuration.method, needed));
    }
    if (trials.ranges[s].count > 0) continue;
    const datasets::Recording& recording = session.recordings.front();
    if (!trials.dropped[s].contains(datasets::Flaw::outside) || trials.dropped[s].size() > 1) {
      throw InputError(
          fmt::format("{}: no trial is left ({}); exclude the channels at fault, or loosen the rejection",
                      recording.path.string(), describe(trials.dropped[s])));
    }
    if (!recording.epoched)
      refuse(fmt::format("leaves the recording in every trial of {}; windows are in seconds from the cue",
                         session.name()));
    const double start = static_cast<double>(-session.trials.front().cue.sample) / recording.sfreq;
    refuse(fmt::format("lies outside the epochs of {}, which span [{}, {}] s; keep within them",
                       session.name(), start, start + recording.segments.front().samples / recording.sfreq));
  }
}

void check_classes(const Cohort& cohort, const DataSpec& data) {
  constexpr std::size_t kMaxClasses = 100;
  const std::size_t count = cohort.classes().size();
  if (count >= 2 && count <= kMaxClasses) return;
  data.origins.of(data.events.empty() ? "files" : "events")
      .refuse(fmt::format("{} has trials of {} class{}, and classification needs 2 to {}; check its labels",
                          cohort.sessions().front().name(), count, count == 1 ? "" : "es", kMaxClasses));
}

void require_channels(Cohort& cohort, const Recipe& recipe) {
  cohort.require(recipe.channels);
  if (!recipe.only) return;
  cohort.require(*recipe.only);
  if (std::ranges::count(cohort.places_of(recipe.channels), cohort.places_of(*recipe.only).front()) > 0)
    return;
  recipe.only->location.refuse(fmt::format(
      "with an average reference, {} \"{}\" must be in the set \"{}\"; add it, or name another channel",
      recipe.only->name, recipe.only->channels.front(), recipe.channels.name));
}

std::vector<Contest> contests_of(const Sweep& sweep) {
  if (!sweep.evaluation.nested()) return {};
  std::map<std::string, std::vector<int>> by_name;
  for (int c = 0; c < std::ssize(sweep.configurations); ++c)
    by_name[fmt::format("{}:{}", reports::kNestedPrefix, sweep.configurations[c].method)].push_back(c);
  if (by_name.size() > 1)
    by_name[std::string(reports::kNestedPrefix)] = kernels::sequence(std::ssize(sweep.configurations));
  std::vector<Contest> contests;
  for (const auto& [name, configurations] : by_name) {
    std::string members = name;
    for (const int c : configurations) members += sweep.configurations[c].hash;
    if (configurations.size() > 1) contests.push_back({name, short_hash(members), configurations});
  }
  if (contests.empty())
    sweep.evaluation.origins.of("nested").refuse(
        "nested selection needs several configurations to choose from; widen the grid");
  return contests;
}

}  // namespace

Study::Study(Sweep sweep, int threads) : sweep_(std::move(sweep)) {
  std::vector<Session> all_sessions;
  kernels::with_threads(threads, [&] { all_sessions = find_sessions(sweep_.data); });
  drop_bands_past_nyquist(all_sessions);
  contests_ = contests_of(sweep_);
  for (const Configuration& configuration : sweep_.configurations) {
    candidates_.push_back(graph_.add(configuration));
    branches_.push_back(branches_of(candidates_.back()));
  }
  for (std::vector<Session>& sessions : group_into_cohorts(std::move(all_sessions), sweep_.evaluation)) {
    Population& population = populations_.emplace_back(Population{Cohort(std::move(sessions))});
    load(population);
    assign(population);
  }
}

void Study::drop_bands_past_nyquist(const std::vector<Session>& sessions) {
  const Session& slowest = *std::ranges::min_element(sessions, {}, &Session::sfreq);
  const auto too_high = [&](Interval band) { return band.high >= slowest.sfreq() / 2; };
  for (Configuration& configuration : sweep_.configurations) {
    if (!configuration.settings.is("past_nyquist", "drop") ||
        std::ranges::all_of(configuration.bands, too_high))
      continue;
    if (std::erase_if(configuration.bands, too_high) == 0) continue;
    configuration.hash = hash_of(configuration);
    dropped_bands_ = fmt::format(
        "\"{}\" leaves out, for every subject, the bands that reach {} Hz, the Nyquist frequency of {}",
        configuration.method, slowest.sfreq() / 2, slowest.name());
  }
}

void Study::load(Population& population) {
  Cohort& cohort = population.cohort;
  check_classes(cohort, sweep_.data);
  Interval all_windows = sweep_.configurations.front().settings.interval("window");
  for (int c = 0; c < std::ssize(sweep_.configurations); ++c) {
    const Configuration& configuration = sweep_.configurations[c];
    const Interval window = configuration.settings.interval("window");
    all_windows = {std::min(all_windows.low, window.low), std::max(all_windows.high, window.high)};
    const TrialSet& trials = population.trial_sets.try_emplace(window, cohort, window, window).first->second;
    for (const Branch* branch : branches_[c]) {
      check_band(configuration, branch->filter->band, cohort);
      check_window(configuration, trials, *branch->recipe);
      require_channels(cohort, *branch->recipe);
      require_loan(configuration, *branch, cohort);
    }
  }
  for (auto& [window, trials] : population.trial_sets) {
    // A choice among windows needs the same trials, and so the same folds, for all of them.
    if (sweep_.evaluation.nested()) trials = TrialSet(cohort, window, all_windows);
    trials.add_course(time_course_of(sweep_.evaluation));
  }
}

void Study::require_loan(const Configuration& configuration, const Branch& branch, Cohort& cohort) {
  const Recipe& recipe = *branch.recipe;
  if (recipe.loan == Loan::none || recipe.loan == Loan::earlier_sessions) return;
  if (sweep_.evaluation.recenter())
    sweep_.evaluation.origins.of("recenter")
        .refuse(fmt::format("\"{}\" borrows matrices that cannot be recentred with its trials; leave out the "
                            "method, or recenter",
                            configuration.method));
  if (recipe.loan == Loan::eog) cohort.require_eog();
  if (recipe.loan != Loan::recording) return;
  const auto [entry, is_new] = artefacts_.try_emplace({&cohort, recipe.artefacts});
  if (is_new)
    entry->second =
        open_artefact_recording(sweep_.data, recipe.artefacts, cohort.sessions().front().identity.subject);
  const datasets::Recording& recording = entry->second.recording;
  cohort.places_in(recording, recipe.channels);
  if (branch.filter->band.high < recording.sfreq / 2 &&
      (recipe.embedding.copies() == 1 || recording.sfreq == cohort.sessions().front().sfreq()))
    return;
  configuration.origins.of("artefacts")
      .refuse(fmt::format(
          "{} is sampled at {} Hz, which does not suit the band or the embedding; give resample under [data]",
          recording.path.string(), recording.sfreq));
}

void Study::assign(Population& population) {
  const bool online = sweep_.evaluation.settings.is("scheme", "online");
  std::map<std::pair<Interval, bool>, std::vector<int>> by_window_and_adapt;
  for (int c = 0; c < std::ssize(sweep_.configurations); ++c) {
    const Settings& settings = sweep_.configurations[c].settings;
    by_window_and_adapt[{settings.interval("window"), online && settings.flag("adapt")}].push_back(c);
  }
  for (const auto& [key, configurations] : by_window_and_adapt) {
    std::size_t place = 0;
    for (Evaluation& evaluation :
         evaluations_of(population.trial_sets.at(key.first), sweep_.evaluation, key.second))
      population.assignments.push_back({std::move(evaluation), configurations, place++});
  }
}

bool Population::scores(int configuration) const {
  return std::ranges::any_of(assignments, [&](const Assignment& own) {
    return std::ranges::binary_search(own.configurations, configuration);
  });
}

void Study::keep_only(const std::set<std::pair<const Population*, int>>& configurations) {
  for (Population& population : populations_) {
    for (Assignment& assignment : population.assignments)
      std::erase_if(assignment.configurations,
                    [&](int c) { return !configurations.contains({&population, c}); });
    std::erase_if(population.assignments,
                  [](const Assignment& assignment) { return assignment.configurations.empty(); });
  }
}

double Study::fits_per_fold(int configuration) const {
  const double folds = inner_folds_of(sweep_.evaluation).folds,
               count = std::ssize(candidates_[configuration]);
  // A replay tunes once, on its calibration.
  const bool tunes = count > 1 && !sweep_.evaluation.settings.is("scheme", "online");
  return (1 + (tunes ? count * folds : 0)) * (1 + (sweep_.evaluation.nested() ? folds : 0));
}

const TrialSet& Study::trials_of(const Population& population, int configuration) const {
  return population.trial_sets.at(sweep_.configurations[configuration].settings.interval("window"));
}

bool Study::simulated() const {
  return std::ranges::any_of(populations_, [](const Population& p) {
    return std::ranges::any_of(p.cohort.sessions(), &Session::simulated);
  });
}

std::vector<std::string> Study::warnings() const {
  std::string dropped, unshared, dead, undisclosed;
  for (const Population& population : populations_) {
    const std::vector<Session>& sessions = population.cohort.sessions();
    if (population.cohort.has_unshared_channels() && unshared.empty()) {
      unshared =
          fmt::format("the files joined with {} differ in their channels; \"all\" is those that they share",
                      sessions.front().name());
    }
    for (const Session& session : sessions) {
      for (std::size_t r = 0; r < session.recordings.size(); ++r) {
        const datasets::Recording& recording = session.recordings[r];
        if (!session.screenings[r].dead_channels.empty() && dead.empty()) {
          dead = fmt::format(
              "\"all\" leaves out channels that are mostly missing or saturated, such as {} of {}",
              fmt::join(session.screenings[r].dead_channels, ", "), recording.path.string());
        }
        if (!recording.wanted_labels.empty() && undisclosed.empty()) {
          undisclosed =
              fmt::format("trials of undisclosed class are not scored; those of {} need the file {}",
                          recording.path.string(), recording.wanted_labels.string());
        }
      }
    }
    for (const auto& [window, trials] : population.trial_sets) {
      for (std::size_t s = 0; s < sessions.size() && dropped.empty(); ++s) {
        if (trials.dropped[s].empty()) continue;
        dropped = fmt::format(
            "some trials are dropped, such as {} of {} for window {}; the column \"dropped\" says why for "
            "every row",
            total_of(trials.dropped[s]), sessions[s].name(), to_string(window));
      }
    }
  }
  std::vector<std::string> all{dropped, undisclosed, dead, unshared, dropped_bands_};
  std::erase(all, "");
  return all;
}

}  // namespace eegsweep::host
