#include "host/methods/spatial/trial_means.hpp"

#include <algorithm>
#include <cmath>

#include "host/learning/pencil.hpp"

namespace eegsweep::host {

Matrix mean_of_trials(std::span<const Matrix> matrices, std::span<const int> trials) {
  Matrix sum = Matrix::Zero(matrices.front().rows(), matrices.front().cols());
  for (const int trial : trials) sum += matrices[trial];
  return sum / static_cast<double>(trials.size());
}

std::vector<Matrix> means_of_chunks(std::span<const Matrix> matrices, std::span<const int> trials, int size) {
  const Index total = std::ssize(trials), count = std::max<Index>(1, total / size);
  std::vector<Matrix> chunks(count);
  for (Index k = 0; k < count; ++k)
    chunks[k] = mean_of_trials(matrices, trials.first((k + 1) * total / count).subspan(k * total / count));
  return chunks;
}

Matrix scaled_samples(const RowMatrix& samples, const Matrix& matrix) {
  Matrix centred = samples.colwise() - samples.rowwise().mean();
  if (centred.squaredNorm() > 0)
    centred *= std::sqrt(matrix.trace() * samples.cols() / centred.squaredNorm());
  return centred;
}

std::vector<Matrix> interval_means(const TrialSignals& signals, std::span<const Matrix> matrices,
                                   std::span<const int> trials, int count) {
  std::vector<Matrix> means(count, Matrix::Zero(matrices.front().rows(), matrices.front().cols()));
  for (const int trial : trials) {
    const Matrix x = scaled_samples(signals.trials[trial], matrices[trial]);
    if (x.cols() < count) return {};
    for (Index k = 0; k < count; ++k) {
      const Index first = k * x.cols() / count, length = (k + 1) * x.cols() / count - first;
      means[k] += gram_of_rows(x.middleCols(first, length)) / (length * std::ssize(trials));
    }
  }
  return means;
}

Matrix nonstationarity(std::span<const Matrix> matrices, std::span<const int> trials, int size) {
  const Matrix mean = mean_of_trials(matrices, trials);
  const std::vector<Matrix> chunks = means_of_chunks(matrices, trials, size);
  Matrix sum = 0 * mean;
  for (std::size_t k = 0; chunks.size() > 1 && k < chunks.size(); ++k) {
    const Eigenpairs change = all_eigenpairs(chunks[k] - mean);
    sum +=
        gram_of_rows(change.vectors * change.values.cwiseAbs().cwiseSqrt().asDiagonal()) / std::ssize(chunks);
  }
  return sum;
}

}  // namespace eegsweep::host
