#include "datasets/formats/event_list.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <utility>

#include "datasets/binary_file.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

using EventClock = EventList::Clock;

EventList read_any_events(const std::filesystem::path& path, const ReadOptions& options) {
  const BinaryFile file(path);
  const std::string start = file.bytes(0, std::min<Index>(8, file.size()));
  if (start.starts_with(kFifMagic) || start.starts_with(kGzipMagic)) return read_fif_events(path);
  return is_edf(start) ? read_edf_events(path) : read_event_table(path, options);
}

/// What an onset in seconds lacks of the recording's clock.
double clock_shift(const EventList& list, Recording& recording) {
  const double start = recording.segment_times.empty() ? 0 : recording.segment_times.front();
  if (list.clock == EventClock::recording)
    return list.origin && recording.start_date ? *list.origin - *recording.start_date : 0;
  if (list.clock == EventClock::date) {
    if (recording.start_date) return -*recording.start_date;
    if (recording.clock_is_stated && !recording.segment_times.empty()) return 0;
    throw FileError(list.path, fmt::format("gives dates, and {} does not say when it began; save the onsets "
                                           "in seconds, as MNE does in a .txt file",
                                           recording.path.filename().string()));
  }
  if (list.clock != EventClock::seconds || !recording.clock_is_stated) return start;
  if (list.entries.empty() || list.entries.back().onset >= start) return 0;
  recording.note("event-clock",
                 "its event file's onsets all precede its time stamps, so they count from the first sample.");
  return start;
}

/// The file's own events, where they have the same labels, should lie where the list's do.
void compare_with_own(const std::vector<Event>& own, const std::string& name, Recording& recording) {
  const auto tolerance = static_cast<Index>(1 + 0.02 * recording.sfreq);
  std::map<std::string, std::set<Index>> positions;
  for (const Event& event : own) {
    if (event.segment >= 0) positions[label_key(event.label)].insert(recording.position_of(event));
  }
  Index differing = 0;
  for (const Event& event : recording.events) {
    const auto known = positions.find(label_key(event.label));
    if (known == positions.end() || event.segment < 0) continue;
    const auto next = known->second.lower_bound(recording.position_of(event) - tolerance);
    differing += next == known->second.end() || *next > recording.position_of(event) + tolerance ? 1 : 0;
  }
  if (differing > 0)
    recording.warn("conflicting-sources",
                   fmt::format("{} in {} differ in time or label from the recording's own. Those of {} are "
                               "read; check which are right, and correct the other file.",
                               counted(differing, "event"), name, name));
}

/// A table may give both an onset and a sample. The two may differ by a constant, as in cropped recordings.
void compare_samples(const EventList& list, Recording& recording) {
  double least = HUGE_VAL, most = -HUGE_VAL;
  for (const EventList::Entry& entry : list.entries) {
    least = std::fmin(least, entry.sample - entry.onset * recording.sfreq);
    most = std::fmax(most, entry.sample - entry.onset * recording.sfreq);
  }
  if (most - least > 2 + 0.1 * recording.sfreq && recording.segments.size() == 1)
    recording.warn(
        "conflicting-sources",
        fmt::format("at {} Hz the onsets and the samples in {} disagree by up to {:.3g} s. The onsets are "
                    "read; if the samples are right, give count_from.",
                    recording.sfreq, list.path.filename().string(), (most - least) / recording.sfreq));
}

}  // namespace

void read_event_file(const std::filesystem::path& path, const ReadOptions& options, Recording& recording) {
  if (recording.epoched)
    throw FileError(recording.path,
                    "is already cut into trials, so an event file does not apply; remove event_file");
  take_events(read_any_events(path, options), recording);
}

void take_events(EventList list, Recording& recording) {
  const std::filesystem::path& path = list.path;
  std::ranges::stable_sort(list.entries, {}, &EventList::Entry::onset);
  const double shift = clock_shift(list, recording);
  const std::vector<Event> own = std::exchange(recording.events, {});
  for (const EventList::Entry& entry : list.entries) {
    Event& event = recording.events.emplace_back(
        list.clock == EventClock::samples ? recording.event_at(entry.label, entry.onset)
        : list.clock == EventClock::recording_samples
            ? recording.event_after(entry.label, entry.onset / recording.sfreq)
            : recording.event_after(entry.label, entry.onset + shift));
    event.duration = entry.duration;
    event.aliases = entry.aliases;
  }
  recording.labelled = false;
  recording.marker_sources = list.marker_sources;
  if (path != recording.path) recording.parts.push_back(path);
  recording.findings.insert(recording.findings.end(), list.findings.begin(), list.findings.end());
  compare_with_own(own, path.filename().string(), recording);
  compare_samples(list, recording);
  const double last = list.entries.empty() ? 0 : list.entries.back().onset;
  if (list.clock == EventClock::samples && last < 0.55 * recording.samples() &&
      recording.samples() - last > 60 * recording.sfreq)
    recording.warn("events-out-of-range",
                   fmt::format("the events in {} end after {:.0f}% of it. If they count samples at a lower "
                               "rate than its {} Hz, give them as onsets in seconds.",
                               path.filename().string(), 100 * last / recording.samples(), recording.sfreq));
}

}  // namespace eegsweep::datasets
