#include "host/compute/decoders.hpp"

#include <algorithm>

#include "host/compute/feature_batch.hpp"
#include "host/methods/decoder.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The pipelines of one request that have the same features.
struct Family {
  const Request* request;
  Outcomes* outcomes;
  SourceFeatures features;
  std::vector<Index> pipelines = {};
};

/// The stages of a pipeline from its selector on, and where they run.
struct DecoderStages {
  Pipeline pipeline;
  DeviceStages on_device;

  auto operator<=>(const DecoderStages&) const = default;
};

/// What one decoder made of a batch, which its outcomes view.
struct Decoded {
  /// These three are dropped once the outcomes are written, unless those view the origins.
  std::shared_ptr<const std::vector<FeatureOrigin>> origins;
  std::vector<Selected::Note> notes;
  std::optional<kernels::Deferred<kernels::ColumnLists>> kept;
  kernels::Deferred<Predictions> predictions;
  /// The origins of the kept columns, fold after fold.
  std::vector<FeatureOrigin> selected = {};
};

/// Folds with one layout, of any families that have the same decoders.
class DecodingBatch {
 public:
  DecodingBatch(const FeatureLayout& layout, std::vector<DecoderStages> decoders)
      : features_(layout), decoders_(std::move(decoders)), copies_features_(layout.parts.size() > 1) {
    for (const DecoderStages& stages : decoders_) {
      always_forms_kernel_ |= stages.pipeline.classifier->always_forms_kernel();
      copies_features_ |= stages.pipeline.selector != nullptr || stages.pipeline.reduction != Reduction::none;
    }
  }

  Index size() const { return std::ssize(folds_); }

  /// Whether a batch in main memory is as large as stays in the cache, and has no room for that fold.
  bool fills_cache(const Request& request, Index fold, Index columns) const {
    constexpr Index kNumbersInCache = 16'384;
    constexpr Index kMostLanes = 8;
    const Index trials = std::ssize(request.splits[fold].train);
    // Shuffles of the labels share the products of their features, which are costly for many trials.
    if (trials > kernels::kMostTrialsInLanes && request.is_relabelled && !copies_features_) return fold == 0;
    if (always_forms_kernel_) return size() * trials * (columns + trials) >= kNumbersInCache;
    const bool is_too_large_for_lanes =
        trials > kernels::kMostTrialsInLanes && trials * columns > kNumbersInCache / 4;
    return size() * trials * columns >= kNumbersInCache &&
           (size() % kMostLanes == 0 || is_too_large_for_lanes);
  }

  /// `place` is the fold's among the family's features.
  void add(const Family& family, Index fold, Index place) {
    features_.add(family.features, place, family.request->splits[fold]);
    Fold& added =
        folds_.emplace_back(Fold{&family, fold, family.features.bands.front()->folds[place].filters_used});
    for (const BranchFeatures* band : family.features.bands) {
      added.filters_used = std::min(added.filters_used, band->folds[place].filters_used);
      std::ranges::copy(band->folds[place].choices, std::back_inserter(added.choices));
    }
  }

  void decode(Context& context, kernels::Memory memory) {
    FoldFeatures features;
    context.time(Stage::features, memory, [&] { features = features_.join(context.inner); });
    if (memory == kernels::Memory::device) failures_ = features_.failures();

    // Decoders with one selector follow each other, and so share its tables and all that is made of those.
    std::vector<int> order = kernels::sequence(std::ssize(decoders_));
    std::ranges::sort(order, {}, [&](int d) -> const DecoderStages& { return decoders_[d]; });
    decoded_.resize(decoders_.size());
    Pipeline previous;
    SharedRankings rankings;
    Selected selected{features.tables, {}};
    for (const int d : order) {
      const DecoderStages& stages = decoders_[d];
      const Pipeline& pipeline = stages.pipeline;
      if (pipeline.ranker != previous.ranker) rankings = {};
      if (pipeline.selector != previous.selector)
        context.time(Stage::selection, memory,
                     [&] { selected = select_features(pipeline, features, rankings, stages.on_device); });
      previous = pipeline;

      const auto decoded = std::make_shared<Decoded>();
      decoded_[d] = decoded;
      if (pipeline.selector != nullptr)
        *decoded = {features_.origins(), selected.notes, selected.tables.kept(), {}};
      context.time(Stage::classifier, memory, [&] {
        decoded->predictions = classify_selected(pipeline, features.with(selected.tables), stages.on_device);
      });
    }
  }

  /// Waits for any device, and writes the families' outcomes.
  void collect() {
    const std::vector<bool>& has_failed = failures_.get();
    for (std::size_t d = 0; d < decoded_.size(); ++d) {
      if (decoded_[d]->kept) decoded_[d]->selected.reserve(decoded_[d]->kept->get().total());
      for (Index k = 0; k < size(); ++k) {
        const Family& family = *folds_[k].family;
        Outcome& outcome = (*family.outcomes)[family.pipelines[d]][folds_[k].fold];
        if (!has_failed.empty() && has_failed[k]) {
          outcome = {{&kLeftToHost}};
        } else {
          write_outcome(decoded_[d], k, outcome);
        }
      }

      if (decoded_[d]->kept) decoded_[d]->origins.reset();
      decoded_[d]->notes = std::vector<Selected::Note>();
      decoded_[d]->kept.reset();
    }
    decoded_.clear();
    features_ = FeatureBatch(FeatureLayout());
  }

 private:
  struct Fold {
    const Family* family;
    Index fold;
    int filters_used;
    Tuned choices = {};
  };

  void write_outcome(const std::shared_ptr<Decoded>& decoded, Index k, Outcome& outcome) const {
    outcome.prediction = decoded->predictions.get()[k];
    outcome.filters_used = folds_[k].filters_used;
    outcome.owner = decoded;

    if (!decoded->notes.empty()) {
      const Selected::Note& note = decoded->notes[k];
      if (note.fault != nullptr && outcome.prediction.fault != &kLeftToHost)
        outcome.prediction = {note.fault};
      outcome.selection_used = note.used;
      std::ranges::copy(note.tuned, std::back_inserter(outcome.prediction.tuned));
      if (!decoded->kept) outcome.selected = *decoded->origins;
    }
    if (decoded->kept && outcome.prediction.fault == nullptr) {
      const std::span<const int> columns = decoded->kept->get()[k];
      for (const int column : columns) decoded->selected.push_back((*decoded->origins)[column]);
      outcome.selected = std::span(decoded->selected).last(columns.size());
    }
    std::ranges::copy(folds_[k].choices, std::back_inserter(outcome.prediction.tuned));
  }

  FeatureBatch features_;
  std::vector<DecoderStages> decoders_;
  /// Whether a classifier may get a copy of the features for each fold, which then shares nothing with
  /// another.
  bool copies_features_;
  bool always_forms_kernel_ = false;
  std::vector<Fold> folds_;
  kernels::Deferred<std::vector<bool>> failures_;
  /// One for each decoder.
  std::vector<std::shared_ptr<Decoded>> decoded_;
};

/// All the folds of some requests, sorted into batches.
class Decoding {
 public:
  Decoding(const Features& features, std::span<const Request> requests, double batch_bytes)
      : memory_(features.memory()), batch_bytes_(batch_bytes) {
    outcomes.reserve(requests.size());
    for (Index r = 0; r < std::ssize(requests); ++r) {
      const Request& request = requests[r];
      outcomes.emplace_back(request.pipelines.size());
      std::map<const FeatureSource*, Family*> by_source;
      for (Index p = 0; p < std::ssize(request.pipelines); ++p) {
        outcomes.back()[p].resize(request.splits.size());
        const FeatureSource& source = *request.pipelines[p]->source;
        Family*& family = by_source[&source];
        if (family == nullptr)
          family = &families_.emplace_back(Family{&request, &outcomes.back(), features.of(r, source)});
        family->pipelines.push_back(p);
      }
    }

    // In the order of their features, a batch is often a whole extraction, which then needs no copy.
    const auto first_problem = [](const Family* family) {
      const std::vector<BranchFeatures::Part>& parts = family->features.bands.front()->parts;
      return parts.empty() ? 0 : parts.front().problem();
    };
    std::vector<const Family*> ordered;
    ordered.reserve(families_.size());
    for (const Family& family : families_) ordered.push_back(&family);
    std::ranges::stable_sort(ordered, {}, first_problem);
    for (const Family* family : ordered) add_folds(*family);
  }

  std::vector<Outcomes> outcomes;
  std::deque<DecodingBatch> batches;

 private:
  std::vector<DecoderStages> decoders_of(const Family& family, const FeatureLayout& layout) const {
    const int classes = family.request->splits.front().classes;
    // A bound that holds for every fold of these trials, so that no batch decides where a stage runs.
    const kernels::TableSize size{family.request->trials->size(), layout.columns(), classes};

    std::vector<DecoderStages> decoders;
    for (const Index p : family.pipelines) {
      const Pipeline& own = family.request->pipelines[p]->for_classes(classes);
      decoders.push_back({{.ranker = own.ranker,
                           .selector = own.selector,
                           .reduction = own.reduction,
                           .classifier = own.classifier},
                          memory_ == kernels::Memory::device ? device_stages_of(own, size, layout.bands())
                                                             : DeviceStages()});
    }
    return decoders;
  }

  bool is_full(const DecodingBatch& batch, const Request& request, Index fold,
               const FeatureLayout& layout) const {
    if (memory_ == kernels::Memory::main) return batch.fills_cache(request, fold, layout.columns());
    // Many banks may draw on a few bands, so that their joined tables far exceed the features.
    const auto numbers = static_cast<double>(batch.size() * request.trials->size() * layout.columns());
    return layout.parts.size() > 1 && sizeof(double) * numbers >= batch_bytes_;
  }

  void add_folds(const Family& family) {
    const Request& request = *family.request;
    FeatureLayout layout;
    auto open = open_.end();
    for (Index fold = 0; fold < std::ssize(request.splits); ++fold) {
      const Index place = request.is_relabelled ? 0 : fold;
      if (const Fault* fault = family.features.fault(place)) {
        for (const Index p : family.pipelines) (*family.outcomes)[p][fold] = {{fault}};
        continue;
      }

      layout.read(family.features, place);
      if (open == open_.end() || open->first.first != layout)
        open = open_.try_emplace({layout, decoders_of(family, layout)}).first;

      DecodingBatch*& batch = open->second;
      if (batch == nullptr || is_full(*batch, request, fold, layout))
        batch = &batches.emplace_back(layout, open->first.second);
      batch->add(family, fold, place);
    }
  }

  kernels::Memory memory_;
  double batch_bytes_;
  std::deque<Family> families_;
  /// The latest batch of each kind.
  std::map<std::pair<FeatureLayout, std::vector<DecoderStages>>, DecodingBatch*> open_;
};

}  // namespace

Outcome Outcome::of(Prediction prediction) {
  const auto owner = std::make_shared<const Prediction>(std::move(prediction));
  return {.prediction = {owner->fault, owner->labels, owner->decisions, owner->tuned}, .owner = owner};
}

kernels::Deferred<std::vector<Outcomes>> decode_folds(Context& context, const Features& features,
                                                      std::span<const Request> requests) {
  const auto decoding = std::make_shared<Decoding>(features, requests, context.batch_bytes);
  if (features.memory() == kernels::Memory::main) {
    kernels::parallel_for_each(decoding->batches.size(), [&](std::size_t b) {
      decoding->batches[b].decode(context, kernels::Memory::main);
      context.time(Stage::classifier, kernels::Memory::main, [&] { decoding->batches[b].collect(); });
    });
    return std::move(decoding->outcomes);
  }

  for (DecodingBatch& batch : decoding->batches) batch.decode(context, kernels::Memory::device);
  return kernels::Deferred<std::vector<Outcomes>>::from([decoding] {
    for (DecodingBatch& batch : decoding->batches) batch.collect();
    return std::move(decoding->outcomes);
  });
}

}  // namespace eegsweep::host
