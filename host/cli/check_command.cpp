#include <fmt/format.h>

#include <algorithm>

#include "datasets/file_error.hpp"
#include "host/cli/commands.hpp"
#include "host/plan/plan_text.hpp"
#include "kernels/parallel.hpp"
#include "reports/analysis/findings.hpp"

namespace eegsweep::host {

int check_command(const RunOptions& options, bool as_json) {
  using datasets::Finding;
  using datasets::Severity;
  std::vector<Finding> findings;
  std::string checked;
  const auto refuse = [&](const std::exception& error) {
    findings.insert(findings.begin(), {kRefusedInput, Severity::error, error.what()});
  };
  try {
    const Study study(read_sweep(options.sweep),
                      options.threads > 0 ? options.threads : kernels::available_threads());
    findings = study.findings();
    checked = headline(study) + "\n";
  } catch (const Refusal& refusal) {
    findings = refusal.findings;
    refuse(refusal);
  } catch (const InputError& error) {
    refuse(error);
  } catch (const datasets::FileError& error) {
    refuse(error);
  }
  const auto count = [&](Severity severity) {
    return std::ranges::count(findings, severity, &Finding::severity);
  };
  if (as_json) {
    fmt::print("{{\"findings\": {}}}\n", reports::to_json(findings));
  } else {
    fmt::print("{}", checked);
    for (const Finding& finding : findings) fmt::print("{} [{}]\n", finding.line(), finding.kind);
    fmt::print("{}, {} and {}.\n", datasets::counted(count(Severity::error), "error"),
               datasets::counted(count(Severity::warning), "warning"),
               datasets::counted(count(Severity::note), "note"));
  }
  return count(Severity::error) > 0 || (options.strict && count(Severity::warning) > 0) ? kBadInput : kDone;
}

}  // namespace eegsweep::host
