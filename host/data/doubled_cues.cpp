#include "host/data/doubled_cues.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "datasets/median.hpp"

namespace eegsweep::host {
namespace {

/// In seconds, from the first cue of a pair to the second, and from that to the next pair.
struct PairTiming {
  double lag = 0;
  double pause = 0;
};

/// Nothing unless every two cues are of one class and equally far apart, more often than by chance.
std::optional<PairTiming> timing_of_pairs(std::span<Trial* const> cues,
                                          const datasets::Recording& recording) {
  constexpr std::size_t kFewestPairs = 4;
  // Cues that lie closer are sliding windows, which the audit of overlaps keeps together.
  constexpr double kShortestLag = 1.2;
  const auto seconds = [&](std::size_t k) { return recording.position_of(cues[k]->cue) / recording.sfreq; };
  std::vector<double> lags;
  std::vector<double> pauses;
  std::size_t changes = 0;
  for (std::size_t k = 0; k + 1 < cues.size(); k += 2) {
    if (cues[k]->cue.label != cues[k + 1]->cue.label) return std::nullopt;
    if (k > 0 && cues[k]->cue.label != cues[k - 1]->cue.label) ++changes;
    lags.push_back(seconds(k + 1) - seconds(k));
    if (k > 0) pauses.push_back(seconds(k) - seconds(k - 1));
  }
  if (lags.size() < kFewestPairs) return std::nullopt;

  const PairTiming timing{datasets::median_of(lags), datasets::median_of(pauses)};
  const auto is_like_lag = [&](double time) { return std::abs(time - timing.lag) <= 0.1 * timing.lag; };
  // Lost samples shorten a lag now and then.
  const bool is_steady = 10 * std::ranges::count_if(lags, is_like_lag) >= 8 * std::ssize(lags);
  if (timing.lag < kShortestLag || !is_steady) return std::nullopt;

  // Where all cues are evenly spaced, only the classes show pairs, and blocks of a class look the same.
  constexpr std::size_t kFewestEvenPairs = 12;
  const bool are_spaced_evenly = std::abs(timing.pause - timing.lag) <= 0.2 * timing.lag;
  const bool classes_tell = lags.size() >= kFewestEvenPairs && 4 * changes >= lags.size();
  return !are_spaced_evenly || classes_tell ? std::optional(timing) : std::nullopt;
}

}  // namespace

void keep_one_of_doubled(std::span<Trial> trials, const datasets::Recording& recording, const DataSpec& data,
                         datasets::Findings& findings) {
  if (recording.epoched) return;
  std::vector<Trial*> cues;
  for (Trial& trial : trials) {
    if (trial.cue.segment >= 0 && trial.cue.flaw != datasets::Flaw::duplicate) cues.push_back(&trial);
  }

  // The recording may have begun between the two cues of a trial.
  for (std::size_t first = 0; first < std::min<std::size_t>(2, cues.size()); ++first) {
    const std::optional<PairTiming> timing = timing_of_pairs(std::span(cues).subspan(first), recording);
    if (!timing) continue;
    const std::string cause = fmt::format(
        "its cues come in pairs of one class, {:.1f} s apart, as when a code is sent twice", timing->lag);
    // A warning and its cue lie closer than two trials do, and the imagery takes the longer time after them.
    constexpr double kShortestTrial = 3.5;
    if (!data.reading.event_file.empty() || timing->lag >= kShortestTrial ||
        timing->pause <= 1.2 * timing->lag)
      return findings.warn(
          "doubled-cues", recording.name,
          cause + ". Both are scored; if they are one trial, give an event_file with one of each.");

    for (std::size_t k = first; k < cues.size(); k += 2) cues[k]->cue.flaw = datasets::Flaw::duplicate;
    return findings.warn(
        "doubled-cues", recording.name,
        fmt::format("{}. The second of each pair is taken for the cue; if the first is, start the "
                    "window {:.1f} s earlier.",
                    cause, timing->lag));
  }
}

}  // namespace eegsweep::host
