#pragma once

#include <filesystem>

#include "host/engine/plan.hpp"
#include "reports/results.hpp"

namespace eegsweep::host {

/// Hears of a run's course. Calls come from any thread, but never two at once.
struct Listener {
  std::function<void(double share_done)> on_progress = [](double) {};
  std::function<void(const std::string&)> on_warning = [](const std::string&) {};
};

/// Scores every configuration, and writes the result folder.
reports::Results run_study(const Study& study, const Plan& plan, const Resources& resources,
                           kernels::Backend& backend, const std::filesystem::path& folder,
                           const Listener& listener = {});

}  // namespace eegsweep::host
