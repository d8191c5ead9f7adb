#pragma once

#include <filesystem>

#include "host/plan/plan.hpp"
#include "host/record/recorder.hpp"
#include "host/run/team.hpp"
#include "reports/report.hpp"

namespace eegsweep::host {

/// Hears of a run's course. Calls come from any thread, but never two at once.
struct Listener {
  std::function<void(double share_done)> on_progress = [](double) {};
  /// Hears the name of each step that follows the scoring.
  std::function<void(const char* step)> on_step = [](const char*) {};
  /// Hears the audit's findings before the work, and those in the scores after it.
  std::function<void(const std::vector<datasets::Finding>&)> on_findings = [](const auto&) {};
};

struct RunSummary {
  reports::ReportTexts texts;
  double seconds = 0;
  /// Rows that earlier runs had left in the folder.
  std::size_t reused = 0;
  /// On a GPU, a sentence that says how much of this rank's work needed the host.
  std::string work_on_gpu = {};
};

/// Scores every configuration, and writes the result folder with its report. All ranks of the team call it,
/// and the summary is the first's. Each of the back ends, which are of one kind, gets the plan's workers.
RunSummary run_study(const Study& study, const Plan& plan, const Resources& resources,
                     std::span<kernels::Backend* const> backends, const Destination& destination,
                     const Listener& listener, Team& team);

/// `out`, or if that is empty a folder named after the sweep file.
inline std::filesystem::path result_folder(const std::filesystem::path& sweep,
                                           const std::filesystem::path& out) {
  return out.empty() ? sweep.stem().concat("-results") : out;
}

/// A bar for work of which `share` took `elapsed` seconds, with the time that is left.
std::string progress_line(double share, double elapsed);

}  // namespace eegsweep::host
