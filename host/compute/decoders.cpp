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
  std::vector<FeatureOrigin> origins;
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
      : features_(layout), decoders_(std::move(decoders)) {}

  Index size() const { return std::ssize(folds_); }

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

    std::map<const Selector*, SharedRankings> rankings;
    for (const DecoderStages& stages : decoders_) {
      const Pipeline& pipeline = stages.pipeline;
      Selected selected{features.tables, {}};
      const auto decoded = decoded_.emplace_back(std::make_shared<Decoded>());
      if (pipeline.selector != nullptr) {
        context.time(Stage::selection, memory, [&] {
          selected = select_features(pipeline, features, rankings[pipeline.ranker], stages.on_device);
        });
        *decoded = {{features.origins.begin(), features.origins.end()},
                    std::move(selected.notes),
                    selected.tables.kept(),
                    {}};
      }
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
    }
    decoded_.clear();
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
      outcome.selected = decoded->origins;
    }
    if (decoded->kept && outcome.prediction.fault == nullptr) {
      const std::span<const int> columns = decoded->kept->get()[k];
      for (const int column : columns) decoded->selected.push_back(decoded->origins[column]);
      outcome.selected = std::span(decoded->selected).last(columns.size());
    }
    std::ranges::copy(folds_[k].choices, std::back_inserter(outcome.prediction.tuned));
  }

  FeatureBatch features_;
  std::vector<DecoderStages> decoders_;
  std::vector<Fold> folds_;
  kernels::Deferred<std::vector<bool>> failures_;
  /// One for each decoder.
  std::vector<std::shared_ptr<Decoded>> decoded_;
};

/// All the folds of some requests, sorted into batches.
class Decoding {
 public:
  Decoding(const Features& features, std::span<const Request> requests) : memory_(features.memory()) {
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

  void add_folds(const Family& family) {
    // In main memory, a batch is as large as stays in the cache.
    constexpr Index kNumbersPerBatch = 16'384;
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
      const Index numbers = layout.columns() * std::ssize(request.splits[fold].train);
      if (batch == nullptr ||
          (memory_ == kernels::Memory::main && batch->size() * numbers >= kNumbersPerBatch))
        batch = &batches.emplace_back(layout, open->first.second);
      batch->add(family, fold, place);
    }
  }

  kernels::Memory memory_;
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
  const auto decoding = std::make_shared<Decoding>(features, requests);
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
