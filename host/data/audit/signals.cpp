// What screening found in a session's recordings, judged over the whole session.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/data/audit/audit.hpp"

namespace eegsweep::host {
namespace {

void mention_bridges(const Session& session, Findings& findings) {
  constexpr std::size_t kMostPairs = 24;
  std::vector<std::string> pairs;
  for (const datasets::Screening& screening : session.screenings) {
    for (const std::string& pair : screening.bridges) {
      if (std::ranges::count(pairs, pair) == 0) pairs.push_back(pair);
    }
  }
  if (!pairs.empty())
    findings.warn("bridged-electrodes", session.name(),
                  fmt::format("these electrodes carry the same signal, as when gel bridges them: {}. List "
                              "one of each pair under exclude.",
                              datasets::listed(pairs, kMostPairs)));
}

void mention_flat_stretches(const Session& session, Findings& findings) {
  std::set<std::string> channels;
  std::ptrdiff_t trials = 0;
  double longest = 0;
  for (const Trial& trial : session.trials) {
    trials += trial.content.flat_channels.empty() ? 0 : 1;
    for (const auto& [name, seconds] : trial.content.flat_channels) {
      channels.insert(name);
      longest = std::max(longest, seconds);
    }
  }
  if (trials == 0) return;
  const bool is_serious = 10 * trials > std::ssize(session.trials) || longest >= 1;
  findings.add(
      session.name(),
      {"flat-stretches", is_serious ? datasets::Severity::warning : datasets::Severity::note,
       fmt::format(
           "in {} of {} trials a channel is flat or clipped, for up to {:.2g} s: {}. They are kept; list the "
           "channel under exclude, or mark the stretches as bad and give reject_flagged = true.",
           trials, session.trials.size(), longest, datasets::listed({channels.begin(), channels.end()}))});
}

void mention_swapped_axes(const Session& session, Findings& findings) {
  const datasets::Recording& first = session.recordings.front();
  if (has_swapped_axes(first))
    findings.warn("swapped-axes", first.name,
                  fmt::format("it has {} channels of {} samples, so its axes may be swapped. Check the order "
                              "of layout under [data]; arrays from Python are trials × channels × samples.",
                              first.channels.size(), first.segments.front().samples));
}

/// Sums for an analysis of variance by class.
class ClassSpread {
 public:
  void add(const std::string& label, double value) {
    if (!std::isfinite(value)) return;
    if (classes_.empty()) origin_ = value;
    auto& [count, sum] = classes_[label];
    ++count;
    sum += value - origin_;
    squares_ += (value - origin_) * (value - origin_);
  }

  /// The share of the variance that lies between the classes, or zero with too few trials to tell.
  double explained() const {
    constexpr double kFewestTrials = 5;
    double count = 0, sum = 0, between = 0;
    for (const auto& [label, own] : classes_) {
      if (own.first < kFewestTrials) return 0;
      count += own.first;
      sum += own.second;
      between += own.second * own.second / own.first;
    }
    const double total = squares_ - sum * sum / count;
    return total > 1e-9 ? (between - sum * sum / count) / total : 0;
  }

 private:
  std::map<std::string, std::pair<double, double>> classes_;
  double origin_ = 0, squares_ = 0;
};

/// No electrode's level or broadband power tells the classes apart nearly without overlap, as a label or a
/// muscle does.
void find_giveaways(const Session& session, Findings& findings) {
  constexpr double kNearlyAll = 0.9;
  std::map<std::string, std::array<ClassSpread, 2>> by_name;
  std::vector<std::vector<std::array<ClassSpread, 2>*>> by_place(session.recordings.size());
  for (std::size_t r = 0; r < by_place.size(); ++r) {
    for (const datasets::Channel& channel : session.recordings[r].channels)
      by_place[r].push_back(channel.is_eeg ? &by_name[channel.name] : nullptr);
  }
  for (const Trial& trial : session.trials) {
    for (std::size_t c = 0; trial.cue.flaw == datasets::Flaw::none && c < trial.content.levels.size(); ++c) {
      if (auto* spreads = by_place[trial.recording][c]) {
        (*spreads)[0].add(trial.cue.label, trial.content.levels[c]);
        (*spreads)[1].add(trial.cue.label, trial.content.spreads[c]);
      }
    }
  }
  std::vector<std::string> names;
  for (const auto& [name, spreads] : by_name) {
    if (std::max(spreads[0].explained(), spreads[1].explained()) > kNearlyAll) names.push_back(name);
  }
  if (!names.empty())
    findings.warn("giveaway-channels", session.name(),
                  fmt::format("the level or the power of {} alone tells the classes apart, as EEG does not. "
                              "If it carries the label, a movement or an artefact, list it under exclude.",
                              datasets::listed(names)));
}

}  // namespace

bool has_swapped_axes(const datasets::Recording& recording) {
  return recording.epoched && std::ssize(recording.channels) > recording.segments.front().samples;
}

void audit_named_channels(const Cohort& cohort, const ChannelSet& set, Findings& findings) {
  for (const Session& session : cohort.sessions()) {
    for (const datasets::Recording& recording : session.recordings) {
      if (std::ranges::none_of(recording.channels, &datasets::Channel::is_bad)) continue;
      std::vector<std::string> bad;
      for (const int c : cohort.channels_in(recording, set)) {
        if (recording.channels[c].is_bad) bad.push_back(recording.channels[c].name);
      }
      if (bad.empty()) continue;
      findings.warn(
          "bad-channels", recording.name,
          fmt::format("the set \"{}\" uses channels that this file marks as bad: {}. List them under "
                      "bad_channels to interpolate them, or under exclude.",
                      set.name, datasets::listed(bad)));
    }
  }
}

void audit_bands(const Session& session, const std::set<Interval>& bands, Findings& findings) {
  for (const datasets::Recording& recording : session.recordings) {
    const datasets::Passband passed = recording.passband;
    std::vector<std::string> names;
    bool is_any_gone = false;
    for (const Interval band : bands) {
      const double kept = std::min(band.high, passed.high) - std::max(band.low, passed.low);
      if (2 * kept >= band.high - band.low) continue;
      names.push_back(to_string(band));
      is_any_gone = is_any_gone || kept <= 0;
    }
    if (names.empty()) continue;
    findings.add(
        recording.name,
        {"filtered-band", is_any_gone ? datasets::Severity::warning : datasets::Severity::note,
         fmt::format("it says that it was filtered to {:g}–{:g} Hz, which leaves little or nothing of "
                     "{}. Keep the bands within that, or use the unfiltered recording.",
                     passed.low, std::min(passed.high, recording.sfreq / 2), datasets::listed(names))});
  }
}

void audit_signals(const Session& session, Findings& findings) {
  for (const auto check : {mention_bridges, mention_flat_stretches, mention_swapped_axes, find_giveaways})
    check(session, findings);
}

}  // namespace eegsweep::host
