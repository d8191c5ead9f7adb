#include "host/compute/decoders.hpp"

#include <algorithm>

#include "host/compute/fold_tables.hpp"
#include "host/methods/decoder.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The pipelines of one request that have the same features.
struct Family {
  Index request;
  const FeatureSource* source;
  Features::Branches bands, guides;
  std::vector<Index> pipelines = {};
};

const Fault* earlier_fault(const Family& family, Index fold) {
  for (const auto* branches : {&family.bands, &family.guides}) {
    for (const auto* branch : *branches) {
      if ((*branch)[fold].fault != nullptr) return (*branch)[fold].fault;
    }
  }
  return nullptr;
}

Outcome outcome_of(const Family& family, Index fold, const FeatureTable& table, const Selection& selection,
                   const Rankings& rankings, Prediction prediction) {
  Outcome outcome{std::move(prediction), {}, (*family.bands.front())[fold].filters_used, selection.used};
  outcome.selected.reserve(selection.columns.size());
  for (const int column : selection.columns) outcome.selected.push_back(table.origins[column]);
  if (!selection.is_forced) std::ranges::copy(rankings.tuned, std::back_inserter(outcome.prediction.tuned));
  for (const auto* band : family.bands) {
    outcome.filters_used = std::min(outcome.filters_used, (*band)[fold].filters_used);
    std::ranges::copy((*band)[fold].choices, std::back_inserter(outcome.prediction.tuned));
  }
  return outcome;
}

Index numbers_in(const Family& family, Index fold) {
  Index numbers = 0;
  for (const auto* band : family.bands) {
    for (const BranchFeatures::Part& part : (*band)[fold].parts) numbers += part.values.size();
  }
  return numbers;
}

/// Takes a batch of the family's folds from `first` on, as large as stays in the cache, and returns its end.
Index decode_batch(Context& context, const Features& features, const Family& family, const Request& request,
                   Index first, Index last, Outcomes& outcomes) {
  constexpr Index kNumbersPerBatch = 16'384;
  std::vector<Fold> folds;
  Index end = first;
  for (Index numbers = 0; end < last && numbers < kNumbersPerBatch; ++end) {
    const Index place = request.is_relabelled ? 0 : end;
    if (const Fault* fault = earlier_fault(family, place)) {
      for (const Index p : family.pipelines) outcomes[p][end] = {{fault}};
      continue;
    }
    folds.push_back({&request.splits[end], place});
    numbers += numbers_in(family, place);
  }
  if (folds.empty()) return end;
  const FoldTables tables(features, family.request, *family.source, folds, context.inner);
  std::map<const Selector*, std::vector<Rankings>> rankings_by_ranker;
  for (const Index p : family.pipelines) {
    const Pipeline& pipeline = request.pipelines[p]->for_classes(request.splits.front().classes);
    std::vector<Rankings>& rankings =
        rankings_by_ranker.try_emplace(pipeline.ranker, folds.size()).first->second;
    Decoders decoders(context.learner(), pipeline);
    if (pipeline.selector != nullptr) {
      const StageClock::Scope scope(context.clock, Stage::selection);
      decoders.select(tables.training(), rankings);
    }
    const StageClock::Scope scope(context.clock, Stage::classifier);
    decoders.fit(tables.training());
    std::vector<Prediction> predictions = decoders.apply(tables.tests(), request.splits.front().classes);
    const Selection none;
    for (std::size_t k = 0; k < folds.size(); ++k)
      outcomes[p][folds[k].split - request.splits.data()] =
          outcome_of(family, folds[k].place, tables.training()[k],
                     pipeline.selector != nullptr ? decoders.selections()[k] : none, rankings[k],
                     std::move(predictions[k]));
  }
  return end;
}

std::vector<Family> group_by_source(const Features& features, std::span<const Request> requests) {
  std::vector<Family> families;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    std::map<const FeatureSource*, std::size_t> places;
    for (Index p = 0; p < std::ssize(requests[r].pipelines); ++p) {
      const FeatureSource* source = requests[r].pipelines[p]->source;
      const auto [place, is_new] = places.try_emplace(source, families.size());
      if (is_new)
        families.push_back({r, source, features.of(r, source->bands), features.of(r, source->guides)});
      families[place->second].pipelines.push_back(p);
    }
  }
  return families;
}

}  // namespace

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
      task +=
          decode_batch(context, features, *family, request, fold, limit, outcomes[family->request]) - fold;
    }
  });
  return outcomes;
}

}  // namespace eegsweep::host
