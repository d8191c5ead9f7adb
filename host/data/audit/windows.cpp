// What the sweep's windows lose, meet and overlap. Each finding is made once a session, for its worst window.

#include <fmt/format.h>

#include <algorithm>

#include "datasets/median.hpp"
#include "datasets/screening/excerpt.hpp"
#include "host/data/audit/audit.hpp"

namespace eegsweep::host {
namespace {

/// One session's part of a trial set.
struct SessionTrials {
  const TrialSet& set;
  const Session& session;
  kernels::Range range;
  /// Less those that have findings of their own.
  DropCounts dropped;

  std::ptrdiff_t count_if(const std::function<bool(int)>& holds) const {
    return std::ranges::count_if(kernels::sequence(range.count, range.first), holds);
  }
  std::ptrdiff_t lost() const { return total_of(dropped); }
  std::ptrdiff_t flagged() const {
    return count_if([&](int k) { return set.observations[k].flagged; });
  }
  std::ptrdiff_t overlapping() const {
    return count_if([&](int k) { return set.overlaps.involves(k); });
  }
};

void mention_dropped(const SessionTrials& trials, Findings& findings) {
  using datasets::Flaw;
  if (trials.lost() == 0) return;
  const bool outside = trials.dropped.contains(Flaw::outside),
             faulty = trials.dropped.contains(Flaw::damaged) || trials.dropped.contains(Flaw::flat);
  findings.add(
      trials.session.name(),
      {"dropped-trials", outside || faulty ? datasets::Severity::warning : datasets::Severity::note,
       fmt::format("{} dropped for window {} ({}); the column \"dropped\" says why for every row.{}{}",
                   trials.lost() == 1 ? "1 trial is" : fmt::format("{} trials are", trials.lost()),
                   to_string(trials.set.window), describe(trials.dropped),
                   outside ? " A shorter window leaves the recording, or crosses its gaps, less often." : "",
                   faulty ? " The signal is missing, saturated or flat there; if one channel is at fault, "
                            "list it under exclude."
                          : "")});
}

void mention_flagged(const SessionTrials& trials, Findings& findings) {
  if (trials.session.rejection.flagged || trials.flagged() == 0) return;
  findings.warn("flagged-trials", trials.session.name(),
                fmt::format("it marks {} as bad, and they are scored. Give reject_flagged = true under "
                            "[data] to drop them, as MNE does, or false to keep them.",
                            datasets::counted(trials.flagged(), "trial")));
}

void mention_overlaps(const SessionTrials& trials, Findings& findings) {
  if (trials.overlapping() == 0) return;
  findings.warn(
      "overlapping-trials", trials.session.name(),
      fmt::format(
          "{} of its {} trials overlap others in window {}, or are near copies of them. They are kept in one "
          "fold, so none trains the model that tests its neighbour, but they count as more evidence than "
          "they are. Use one window for each cue, short enough not to reach the next.",
          trials.overlapping(), trials.range.count, to_string(trials.set.window)));
}

/// A duration under half a second is that of the mark, and not of the task.
void mention_durations(const SessionTrials& trials, Findings& findings) {
  constexpr double kShortestTask = 0.5, kTolerance = 0.1;
  std::vector<double> durations;
  for (const Trial& trial : trials.session.trials) {
    if (trials.session.flaw_of(trial, trials.set.window) == datasets::Flaw::none && trial.cue.duration > 0)
      durations.push_back(trial.cue.duration);
  }
  if (datasets::median_of(durations) < kShortestTask) return;
  const auto shorter = std::ranges::count_if(
      durations, [&](double seconds) { return seconds + kTolerance < trials.set.window.high; });
  if (shorter > 0)
    findings.warn(
        "window-past-trial", trials.session.name(),
        fmt::format("window {} goes on after {} of its {} trials have ended, by the file's durations; the "
                    "shortest lasts {:.3g} s. End the window by then, unless the durations are only those of "
                    "the cue's display.",
                    to_string(trials.set.window), shorter, trials.range.count, std::ranges::min(durations)));
}

}  // namespace

void audit_windows(const std::vector<const TrialSet*>& trial_sets, Findings& findings) {
  using datasets::Flaw;
  const Cohort& cohort = *trial_sets.front()->cohort;
  if (cohort.has_unshared_channels())
    findings.warn("unshared-channels", cohort.sessions().front().name(),
                  "the files joined with it differ in their channels, and \"all\" is those that they share. "
                  "Name the channels under [channel_sets] to choose.");
  for (std::size_t s = 0; s < cohort.sessions().size(); ++s) {
    std::vector<SessionTrials> windows;
    for (const TrialSet* set : trial_sets) {
      windows.push_back({*set, cohort.sessions()[s], set->ranges[s], set->dropped[s]});
      for (const Flaw flaw : {Flaw::undisclosed, Flaw::unlabelled, Flaw::duplicate, Flaw::conflicting})
        windows.back().dropped.erase(flaw);
    }
    mention_dropped(*std::ranges::max_element(windows, {}, &SessionTrials::lost), findings);
    mention_flagged(*std::ranges::max_element(windows, {}, &SessionTrials::flagged), findings);
    mention_overlaps(*std::ranges::max_element(windows, {}, &SessionTrials::overlapping), findings);
    mention_durations(
        *std::ranges::max_element(windows, {}, [](const SessionTrials& one) { return one.set.window.high; }),
        findings);
  }
}

}  // namespace eegsweep::host
