#include <fmt/format.h>

#include <algorithm>

#include "datasets/fetch/download.hpp"
#include "datasets/presets.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/config/input_error.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

std::vector<std::string> files_to_fetch(const datasets::Preset& preset, const std::vector<int>& subjects) {
  for (const int subject : subjects) {
    if (subject < 1 || subject > std::ssize(preset.downloads))
      throw InputError(fmt::format("{} has no subject {}; choose from 1 to {}", preset.name, subject,
                                   preset.downloads.size()));
  }
  std::vector<std::string> files;
  for (int s = 0; s < std::ssize(preset.downloads); ++s) {
    if (subjects.empty() || std::ranges::count(subjects, s + 1) > 0)
      std::ranges::copy(preset.downloads[s], std::back_inserter(files));
  }
  return files;
}

void list_presets() {
  reports::Table table{{"dataset", "subjects", "from"}, {}};
  for (const datasets::Preset& preset : datasets::presets()) {
    table.rows.push_back({preset.name,
                          preset.downloads.empty() ? "" : std::to_string(preset.downloads.size()),
                          preset.address + (preset.downloads.empty() ? " (by hand)" : "")});
  }
  fmt::print("{}", reports::to_text(table));
}

}  // namespace

int fetch_command(const FetchOptions& options) {
  if (options.name.empty()) {
    list_presets();
    return kDone;
  }
  const datasets::Preset* preset = datasets::find_preset(options.name);
  if (preset == nullptr)
    throw InputError(fmt::format("unknown dataset \"{}\"; choose one of {}", options.name,
                                 fmt::join(datasets::preset_names(), ", ")));
  const std::filesystem::path folder =
      options.folder.empty() ? datasets::cache_folder(*preset) : options.folder;
  if (preset->downloads.empty()) {
    throw InputError(
        fmt::format("{} must be fetched by hand; accept the terms at {}, and unpack its files and any true "
                    "labels into {}",
                    preset->name, preset->address, folder.string()));
  }
  const std::vector<std::string> files = files_to_fetch(*preset, options.subjects);
  const std::string address =
      options.mirror.empty() ? preset->address : options.mirror + (options.mirror.ends_with('/') ? "" : "/");
  std::map<std::string, std::string> sums;
  if (!preset->checksums.empty()) {
    datasets::download(address + preset->checksums, folder / preset->checksums, "", [](double) {});
    sums = datasets::read_checksums(folder / preset->checksums);
  }
  ProgressBar bar(true, "Fetching");
  int fetched = 0;
  for (std::size_t k = 0; k < files.size(); ++k) {
    if (!preset->checksums.empty() && !sums.contains(files[k]))
      throw std::runtime_error(fmt::format("{}: has no sum for {}; delete it, and fetch again",
                                           (folder / preset->checksums).string(), files[k]));
    const auto on_progress = [&](double share) { bar.update((k + share) / files.size()); };
    fetched += datasets::download(address + files[k], folder / files[k], sums[files[k]], on_progress) ? 1 : 0;
  }
  bar.erase();
  fmt::print(
      "Fetched {} of {} files into {}{}. {}\nA sweep file reads them with dataset = \"{}\"{} under [data].\n",
      fetched, files.size(), folder.string(), fetched < std::ssize(files) ? "; the others were there" : "",
      preset->checksums.empty() ? "No sums are published for them." : "All have their published sums.",
      preset->name, options.folder.empty() ? "" : " and folder");
  return kDone;
}

}  // namespace eegsweep::host
