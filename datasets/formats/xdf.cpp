// A recording from an XDF file: one stream of EEG, and the streams of markers on the same clock.

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/formats/stash.hpp"
#include "datasets/formats/time_stamps.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/formats/xdf_streams.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

bool is_signal_stream(const XdfStream& stream) {
  return stream.format && stream.nominal_rate > 0 && stream.channels > 0 && !stream.chunks.empty() &&
         stream.type != "markers";
}

/// The widest of those whose type is EEG, or else of all.
const XdfStream& eeg_stream(const XdfIndex& index, Recording& recording) {
  const auto merit = [](const XdfStream& stream) {
    return std::tuple(is_signal_stream(stream), stream.type == "eeg", stream.channels);
  };
  const auto best = std::ranges::max_element(index.streams, {}, merit);
  if (best == index.streams.end() || !is_signal_stream(*best))
    throw FileError(
        recording.path,
        "has no stream of samples at a regular rate; record it again with the EEG stream selected");
  std::vector<std::string> rivals;
  for (const XdfStream& stream : index.streams) {
    if (&stream != &*best && is_signal_stream(stream) && (stream.type == "eeg" || best->type != "eeg"))
      rivals.push_back(stream.name);
  }
  if (!rivals.empty())
    recording.warn("several-streams",
                   fmt::format("its stream \"{}\" is read as the EEG, and not {}. If that is wrong, save the "
                               "right stream alone, as FIF from MNELAB or as .set from EEGLAB.",
                               best->name, listed(rivals)));
  return *best;
}

std::vector<Calibration> add_xdf_channels(const XdfStream& stream, Recording& recording) {
  std::vector<Calibration> calibrations;
  for (Index c = 0; c < stream.channels; ++c) {
    const XdfStream::Label label = c < std::ssize(stream.labels) ? stream.labels[c] : XdfStream::Label();
    const std::string name = label.name.empty() ? fmt::format("Ch{}", c + 1) : label.name;
    const bool is_eeg = is_eeg_name(name) && (label.type.empty() || label.type == "eeg");
    calibrations.push_back({is_eeg && microvolts_per(label.unit) > 0 ? microvolts_per(label.unit) : 1});
    recording.channels.emplace_back(make_channel(name, recording.sfreq, *stream.format, calibrations.back()))
        .is_eeg = is_eeg;
  }
  return calibrations;
}

void add_xdf_markers(const BinaryFile& file, const XdfStream& stream, Recording& recording) {
  const XdfSamples markers = read_xdf_samples(file, stream);
  check_size(file.path(), "events", std::ssize(recording.events) + std::ssize(markers.stamps), 0, kMaxEvents);
  double last = 0;
  for (std::size_t k = 0; k < markers.stamps.size(); ++k) {
    const std::size_t first = k * stream.channels;
    // A regular stream holds its code for many samples.
    if (stream.format && stream.nominal_rate > 0 &&
        (std::exchange(last, markers.numbers[first]) == markers.numbers[first] || last == 0))
      continue;
    const std::string label =
        stream.format ? fmt::format("{}", markers.numbers[first]) : markers.texts[first];
    if (!label.empty()) recording.events.push_back(recording.event_after(label, markers.stamps[k]));
  }
}

}  // namespace

Recording open_xdf(const BinaryFile& file, const ReadOptions& options) {
  const XdfIndex index = index_xdf(file);
  Recording recording{file.path(), "XDF"};
  const XdfStream& eeg = eeg_stream(index, recording);
  const XdfSamples samples = read_xdf_samples(file, eeg);
  const StampedClock clock = fit_clock(samples.stamps, {}, true);
  follow_clock(clock, 1, std::ssize(samples.stamps), recording);
  if (recording.segment_times.empty())
    throw FileError(
        file.path(),
        fmt::format("the time stamps of its stream \"{}\" do not increase; record it again", eeg.name));
  recording.sfreq = eeg.nominal_rate;
  if (std::abs(clock.rate - eeg.nominal_rate) > 0.02 * eeg.nominal_rate)
    recording.warn(
        "conflicting-rate",
        fmt::format("its stream \"{}\" states {} Hz, at which it is read, but its time stamps give {:.5g} "
                    "Hz. Check the rate that the device's program announces, and whether samples were lost.",
                    eeg.name, eeg.nominal_rate, clock.rate));
  if (index.is_cut_off)
    recording.warn("cut-off-file",
                   "it breaks off, as when the recorder is killed. It is read as far as it is whole; if it "
                   "was copied, copy it again.");
  recording.open = stash_samples(file.path(), samples.numbers, add_xdf_channels(eeg, recording));
  for (const XdfStream& stream : index.streams) {
    if (&stream == &eeg || stream.channels == 0) continue;
    recording.marker_sources.push_back(stream.name);
    const bool has_markers =
        !stream.format || stream.type == "markers" || (stream.nominal_rate == 0 && stream.channels == 1);
    if (options.marker_column.empty() ? has_markers
                                      : label_key(options.marker_column) == label_key(stream.name))
      add_xdf_markers(file, stream, recording);
  }
  sort_events(recording);
  return recording;
}

}  // namespace eegsweep::datasets
