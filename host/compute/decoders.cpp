#include "host/compute/decoders.hpp"

#include <algorithm>

#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The pipelines of one request that have the same features.
struct Family {
  Index request;
  const FeatureSource* source;
  std::vector<Index> pipelines = {};
  std::vector<const std::vector<BranchFeatures>*> bands = {}, guides = {};
};

void describe_columns(const Extractor& extractor, const BranchFeatures& features, int band,
                      std::vector<FeatureOrigin>& origins) {
  int feature = 0;
  for (const BranchFeatures::Part& part : features.parts) {
    for (Index j = 0; j < part.values.cols(); ++j) {
      const int signal = part.paired ? extractor.signal_of(j, part.signals) : -1;
      const Index to_partner = signal < 0 ? 0 : part.signals - 1 - 2 * signal;
      origins.push_back({band, feature++, extractor.kind_of(j, part.signals),
                         static_cast<int>(std::ssize(origins) + to_partner),
                         static_cast<int>(&part - features.parts.data())});
    }
  }
}

FeatureTable assemble(const Family& family, Index fold, const Split& split, const InnerFolds& inner) {
  FeatureTable table{{}, {}, split.train_labels, split.classes, inner.within(split)};
  table.origins.reserve(family.bands.size() * (*family.bands.front())[fold].parts.front().values.cols());
  for (int band = 0; band < std::ssize(family.bands); ++band) {
    describe_columns(*family.source->bands[band]->extractor, (*family.bands[band])[fold], band,
                     table.origins);
  }
  table.train.resize(std::ssize(split.train), std::ssize(table.origins));
  table.test.resize(std::ssize(split.test), std::ssize(table.origins));
  Index column = 0;
  for (const auto* band : family.bands) {
    for (const BranchFeatures::Part& part : (*band)[fold].parts) {
      table.train.middleCols(column, part.values.cols()) = part.values.topRows(table.train.rows());
      table.test.middleCols(column, part.values.cols()) = part.values.bottomRows(table.test.rows());
      column += part.values.cols();
    }
  }
  table.guide_power.resize(table.train.rows(), std::ssize(family.guides));
  for (Index band = 0; band < std::ssize(family.guides); ++band) {
    table.guide_power.col(band) =
        (*family.guides[band])[fold].parts.front().values.col(0).head(table.train.rows()).array().exp();
  }
  return table;
}

Outcome fit_model(Context& context, const Pipeline& pipeline, const FeatureTable& all, Rankings& rankings) {
  Outcome outcome;
  std::optional<FeatureTable> narrowed;
  if (pipeline.selector != nullptr) {
    const StageClock::Scope scope(context.clock, Stage::selection);
    const Selection selection = pipeline.selector->select(all, rankings);
    narrowed = all.with_columns(selection.columns);
    outcome.selected = narrowed->origins;
    outcome.selection_used = selection.used;
  }
  const StageClock::Scope scope(context.clock, Stage::classifier);
  if (pipeline.reduction == Reduction::lda) narrowed = lda_scores(narrowed ? *narrowed : all);
  if (pipeline.reduction == Reduction::band_lda) narrowed = band_lda_scores(narrowed ? *narrowed : all);
  const FeatureTable& table = narrowed ? *narrowed : all;
  outcome.prediction = pipeline.classifier->train(table)(table.test);
  outcome.prediction.tuned.insert(outcome.prediction.tuned.end(), rankings.tuned.begin(),
                                  rankings.tuned.end());
  return outcome;
}

void fit_family(Context& context, const Family& family, const Request& request, Index fold,
                Outcomes& outcomes) {
  const Fault* fault = nullptr;
  int filters_used = (*family.bands.front())[fold].filters_used;
  for (const auto* branches : {&family.bands, &family.guides}) {
    for (const auto* branch : *branches) fault = fault != nullptr ? fault : (*branch)[fold].fault;
  }
  for (const auto* band : family.bands) filters_used = std::min(filters_used, (*band)[fold].filters_used);
  if (fault != nullptr) {
    for (const Index p : family.pipelines) outcomes[p][fold] = {{fault}};
    return;
  }
  const FeatureTable table = assemble(family, fold, request.splits[fold], context.inner);
  std::map<const Selector*, Rankings> rankings;
  for (const Index p : family.pipelines) {
    outcomes[p][fold] =
        fit_model(context, *request.pipelines[p], table, rankings[request.pipelines[p]->ranker]);
    outcomes[p][fold].filters_used = filters_used;
    for (const auto* band : family.bands)
      std::ranges::copy((*band)[fold].choices, std::back_inserter(outcomes[p][fold].prediction.tuned));
  }
}

Family family_of(const Features& features, Index request, const FeatureSource& source) {
  Family family{request, &source};
  for (const Branch* branch : source.bands) family.bands.push_back(&features.of(request, branch));
  for (const Branch* branch : source.guides) family.guides.push_back(&features.of(request, branch));
  return family;
}

std::vector<Family> group_by_source(const Features& features, std::span<const Request> requests) {
  std::vector<Family> families;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    std::map<const FeatureSource*, std::size_t> places;
    for (Index p = 0; p < std::ssize(requests[r].pipelines); ++p) {
      const FeatureSource* source = requests[r].pipelines[p]->source;
      const auto [place, is_new] = places.try_emplace(source, families.size());
      if (is_new) families.push_back(family_of(features, r, *source));
      families[place->second].pipelines.push_back(p);
    }
  }
  return families;
}

}  // namespace

FeatureTable feature_table(const Features& features, const FeatureSource& source, const Split& split,
                           const InnerFolds& inner) {
  return assemble(family_of(features, 0, source), 0, split, inner);
}

std::vector<Outcomes> fit_models(Context& context, const Features& features,
                                 std::span<const Request> requests) {
  constexpr Index kTypicalCost = 50'000;
  std::vector<Outcomes> outcomes;
  for (const Request& request : requests)
    outcomes.emplace_back(request.pipelines.size(), std::vector<Outcome>(request.splits.size()));
  const std::vector<Family> families = group_by_source(features, requests);
  std::vector<std::pair<const Family*, Index>> tasks;
  for (const Family& family : families) {
    for (Index fold = 0; fold < std::ssize(requests[family.request].splits); ++fold)
      tasks.emplace_back(&family, fold);
  }
  kernels::parallel_for(std::ssize(tasks), kTypicalCost, [&](Index first, Index last) {
    for (const auto& [family, fold] : std::span(tasks).subspan(first, last - first)) {
      fit_family(context, *family, requests[family->request], fold, outcomes[family->request]);
    }
  });
  return outcomes;
}

}  // namespace eegsweep::host
