#include "host/reproduce/data_folder.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <regex>
#include <set>

#include "datasets/open.hpp"
#include "datasets/text.hpp"
#include "host/config/input_error.hpp"
#include "host/data/file_patterns.hpp"

namespace eegsweep::host {

DataFolder::DataFolder(const std::filesystem::path& folder) {
  if (!std::filesystem::is_directory(folder))
    throw InputError(folder.string() + " is not a folder; give --data a folder of epoch files");
  for (const char* pattern : {"**/*.h5", "**/*.hdf5"}) {
    for (const std::filesystem::path& file : matching_files(folder, pattern)) {
      if (file.filename() != "results.h5")
        files_[std::filesystem::canonical(file)] = datasets::open_recording(file).identity;
    }
  }
}

std::optional<std::string> DataFolder::sweep_for(const Experiment& experiment) const {
  const std::regex sessions(experiment.dataset.sessions);
  std::string listed;
  for (const auto& [file, identity] : files_) {
    // A JSON string is also a TOML one.
    if (datasets::lower_case(identity.dataset) == experiment.dataset.name &&
        std::regex_search(identity.session, sessions))
      listed += fmt::format("  {},\n", nlohmann::json(file.string()).dump());
  }
  if (listed.empty()) return std::nullopt;
  return fmt::format("[data]\nfiles = [\n{}]\n\n{}{}", listed, experiment.dataset.preamble, experiment.sweep);
}

std::string DataFolder::contents() const {
  std::map<std::string, std::set<std::string>> sessions;
  for (const auto& [file, identity] : files_) sessions[identity.dataset].insert(identity.session);
  std::vector<std::string> parts;
  parts.reserve(sessions.size());
  for (const auto& [dataset, names] : sessions)
    parts.push_back(fmt::format("\"{}\" (sessions {})", dataset, fmt::join(names, ", ")));
  return parts.empty() ? "no epoch files" : fmt::format("{}", fmt::join(parts, ", "));
}

}  // namespace eegsweep::host
