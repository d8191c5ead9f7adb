#include "host/methods/registry.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/shared_keys.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

using Kind = Parameter::Kind;
using namespace std::string_literals;

template <class Stage>
Parameter stage_choice(std::string name, std::string help, const std::vector<StageEntry<Stage>>& entries) {
  std::vector<Option> options;
  options.reserve(entries.size());
  for (const StageEntry<Stage>& entry : entries) options.push_back(entry.option);
  return choice(std::move(name), std::move(help), std::move(options));
}

Parameter filter_choice(bool with_bank) {
  const Parameter bands =
      with_bank ? Parameter{"bank", Kind::name, "fbcsp"s, "a filter bank, built in or from [banks]"}
                : Parameter{"band", Kind::interval, Interval{7, 30}, "the pass band in Hz", 0, 1e5};
  const Parameter order{"filter_order",
                        Kind::integer,
                        4.0,
                        "the design order; the band-pass has twice as many poles",
                        1,
                        kernels::kMaxFilterOrder};
  const Parameter causal{"causal", Kind::flag, false, "filter forward only, not forward and backward"};
  const Parameter attenuation{"attenuation", Kind::number, 40.0, "the stop band's attenuation in dB", 1, 200};
  const Parameter edges = choice(
      "edges", "what the band's edges are to a Chebyshev filter",
      {{"stop", "where its stop band begins", {order, attenuation}},
       {"pass", "where it loses 3 dB; its order is the least that loses 30 dB from 2 Hz outside them"}});
  return choice("filter", "the band-pass",
                {{"butterworth", "Butterworth", {bands, order, causal}},
                 {"chebyshev2", "Chebyshev type II", {bands, causal, edges}},
                 {"gabor", "zero phase and a Gaussian gain, with half power at the band's edges", {bands}},
                 {"none", "no filter"}});
}

Parameter estimator_choice() {
  const Parameter shrinkage{"shrinkage", Kind::number, 0.1, "the weight of the scaled identity", 0, 1};
  const Parameter width{
      "local_width", Kind::number,
      7.0,           "the width of the neighbours' weights, in deviations of the samples' squared norms",
      1e-3,          1e12};
  return choice(
      "estimator", "each trial's covariance matrix",
      {{"scm", "the sample covariance"},
       {"oas", "oracle approximating shrinkage (Chen et al. 2010)"},
       {"lwf", "Ledoit-Wolf shrinkage (Ledoit & Wolf 2004)"},
       {"shrunk", "fixed shrinkage", {shrinkage}},
       {"local",
        "the covariance of differences between neighbouring samples (Wang & Zheng 2008)",
        {reach_parameter(), width}},
       {"sparse-local",
        "the same, with the weights of a Lasso fit of each sample by its neighbours (Wang 2013)",
        {reach_parameter(), graph_lambda_parameter()}},
       {"tyler", "Tyler's M-estimator, in which every sample weighs the same whatever its size (Tyler 1987)"},
       {"huber", "Huber's M-estimator, which weighs large samples down"}});
}

Parameter delay_parameter() {
  Parameter delay{"delay",
                  Kind::integer,
                  std::string(kTuned),
                  "samples by which the copy of the channels lags",
                  1,
                  10'000,
                  {{kTuned, "1 to 15, by inner accuracy"}}};
  for (int samples = 1; samples <= 15; ++samples) delay.candidates.push_back(samples);
  return delay;
}

Parameter embedding_choice() {
  const Parameter order{
      "embedding_order", Kind::integer, 4.0, "copies of the channels, the original included", 1, 64};
  const Parameter lag{"lag", Kind::integer, 2.0, "samples between one copy and the next", 1, 10'000};
  return choice("embedding", "shifted copies that are stacked with the channels",
                {{"none", "no copies"},
                 {"delay", "one delayed copy, as in CSSP", {delay_parameter()}},
                 {"takens", "evenly lagged copies, as in MOABB's augmented covariance", {order, lag}}});
}

Parameter transfer_choice() {
  const Parameter weight{"target_weight",
                         Kind::number,
                         0.5,
                         "how far each mean lies from the sources' toward the calibration's",
                         0,
                         1};
  return choice(
      "transfer", "how the tested session's calibration trials adapt the others",
      {{"none", "they train beside them"},
       {"rpa", "Riemannian Procrustes analysis (Rodrigues et al. 2019)"},
       {"mdwm", "weighted class means, for the extractor distances (Kalunga et al. 2018)", {weight}},
       {"tsa", "tangent-space alignment, for the extractor tangent (Bleuzé et al. 2022)"},
       {"dsa",
        "they only fit a map of the tested trials onto the others (Arvaneh et al. 2013b)",
        {{"supervised", Kind::flag, false, "fit the map to each class's mean, and not to the mean of all"},
         max_steps_parameter()}}});
}

/// A key of one stage alone, for a value that `shared` gives where no other stage reads that.
Parameter own_key_for(Parameter shared, std::string name, const char* other_stage) {
  const std::string meaning =
      fmt::format("the value of {0}, or its default if the {1} reads {0}", shared.name, other_stage);
  shared.name = std::move(name);
  shared.fallback = "auto"s;
  shared.options.insert(shared.options.begin(), {"auto", meaning});
  return shared;
}

/// Whether the stages that these settings choose for `parameter` have that key.
bool brings_key(const Parameter& parameter, const std::string& key, const Settings& settings) {
  if (!settings.has(parameter.name)) return false;
  return std::ranges::any_of(
      parameter.brought_by(settings.at(parameter.name)),
      [&](const Parameter& brought) { return brought.name == key || brings_key(brought, key, settings); });
}

std::vector<Parameter> bank_parameters() {
  const Parameter band{"wide_band", Kind::interval, Interval{7, 30}, "the wide band in Hz", 0, 1e5};
  const Parameter pairs{"wide_pairs", Kind::integer, 3.0, "CSP pairs in the wide band", 1, 1e6};
  return {choice("past_nyquist", "bands of the bank that reach the Nyquist frequency",
                 {{"refuse", "they are an error"}, {"drop", "they are left out, with a warning"}}),
          choice("wide", "what follows the bands of the bank",
                 {{"none", "nothing"},
                  {"csp+cssp",
                   "CSP and CSSP of one wide band, as two more bands",
                   {band, pairs, delay_parameter()}}})};
}

void collect(const std::vector<Parameter>& parameters, std::map<std::string, Parameter>& by_name) {
  for (const Parameter& parameter : parameters) {
    by_name.emplace(parameter.name, parameter);
    for (const Option& option : parameter.options) collect(option.parameters, by_name);
  }
}

void add_fallbacks(const std::vector<Parameter>& parameters, Settings& settings) {
  for (const Parameter& parameter : parameters) {
    if (!settings.has(parameter.name)) settings.set(parameter.name, parameter.fallback);
    add_fallbacks(parameter.brought_by(settings.at(parameter.name)), settings);
  }
}

}  // namespace

std::vector<Parameter> pipeline_parameters(bool with_bank) {
  std::vector<Parameter> parameters{
      filter_choice(with_bank),
      {"notch",
       Kind::number,
       "none"s,
       "a frequency in Hz to stop, such as that of the mains",
       1,
       1e5,
       {{"none", "no notch"}}},
      {"window", Kind::interval, Interval{0.5, 2.5}, "seconds from the cue, the end excluded", -1e6, 1e6},
      {"segments", Kind::integer, 1.0,
       "evenly spaced parts of the window, each of which counts as a band of its own", 1, 32},
      {"segment_length",
       Kind::number,
       "auto"s,
       "the seconds in each of those, at most the window's",
       1e-3,
       1e6,
       {{"auto", "so that they overlap by half"}}},
      {"channels", Kind::name, "all"s, "a channel set, built in or from [channel_sets]"},
      choice("reference", "re-referencing",
             {{"none", "as recorded"},
              {"average", "the average of the chosen channels"},
              {"laplacian",
               "each channel less the mean of its nearest chosen ones",
               {neighbours_parameter(),
                own_key_for(neighbours_parameter(), "laplacian_neighbours", "spatial filter")}},
              {"csd", "the current source density from spherical splines (Perrin et al. 1989)"}}),
      embedding_choice(),
      estimator_choice(),
      choice("normalize", "the scale of each trial's matrix, before and after spatial filtering",
             {{"trace", "divided by its trace"}, {"none", "as estimated"}}),
      choice(
          "align",
          "whitening of each session by the centre of its own trials, tested ones too, without their labels",
          {{"none", "no alignment"},
           {"euclidean", "their arithmetic mean (He & Wu 2020)"},
           {"riemann", "their Riemannian mean (Zanini et al. 2018)"}}),
      {"potato",
       Kind::number,
       "none"s,
       "the z-score from which the Riemannian potato drops a training trial (Barachant et al. 2013b)",
       1,
       100,
       {{"none", "every training trial is kept"}}},
      choice("trial_pruning", "training trials whose labels the data do not support",
             {{"none", "they are kept"},
              {"rde",
               "relevant dimension estimation drops them (Sannelli et al. 2009)",
               {gamma_parameter(), own_key_for(gamma_parameter(), "pruning_gamma", "classifier")}}}),
      choice("eog", "the eyes' part of the channels",
             {{"none", "it stays"},
              {"regress", "it is taken away by regression on the EOG channels of the training trials"}}),
      transfer_choice(),
      {"source_subjects",
       Kind::integer,
       "all"s,
       "how many other subjects train: those whose class means lie nearest the calibration's",
       1,
       1e6,
       {{"all", "every one"}}},
      stage_choice("spatial", "the spatial filter", spatial_stages()),
      stage_choice("extractor", "the features of each band", extractor_stages()),
      stage_choice("selector", "the selection of features or bands", selector_stages()),
      choice("reduction", "what the selected features are reduced to",
             {{"none", "they stay as they are"},
              {"lda", "their LDA score"},
              {"band-lda", "one LDA score for each band"},
              {"pca", "the principal components that hold 95% of their variance"}}),
      stage_choice("classifier", "the classifier", classifier_stages()),
      choice("class_weight", "how much each training trial counts in the classifier",
             {{"none", "all alike"}, {"balanced", "so that every class counts the same"}}),
      {"adapt", Kind::flag, true, "in online replay, learn each trial once it has been classified"},
  };
  if (with_bank) std::ranges::move(bank_parameters(), std::inserter(parameters, parameters.begin() + 1));
  return parameters;
}

std::map<std::string, Parameter> flattened(const std::vector<Parameter>& parameters) {
  std::map<std::string, Parameter> by_name;
  collect(parameters, by_name);
  return by_name;
}

const std::map<std::string, Parameter>& all_parameters() {
  static const std::map<std::string, Parameter> parameters = [] {
    std::map<std::string, Parameter> by_name = flattened(pipeline_parameters(false));
    by_name.merge(flattened(pipeline_parameters(true)));
    return by_name;
  }();
  return parameters;
}

Settings with_own_keys_resolved(Settings settings) {
  constexpr std::array<const char*, 3> kOwnKeys[] = {{"laplacian_neighbours", "neighbours", "spatial"},
                                                     {"pruning_gamma", "gamma", "classifier"}};
  for (const auto& [own, shared, other_stage] : kOwnKeys) {
    if (!settings.is(own, "auto")) continue;
    const bool is_taken = brings_key(all_parameters().at(other_stage), shared, settings);
    settings.set(own, is_taken ? all_parameters().at(shared).fallback : settings.at(shared));
  }
  return settings;
}

Settings with_fallbacks(Settings settings) {
  static const std::vector<Parameter> with_band = pipeline_parameters(false),
                                      with_bank = pipeline_parameters(true);
  add_fallbacks(settings.has("bank") ? with_bank : with_band, settings);
  return settings;
}

}  // namespace eegsweep::host
