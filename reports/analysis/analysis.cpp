#include "reports/analysis/analysis.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace eegsweep::reports {

Analysis::Analysis(const Runs& all_runs)
    : runs(all_runs),
      standings(runs.merged(), runs.earlier_rows()),
      chances(runs, standings),
      verdict(verdict_of(runs, standings, chances)),
      contenders(standings.leaders),
      score_findings(findings_in_scores(runs, standings, chances)),
      findings(stored_findings(runs)) {
  findings.insert(findings.end(), score_findings.begin(), score_findings.end());
  constexpr std::size_t kOfOneMethod = 5, kMostMethods = 80;
  for (std::size_t k = 1; standings.leaders.size() == 1 && k < std::min(kOfOneMethod, standings.plain.size());
       ++k)
    contenders.push_back(&standings.plain[k]);
  contenders.resize(std::min(contenders.size(), kMostMethods));
}

std::string Analysis::label(const Standing& standing) const {
  if (standings.leaders.size() > 1 || standings.plain.size() == 1) return standings.name(standing);
  return fmt::format("{}, rank {}", standings.name(standing), &standing - standings.plain.data() + 1);
}

}  // namespace eegsweep::reports
