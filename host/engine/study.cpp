#include "host/engine/study.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace eegsweep::host {
namespace {

void check_band(const Configuration& configuration, Interval band, const Cohort& cohort) {
  for (const Session& session : cohort.sessions()) {
    if (band.high < session.sfreq() / 2) continue;
    const bool bank = configuration.settings.has("bank");
    configuration.origins.of(bank ? "bank" : "band")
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
    if (const Index needed = 2 + std::ranges::max(recipe.shifts); trials.lengths[s] < needed) {
      refuse(fmt::format("holds {} samples of {}, and \"{}\" needs at least {}; lengthen it",
                         trials.lengths[s], session.name(), configuration.method, needed));
    }
    if (trials.ranges[s].count > 0) continue;
    const datasets::Recording& recording = session.recordings.front();
    if (!recording.epoched)
      refuse(fmt::format("leaves the recording in every trial of {}; windows are in seconds from the cue",
                         session.name()));
    if (std::ranges::none_of(recording.segments, &datasets::Segment::finite)) {
      throw InputError(recording.path.string() +
                       ": every trial holds NaN or infinity; remove the channels that do");
    }
    const double start = static_cast<double>(-recording.events.front().sample) / recording.sfreq;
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

}  // namespace

Study::Study(Sweep sweep) : sweep_(std::move(sweep)) {
  for (const Configuration& configuration : sweep_.configurations) {
    candidates_.push_back(graph_.add(configuration));
    branches_.push_back(branches_of(candidates_.back()));
  }
  for (std::vector<Session>& sessions : group_into_cohorts(find_sessions(sweep_.data), sweep_.evaluation)) {
    assign(populations_.emplace_back(Population{Cohort(std::move(sessions))}));
  }
}

void Study::assign(Population& population) {
  check_classes(population.cohort, sweep_.data);
  std::map<Interval, std::vector<int>> by_window;
  for (int c = 0; c < std::ssize(sweep_.configurations); ++c) {
    const Configuration& configuration = sweep_.configurations[c];
    const Interval window = configuration.settings.interval("window");
    const TrialSet& trials =
        population.trial_sets.try_emplace(window, population.cohort, window).first->second;
    for (const Branch* branch : branches_[c]) {
      check_band(configuration, branch->filter->band, population.cohort);
      check_window(configuration, trials, *branch->recipe);
      population.cohort.require(branch->recipe->channels);
    }
    by_window[window].push_back(c);
  }
  for (const auto& [window, configurations] : by_window) {
    for (Evaluation& evaluation : evaluations_of(population.trial_sets.at(window), sweep_.evaluation)) {
      population.assignments.push_back({std::move(evaluation), configurations});
    }
  }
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
  std::string dropped, unshared;
  for (const Population& population : populations_) {
    const std::vector<Session>& sessions = population.cohort.sessions();
    if (population.cohort.has_unshared_channels() && unshared.empty()) {
      unshared =
          fmt::format("the files joined with {} differ in their channels; \"all\" is those that they share",
                      sessions.front().name());
    }
    for (const auto& [window, trials] : population.trial_sets) {
      for (std::size_t s = 0; s < sessions.size() && dropped.empty(); ++s) {
        if (trials.dropped[s] == 0) continue;
        dropped = fmt::format(
            "trials whose window leaves the recording or holds NaN are dropped, such as {} of {} for window "
            "{}; "
            "the column n_dropped counts them",
            trials.dropped[s], sessions[s].name(), to_string(window));
      }
    }
  }
  std::vector<std::string> all{dropped, unshared};
  std::erase(all, "");
  return all;
}

}  // namespace eegsweep::host
