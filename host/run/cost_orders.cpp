#include "host/run/cost_orders.hpp"

#include <fmt/format.h>

namespace eegsweep::host {
namespace {

using Terms = std::vector<std::string>;

std::string order_text(const Terms& of_each_band, bool has_bands, const std::string& of_classifier) {
  std::string text = fmt::format("{}", fmt::join(of_each_band, " + "));
  if (has_bands) text = of_each_band.size() > 1 ? "B (" + text + ")" : "B " + text;
  return fmt::format("O({}{}{})", text, of_classifier.empty() ? "" : " + ", of_classifier);
}

/// To fit, and to apply if that is more than reading the features.
std::pair<std::string, std::string> classifier_terms(const Settings& settings) {
  if (settings.is("classifier", "nearest")) return {};
  if (settings.is("classifier", "svm")) return {"N² F", settings.is("kernel", "rbf") ? "N F" : ""};
  if (settings.is("classifier", "set-svm") || settings.is("classifier", "mkl")) return {"N² F", ""};
  if (settings.is("classifier", "nbpw")) return {"N F", "N F"};
  if (settings.is("classifier", "rda")) return {"N F² + F³", "F²"};
  if (settings.is("classifier", "lda") || settings.is("classifier", "shrunk-lda"))
    return {"N F min(N, F)", ""};
  if (settings.is("classifier", "set-vote")) return {"N F²", "N"};
  return {"N F", ""};
}

}  // namespace

CostOrders orders_of(const Configuration& configuration, const Pipeline& pipeline) {
  const Branch& branch = *pipeline.source->bands.front();
  const bool spatial = branch.spatial != nullptr, decomposes = branch.extractor->needs_full_rank(),
             linear_latency = spatial ? branch.spec->is_linear()
                                      : branch.needs_only_channel_variances() ||
                                            (branch.extractor->needs_signals() && branch.spec->is_linear());
  Terms training{"N n² T"}, latency{!linear_latency ? "n² T" : spatial ? "m n T" : "n T"};
  if (spatial) training.emplace_back("n³");
  if (decomposes) {
    training.emplace_back(spatial ? "N m³" : "N n³");
    latency.emplace_back(configuration.settings.is("extractor", "votes") ? training.back()
                                                                         : (spatial ? "m³" : "n³"));
  }
  const auto [fit, apply] = classifier_terms(configuration.settings);
  const bool has_bands = pipeline.source->bands.size() > 1;
  return {order_text(training, has_bands, fit),
          order_text(latency, has_bands, apply),
          {spatial || decomposes ? 3 : 2, decomposes && !spatial ? 3
                                          : linear_latency       ? 1
                                                                 : 2},
          {fit.starts_with("N²") ? 2 : 1, apply.starts_with('N') ? 1 : 0}};
}

}  // namespace eegsweep::host
