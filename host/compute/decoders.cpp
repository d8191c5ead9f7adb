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

/// The table of a fold's training trials, and the features of its test trials.
std::pair<FeatureTable, Matrix> assemble(const Family& family, Index fold, const Split& split,
                                         const InnerFolds& inner) {
  FeatureTable table{{}, split.train_labels, split.classes, inner.within(split)};
  table.origins.reserve(family.bands.size() * (*family.bands.front())[fold].parts.front().values.cols());
  for (int band = 0; band < std::ssize(family.bands); ++band)
    describe_columns(*family.source->bands[band]->extractor, (*family.bands[band])[fold], band,
                     table.origins);
  table.train.resize(std::ssize(split.train), std::ssize(table.origins));
  Matrix test(std::ssize(split.test), std::ssize(table.origins));
  Index column = 0;
  for (const auto* band : family.bands) {
    for (const BranchFeatures::Part& part : (*band)[fold].parts) {
      table.train.middleCols(column, part.values.cols()) = part.values.topRows(table.train.rows());
      test.middleCols(column, part.values.cols()) = part.values.bottomRows(test.rows());
      column += part.values.cols();
    }
  }
  table.guide_power.resize(table.train.rows(), std::ssize(family.guides));
  for (Index band = 0; band < std::ssize(family.guides); ++band) {
    table.guide_power.col(band) =
        (*family.guides[band])[fold].parts.front().values.col(0).head(table.train.rows()).array().exp();
  }
  return {std::move(table), std::move(test)};
}

const Fault* earlier_fault(const Family& family, Index fold) {
  for (const auto* branches : {&family.bands, &family.guides}) {
    for (const auto* branch : *branches) {
      if ((*branch)[fold].fault != nullptr) return (*branch)[fold].fault;
    }
  }
  return nullptr;
}

Outcome outcome_of(const Family& family, Index fold, const FeatureTable& table, const Decoder& decoder,
                   const Rankings& rankings, Prediction prediction) {
  Outcome outcome{
      std::move(prediction), {}, (*family.bands.front())[fold].filters_used, decoder.selection_used};
  outcome.selected.reserve(decoder.columns.size());
  for (const int column : decoder.columns) outcome.selected.push_back(table.origins[column]);
  outcome.prediction.tuned = rankings.tuned;
  for (const auto* band : family.bands) {
    outcome.filters_used = std::min(outcome.filters_used, (*band)[fold].filters_used);
    std::ranges::copy((*band)[fold].choices, std::back_inserter(outcome.prediction.tuned));
  }
  return outcome;
}

/// Takes a batch of the family's folds from `first` on, as large as stays in the cache, and returns its end.
Index decode_batch(Context& context, const Family& family, const Request& request, Index first, Index last,
                   Outcomes& outcomes) {
  // The allocator has a fast path for a few blocks of each size.
  constexpr Index kNumbersPerBatch = 16'384, kMostFolds = 4;
  last = std::min(last, first + kMostFolds);
  std::vector<Index> folds;
  std::vector<FeatureTable> tables;
  std::vector<Matrix> tests;
  folds.reserve(kMostFolds);
  tables.reserve(kMostFolds);
  tests.reserve(kMostFolds);
  Index end = first;
  for (Index numbers = 0; end < last && numbers < kNumbersPerBatch; ++end) {
    if (const Fault* fault = earlier_fault(family, end)) {
      for (const Index p : family.pipelines) outcomes[p][end] = {{fault}};
      continue;
    }
    std::tie(tables.emplace_back(), tests.emplace_back()) =
        assemble(family, end, request.splits[end], context.inner);
    folds.push_back(end);
    numbers += tables.back().train.size();
  }
  std::map<const Selector*, std::vector<Rankings>> rankings_by_ranker;
  for (const Index p : family.pipelines) {
    const Pipeline& pipeline = *request.pipelines[p];
    std::vector<Rankings>& rankings =
        rankings_by_ranker.try_emplace(pipeline.ranker, tables.size()).first->second;
    const std::vector<Decoder> decoders = fit_decoders(context.clock, pipeline, tables, rankings);
    const StageClock::Scope scope(context.clock, Stage::classifier);
    std::vector<Prediction> predictions =
        apply_decoders(pipeline, decoders, tests, request.splits.front().classes);
    for (std::size_t k = 0; k < folds.size(); ++k)
      outcomes[p][folds[k]] =
          outcome_of(family, folds[k], tables[k], decoders[k], rankings[k], std::move(predictions[k]));
  }
  return end;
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

std::vector<Decoder> fit_decoders(StageClock& clock, const Pipeline& pipeline,
                                  std::span<const FeatureTable> tables, std::span<Rankings> rankings) {
  std::vector<Decoder> decoders(tables.size());
  // The tables as each stage leaves them to the next.
  std::vector<FeatureTable> narrowed;
  if (pipeline.selector != nullptr) {
    const StageClock::Scope scope(clock, Stage::selection);
    narrowed.resize(tables.size());
    for (std::size_t k = 0; k < tables.size(); ++k) {
      Selection selection = pipeline.selector->select(tables[k], rankings[k]);
      narrowed[k] = tables[k].with_columns(selection.columns);
      decoders[k].columns = std::move(selection.columns);
      decoders[k].selection_used = selection.used;
    }
    tables = narrowed;
  }
  const StageClock::Scope scope(clock, Stage::classifier);
  if (pipeline.reduction != Reduction::none) {
    narrowed.resize(tables.size());
    for (std::size_t k = 0; k < tables.size(); ++k) {
      decoders[k].reduction = fit_reduction(pipeline.reduction, tables[k]);
      narrowed[k] = reduced(pipeline.reduction, decoders[k].reduction, tables[k]);
    }
    tables = narrowed;
  }
  for (std::size_t k = 0; k < tables.size(); ++k)
    decoders[k].fault = pipeline.classifier->fit(tables[k], decoders[k].classifier);
  return decoders;
}

std::vector<Prediction> apply_decoders(const Pipeline& pipeline, std::span<const Decoder> decoders,
                                       std::span<const Matrix> features, int classes) {
  std::vector<Prediction> predictions(decoders.size());
  Matrix narrowed;
  for (std::size_t k = 0; k < decoders.size(); ++k) {
    const Decoder& decoder = decoders[k];
    predictions[k].fault = decoder.fault;
    if (decoder.fault != nullptr) continue;
    const Matrix* inputs = &features[k];
    if (pipeline.selector != nullptr) inputs = &(narrowed = features[k](Eigen::all, decoder.columns));
    if (pipeline.reduction != Reduction::none) inputs = &(narrowed = decoder.reduction(*inputs));
    predictions[k] = pipeline.classifier->apply(decoder.classifier, *inputs, classes);
  }
  return predictions;
}

FeatureTable training_table(const Features& features, const FeatureSource& source, const Split& split,
                            const InnerFolds& inner) {
  return assemble(family_of(features, 0, source), 0, split, inner).first;
}

std::vector<Outcomes> decode_folds(Context& context, const Features& features,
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
    for (Index task = first; task < last;) {
      const auto [family, fold] = tasks[task];
      const Request& request = requests[family->request];
      const Index limit = std::min(std::ssize(request.splits), fold + last - task);
      task += decode_batch(context, *family, request, fold, limit, outcomes[family->request]) - fold;
    }
  });
  return outcomes;
}

}  // namespace eegsweep::host
