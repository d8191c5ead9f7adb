#include "host/methods/pipeline.hpp"

#include <fmt/format.h>

#include <set>
#include "host/methods/regions.hpp"

namespace eegsweep::host {

namespace {

kernels::IirFilter band_pass_of(const Settings& settings, Interval band, double sfreq) {
  if (settings.is("filter", "gabor")) return kernels::gabor_bandpass(band.low, band.high, sfreq);
  if (settings.is("filter", "butterworth"))
    return kernels::butterworth_bandpass(settings.integer("filter_order"), band.low, band.high, sfreq);
  if (settings.is("edges", "pass")) return kernels::chebyshev2_between_edges(band.low, band.high, sfreq);
  return kernels::chebyshev2_bandpass(settings.integer("filter_order"), settings.number("attenuation"),
                                      band.low, band.high, sfreq);
}

}  // namespace

std::optional<Interval> notch_of(const Settings& settings) {
  if (!settings.has("notch") || settings.is("notch", "none")) return std::nullopt;
  // The stop band of MNE's notch_filter.
  const double centre = settings.number("notch"), reach = centre / 400 + 0.5;
  return Interval{centre - reach, centre + reach};
}

kernels::IirFilter FilterNode::design(double sfreq, bool has_offset) const {
  constexpr int kNotchOrder = 4;
  kernels::IirFilter filter;
  if (!settings.is("filter", "none")) {
    filter = band_pass_of(settings, band, sfreq);
    filter.causal = settings.has("causal") && settings.flag("causal");
    filter.settled = has_offset;
  }
  if (const auto stop = notch_of(settings))
    kernels::add_bandstop(filter, kNotchOrder, stop->low, stop->high, sfreq);
  return filter;
}

double FilterNode::highest_frequency() const {
  return std::max(band.high, notch_of(settings).value_or(band).high);
}

std::vector<const MatrixStep*> Branch::Steps::list(bool recentres) const {
  std::vector<const MatrixStep*> all;
  for (const MatrixStep* step : {correction, recentres ? &recentring_step() : nullptr, transfer}) {
    if (step != nullptr) all.push_back(step);
  }
  return all;
}

std::vector<const Branch*> FeatureSource::branches() const {
  std::vector<const Branch*> all = bands;
  all.insert(all.end(), guides.begin(), guides.end());
  return all;
}

std::vector<const Branch*> branches_of(const Candidates& candidates) {
  std::vector<const Branch*> branches;
  std::set<const Branch*> seen;
  for (const Candidate& candidate : candidates) {
    for (const Pipeline* pipeline : {candidate.pipeline, candidate.probe}) {
      for (const Branch* branch : pipeline->source->branches()) {
        if (seen.insert(branch).second) branches.push_back(branch);
      }
    }
  }
  return branches;
}

namespace {

void check_outside_model(const Configuration& configuration) {
  const Settings& settings = configuration.settings;
  const bool is_outside = settings.is("extractor", "model") || settings.is("extractor", "predictions");
  if (!is_outside && !settings.is("classifier", "given")) return;
  const std::pair<const char*, bool> clashes[] = {
      {"classifier", is_outside != settings.is("classifier", "given")},
      {"bank", settings.has("bank")},
      {"segments", settings.integer("segments") > 1},
      {"spatial", !settings.is("spatial", "none")},
      {"selector", !settings.is("selector", "none")},
      {"reduction", !settings.is("reduction", "none")},
      {"class_weight", !settings.is("class_weight", "none")},
      {"potato", settings.has("predictions") && !settings.is("potato", "none")},
      {"trial_pruning", settings.has("predictions") && !settings.is("trial_pruning", "none")},
      {"eog", settings.has("predictions") && !settings.is("eog", "none")},
      {settings.is("transfer", "none") ? "source_subjects" : "transfer",
       settings.has("predictions") && (needs_calibration(settings) || settings.is("transfer", "dsa"))}};
  for (const auto& [key, is_set] : clashes) {
    if (is_set)
      configuration.origins.of(key).refuse(
          fmt::format("method \"{}\" mixes a model of your own with the key {}, which is for built-in "
                      "stages; give that key to the other methods alone",
                      configuration.method, key));
  }
}

void check_transfer(const Configuration& configuration) {
  const Settings& settings = configuration.settings;
  const char* needed = nullptr;
  if (settings.is("transfer", "tsa") && !settings.is("extractor", "tangent"))
    needed = "extractor = \"tangent\", as ts-lr has";
  if (settings.is("transfer", "mdwm") &&
      !(settings.is("extractor", "distances") && settings.is("metric", "riemann")))
    needed = "extractor = \"distances\" with the Riemannian metric, as mdm has";
  if (needed != nullptr)
    configuration.origins.of("transfer")
        .refuse(fmt::format("transfer = \"{}\" needs {}; give the key to such a method, not to \"{}\"",
                            settings.text("transfer"), needed, configuration.method));
}

void check_regions_and_channels(const Configuration& configuration) {
  const Settings& settings = configuration.settings;
  if (const auto name = settings.has("regions") ? Regions::unknown_in(settings) : std::nullopt)
    configuration.origins.of("regions").refuse(fmt::format(
        "the region \"{}\" is no electrode of the 10-5 system; write regions as in \"C3 C4\"", *name));
  if ((settings.is("extractor", "roi") || settings.is("extractor", "stft-csp")) &&
      !settings.is("spatial", "none"))
    configuration.origins.of("spatial").refuse(fmt::format(
        "the extractor \"{}\" of method \"{}\" reads the channels themselves; set spatial = \"none\"",
        settings.text("extractor"), configuration.method));
}

}  // namespace

bool needs_calibration(const Settings& settings) {
  return !(settings.is("transfer", "none") || settings.is("transfer", "dsa")) ||
         !settings.is("source_subjects", "all");
}

void check_stages_fit_together(const Configuration& configuration) {
  const Settings& settings = configuration.settings;
  check_outside_model(configuration);
  check_transfer(configuration);
  check_regions_and_channels(configuration);
  const bool distances = settings.is("extractor", "distances") || settings.is("extractor", "geodesic") ||
                         settings.is("extractor", "votes");
  if (settings.is("selector", "beta+wavelet") && !settings.is("extractor", "signal")) {
    configuration.origins.of("selector")
        .refuse(fmt::format("method \"{}\" has selector \"beta+wavelet\", which needs extractor \"signal\"; "
                            "choose another selector",
                            configuration.method));
  }
  if (settings.is("classifier", "nearest") &&
      !(distances && settings.is("selector", "none") && settings.is("reduction", "none"))) {
    configuration.origins.of("classifier")
        .refuse(
            fmt::format("method \"{}\" has classifier \"nearest\", which needs extractor \"distances\", "
                        "\"geodesic\" or \"votes\" with no selector or reduction; choose another classifier",
                        configuration.method));
  }
}

}  // namespace eegsweep::host
