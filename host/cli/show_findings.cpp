#include "host/cli/show_findings.hpp"

#include "host/cli/print_aside.hpp"
#include "host/config/input_error.hpp"

namespace eegsweep::host {

void show_findings(const std::vector<datasets::Finding>& findings, bool with_notes) {
  print_aside(findings_text(findings, with_notes));
}

}  // namespace eegsweep::host
