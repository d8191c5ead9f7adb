#include "host/compute/device_decoders.hpp"

#include <climits>
#include "host/compute/device_features.hpp"
#include "host/compute/fold_tables.hpp"

namespace eegsweep::host {
namespace {

/// One pipeline of one request, whose folds are consecutive problems of a call.
struct Decoding {
  Index request, pipeline;
  const Classifier* classifier;
  std::span<const Split> splits;
  /// For each band, whether each problem of its extraction has failed, and where this pipeline's start.
  std::vector<std::pair<kernels::Deferred<std::vector<bool>>, Index>> bands = {};
};

/// Decodings with one rule and alike features, which make one call.
class DecodingBatch {
 public:
  using Places = std::vector<const DeviceFeatures::Place*>;

  DecodingBatch(const kernels::DecoderRule& rule, const Places& places, int classes)
      : rule_(rule), features_{{}, {}, {}, classes} {
    for (int band = 0; band < std::ssize(places); ++band) {
      const auto& [extraction, first, shape] = *places[band];
      const bool paired = shape.filters && shape.filters->kind == kernels::FilterRule::Kind::pairs;
      describe_columns(*extraction->extractor,
                       {nullptr, std::vector<BranchFeatures::Part>(
                                     shape.sets, {Matrix(0, shape.features), shape.signals, paired})},
                       band, origins_);
      for (Index set = 0; set < shape.sets; ++set) {
        for (const kernels::FeaturePart& part : extraction->parts)
          features_.parts.push_back({part.kind, part.source});
      }
      sets_.push_back(shape.sets);
      filters_used_ = std::min(filters_used_, shape.filters ? shape.filters->count : 0);
    }
    for (const FeatureOrigin& origin : origins_) features_.partners.push_back(origin.partner);
  }

  void add(Decoding decoding, const Places& places, Index first_fold) {
    const Index count = std::ssize(decoding.splits);
    std::ranges::copy(kernels::sequence(count, first_fold), std::back_inserter(features_.fold_of));
    auto target = features_.parts.begin();
    for (const DeviceFeatures::Place* place : places) {
      decoding.bands.emplace_back(place->extraction->has_failed, place->first);
      for (Index set = 0; set < place->shape.sets; ++set) {
        for (const kernels::FeaturePart& part : place->extraction->parts) {
          for (Index fold = 0; fold < count; ++fold)
            target->firsts.push_back(part.firsts[place->first + fold * place->shape.sets + set]);
          ++target;
        }
      }
    }
    decodings_.push_back(std::move(decoding));
  }

  void queue(kernels::DeviceLearner& learner, std::span<const kernels::FoldTrials> folds) {
    features_.folds = folds;
    decoded_ = learner.decode(features_, rule_);
    features_ = {};
  }

  void collect(std::vector<Outcomes>& outcomes) const {
    Index problem = 0;
    for (const Decoding& decoding : decodings_) {
      std::vector<Outcome>& own = outcomes[decoding.request][decoding.pipeline];
      own.reserve(decoding.splits.size());
      for (Index fold = 0; fold < std::ssize(decoding.splits); ++fold, ++problem)
        own.push_back(has_failed(decoding, fold, problem) ? Outcome{{&kLeftToHost}}
                                                          : outcome_at(decoding, fold, problem));
    }
  }

 private:
  bool has_failed(const Decoding& decoding, Index fold, Index problem) const {
    for (std::size_t band = 0; band < sets_.size(); ++band) {
      const auto& [failures, first] = decoding.bands[band];
      for (Index set = 0; set < sets_[band]; ++set) {
        if (failures.get()[first + fold * sets_[band] + set]) return true;
      }
    }
    return decoded_.get().has_failed[problem] != 0;
  }

  Outcome outcome_at(const Decoding& decoding, Index fold, Index problem) const {
    const Split& split = decoding.splits[fold];
    const kernels::DecodedFolds& decoded = decoded_.get();
    Outcome outcome{
        decoding.classifier->predict(decoded.scores_of(problem, std::ssize(split.test)), split.classes),
        {},
        filters_used_};
    if (rule_.selection.merit == kernels::SelectionRule::Merit::none) return outcome;
    outcome.selection_used = std::min(rule_.selection.count, static_cast<int>(origins_.size()));
    if (decoded.most_kept == 0) outcome.selected = origins_;
    outcome.selected.reserve(decoded.most_kept);
    for (const int column : decoded.columns_of(problem)) outcome.selected.push_back(origins_[column]);
    return outcome;
  }

  kernels::DecoderRule rule_;
  kernels::FoldFeatures features_;
  std::vector<FeatureOrigin> origins_;
  /// Of each band.
  std::vector<Index> sets_;
  int filters_used_ = INT_MAX;
  std::vector<Decoding> decodings_;
  kernels::Deferred<kernels::DecodedFolds> decoded_;
};

/// Whether the matrices that there turned out to be allow any features.
bool has_features(const TrialMatrices& matrices, const Request& request, const Pipeline& pipeline) {
  return std::ranges::all_of(pipeline.source->bands, [&](const Branch* branch) {
    const TrialMatrices::Entry& entry = matrices.of({request.trials, branch->filter, branch->spec});
    const BranchShape shape(*branch, entry.order, request.splits.front().classes);
    return entry.fault == nullptr && fault_of_size(*request.trials, *branch, shape.signals) == nullptr;
  });
}

}  // namespace

kernels::Deferred<std::vector<Outcomes>> decode_on_device(Context& context, const TrialMatrices& matrices,
                                                          std::span<const Request> requests) {
  std::vector<Outcomes> outcomes;
  std::vector<Request> feasible;
  for (const Request& request : requests) {
    outcomes.emplace_back(request.pipelines.size());
    feasible.push_back({request.trials, request.splits, {}});
    for (std::size_t p = 0; p < request.pipelines.size(); ++p) {
      if (has_features(matrices, request, *request.pipelines[p])) {
        feasible.back().pipelines.push_back(request.pipelines[p]);
      } else {
        outcomes.back()[p].resize(request.splits.size(), {{&kLeftToHost}});
      }
    }
  }
  const DeviceFeatures features(context, matrices, feasible);
  std::vector<kernels::FoldTrials> folds;
  std::map<std::pair<kernels::DecoderRule, std::vector<const DeviceFeatures::Extraction*>>, DecodingBatch>
      batches;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    const int classes = requests[r].splits.front().classes;
    for (Index p = 0; p < std::ssize(requests[r].pipelines); ++p) {
      if (!outcomes[r][p].empty()) continue;
      const Pipeline& pipeline = *requests[r].pipelines[p];
      const kernels::DecoderRule rule = pipeline.device_rule(classes).value();
      DecodingBatch::Places places;
      std::vector<const DeviceFeatures::Extraction*> extractions;
      extractions.reserve(pipeline.source->bands.size());
      for (const Branch* branch : pipeline.source->bands)
        extractions.push_back(places.emplace_back(&features.of(r, branch))->extraction);
      batches.try_emplace({rule, extractions}, rule, places, classes)
          .first->second.add({r, p, pipeline.classifier, requests[r].splits}, places, std::ssize(folds));
    }
    for (const Split& split : requests[r].splits)
      folds.push_back({split.train, split.test, split.train_labels});
  }
  context.queue(Stage::classifier, [&] {
    for (auto& [key, batch] : batches) batch.queue(*context.backend.device_learner(), folds);
  });
  return kernels::Deferred<std::vector<Outcomes>>::from(
      [batches = std::move(batches), outcomes = std::move(outcomes)]() mutable {
        for (const auto& [key, batch] : batches) batch.collect(outcomes);
        return std::move(outcomes);
      });
}

}  // namespace eegsweep::host
