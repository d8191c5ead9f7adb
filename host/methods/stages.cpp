#include "host/methods/stages.hpp"

#include <algorithm>

#include "host/learning/lda.hpp"

namespace eegsweep::host {

std::vector<int> diagonal_elements(Index n) {
  std::vector<int> elements(n);
  for (Index i = 0; i < n; ++i) elements[i] = static_cast<int>(i * (n + 1));
  return elements;
}

kernels::Batch uploaded_matrix(kernels::Backend& backend, const RowMatrix& matrix) {
  return backend.uploaded({matrix.data(), static_cast<std::size_t>(matrix.size())},
                          {1, matrix.rows(), matrix.cols()});
}

kernels::Batch uploaded_matrices(kernels::Backend& backend, std::span<const Matrix> matrices) {
  const kernels::Shape shape{std::ssize(matrices), matrices.front().rows(), matrices.front().cols()};
  std::vector<double> values(shape.size());
  for (Index k = 0; k < shape.count; ++k)
    RowMatrix::Map(&values[k * shape.matrix_size()], shape.rows, shape.cols) = matrices[k];
  return backend.uploaded(values, shape);
}

std::vector<Matrix> downloaded_matrices(kernels::Backend& backend, kernels::ConstBatchView batch) {
  const std::vector<double> values = backend.downloaded(batch);
  std::vector<Matrix> matrices(batch.count());
  for (Index k = 0; k < batch.count(); ++k)
    matrices[k] = RowMatrix::Map(&values[k * batch.shape().matrix_size()], batch.rows(), batch.cols());
  return matrices;
}

Vector traces_of(kernels::Backend& backend, kernels::ConstBatchView matrices) {
  kernels::Batch diagonals = backend.allocate({matrices.count(), 1, matrices.rows()});
  backend.gather(matrices, kernels::sequence(matrices.count()), diagonal_elements(matrices.rows()),
                 diagonals);
  return RowMatrix::Map(backend.downloaded(diagonals).data(), matrices.count(), matrices.rows())
      .rowwise()
      .sum();
}

std::vector<int> FeatureTable::columns_with(int FeatureOrigin::* field, std::span<const int> values) const {
  std::vector<int> columns;
  for (int column = 0; column < std::ssize(origins); ++column) {
    if (std::ranges::count(values, origins[column].*field) > 0) columns.push_back(column);
  }
  return columns;
}

FeatureTable FeatureTable::with_columns(const std::vector<int>& columns) const {
  FeatureTable part{train(Eigen::all, columns), test(Eigen::all, columns), labels, classes, inner};
  part.origins.reserve(columns.size());
  for (const int column : columns) part.origins.push_back(origins[column]);
  return part;
}

FeatureTable FeatureTable::within(const Split& split) const {
  return {train(split.train, Eigen::all),
          train(split.test, Eigen::all),
          split.train_labels,
          classes,
          inner.within(split),
          origins};
}

LinearModel lda_reduction(const FeatureTable& table) {
  return fit_lda_scores(table.train, table.labels, table.classes);
}

LinearModel band_lda_reduction(const FeatureTable& table) {
  const Index scores = table.classes - 1;
  LinearModel model{Matrix::Zero(table.train.cols(), table.bands() * scores),
                    RowVector(table.bands() * scores)};
  Index filled = 0;
  for (int band = 0; band < table.bands(); ++band) {
    const std::vector<int> columns = table.columns_of_band(band);
    if (columns.empty()) continue;
    const LinearModel own = fit_lda_scores(table.train(Eigen::all, columns), table.labels, table.classes);
    model.weights(columns, Eigen::seqN(filled, scores)) = own.weights;
    model.bias.segment(std::exchange(filled, filled + scores), scores) = own.bias;
  }
  return {model.weights.leftCols(filled), model.bias.head(filled)};
}

FeatureTable lda_scores(const FeatureTable& table) {
  const LinearModel model = lda_reduction(table);
  return {model(table.train), model(table.test), table.labels, table.classes, table.inner};
}

FeatureTable band_lda_scores(const FeatureTable& table) {
  const LinearModel model = band_lda_reduction(table);
  FeatureTable scores{model(table.train), model(table.test), table.labels, table.classes, table.inner};
  for (const FeatureOrigin& origin : table.origins) {
    if (!scores.origins.empty() && scores.origins.back().band == origin.band) continue;
    for (int score = 0; score < table.classes - 1; ++score) scores.origins.push_back({origin.band, score});
  }
  return scores;
}

Prediction predict_from_scores(const Matrix& scores) {
  if (!scores.allFinite()) return {&kNotFinite};
  Prediction prediction{nullptr, std::vector<int>(scores.rows())};
  if (scores.cols() > 2) {
    const RowMatrix logs = log_softmax(scores);
    prediction.decisions.assign(logs.data(), logs.data() + logs.size());
    for (Index k = 0; k < scores.rows(); ++k) scores.row(k).maxCoeff(&prediction.labels[k]);
    return prediction;
  }
  prediction.decisions.resize(scores.rows());
  for (Index k = 0; k < scores.rows(); ++k) {
    prediction.decisions[k] = scores.cols() == 1 ? scores(k, 0) : scores(k, 1) - scores(k, 0);
    prediction.labels[k] = prediction.decisions[k] > 0 ? 1 : 0;
  }
  return prediction;
}

std::vector<int> ranked_by(const Vector& merit) {
  std::vector<int> order = kernels::sequence(merit.size());
  std::ranges::stable_sort(order, [&](int a, int b) { return merit[a] > merit[b]; });
  return order;
}

}  // namespace eegsweep::host
