#include "datasets/screening/spans.hpp"

#include <cmath>

namespace eegsweep::datasets {

std::vector<Segment> merged(std::vector<Segment> spans) {
  std::ranges::sort(spans, {}, &Segment::first);
  std::vector<Segment> joined;
  for (const Segment& span : spans) {
    if (joined.empty() || span.first > joined.back().first + joined.back().samples) joined.push_back(span);
    joined.back().samples = std::max(joined.back().samples, span.first + span.samples - joined.back().first);
  }
  return joined;
}

std::vector<Segment> intersection(const std::vector<Segment>& some, const std::vector<Segment>& others) {
  std::vector<Segment> common;
  for (const Segment& span : some) {
    const Index end = span.first + span.samples;
    for (auto other = first_ending_after(others, span.first); other != others.end() && other->first < end;
         ++other) {
      const Index first = std::max(span.first, other->first);
      common.push_back({first, std::min(end, other->first + other->samples) - first});
    }
  }
  return common;
}

Segment span_of(const Recording& recording, const Event& event, Window window) {
  const Segment& segment = recording.segments[event.segment];
  const auto place = [&](double seconds) {
    return static_cast<Index>(
        std::clamp<double>(event.sample + std::nearbyint(seconds * recording.sfreq), 0, segment.samples));
  };
  return {segment.first + place(window.start), place(window.end) - place(window.start)};
}

}  // namespace eegsweep::datasets
