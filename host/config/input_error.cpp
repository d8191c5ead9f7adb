#include "host/config/input_error.hpp"
#include <fmt/format.h>
#include <map>

namespace eegsweep::host {

void Location::refuse(const std::string& problem) const {
  throw InputError(file + (line > 0 ? ":" + std::to_string(line) : "") + ": " + problem);
}

std::string findings_text(const std::vector<datasets::Finding>& findings, bool with_notes) {
  constexpr int kMostOfOneKind = 12;
  std::map<std::pair<datasets::Severity, std::string>, int> totals, shown;
  for (const datasets::Finding& finding : findings) ++totals[{finding.severity, finding.kind}];
  std::string text;
  for (const datasets::Finding& finding : findings) {
    if (finding.severity == datasets::Severity::note && !with_notes) continue;
    const std::pair key(finding.severity, finding.kind);
    if (++shown[key] <= kMostOfOneKind) text += finding.line() + '\n';
    if (shown[key] == kMostOfOneKind + 1)
      text += fmt::format("{}: and {} more of the kind {}; `eegsweep check` and the report list them all\n",
                          name_of(finding.severity), totals[key] - kMostOfOneKind, finding.kind);
  }
  return text;
}

}  // namespace eegsweep::host
