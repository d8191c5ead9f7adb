#include <fmt/format.h>

#include <algorithm>

#include "reports/sections/sections.hpp"

namespace eegsweep::reports {

void add_data_warning(const Analysis& analysis, Document& document) {
  std::vector<std::string> kinds;
  for (const Finding& finding : analysis.findings) {
    if (finding.severity != datasets::Severity::note && std::ranges::count(kinds, finding.kind) == 0)
      kinds.push_back(finding.kind);
  }
  if (!kinds.empty())
    document.add(
        Paragraph{fmt::format("Read the section Data quality before you quote these scores. It warns of: {}.",
                              fmt::join(kinds, ", ")),
                  Paragraph::Tone::warning});
}

void add_data_quality(const Analysis& analysis, Document& document) {
  document.add(Heading{"Data quality"});
  const bool audited = std::ranges::all_of(
      analysis.runs.each(), [](const auto& run) { return run.second.provenance.contains("findings"); });
  if (!audited)
    document.add(
        Paragraph{"The data of some runs were not audited; `eegsweep check` does that for a sweep file."});
  if (audited && analysis.findings.empty())
    document.add(Paragraph{"The audit of the data found nothing to report."});
  Table table{{"severity", "kind", "finding"}, {}};
  for (const Finding& finding : analysis.findings)
    table.rows.push_back({name_of(finding.severity), finding.kind, finding.message});
  if (!table.rows.empty())
    document.add(CaptionedTable{"findings",
                                "A warning says what is doubtful, and a note which reading of the files was "
                                "taken. The manual's page of findings explains each kind.",
                                std::move(table)});
  if (Table dropped = dropped_trials(analysis.runs.merged().table); !dropped.rows.empty())
    document.add(
        CaptionedTable{"dropped", "Dropped trials, for the window that loses the most.", std::move(dropped)});
}

}  // namespace eegsweep::reports
