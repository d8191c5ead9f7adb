#include <cmath>
#include <utility>

#include "datasets/formats/binary_file.hpp"
#include "datasets/formats/readers.hpp"

namespace eegsweep::datasets {

void add_trigger_events(Recording& recording, int channel, std::uint32_t mask) {
  constexpr Index kSamplesAtOnce = 1 << 16;
  const SampleReader read = recording.open();
  const Index total = recording.at_rate_of(channel, recording.samples());
  std::vector<double> values;
  // A level that holds from the first sample marks nothing.
  std::optional<std::int64_t> last;
  for (Index first = 0; first < total; first += kSamplesAtOnce) {
    values.resize(std::min(kSamplesAtOnce, total - first));
    read(first, std::ssize(values), {&channel, 1}, values.data());
    for (Index t = 0; t < std::ssize(values); ++t) {
      const std::int64_t code = std::abs(values[t]) < 1e15 ? std::llround(values[t]) & mask : 0;
      if (code != std::exchange(last, code).value_or(code) && code != 0) {
        recording.events.push_back(recording.event_at(
            std::to_string(code), (first + t) * recording.sfreq / recording.channels[channel].sfreq));
      }
    }
    check_size(recording.path, "events", std::ssize(recording.events), 0, kMaxEvents);
  }
  std::ranges::stable_sort(recording.events, {},
                           [](const Event& event) { return std::pair(event.segment, event.sample); });
}

}  // namespace eegsweep::datasets
