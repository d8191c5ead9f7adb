#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/formats/delimited.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

namespace fs = std::filesystem;

bool has_bids_name(const fs::path& path) {
  return path.stem().string().starts_with("sub-") && path.stem().string().ends_with("_eeg");
}

std::string bids_entity(const fs::path& path, const std::string& key) {
  const std::string stem = path.stem().string();
  for (const std::string_view part : split(stem, '_')) {
    if (part.starts_with(key + "-")) return std::string(part.substr(key.size() + 1));
  }
  return "";
}

bool is_bids_root(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / "dataset_description.json", ignored);
}

/// The recording's folder and those above it, as far as the data set's root if there is one.
std::vector<fs::path> bids_folders(const fs::path& recording) {
  std::vector<fs::path> folders{fs::absolute(recording).lexically_normal().parent_path()};
  while (folders.size() < 4 && !is_bids_root(folders.back())) folders.push_back(folders.back().parent_path());
  if (!is_bids_root(folders.back())) folders.resize(1);
  return folders;
}

/// By the inheritance principle: the nearest such file whose name says nothing that the recording's does not.
std::optional<fs::path> sidecar(const fs::path& recording, const std::string& suffix) {
  const std::string own = "_" + recording.stem().string();
  for (const fs::path& folder : bids_folders(recording)) {
    std::optional<fs::path> best;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
      const std::string name = entry.path().filename().string();
      std::vector<std::string_view> parts = split(name, '_');
      if (parts.back() != suffix) continue;
      parts.pop_back();
      const bool applies = std::ranges::all_of(
          parts, [&](auto part) { return own.find(fmt::format("_{}_", part)) != std::string::npos; });
      if (applies && (!best || name.size() > best->filename().string().size())) best = entry.path();
    }
    if (best) return best;
  }
  return std::nullopt;
}

void apply_channel_table(const fs::path& path, Recording& recording) {
  DelimitedFile file(
      path, [](const auto& cells) { return std::ranges::count(cells, "name") > 0; }, "the column name");
  const auto name = file.column("name"), type = file.column("type"), status = file.column("status");
  recording.has_channel_types = type.has_value();
  const auto hertz = [&](const char* heading) {
    const auto column = file.column(heading);
    return column ? parse_number(file.cell(*column)).value_or(0) : 0;
  };
  std::optional<Passband> passband;
  std::vector<std::string> unknown;
  while (file.next()) {
    auto channel = std::ranges::find(recording.channels, file.cell(*name), &Channel::name);
    if (channel == recording.channels.end())
      channel = std::ranges::find(recording.channels, channel_key(file.cell(*name)),
                                  [](const Channel& own) { return channel_key(own.name); });
    if (channel == recording.channels.end()) {
      unknown.emplace_back(file.cell(*name));
      continue;
    }
    if (type) channel->is_eeg = lower_case(file.cell(*type)) == "eeg";
    if (channel->is_bad || (status && lower_case(file.cell(*status)) == "bad")) channel->mark_as_bad();
    if (channel->is_eeg && !passband) passband = Passband::stated(hertz("low_cutoff"), hertz("high_cutoff"));
  }
  recording.passband = recording.passband.then(passband.value_or(Passband()));
  if (!unknown.empty()) {
    recording.has_channel_types = false;
    recording.warn("conflicting-sources",
                   fmt::format("{} lists {}, which the recording lacks, so their types and marks are not "
                               "applied. Spell them as the recording does.",
                               path.filename().string(), listed(unknown)));
  }
}

void compare_bids_rate(const fs::path& path, Recording& recording) {
  const nlohmann::json about = nlohmann::json::parse(read_text_file(path), nullptr, false);
  if (!about.contains("SamplingFrequency") || !about["SamplingFrequency"].is_number()) return;
  const double rate = about["SamplingFrequency"];
  if (std::abs(rate - recording.sfreq) > 1e-3 * recording.sfreq)
    recording.warn("conflicting-rate", fmt::format("{} says {} Hz, but the recording states {} Hz, at which "
                                                   "it is read. Correct the one that is wrong.",
                                                   path.filename().string(), rate, recording.sfreq));
}

}  // namespace

void apply_bids_sidecars(Recording& recording) {
  if (!has_bids_name(recording.path)) return;
  const fs::path root = bids_folders(recording.path).back();
  if (is_bids_root(root))
    recording.identity = {root.filename().string(), bids_entity(recording.path, "sub"),
                          bids_entity(recording.path, "ses")};
  if (const auto channels = sidecar(recording.path, "channels.tsv"))
    apply_channel_table(*channels, recording);
  if (const auto about = sidecar(recording.path, "eeg.json")) compare_bids_rate(*about, recording);
  recording.task = bids_entity(recording.path, "task");
}

std::optional<fs::path> bids_event_file(const fs::path& recording) {
  return has_bids_name(recording) ? sidecar(recording, "events.tsv") : std::nullopt;
}

std::vector<fs::path> bids_recordings(const fs::path& root, const std::string& task) {
  if (!is_bids_root(root))
    throw FileError(root,
                    "is a folder, and no BIDS data set, which has a dataset_description.json; name its "
                    "files, as in folder/*.edf");
  constexpr std::string_view kExtensions[] = {".edf", ".bdf", ".vhdr", ".set", ".fif", ".xdf"};
  std::vector<fs::path> files;
  std::error_code ignored;
  for (const fs::directory_entry& subject : fs::directory_iterator(root, ignored)) {
    if (!subject.path().filename().string().starts_with("sub-")) continue;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(subject, ignored)) {
      if (has_bids_name(entry) &&
          std::ranges::count(kExtensions, lower_case(entry.path().extension().string())) > 0 &&
          (task.empty() || bids_entity(entry, "task") == task))
        files.push_back(entry);
    }
  }
  if (files.empty())
    throw FileError(root, fmt::format("holds no recording sub-*_{}eeg in EDF, BDF, BrainVision, EEGLAB, "
                                      "FIF or XDF; check the folder and task",
                                      task.empty() ? "" : "task-" + task + "*_"));
  std::ranges::sort(files);
  return files;
}

}  // namespace eegsweep::datasets
