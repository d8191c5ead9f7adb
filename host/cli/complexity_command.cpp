#include "host/cli/cost_meter.hpp"
#include "reports/cost_reports.hpp"

namespace eegsweep::host {

int complexity_command(const CostOptions& options, const RunOptions& run) {
  const std::filesystem::path out = run.out.empty() ? "complexity-results" : run.out;
  const std::filesystem::path report = claim_cost_report(out, "complexity");
  CostMeter meter(options, run, out);
  std::vector<CostPoint> points;
  for (const Configuration& configuration : meter.sweep().configurations)
    points.push_back({configuration, {{"method", meter.name_of(configuration)}}});
  const reports::Table table = meter.measure(
      points, {"method",          "config",         "backend",        "n_channels",      "n_trials",
               "n_bands",         "training_s",     "training_low_s", "training_high_s", "latency_median_s",
               "latency_low_s",   "latency_high_s", "latency_p99_s",  "peak_bytes",      "model_bytes",
               "accuracy",        "score_name",     "score",          "score_low",       "score_high",
               "training_theory", "latency_theory", "simulated",      "status"},
      "complexity.csv");
  return meter.finish(table, reports::write_complexity_report(table, meter.setting(), report), report);
}

}  // namespace eegsweep::host
