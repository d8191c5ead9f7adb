#include "host/record/provenance.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>

#include "datasets/digest.hpp"
#include "datasets/text.hpp"
#include "host/evaluation/digest.hpp"
#include "host/record/methods_text.hpp"
#include "host/record/processor.hpp"
#include "host/sweep/resolved_text.hpp"
#include "kernels/module_path.hpp"
#include "reports/analysis/findings.hpp"

namespace eegsweep::host {

const char* version() { return EEGSWEEP_VERSION; }

std::string present_time() { return fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr))); }

const std::string& build_fingerprint() {
  static const std::string fingerprint = datasets::Digest().add(version()).add(kernels::own_build_id()).hex();
  return fingerprint;
}

std::map<std::string, std::string> provenance_of(const Study& study, const kernels::Backend& backend,
                                                 int threads) {
  std::string files, evaluation;
  datasets::Digest data;
  for (const Population& population : study.populations()) {
    for (const Session& session : population.cohort.sessions()) {
      add_recordings(session, data);
      for (std::size_t r = 0; r < session.recordings.size(); ++r)
        files +=
            fmt::format("{}  {}\n", session.screenings[r].fingerprint, session.recordings[r].path.string());
    }
  }
  for (const auto& [key, value] : study.sweep().evaluation.settings)
    evaluation += fmt::format("{} = {}\n", key, to_string(value));
  return {{"version", version()},
          {"build", build_fingerprint()},
          {"finished", present_time()},
          {"seconds", "0.000"},
          {"rows_reused", "0"},
          {"backend", backend.description()},
          {"precision", name_of(backend.precision())},
          {"threads", std::to_string(threads)},
          {"processor", processor_name()},
          {"shard", std::to_string(study.shard().number)},
          {"shards", std::to_string(study.shard().count)},
          {"simulated", to_string(study.simulated())},
          {"sweep_path", study.sweep().path.string()},
          {"sweep_file", study.sweep().text},
          {"resolved_sweep", resolved_text(study.sweep())},
          {"evaluation", evaluation},
          {"score", name_of(study.score())},
          {"methods", methods_text(study)},
          {"files", files},
          {"findings", reports::to_json(study.findings())},
          {"data_hash", data.hex()}};
}

}  // namespace eegsweep::host
