#include <fmt/format.h>

#include <algorithm>

#include "host/cli/cost_meter.hpp"
#include "host/evaluation/parameters.hpp"
#include "reports/cost_reports.hpp"

namespace eegsweep::host {
namespace {

std::vector<int> ascending(std::vector<int> counts) {
  std::ranges::sort(counts);
  counts.erase(std::unique(counts.begin(), counts.end()), counts.end());
  return counts;
}

std::vector<int> counts_to_try(std::vector<int> counts, int available, const Sweep& sweep) {
  if (counts.empty()) {
    counts = {3, 6, 12, 22, 32, 48, 64, 96, 118, 160, 200, 256};
    std::erase_if(counts, [&](int count) { return count > available; });
    counts.push_back(available);
  }
  counts = ascending(std::move(counts));
  if (counts.back() > available)
    throw InputError(
        fmt::format("{}: its recordings share {} channels, and --channels asks for {}; ask for fewer",
                    sweep.path.string(), available, counts.back()));
  return counts;
}

void add_channel_points(const CostMeter& meter, const CostOptions& options, std::vector<CostPoint>& points) {
  std::vector<std::string> order = meter.shared_channels();
  if (options.order == "random") {
    const std::vector<int> places =
        shuffled(kernels::sequence(std::ssize(order)), inner_folds_of(meter.sweep().evaluation).seed);
    std::ranges::transform(places, order.begin(), [&](int place) { return meter.shared_channels()[place]; });
  }
  std::set<std::string> names;
  for (const Configuration& configuration : meter.sweep().configurations) {
    const std::string name = meter.name_of(configuration, "channels");
    if (!names.insert(name).second) continue;
    // A method that selects channels does so from all of them, in each training fold.
    const bool method_selects = configuration.settings.has("kept_channels"),
               selects = method_selects || options.order == "selection";
    for (const int count : counts_to_try(options.channels, static_cast<int>(order.size()), meter.sweep())) {
      CostPoint& point = points.emplace_back(CostPoint{
          configuration,
          {{"method", name},
           {"axis", "channels"},
           {"n_channels", std::to_string(count)},
           {"channel_names", selects ? "selected in each fold"
                                     : fmt::format("{}", fmt::join(std::span(order).first(count), " "))}}});
      point.configuration.channels = {"scaling",
                                      {order.begin(), selects ? order.end() : order.begin() + count},
                                      configuration.origins.table};
      if (method_selects) point.configuration.settings.set("kept_channels", static_cast<double>(count));
      if (selects && !method_selects) point.selected_channels = count;
    }
  }
}

/// The span of its band or bank, cut into that many equal bands.
Configuration with_bands(Configuration configuration, int count) {
  if (configuration.bands.empty())
    configuration.origins.of("filter").refuse(
        fmt::format("method \"{}\" has no band for --bands to divide; give it a filter, or leave --bands out",
                    configuration.method));
  const auto [low, high] = span_of(configuration.bands);
  configuration.bands.clear();
  for (int band = 0; band < count; ++band)
    configuration.bands.push_back(
        {low + (high - low) * band / count, low + (high - low) * (band + 1) / count});
  return configuration;
}

}  // namespace

int scaling_command(const CostOptions& options, const RunOptions& run) {
  const std::filesystem::path out = run.out.empty() ? "scaling-results" : run.out;
  const std::filesystem::path report = claim_cost_report(out, "scaling");
  CostMeter meter(options, run, out);
  std::vector<CostPoint> points;
  if (!options.channels.empty() || (options.trials.empty() && options.bands.empty()))
    add_channel_points(meter, options, points);
  for (const Configuration& configuration : meter.sweep().configurations) {
    const std::string name = meter.name_of(configuration);
    for (const int count : ascending(options.trials))
      points.push_back({configuration,
                        {{"method", name}, {"axis", "trials"}, {"train_size", std::to_string(count)}},
                        count});
    for (const int count : ascending(options.bands))
      points.push_back({with_bands(configuration, count),
                        {{"method", name}, {"axis", "bands"}, {"n_bands", std::to_string(count)}}});
  }
  const reports::Table table = meter.measure(points,
                                             {"method",
                                              "config",
                                              "backend",
                                              "n_channels",
                                              "training_s",
                                              "latency_median_s",
                                              "latency_p99_s",
                                              "peak_bytes",
                                              "accuracy",
                                              "training_order",
                                              "latency_order",
                                              "simulated",
                                              "status",
                                              "channel_names",
                                              "axis",
                                              "train_size",
                                              "n_trials",
                                              "n_bands",
                                              "score_name",
                                              "score",
                                              "score_low",
                                              "score_high",
                                              "training_low_s",
                                              "training_high_s",
                                              "latency_low_s",
                                              "latency_high_s",
                                              "model_bytes",
                                              "training_order_in_trials",
                                              "latency_order_in_trials"},
                                             "scaling.csv");
  return meter.finish(table, reports::write_scaling_report(table, meter.setting(), report), report);
}

}  // namespace eegsweep::host
