#include "host/record/processor.hpp"

#include <fmt/format.h>

#include <fstream>
#include <map>

#include "datasets/text.hpp"

namespace eegsweep::host {
namespace {

/// Arm's kernel gives only the codes of the core's maker and design. These are the cores of common servers.
std::string arm_core_name(const std::string& implementer, const std::string& part) {
  const std::map<std::string, std::string> names{{"0x41 0xd0c", "Arm Neoverse N1"},
                                                 {"0x41 0xd40", "Arm Neoverse V1"},
                                                 {"0x41 0xd49", "Arm Neoverse N2"},
                                                 {"0x41 0xd4f", "Arm Neoverse V2"},
                                                 {"0x46 0x001", "Fujitsu A64FX"}};
  const auto known = names.find(implementer + " " + part);
  return known != names.end() ? known->second
                              : fmt::format("Arm, implementer {}, part {}", implementer, part);
}

}  // namespace

std::string processor_named_in(std::istream& cpuinfo) {
  std::map<std::string, std::string> first_values;
  for (std::string line; std::getline(cpuinfo, line);) {
    const std::size_t colon = line.find(':');
    if (colon == std::string::npos) continue;
    const std::string_view text = line;
    const std::string key(datasets::trimmed(text.substr(0, colon)));
    std::string value(datasets::trimmed(text.substr(colon + 1)));
    // On a machine of many cores the whole file is slow to read.
    if (key == "model name") return value;
    first_values.emplace(key, value);
    if (key == "CPU part") return arm_core_name(first_values["CPU implementer"], value);
  }
  return "unknown";
}

std::string processor_name() {
  std::ifstream cpuinfo("/proc/cpuinfo");
  return processor_named_in(cpuinfo);
}

}  // namespace eegsweep::host
