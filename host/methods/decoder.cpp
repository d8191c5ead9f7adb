#include "host/methods/decoder.hpp"

namespace eegsweep::host {
namespace {

Tables batch_of_one(const Matrix& matrix) {
  Tables tables(1, [&](Index) { return kernels::TableShape{matrix.rows(), matrix.cols()}; });
  copy_into(matrix, tables.writable(0));
  return tables;
}

}  // namespace

Decoders::Decoders(const Learner& learner, const Pipeline& pipeline, const Decoder& stored)
    : learner_(learner),
      pipeline_(pipeline),
      reductions_{batch_of_one(stored.reduction.weights), batch_of_one(stored.reduction.bias), {}},
      classifiers_({stored.classifier}) {
  if (pipeline.selector != nullptr) selections_ = {{stored.columns}};
}

Decoder Decoders::stored(Index table) const {
  Decoder decoder{.classifier = classifiers_.arrays_of(table)};
  if (pipeline_.selector != nullptr) decoder.columns = selections_[table].columns;
  if (pipeline_.reduction != Reduction::none)
    decoder.reduction = {matrix_of(reductions_.weights[table]), matrix_of(reductions_.biases[table])};
  return decoder;
}

std::vector<std::span<const int>> Decoders::columns_kept(std::span<const Table> features) const {
  std::vector<std::span<const int>> columns;
  columns.reserve(selections_.size());
  bool drops_any = false;
  for (std::size_t k = 0; k < selections_.size(); ++k)
    drops_any |= std::ssize(columns.emplace_back(selections_[k].columns)) != features[k].cols;
  if (!drops_any) columns.clear();
  return columns;
}

void Decoders::select(FeatureTables tables, std::span<Rankings> rankings) {
  if (pipeline_.selector == nullptr) return;
  pipeline_.selector->measure(learner_, tables, rankings);
  selections_.resize(tables.size());
  for (std::size_t k = 0; k < tables.size(); ++k)
    selections_[k] = pipeline_.selector->select(tables[k], rankings[k]);
}

void Decoders::fit(FeatureTables tables) {
  // The tables as each stage leaves them to the next.
  DerivedTables latest;
  if (const auto columns = columns_kept(features_of(tables)); !columns.empty()) {
    latest = with_columns(tables, columns);
    tables = latest.list;
  }
  if (pipeline_.reduction != Reduction::none) {
    reductions_ = fit_reduction(learner_, pipeline_.reduction, tables);
    latest = reduced(learner_, pipeline_.reduction, reductions_, tables);
    tables = latest.list;
  }
  classifiers_ = pipeline_.classifier->fit(learner_, tables);
  for (std::size_t k = 0; k < selections_.size(); ++k) {
    if (selections_[k].fault != nullptr) classifiers_.faults[k] = selections_[k].fault;
  }
}

std::vector<Prediction> Decoders::apply(std::span<const Table> features, int classes) const {
  Tables latest;
  if (const auto columns = columns_kept(features); !columns.empty())
    features = latest = with_columns(features, columns);
  if (pipeline_.reduction != Reduction::none)
    features = latest = learner_.apply_linear(features, reductions_.weights, reductions_.biases);
  std::vector<Prediction> predictions =
      pipeline_.classifier->apply(learner_, classifiers_, features, classes);
  for (std::size_t k = 0; k < predictions.size(); ++k) {
    if (classifiers_.faults[k] != nullptr) predictions[k] = {classifiers_.faults[k]};
  }
  return predictions;
}

}  // namespace eegsweep::host
