#include "host/data/audit/timelines.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "datasets/screening/spans.hpp"
#include "datasets/screening/trial_spectrum.hpp"
#include "kernels/groups.hpp"

namespace eegsweep::host {
namespace {

using datasets::Index;

/// Puts epochs that share a landmark on one timeline. It is a union-find in which each link has an offset.
class Timelines {
 public:
  explicit Timelines(std::size_t count)
      : parents_(kernels::sequence(static_cast<Index>(count))), offsets_(count) {}

  /// The cue of `b` lies `seconds` after that of `a`.
  void link(int a, int b, double seconds) {
    const Origin first = origin_of(a), second = origin_of(b);
    if (first.timeline == second.timeline) return;
    parents_[second.timeline] = first.timeline;
    offsets_[second.timeline] = first.seconds + seconds - second.seconds;
  }

  Origin origin_of(int trial) {
    Origin origin{trial};
    for (; parents_[origin.timeline] != origin.timeline; origin.timeline = parents_[origin.timeline])
      origin.seconds += offsets_[origin.timeline];
    parents_[trial] = origin.timeline;
    offsets_[trial] = origin.seconds;
    return origin;
  }

 private:
  std::vector<int> parents_;
  std::vector<double> offsets_;
};

/// That the cue of trial `b` may lie `seconds` after that of `a`. They are ordered by their recordings, so
/// that few are opened.
struct Link {
  const datasets::Recording* recording_a;
  const datasets::Recording* recording_b;
  int a;
  int b;
  double seconds;

  auto operator<=>(const Link&) const = default;
};

/// In seconds from its cue.
Interval extent_of_epoch(const UsableTrial& usable) {
  const datasets::Event& cue = usable.trial->cue;
  const double sfreq = usable.recording().sfreq;
  return {-cue.sample / sfreq, (usable.recording().segments[cue.segment].samples - cue.sample) / sfreq};
}

/// Landmarks that agree only roughly are of epochs that were rounded apart, or of hum. What the epochs would
/// share decides.
void link_confirmed(const std::set<Link>& links, const std::vector<UsableTrial>& all, Timelines& timelines) {
  constexpr double kShortestOverlap = 0.4, kAgreementOfOverlap = 0.8;
  std::map<const datasets::Recording*, datasets::SampleReader> readers;
  const auto spectrum_of = [&](const UsableTrial& usable, datasets::Window window) {
    const datasets::Recording& recording = usable.recording();
    if (!readers.contains(&recording)) readers[&recording] = recording.open();
    return datasets::TrialSpectrum(recording, readers[&recording],
                                   datasets::span_of(recording, usable.trial->cue, window));
  };

  for (const Link& link : links) {
    if (timelines.origin_of(link.a).timeline == timelines.origin_of(link.b).timeline) continue;
    const Interval first = extent_of_epoch(all[link.a]);
    const Interval second = extent_of_epoch(all[link.b]);
    const double start = std::max(first.low, second.low + link.seconds);
    const double end = std::min(first.high, second.high + link.seconds);
    if (end - start < kShortestOverlap) continue;

    std::erase_if(readers, [&](const auto& entry) {
      return entry.first != link.recording_a && entry.first != link.recording_b;
    });
    const datasets::TrialSpectrum shared = spectrum_of(all[link.a], {start, end});
    if (shared.agreement_with(spectrum_of(all[link.b], {start - link.seconds, end - link.seconds})) >=
        kAgreementOfOverlap)
      timelines.link(link.a, link.b, link.seconds);
  }
}

}  // namespace

void place_on_timelines(const std::vector<UsableTrial>& all) {
  Timelines timelines(all.size());
  std::vector<std::pair<datasets::Landmark, int>> landmarks;
  for (int k = 0; k < std::ssize(all); ++k) {
    const auto seconds = [&](int trial) {
      return all[trial].recording().position_of(all[trial].trial->cue) / all[trial].session->sfreq();
    };
    if (k > 0 && !all[k].recording().epoched && &all[k].recording() == &all[k - 1].recording())
      timelines.link(k - 1, k, seconds(k) - seconds(k - 1));
    for (const datasets::Landmark& landmark : std::exchange(all[k].trial->content.landmarks, {}))
      landmarks.emplace_back(landmark, k);
  }
  std::ranges::sort(landmarks, {}, [](const auto& entry) {
    return std::tuple(entry.first.key, entry.first.bends, entry.second);
  });
  std::set<Link> doubtful;
  for (std::size_t k = 1; k < landmarks.size(); ++k) {
    const auto& [first, a] = landmarks[k - 1];
    const auto& [second, b] = landmarks[k];
    const double seconds = first.seconds - second.seconds;
    if (first.is_same_as(second)) {
      timelines.link(a, b, seconds);
    } else if (first.key == second.key) {
      doubtful.insert({&all[a].recording(), &all[b].recording(), a, b, std::round(seconds * 1e6) / 1e6});
    }
  }
  link_confirmed(doubtful, all, timelines);

  for (int k = 0; k < std::ssize(all); ++k) {
    Origin& origin = all[k].trial->origin;
    const int family = origin.family;
    origin = timelines.origin_of(k);
    origin.family = family;
  }
}

}  // namespace eegsweep::host
