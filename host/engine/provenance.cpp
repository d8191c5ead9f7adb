#include "host/engine/provenance.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <fstream>

#include "datasets/text.hpp"

namespace eegsweep::host {

const char* version() { return EEGSWEEP_VERSION; }

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name"))
      return std::string(datasets::trimmed(line.substr(line.find(':') + 1)));
  }
  return "unknown";
}

std::map<std::string, std::string> provenance_of(const Study& study, const kernels::Backend& backend,
                                                 int threads, double seconds) {
  std::string files, evaluation;
  for (const Population& population : study.populations()) {
    for (const Session& session : population.cohort.sessions()) {
      for (const datasets::Recording& recording : session.recordings) files += recording.path.string() + '\n';
    }
  }
  for (const auto& [key, value] : study.sweep().evaluation.settings)
    evaluation += fmt::format("{} = {}\n", key, to_string(value));
  return {{"version", version()},
          {"finished", fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr)))},
          {"seconds", fmt::format("{:.3f}", seconds)},
          {"backend", backend.description()},
          {"precision", name_of(backend.precision())},
          {"threads", std::to_string(threads)},
          {"processor", processor_name()},
          {"simulated", to_string(study.simulated())},
          {"sweep_path", study.sweep().path.string()},
          {"sweep_file", study.sweep().text},
          {"evaluation", evaluation},
          {"files", files}};
}

}  // namespace eegsweep::host
