#include "host/methods/catalogue.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::host {
namespace {

/// The settings that the baselines share with MOABB's benchmark.
Settings baseline(Settings settings) {
  const Settings shared{{"band", Interval{8, 32}}, {"estimator", "oas"}, {"normalize", "none"}};
  for (const auto& [key, value] : shared) {
    if (!settings.has(key)) settings.set(key, value);
  }
  return settings;
}

std::vector<Method> list_methods() {
  return {
      {"csp", "log-variances of CSP pairs, SVM", "Ramoser et al. 2000", {{"spatial", "csp"}}},
      {"fbcsp",
       "CSP in six bands, the most informative features and their partners, SVM",
       "Ang et al. 2008",
       {{"bank", "fbcsp"}, {"spatial", "csp"}, {"selector", "mi"}, {"features", 4.0}}},
      {"tsm",
       "tangent vectors of trace-normalised covariances, SVM",
       "Barachant et al. 2012",
       {{"extractor", "tangent"}}},
      {"csp-tsm",
       "CSP log-variances and tangent vectors, Lasso, LDA, SVM",
       "Kumar, Mamun & Sharma 2017",
       {{"spatial", "csp"}, {"extractor", "logvar+tangent"}, {"selector", "lasso"}, {"reduction", "lda"}}},
      {"csp-lda", "the most discriminative CSP filters, LDA", "Blankertz et al. 2008",
       baseline({{"spatial", "csp-extremes"}, {"classifier", "lda"}})},
      {"mdm", "the nearest class mean", "Barachant et al. 2012",
       baseline({{"extractor", "distances"}, {"classifier", "nearest"}})},
      {"ts-lr", "tangent vectors, logistic regression", "Barachant et al. 2013",
       baseline({{"extractor", "tangent"}, {"classifier", "logistic"}})},
  };
}

}  // namespace

const std::vector<Method>& built_in_methods() {
  static const std::vector<Method> methods = list_methods();
  return methods;
}

std::vector<std::string> method_names() {
  std::vector<std::string> names;
  for (const Method& method : built_in_methods()) names.push_back(method.name);
  return names;
}

const Method* find_method(std::string_view name) {
  const auto found = std::ranges::find(built_in_methods(), name, &Method::name);
  return found == built_in_methods().end() ? nullptr : &*found;
}

std::vector<Interval> evenly_spaced_bands(double from, double to, double width, double step) {
  // Rounded, so that a bank's 8.3 is the same band edge as one that was typed.
  const auto rounded = [](double hertz) { return std::round(hertz * 1e9) / 1e9; };
  std::vector<Interval> bands;
  for (int k = 0; rounded(from + k * step + width) <= to; ++k)
    bands.push_back({rounded(from + k * step), rounded(from + k * step + width)});
  return bands;
}

std::map<std::string, std::vector<Interval>> built_in_banks() {
  return {{"fbcsp", evenly_spaced_bands(4, 40, 6, 6)}};
}

}  // namespace eegsweep::host
