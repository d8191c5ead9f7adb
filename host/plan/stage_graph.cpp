#include "host/plan/stage_graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <typeinfo>

#include "host/methods/classifiers/binary_models.hpp"
#include "host/methods/registry.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The values of `parameter` and of all that it brings.
void append_to_key(const Parameter& parameter, const Settings& settings, bool with_counts_kept,
                   std::string& key) {
  if (parameter.name == "band" || parameter.name == "bank" || (parameter.is_count_kept && !with_counts_kept))
    return;
  // The branches of a wide band or a guide have stages that the method's own settings did not choose.
  const Value& value = settings.has(parameter.name) ? settings.at(parameter.name) : parameter.fallback;
  key += to_string(value) + ',';
  for (const Parameter& brought : parameter.brought_by(value))
    append_to_key(brought, settings, with_counts_kept, key);
}

std::string key_of(const std::string& parameter, const Settings& settings, bool with_counts_kept = true) {
  std::string key;
  append_to_key(all_parameters().at(parameter), settings, with_counts_kept, key);
  return key;
}

template <class... Nodes>
std::string addresses(const Nodes*... nodes) {
  return (fmt::format("{},", fmt::ptr(nodes)) + ...);
}

/// For an enumeration that follows the order of the key's options.
template <class Enum>
Enum option_of(const char* key, const Settings& settings) {
  if (!settings.has(key)) return {};
  const std::vector<Option>& options = all_parameters().at(key).options;
  return static_cast<Enum>(std::ranges::find(options, settings.text(key), &Option::name) - options.begin());
}

std::optional<kernels::Shrinkage> shrinkage_of(const Settings& settings) {
  using Rule = kernels::Shrinkage::Rule;
  if (settings.is("estimator", "oas")) return kernels::Shrinkage{Rule::oas};
  if (settings.is("estimator", "lwf")) return kernels::Shrinkage{Rule::ledoit_wolf};
  if (!settings.is("estimator", "shrunk") || settings.number("shrinkage") == 0) return std::nullopt;
  return kernels::Shrinkage{Rule::fixed, settings.number("shrinkage")};
}

Embedding embedding_of(const Settings& settings) {
  if (settings.is("embedding", "delay")) return {{settings.integer("delay"), 0}, settings.integer("delay")};
  Embedding embedding;
  if (settings.is("embedding", "none")) return embedding;
  // As in MOABB, the last `lag` samples of the window go unused.
  for (int copy = 1; copy < settings.integer("embedding_order"); ++copy) {
    embedding.shifts.push_back(copy * settings.integer("lag"));
    embedding.lost = embedding.shifts.back() + settings.integer("lag");
  }
  return embedding;
}

double segment_share(const Settings& settings) {
  if (settings.is("segment_length", "auto")) return 0;
  const Interval window = settings.interval("window");
  return std::min(1.0, settings.number("segment_length") / (window.high - window.low));
}

Cleaning cleaning_of(const Settings& settings) {
  const auto number_unless = [&](const char* key, const char* word) {
    return settings.is(key, word) ? 0 : settings.number(key);
  };
  const bool prunes = settings.is("trial_pruning", "rde");
  return {number_unless("potato", "none"), static_cast<int>(number_unless("source_subjects", "all")), prunes,
          prunes ? number_unless("pruning_gamma", "scale") : 0, settings.is("transfer", "dsa")};
}

Settings changed(Settings settings, const Settings& changes) {
  for (const auto& [key, value] : changes) settings.set(key, value);
  return settings;
}

/// For CSP of the wide band, or with the embedding "delay" for its CSSP.
Settings wide_settings(const Settings& settings, const char* embedding) {
  return changed(settings, {{"spatial", "csp"},
                            {"pairs", settings.at("wide_pairs")},
                            {"embedding", embedding},
                            {"segments", 1.0},
                            {"segment_length", "auto"}});
}

/// Every combination of the candidates of the parameters that are left to inner cross-validation.
std::vector<Tuned> tuning_grid(const Settings& settings) {
  std::vector<Tuned> grid(1);
  for (const auto& [key, value] : settings) {
    const std::vector<double>& candidates = all_parameters().at(key).candidates;
    if (candidates.empty() || !settings.is(key, kTuned)) continue;
    std::vector<Tuned> wider;
    for (const Tuned& point : grid) {
      for (const double candidate : candidates) wider.emplace_back(point).emplace_back(key, candidate);
    }
    grid = std::move(wider);
  }
  return grid;
}

}  // namespace

template <class Node, class Make>
const Node* StageGraph::intern(const std::string& key, Make make) {
  const auto [entry, is_new] = nodes_.try_emplace(typeid(Node).name() + (":" + key));
  if (is_new) {
    if constexpr (std::is_abstract_v<Node>) {
      entry->second = std::shared_ptr<const Node>(make());
    } else {
      entry->second = std::make_shared<const Node>(make());
    }
  }
  return static_cast<const Node*>(entry->second.get());
}

template <class Stage>
std::pair<const Stage*, const Stage*> StageGraph::stage(const char* key, const Settings& settings,
                                                        const std::vector<StageEntry<Stage>>& entries) {
  const auto make = [&] {
    return std::ranges::find(entries, settings.text(key), [](const auto& entry) { return entry.option.name; })
        ->make(settings);
  };
  // Distances for the nearest-mean rule leave out the training trials, so they serve no other classifier.
  std::string use = std::is_same_v<Stage, Extractor> && settings.is("classifier", "nearest") ? "test" : "";
  if (std::is_same_v<Stage, Extractor> && (settings.is("transfer", "mdwm") || settings.is("transfer", "tsa")))
    use += key_of("transfer", settings);
  if (std::is_same_v<Stage, Extractor> &&
      (settings.is("extractor", "dispersion") || settings.is("extractor", "mad")))
    use += key_of("normalize", settings);
  if (std::is_same_v<Stage, Selector> && settings.is("selector", "segment-mi"))
    use = key_of("segments", settings);
  if (std::is_same_v<Stage, Classifier> && settings.is("class_weight", "balanced")) use = "balanced";
  return {intern<Stage>(key_of(key, settings, false) + use, make),
          intern<Stage>(key_of(key, settings) + use, make)};
}

const Branch* StageGraph::branch(const Settings& settings, const ChannelSet& channels, Interval band,
                                 int segment, const std::optional<ChannelSet>& only) {
  static const auto spatial_entries = spatial_stages();
  static const auto extractor_entries = extractor_stages();
  Branch node;
  node.filter = intern<FilterNode>(key_of("filter", settings) + key_of("notch", settings) + to_string(band),
                                   [&] { return FilterNode{settings, band}; });
  std::tie(node.fitter, node.spatial) = stage("spatial", settings, spatial_entries);
  node.extractor = stage("extractor", settings, extractor_entries).second;

  CovarianceSpec spec{channels, embedding_of(settings)};
  spec.embedding.segment = segment;
  spec.embedding.segments = settings.integer("segments");
  spec.embedding.share = segment_share(settings);
  spec.only = only;
  if (settings.is("estimator", "local"))
    spec.local = {settings.integer("local_reach"), settings.number("local_width"), 0};
  if (settings.is("estimator", "sparse-local"))
    spec.local = {settings.integer("local_reach"), 0, settings.number("graph_lambda")};
  if (node.spatial != nullptr) {
    spec.keeps_spectra = node.spatial->needs_spectra();
    spec.extra_data = node.spatial->extra_data();
    if (spec.extra_data == ExtraData::recording) spec.artefacts = settings.text("artefacts");
  }
  spec.reference = option_of<Reference>("reference", settings);
  if (spec.reference == Reference::laplacian) spec.neighbours = settings.integer("laplacian_neighbours");
  if (settings.is("estimator", "tyler")) spec.robust = RobustEstimator::tyler;
  if (settings.is("estimator", "huber")) spec.robust = RobustEstimator::huber;
  spec.alignment = option_of<Alignment>("align", settings);
  spec.regresses_eog = settings.is("eog", "regress");
  spec.has_procrustes = settings.is("transfer", "rpa");
  if (settings.is("transfer", "dsa"))
    spec.adaptation = {settings.flag("supervised"), settings.integer("max_steps")};
  spec.shrinkage = shrinkage_of(settings);
  spec.normalize = settings.is("normalize", "trace");
  // Shrinkage restores the rank by itself, and channel variances must stay those of the channels.
  spec.within_rank = !spec.shrinkage && (node.spatial != nullptr ? !node.spatial->needs_channels()
                                                                 : node.extractor->needs_full_rank() ||
                                                                       spec.robust || spec.is_transferred() ||
                                                                       spec.alignment != Alignment::none);
  spec.keeps_signals =
      node.extractor->needs_signals() || (node.spatial != nullptr && node.spatial->needs_signals());
  spec.keeps_kurtosis = node.spatial != nullptr && node.spatial->needs_kurtosis();
  const std::string spec_key = fmt::format(
      "{}|{}|{}|{}|{}|{}{}{}{}{}{}|{}/{}|{}{}", channels.name, fmt::join(channels.channels, ","),
      only ? only->channels.front() : "", key_of("embedding", settings), key_of("estimator", settings),
      key_of("reference", settings) + key_of("align", settings) + key_of("eog", settings) +
          (spec.is_transferred() ? key_of("transfer", settings) : "") + to_string(spec.embedding.share),
      spec.normalize, spec.within_rank, spec.keeps_signals, spec.keeps_kurtosis, spec.keeps_spectra, segment,
      spec.embedding.segments, static_cast<int>(spec.extra_data), spec.artefacts);
  node.spec = intern<CovarianceSpec>(spec_key, [&] { return spec; });
  return intern<Branch>(addresses(node.filter, node.spec, node.spatial, node.extractor),
                        [&] { return node; });
}

const Branch* StageGraph::guide(const Configuration& configuration, const std::string& channel,
                                const Branch& guided) {
  const Interval band = guided.filter->band;
  const int segment = guided.spec->embedding.segment;
  const Settings power = changed(with_own_keys_resolved(configuration.settings), {{"embedding", "none"},
                                                                                  {"estimator", "scm"},
                                                                                  {"normalize", "none"},
                                                                                  {"spatial", "none"},
                                                                                  {"extractor", "logvar"}});
  const ChannelSet alone{"fisher_channel", {channel}, configuration.origins.of("fisher_channel")};
  return power.is("reference", "none") ? branch(power, alone, band, segment)
                                       : branch(power, configuration.channels, band, segment, alone);
}

const Pipeline* StageGraph::pipeline(const Configuration& configuration, const Settings& settings) {
  static const auto selector_entries = selector_stages();
  static const auto classifier_entries = classifier_stages();
  Pipeline node;
  std::tie(node.ranker, node.selector) = stage("selector", settings, selector_entries);
  node.classifier = stage("classifier", settings, classifier_entries).second;
  node.reduction = option_of<Reduction>("reduction", settings);
  node.cleaning = cleaning_of(settings);

  FeatureSource source;
  for (const Interval band : configuration.bands.empty() ? std::vector<Interval>(1) : configuration.bands) {
    for (int segment = 0; segment < settings.integer("segments"); ++segment)
      source.bands.push_back(branch(settings, configuration.channels, band, segment));
  }
  if (settings.is("wide", "csp+cssp")) {
    for (const char* embedding : {"none", "delay"})
      source.bands.push_back(branch(wide_settings(settings, embedding), configuration.channels,
                                    settings.interval("wide_band"), 0));
  }
  if (node.selector != nullptr && !node.selector->guide_channel().empty()) {
    for (const Branch* band : source.bands)
      source.guides.push_back(guide(configuration, node.selector->guide_channel(), *band));
  }
  for (const Branch* band : source.bands) {
    band->feeds_kernel |= node.classifier->forms_kernel();
    band->is_pruned |= node.cleaning.prunes_labels;
  }
  std::string source_key = std::to_string(source.bands.size()) + ':';
  for (const Branch* used : source.branches()) source_key += addresses(used);
  node.source = intern<FeatureSource>(source_key, [&] { return source; });
  const std::string key = addresses(node.source, node.selector, node.classifier) +
                          key_of("reduction", settings) + key_of("potato", settings) +
                          key_of("source_subjects", settings) + key_of("trial_pruning", settings);
  const Pipeline* joint = intern<Pipeline>(key, [&] { return node; });
  if (!settings.has("multiclass") || settings.is("multiclass", "joint")) return joint;
  node.multiclass = intern<Pipeline>("of " + key, [&] {
    Pipeline of_many{.source = node.source, .cleaning = node.cleaning};
    of_many.classifier = intern<Classifier>(
        "binary " + key, [&] { return make_binary_models(*joint, contrasts_for(settings)); });
    return of_many;
  });
  return intern<Pipeline>("with " + key, [&] { return node; });
}

Candidates StageGraph::add(const Configuration& configuration) {
  Candidates candidates;
  for (const Tuned& values : tuning_grid(configuration.settings)) {
    Settings settings = with_own_keys_resolved(configuration.settings);
    for (const auto& [key, value] : values) settings.set(key, value);
    const Pipeline* whole = pipeline(configuration, settings);
    Candidate& candidate = candidates.emplace_back(Candidate{whole, whole, values});
    // The weights ascend from zero, so the sparsest that loses nothing against all channels wins.
    candidate.is_simpler =
        settings.is("spatial", "sparse-select") && values.size() == 1 && values.front().first == "l1_weight";
    // The wide band's delay is the one that suits its CSSP alone.
    if (settings.is("wide", "csp+cssp") && settings.is("embedding", "none") && values.size() == 1 &&
        values.front().first == "delay") {
      Configuration wide = configuration;
      wide.bands = {settings.interval("wide_band")};
      candidate.probe =
          pipeline(wide, changed(wide_settings(settings, "delay"),
                                 {{"wide", "none"}, {"selector", "none"}, {"reduction", "none"}}));
    }
  }
  return candidates;
}

}  // namespace eegsweep::host
