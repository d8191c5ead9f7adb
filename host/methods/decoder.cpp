#include "host/methods/decoder.hpp"

namespace eegsweep::host {
namespace {

FoldFeatures placed(const FoldFeatures& features, bool is_on_device) {
  return is_on_device ? features : features.with(features.tables.in_main_memory());
}

kernels::Deferred<Predictions> reduce_and_classify(const Pipeline& pipeline, FoldFeatures features,
                                                   DeviceStages on_device, kernels::LinearModels* maps,
                                                   StageFits& fits) {
  Reduced reduced;
  if (pipeline.reduction != Reduction::none) {
    reduced = reduce(pipeline.reduction, placed(features, on_device.reduction), maps);
    features.tables = reduced.tables;
    features.origins = reduced.origins;
  }
  return pipeline.classifier->classify(placed(features, on_device.classifier), fits);
}

}  // namespace

DeviceStages device_stages_of(const Pipeline& pipeline, kernels::TableSize size, int bands) {
  DeviceStages stages;
  if (!size.suits_device()) return stages;

  bool needs_host = false;
  if (pipeline.selector != nullptr) {
    const Merit* merit = pipeline.selector->merit(size.columns);
    stages.merit = merit != nullptr && merit->suits_device(size);
    needs_host = pipeline.selector->is_foldwise() || (merit != nullptr && !stages.merit);
    size.columns = pipeline.selector->most_kept(size.columns);
  }

  if (pipeline.reduction == Reduction::pca) return stages;
  if (pipeline.reduction == Reduction::lda) {
    if (!size.suits_model_on_device({kernels::LinearOptions::Kind::lda_scores})) return stages;
    size.columns = size.classes - 1;
  } else if (pipeline.reduction == Reduction::band_lda) {
    needs_host = true;
    size.columns = Index{bands} * (size.classes - 1);
  }

  stages.classifier = pipeline.classifier->suits_device(size);
  stages.reduction = stages.classifier || pipeline.reduction == Reduction::lda;
  stages.is_whole = stages.classifier && !needs_host;
  return stages;
}

Selected select_features(const Pipeline& pipeline, const FoldFeatures& features, SharedRankings& shared,
                         DeviceStages on_device) {
  if (pipeline.selector == nullptr) return {features.tables, {}};

  const Merit* merit = pipeline.selector->merit(features.tables.columns(0));
  if (merit != nullptr && !shared.merits) shared.merits = merit->of(placed(features, on_device.merit));
  return pipeline.selector->select(features, shared);
}

kernels::Deferred<Predictions> classify_selected(const Pipeline& pipeline, const FoldFeatures& selected,
                                                 DeviceStages on_device) {
  StageFits transient(selected.size(), false);
  return reduce_and_classify(pipeline, selected, on_device, nullptr, transient);
}

const Fault* fit_decoder(const Pipeline& pipeline, const FoldFeatures& features, const Selected& selected,
                         Decoder& decoder) {
  if (pipeline.selector != nullptr) {
    if (const Fault* fault = selected.notes.front().fault) return fault;
    decoder.columns = kernels::sequence(features.tables.columns(0));
    if (const auto& kept = selected.tables.kept())
      decoder.columns.assign(kept->get()[0].begin(), kept->get()[0].end());
  }

  kernels::LinearModels maps;
  StageFits fits(1, true);
  const Predictions tested =
      reduce_and_classify(pipeline, features.with(selected.tables), {}, &maps, fits).take();
  if (pipeline.reduction != Reduction::none)
    decoder.reduction = {matrix_of(maps.weights[0]), matrix_of(maps.biases[0])};
  decoder.classifier = std::move(fits.take().front());
  return tested[0].fault;
}

Prediction apply_decoder(const Learner& learner, const Pipeline& pipeline, const Decoder& decoder,
                         Table features, int classes) {
  const Split all_tested{{}, kernels::sequence(features.rows), {}, classes};
  const std::array splits{&all_tested};
  FoldTables tables(learner, folds_of(splits), {{features}});

  if (pipeline.selector != nullptr && std::ssize(decoder.columns) != features.cols) {
    kernels::ColumnLists columns;
    columns.add(decoder.columns);
    tables = tables.with_columns(std::move(columns), std::ssize(decoder.columns));
  }
  if (pipeline.reduction != Reduction::none) {
    const Table bias{decoder.reduction.bias.data(), 1, decoder.reduction.bias.size()};
    tables = tables.mapped(std::array{table_of(decoder.reduction.weights)}, std::array{bias});
  }

  StageFits stored(std::span(&decoder.classifier, 1));
  return pipeline.classifier->classify({tables, splits}, stored).take()[0].copy();
}

}  // namespace eegsweep::host
