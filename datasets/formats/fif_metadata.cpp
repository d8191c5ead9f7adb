// The table of metadata that MNE saves with epochs, as a JSON list with an object for each epoch.

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "datasets/file_error.hpp"
#include "datasets/formats/fif_tags.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

nlohmann::json metadata_rows(std::span<const FifTags> parts) {
  nlohmann::json rows = nlohmann::json::array();
  for (const FifTags& tags : parts) {
    for (const FifTag& tag : tags.all(kMetadata, kComment)) {
      const nlohmann::json table = nlohmann::json::parse(tags.text(tag), nullptr, false);
      if (table.is_array()) rows.insert(rows.end(), table.begin(), table.end());
    }
  }
  return rows;
}

/// The cells of the column with that name in any letter case, or nothing unless they differ. A missing
/// cell is empty. A column of one value is passed over, since many people's files all call their subject 1.
std::vector<std::string> varying_column(const nlohmann::json& rows, std::string_view name) {
  std::vector<std::string> cells;
  for (const nlohmann::json& row : rows) {
    std::string& text = cells.emplace_back();
    for (const auto& [key, cell] : row.items()) {
      if (lower_case(key) != name || cell.is_null() || cell.is_structured()) continue;
      text = cell.is_string() ? cell.get<std::string>() : cell.dump();
    }
  }
  return std::set(cells.begin(), cells.end()).size() > 1 ? cells : std::vector<std::string>();
}

}  // namespace

void apply_fif_metadata(std::span<const FifTags> parts, Recording& recording) {
  const nlohmann::json rows = metadata_rows(parts);
  if (rows.size() != recording.events.size()) return;
  const std::vector<std::string> subjects = varying_column(rows, "subject");
  const std::vector<std::string> sessions = varying_column(rows, "session");
  const std::vector<std::string> runs = varying_column(rows, "run");
  if (std::ranges::count(subjects, "") > 0)
    throw FileError(recording.path,
                    "has metadata that give no subject for some epochs; name it, or leave those epochs out");

  std::map<std::string, int> run_numbers;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    Event& event = recording.events[k];
    if (!subjects.empty()) event.subject = subjects[k];
    if (!sessions.empty()) event.session = sessions[k].empty() ? "n/a" : sessions[k];
    if (!runs.empty()) event.run = run_numbers.try_emplace(runs[k], run_numbers.size()).first->second;
  }

  std::vector<std::string> taken;
  if (!subjects.empty()) taken.emplace_back("subjects");
  if (!sessions.empty()) taken.emplace_back("sessions");
  if (!runs.empty()) taken.emplace_back("runs");
  if (!taken.empty())
    recording.note("metadata", fmt::format("its metadata tell its {} apart.", listed(taken)));
}

}  // namespace eegsweep::datasets
