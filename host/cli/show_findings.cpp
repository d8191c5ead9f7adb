#include "host/cli/show_findings.hpp"

#include <fmt/format.h>

#include "host/config/input_error.hpp"

namespace eegsweep::host {

void show_findings(const std::vector<datasets::Finding>& findings, bool with_notes) {
  std::fflush(stdout);
  fmt::print(stderr, "{}", findings_text(findings, with_notes));
}

}  // namespace eegsweep::host
