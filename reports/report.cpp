#include "reports/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "reports/sections/sections.hpp"
#include "reports/summary.hpp"

namespace eegsweep::reports {

Findings::Findings(const Runs& all_runs)
    : runs(all_runs),
      standings(all_runs.merged()),
      contenders(standings.leaders),
      corrected(bias_corrected_accuracy(runs, standings)) {
  constexpr std::size_t kOfOneMethod = 5, kMostMethods = 80;
  for (std::size_t k = 1; standings.leaders.size() == 1 && k < std::min(kOfOneMethod, standings.plain.size());
       ++k)
    contenders.push_back(&standings.plain[k]);
  contenders.resize(std::min(contenders.size(), kMostMethods));
  for (std::size_t k = 1; k < contenders.size(); ++k) {
    const std::vector<double> own = standings.by_subject(winner(), "accuracy"),
                              other = standings.by_subject(*contenders[k], "accuracy");
    Duel& duel = duels.emplace_back(Duel{contenders[k], {}, {}});
    for (std::size_t s = 0; s < own.size(); ++s) {
      if (std::isnan(own[s] - other[s])) continue;
      duel.differences.push_back(own[s] - other[s]);
      duel.subjects.push_back(s);
    }
  }
}

std::string Findings::label(const Standing& standing) const {
  if (standings.leaders.size() > 1 || standings.plain.size() == 1) return standings.name(standing);
  return fmt::format("{}, rank {}", standings.name(standing), &standing - standings.plain.data() + 1);
}

ReportTexts write_report(const std::vector<std::filesystem::path>& folders,
                         const std::filesystem::path& out) {
  const Runs runs(folders);
  const Findings findings(runs);
  std::vector<std::string> names;
  for (const auto& [name, run] : runs.each()) names.push_back(name);
  Document document{fmt::format("eegsweep: {}", fmt::join(names, ", "))};
  const ReportTexts texts{summarize(findings.standings, findings.corrected),
                          describe_failures(runs.merged().table)};
  for (const std::string& warning : warnings_about(runs.merged()))
    document.add(Paragraph{warning, Paragraph::Tone::warning});
  if (!texts.failures.empty()) document.add(Paragraph{texts.failures, Paragraph::Tone::warning});
  if (!findings.standings.plain.empty()) {
    for (const auto add :
         {add_answer, add_ranking, add_tests, add_subjects, add_parameters, add_selections, add_time})
      add(findings, document);
  }
  add_provenance(findings, document);
  write_document(document, out);
  return texts;
}

}  // namespace eegsweep::reports
