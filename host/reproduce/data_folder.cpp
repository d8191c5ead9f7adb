#include "host/reproduce/data_folder.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <regex>
#include <set>

#include "datasets/open.hpp"
#include "datasets/presets.hpp"
#include "datasets/text.hpp"
#include "host/config/input_error.hpp"
#include "host/data/file_patterns.hpp"

namespace eegsweep::host {

DataFolder::DataFolder(const std::filesystem::path& folder) : folder_(std::filesystem::absolute(folder)) {
  if (!std::filesystem::is_directory(folder))
    throw InputError(folder.string() + " is not a folder; give --data a folder of epoch files");
  for (const char* pattern : {"**/*.h5", "**/*.hdf5"}) {
    for (const std::filesystem::path& file : matching_files(folder, pattern)) {
      if (file.filename() == "results.h5") continue;
      const datasets::Recording recording = datasets::open_recording(file);
      std::set<std::string> labels;
      for (const datasets::Event& event : recording.events) labels.insert(event.label);
      files_[std::filesystem::canonical(file)] = {recording.identity, static_cast<int>(labels.size())};
    }
  }
}

std::optional<std::string> DataFolder::sweep_for(const Experiment& experiment) const {
  const std::regex sessions(experiment.dataset.sessions);
  std::string listed;
  const PaperDataset& dataset = experiment.dataset;
  // A JSON string is also a TOML one.
  const auto quoted = [](const std::filesystem::path& path) { return nlohmann::json(path.string()).dump(); };
  for (const auto& [file, own] : files_) {
    const bool suits = dataset.is_any ? own.classes == dataset.stand_in.classes
                                      : datasets::lower_case(own.identity.dataset) == dataset.name;
    if (suits && std::regex_search(own.identity.session, sessions))
      listed += fmt::format("  {},\n", quoted(file));
  }
  std::string data = fmt::format("files = [\n{}]", listed);
  if (listed.empty()) {
    if (dataset.preset.empty() ||
        matching_files(folder_, datasets::find_preset(dataset.preset)->forms.front().front()).empty())
      return std::nullopt;
    data = fmt::format("dataset = \"{}\"\nfolder = {}", dataset.preset, quoted(folder_));
  }
  return fmt::format("[data]\n{}\n\n{}{}", data, dataset.preamble, experiment.sweep);
}

std::string DataFolder::contents() const {
  std::map<std::string, std::set<std::string>> sessions;
  for (const auto& [file, own] : files_) sessions[own.identity.dataset].insert(own.identity.session);
  std::vector<std::string> parts;
  parts.reserve(sessions.size());
  for (const auto& [dataset, names] : sessions)
    parts.push_back(fmt::format("\"{}\" (sessions {})", dataset, fmt::join(names, ", ")));
  return parts.empty() ? "no epoch files" : fmt::format("{}", fmt::join(parts, ", "));
}

void write_stand_ins(const Paper& paper, int subjects, const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  std::set<std::string> written;
  for (const Experiment& experiment : paper.experiments) {
    const PaperDataset& dataset = experiment.dataset;
    if (!written.insert(dataset.name).second) continue;
    for (int subject = 0; subject < std::min<std::ptrdiff_t>(subjects, std::ssize(dataset.subjects));
         ++subject) {
      for (int session = 0; session < std::ssize(dataset.stand_in_sessions); ++session) {
        datasets::Epochs epochs = datasets::simulate_session(dataset.stand_in, subject + 1, session + 1);
        epochs.identity = {dataset.name, dataset.subjects[subject], dataset.stand_in_sessions[session]};
        datasets::write_epoch_file(epochs,
                                   folder / fmt::format("{}-{}-{}.h5", dataset.name, epochs.identity.subject,
                                                        epochs.identity.session));
      }
    }
  }
}

}  // namespace eegsweep::host
