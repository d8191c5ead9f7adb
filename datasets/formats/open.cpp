#include "datasets/open.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "datasets/channel_names.hpp"
#include "datasets/epoch_file.hpp"
#include "datasets/formats/event_list.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/formats/triggers.hpp"
#include "datasets/presets.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

bool is_table(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  return extension == ".csv" || extension == ".tsv" || extension == ".txt";
}

Recording open_by_content(const std::filesystem::path& path, const ReadOptions& options) {
  const BinaryFile file(path);
  if (file.size() == 0) throw FileError(path, "is empty; copy or download it again");
  const std::string start = file.bytes(0, std::min<Index>(file.size(), 256));
  const std::string extension = lower_case(path.extension().string());
  if (start.starts_with("version https://git-lfs") || start.starts_with("/annex/"))
    throw FileError(path, "only points to a recording; fetch it, as with `git lfs pull` or `datalad get`");
  if (path.filename().string().ends_with("_cnt.txt")) return open_berlin_text(path, options);
  if (is_table(path)) return open_delimited(file, options);
  if (start.starts_with("\x89HDF\r\n\x1a\n")) return open_epoch_file(path);
  if (is_edf(start)) return open_edf(file);
  if (start.starts_with("GDF ")) return open_gdf(file, options);
  if (start.starts_with(kFifMagic) || path.filename().string().ends_with(".fif.gz")) return open_fif(path);
  if (start.starts_with("XDF:")) return open_xdf(file, options);
  if (start.starts_with("BCI2000V=") || start.starts_with("HeaderLen=")) return open_bci2000(file, options);
  if (extension == ".vhdr") return open_brainvision(path);
  if (extension == ".cnt") return open_cnt(file);
  if (start.starts_with("\x93NUMPY") || start.starts_with("PK\x03\x04")) return open_arrays(path, options);
  if (start.starts_with("MATLAB"))
    return options.layout.empty() ? open_mat(path, options) : open_arrays(path, options);
  if (extension == ".eeg" || extension == ".vmrk" || extension == ".fdt")
    throw FileError(path, fmt::format("is part of a recording; name its {} file",
                                      extension == ".fdt" ? ".set" : ".vhdr"));
  if (start.starts_with(kGzipMagic)) throw FileError(path, "is compressed with gzip; unpack it first");
  throw FileError(path,
                  "is damaged, or in none of the formats that docs/data.md lists; convert it to one of them");
}

/// The user's, or that of BIDS, or the one that the recorder writes beside its signals.
std::optional<std::filesystem::path> event_file_of(const std::filesystem::path& path,
                                                   const ReadOptions& options) {
  if (!options.event_file.empty()) return companion(path, options.event_file);
  if (auto table = options.sidecars ? bids_event_file(path) : std::nullopt) return table;
  std::error_code ignored;
  std::filesystem::path neuracle = path.parent_path() / "evt.bdf";
  if (path.filename() == "data.bdf" && std::filesystem::exists(neuracle, ignored)) return neuracle;
  return std::nullopt;
}

/// Heeds the events that speak of the signal: MNE's and EEGLAB's boundaries, and stretches marked as bad.
void apply_marks(Recording& recording) {
  if (recording.epoched) return;
  std::vector<Index> breaks;
  for (const Event& event : recording.events) {
    if (event.segment < 0) continue;
    const std::string key = label_key(event.label);
    const auto length =
        static_cast<Index>(std::fmin(std::fmax(event.duration * recording.sfreq, 1), kMaxSamplesPerChannel));
    if (names_label("boundary", key) || names_label("edgeboundary", key) || names_label("badboundary", key) ||
        key.starts_with("newsegment")) {
      // EEGLAB's own lie between two samples, and its reader has placed them.
      if (recording.format != "EEGLAB" || key != "boundary") breaks.push_back(recording.position_of(event));
    } else if (key.starts_with("bad") || key.starts_with("comment/bad")) {
      recording.flagged_spans.push_back({recording.position_of(event), length});
    }
  }
  if (!breaks.empty()) recording.split_at(std::move(breaks));
}

void rename_channels(const std::vector<std::string>& names, Recording& recording) {
  // Those of a table without a heading have named its time and markers too.
  const auto is_listed = [&](const Channel& channel) { return std::ranges::count(names, channel.name) > 0; };
  if (names.size() > recording.channels.size()) {
    if (is_table(recording.path) && std::ranges::all_of(recording.channels, is_listed)) return;
    throw FileError(recording.path,
                    fmt::format("has {} channels, and channel_names lists {}; correct the list",
                                recording.channels.size(), names.size()));
  }
  std::vector<std::string> moved;
  for (std::size_t c = 0; c < names.size(); ++c) {
    Channel& channel = recording.channels[c];
    if (channel_key(channel.name) != channel_key(names[c]) &&
        std::ranges::count(names, channel_key(channel.name), channel_key) > 0)
      moved.push_back(fmt::format("{} to {}", channel.name, names[c]));
    channel.name = names[c];
    channel.is_eeg = channel.is_eeg && is_eeg_name(names[c]);
  }
  if (!moved.empty())
    recording.warn("conflicting-sources",
                   fmt::format("channel_names has its channels in another order, and renames {}. Remove the "
                               "key if the file's own names are right.",
                               listed(moved)));
}

/// Keys that a file contradicts, or has no use for.
void check_keys(const ReadOptions& options, Recording& recording) {
  if (options.sfreq && std::abs(*options.sfreq - recording.sfreq) > 1e-4 * recording.sfreq)
    recording.warn("conflicting-rate",
                   fmt::format("sfreq says {} Hz, but the file states {} Hz, at which it is read. Remove "
                               "sfreq; to change the rate, give resample.",
                               *options.sfreq, recording.sfreq));
  if (!options.time_column.empty() && options.time_column != "none" && !is_table(recording.path) &&
      recording.parts.empty())
    recording.warn("unused-key", "time_column applies to tables, and it is none. Remove the key.");
  if (!options.label_file.empty() && !recording.labelled && !recording.format.starts_with("GDF"))
    recording.warn("unused-key",
                   "label_file does not apply to it, as its classes come from its events. Remove the key, or "
                   "give an event_file.");
}

void check_limits(const Recording& recording) {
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

bool ReadOptions::finds_cues_among(const std::set<std::string>& labels) const {
  std::vector<std::string> keys;
  keys.reserve(labels.size());
  for (const std::string& label : cue_labels.empty() ? std::set<std::string>() : labels)
    keys.push_back(label_key(label));
  return !cue_labels.empty() && std::ranges::all_of(cue_labels, [&](const std::string& cue) {
    return std::ranges::any_of(
        keys, [wanted = label_key(cue)](const std::string& key) { return names_label(wanted, key); });
  });
}

Recording open_recording(const std::filesystem::path& path, const ReadOptions& options) {
  const std::optional<std::filesystem::path> event_file = event_file_of(path, options);
  // With an event file, marker_column names one of its columns.
  ReadOptions own = options;
  if (event_file && own.marker_column != "none") own.marker_column.clear();
  Recording recording = open_by_content(path, own);
  check_limits(recording);
  rename_channels(options.channel_names, recording);
  if (options.sidecars) apply_bids_sidecars(recording);
  apply_marks(recording);
  read_marker_channel(own, recording);
  if (!options.event_variable.empty()) {
    read_event_variable(options.event_file.empty() ? path : companion(path, options.event_file), options,
                        recording);
  } else if (event_file && (!recording.epoched || !options.event_file.empty())) {
    read_event_file(*event_file, options, recording);
    apply_marks(recording);
  }
  check_size(path, "events", std::ssize(recording.events), 0, kMaxEvents);
  check_keys(options, recording);
  if (const auto task = physionet_task(path);
      task && std::ranges::count(recording.events, "T1", &Event::label) > 0)
    recording.task = task->name;
  return recording;
}

std::vector<std::filesystem::path> companions_of(const std::filesystem::path& path,
                                                 const ReadOptions& options) {
  std::vector<std::filesystem::path> files;
  ReadOptions without_bids = options;
  without_bids.sidecars = false;
  if (const auto events = event_file_of(path, without_bids)) files.push_back(*events);
  if (!options.label_file.empty()) files.push_back(companion(path, options.label_file));
  return files;
}

std::filesystem::path companion(const std::filesystem::path& recording, std::string pattern) {
  std::ranges::replace(pattern, '\\', '/');
  if (const std::size_t place = pattern.find("{}"); place != std::string::npos)
    pattern.replace(place, 2,
                    (recording.extension() == ".gz" ? recording.stem() : recording).stem().string());
  return recording.parent_path() / pattern;
}

double microvolts_per(std::string_view unit) {
  const std::string lower = lower_case(trimmed(unit));
  if (lower == "uv" || lower == "muv" || lower.starts_with("microvolt") || lower == "µv" || lower == "μv")
    return 1;
  if (lower == "nv") return 1e-3;
  if (lower == "mv" || lower.starts_with("millivolt")) return 1e3;
  return lower == "v" || lower.starts_with("volt") ? 1e6 : 0;
}

}  // namespace eegsweep::datasets
