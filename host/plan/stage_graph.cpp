#include "host/plan/stage_graph.hpp"

#include <algorithm>

#include "host/methods/classifiers/binary_models.hpp"
#include "host/methods/registry.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Copies the value of `parameter` and those of all that it brings, but for the bands.
void copy_brought(const Parameter& parameter, const Settings& settings, Settings& copy) {
  if (parameter.name == "band" || parameter.name == "bank") return;
  const Value& value = settings.at(parameter.name);
  copy.set(parameter.name, value);
  for (const Parameter& brought : parameter.brought_by(value)) copy_brought(brought, settings, copy);
}

/// For an enumeration that follows the order of the key's options.
template <class Enum>
Enum option_of(const char* key, const Settings& settings) {
  if (!settings.has(key)) return {};
  const std::vector<Option>& options = all_parameters().at(key).options;
  return static_cast<Enum>(std::ranges::find(options, settings.text(key), &Option::name) - options.begin());
}

std::optional<ShrinkageEstimator> shrinkage_of(const Settings& settings) {
  using Rule = kernels::Shrinkage::Rule;
  if (settings.is("estimator", "oas")) return ShrinkageEstimator{Rule::oas};
  if (settings.is("estimator", "lwf")) return ShrinkageEstimator{Rule::ledoit_wolf};
  if (!settings.is("estimator", "shrunk") || settings.number("shrinkage") == 0) return std::nullopt;
  return ShrinkageEstimator{Rule::fixed, settings.number("shrinkage")};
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

CovarianceSpec spec_of(const Settings& settings, const ChannelSet& channels, int segment,
                       const Branch& stages) {
  const SpatialFilter* spatial = stages.spatial;
  const Extractor& extractor = *stages.extractor;
  CovarianceSpec spec{channels, embedding_of(settings)};
  spec.embedding.segment = segment;
  spec.embedding.segments = settings.integer("segments");
  spec.embedding.share = segment_share(settings);
  if (settings.is("estimator", "local"))
    spec.local = {settings.integer("local_reach"), settings.number("local_width"), 0};
  if (settings.is("estimator", "sparse-local"))
    spec.local = {settings.integer("local_reach"), 0, settings.number("graph_lambda")};
  if (spatial != nullptr) {
    spec.keeps_spectra = spatial->needs_spectra();
    spec.extra_data = spatial->extra_data();
    if (spec.extra_data == ExtraData::recording) spec.artefacts = settings.text("artefacts");
  }

  spec.reference = option_of<Reference>("reference", settings);
  if (spec.reference == Reference::laplacian) spec.neighbours = settings.integer("laplacian_neighbours");
  if (settings.is("estimator", "tyler")) spec.robust = RobustEstimator::tyler;
  if (settings.is("estimator", "huber")) spec.robust = RobustEstimator::huber;
  spec.alignment = option_of<Alignment>("align", settings);
  spec.regresses_eog = settings.is("eog", "regress");

  spec.shrinkage = shrinkage_of(settings);
  spec.normalize = settings.is("normalize", "trace");
  // Shrinkage restores the rank by itself, and channel variances must stay those of the channels.
  spec.within_rank =
      !spec.shrinkage &&
      (spatial != nullptr ? !spatial->needs_channels()
                          : extractor.needs_full_rank() || spec.robust ||
                                std::ranges::any_of(stages.steps.list(), &MatrixStep::needs_full_rank) ||
                                spec.alignment != Alignment::none);
  spec.keeps_signals = extractor.needs_signals() || (spatial != nullptr && spatial->needs_signals());
  spec.keeps_kurtosis = spatial != nullptr && spatial->needs_kurtosis();
  return spec;
}

}  // namespace

StageGraph::StageGraph()
    : corrections_("eog", eog_stages()),
      transfers_("transfer", transfer_stages()),
      spatial_filters_("spatial", spatial_stages()),
      extractors_("extractor", extractor_stages()),
      selectors_("selector", selector_stages()),
      classifiers_("classifier", classifier_stages()) {}

const TrialFilters* StageGraph::trial_filters(const Settings& settings) {
  const SettingsWatch watch;
  TrialFilters made = trial_filters_of(settings);
  if (made.empty()) return nullptr;
  return &trial_filters_.try_emplace(identity_of({"trial filters", ""}, watch).whole, std::move(made))
              .first->second;
}

const FilterNode* StageGraph::filter(const Settings& settings, Interval band) {
  Settings own;
  for (const char* key : {"filter", "notch"}) copy_brought(all_parameters().at(key), settings, own);

  // Equal entries of settings have one address.
  std::vector<const Settings::Entry*> entries;
  for (const Settings::Entry& entry : own) entries.push_back(&entry);
  return &filters_.try_emplace({entries, band}, FilterNode{own, band}).first->second;
}

Branch StageGraph::branch_after_filter(const Settings& settings, const ChannelSet& channels, int segment,
                                       const std::optional<ChannelSet>& only) {
  const auto [fitter, spatial] = spatial_filters_.of(settings);
  Branch branch{
      .steps = {.correction = corrections_.of(settings).stage, .transfer = transfers_.of(settings).stage},
      .fitter = fitter,
      .spatial = spatial,
      .extractor = extractors_.of(settings).stage};

  const SettingsWatch watch;
  CovarianceSpec spec = spec_of(settings, channels, segment, branch);
  spec.only = only;
  const auto [node, is_new] = specs_.insert(std::move(spec));
  if (is_new) check_questions(watch);
  branch.spec = &*node;
  return branch;
}

const Branch* StageGraph::branch(Branch after_filter, const Settings& settings, Interval band) {
  Branch& node = after_filter;
  node.filter = filter(settings, band);
  return &branches_.try_emplace({node.filter, node.spec, node.steps, node.spatial, node.extractor}, node)
              .first->second;
}

const Branch* StageGraph::guide(const Configuration& configuration, const std::string& channel,
                                const Branch& guided) {
  const int segment = guided.spec->embedding.segment;
  const Settings power = changed(with_own_keys_resolved(configuration.settings), {{"embedding", "none"},
                                                                                  {"estimator", "scm"},
                                                                                  {"normalize", "none"},
                                                                                  {"spatial", "none"},
                                                                                  {"extractor", "logvar"}});
  const ChannelSet alone{"fisher_channel", {channel}, configuration.origins.of("fisher_channel")};
  return branch(power.is("reference", "none")
                    ? branch_after_filter(power, alone, segment)
                    : branch_after_filter(power, configuration.channels, segment, alone),
                power, guided.filter->band);
}

const FeatureSource* StageGraph::source(const Configuration& configuration, const Settings& settings,
                                        const Selector* selector) {
  std::vector<Branch> segments;
  segments.reserve(settings.integer("segments"));
  for (int segment = 0; segment < settings.integer("segments"); ++segment)
    segments.push_back(branch_after_filter(settings, configuration.channels, segment));

  FeatureSource source;
  for (const Interval band : configuration.bands.empty() ? std::vector<Interval>(1) : configuration.bands) {
    for (const Branch& segment : segments) source.bands.push_back(branch(segment, settings, band));
  }
  if (settings.is("wide", "csp+cssp")) {
    for (const char* embedding : {"none", "delay"})
      source.bands.push_back(
          branch(branch_after_filter(wide_settings(settings, embedding), configuration.channels, 0), settings,
                 settings.interval("wide_band")));
  }
  if (selector != nullptr && !selector->guide_channel().empty()) {
    for (const Branch* band : source.bands)
      source.guides.push_back(guide(configuration, selector->guide_channel(), *band));
  }
  return &*sources_.insert(std::move(source)).first;
}

const Pipeline* StageGraph::pipeline(const Configuration& configuration, const Settings& settings) {
  const auto [ranker, selector] = selectors_.of(settings);
  Pipeline node{.source = source(configuration, settings, selector),
                .ranker = ranker,
                .selector = selector,
                .reduction = option_of<Reduction>("reduction", settings),
                .classifier = classifiers_.of(settings).stage,
                .trial_filters = trial_filters(settings)};
  for (const Branch* band : node.source->bands) {
    band->feeds_kernel |= node.classifier->forms_kernel();
    band->always_feeds_kernel |= node.classifier->always_forms_kernel();
    if (node.trial_filters == nullptr) continue;
    for (const auto& filter : *node.trial_filters)
      band->trial_kernels = std::max(band->trial_kernels, filter->kernel_matrices());
  }
  const Pipeline* joint = &*pipelines_.insert(node).first;
  if (!settings.has("multiclass") || settings.is("multiclass", "joint")) return joint;

  const Contrasts contrasts = contrasts_for(settings);
  std::unique_ptr<const Classifier>& models = binary_models_[{joint, static_cast<int>(contrasts)}];
  if (!models) models = make_binary_models(*joint, contrasts);
  node.multiclass =
      &*pipelines_
            .insert({.source = node.source, .classifier = models.get(), .trial_filters = node.trial_filters})
            .first;
  return &*pipelines_.insert(node).first;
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
