#include "datasets/open.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "datasets/channel_names.hpp"
#include "datasets/epoch_file.hpp"
#include "datasets/formats/binary_file.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

Recording open_by_content(const std::filesystem::path& path, const ReadOptions& options) {
  const BinaryFile file(path);
  if (file.size() == 0) throw FileError(path, "is empty; copy or download it again");
  const std::string start = file.bytes(0, std::min<Index>(file.size(), 256));
  const std::string extension = lower_case(path.extension().string());
  if (path.filename().string().ends_with("_cnt.txt")) return open_berlin_text(path, options);
  if (extension == ".csv" || extension == ".tsv" || extension == ".txt") return open_delimited(path, options);
  if (start.starts_with("\x89HDF\r\n\x1a\n")) return open_epoch_file(path);
  if (start.starts_with("0 ") || start.starts_with("\xFF"
                                                   "BIOSEMI"))
    return open_edf(path);
  if (start.starts_with("GDF ")) return open_gdf(path, options);
  if (start.starts_with(std::string_view("\0\0\0\x64\0\0\0\x1f", 8))) return open_fif(path);
  if (extension == ".vhdr") return open_brainvision(path);
  if (start.starts_with("\x93NUMPY") || start.starts_with("PK\x03\x04")) return open_arrays(path, options);
  if (start.starts_with("MATLAB"))
    return options.layout.empty() ? open_mat(path, options) : open_arrays(path, options);
  if (extension == ".eeg" || extension == ".vmrk" || extension == ".fdt")
    throw FileError(path, fmt::format("is part of a recording; name its {} file",
                                      extension == ".fdt" ? ".set" : ".vhdr"));
  if (start.starts_with("\x1f\x8b")) throw FileError(path, "is compressed with gzip; unpack it first");
  throw FileError(path,
                  "is damaged, or in none of the formats that docs/data.md lists; convert it to one of them");
}

void check_limits(const Recording& recording) {
  check_size(recording.path, "events", std::ssize(recording.events), 0, kMaxEvents);
  check_size(recording.path, "samples a channel", recording.samples(), 0, kMaxSamplesPerChannel);
  for (const Channel& channel : recording.channels) {
    if (channel.sfreq >= 1 / kMaxSfreq && channel.sfreq <= kMaxSfreq) continue;
    throw FileError(recording.path,
                    fmt::format("gives a sampling rate of {} Hz, and the limit is {}; export it again",
                                channel.sfreq, kMaxSfreq));
  }
}

}  // namespace

bool ReadOptions::holds_covariances() const { return std::ranges::count(layout, "channels") == 2; }

Recording open_recording(const std::filesystem::path& path, const ReadOptions& options) {
  Recording recording = open_by_content(path, options);
  check_limits(recording);
  if (options.channel_names.size() > recording.channels.size()) {
    throw FileError(path, fmt::format("has {} channels, and channel_names lists {}; correct the list",
                                      recording.channels.size(), options.channel_names.size()));
  }
  for (std::size_t c = 0; c < options.channel_names.size(); ++c) {
    recording.channels[c].name = options.channel_names[c];
    recording.channels[c].is_eeg = recording.channels[c].is_eeg && is_eeg_name(options.channel_names[c]);
  }
  if (options.sidecars) apply_bids_sidecars(recording);
  if (!options.event_file.empty())
    read_event_file(companion(path, options.event_file), options.count_from, recording);
  return recording;
}

std::filesystem::path companion(const std::filesystem::path& recording, std::string pattern) {
  std::ranges::replace(pattern, '\\', '/');
  if (const std::size_t place = pattern.find("{}"); place != std::string::npos)
    pattern.replace(place, 2, recording.stem().string());
  return recording.parent_path() / pattern;
}

double microvolts_per(std::string_view unit) {
  const std::string lower = lower_case(trimmed(unit));
  if (lower == "uv" || lower == "µv" || lower == "μv") return 1;
  if (lower == "nv") return 1e-3;
  if (lower == "mv") return 1e3;
  return lower == "v" ? 1e6 : 0;
}

}  // namespace eegsweep::datasets
