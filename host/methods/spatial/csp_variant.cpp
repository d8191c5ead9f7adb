#include "host/methods/spatial/csp_variant.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/class_groups.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

std::vector<Contrast> contrasts_of(const Problems& problems, bool with_matrices, int versions) {
  const OneVersusRest pairs(problems);
  const std::vector<Matrix> own = downloaded_matrices(problems.backend, pairs.own),
                            rest = downloaded_matrices(problems.backend, pairs.rest);
  std::vector<Contrast> contrasts;
  kernels::Range loaded;
  std::shared_ptr<const std::vector<Matrix>> matrices;
  for (std::size_t k = 0; k < own.size(); ++k) {
    const Problem& problem = problems.list[pairs.problems[k]];
    if (with_matrices && std::exchange(loaded, problem.matrices) != problem.matrices)
      matrices = std::make_shared<const std::vector<Matrix>>(
          downloaded_matrices(problems.backend, problems.matrices.slice(loaded.first, loaded.count)));
    const int label = pairs.labels[k];
    for (int version = 0; version < versions; ++version)
      contrasts.push_back(
          {&problem,
           label,
           version,
           {trials_of_class(*problem.split, label), trials_of_class(*problem.split, label, true)},
           {own[k], rest[k]},
           matrices});
  }
  return contrasts;
}

/// A contrast with a penalty is two problems, one for each side.
std::vector<Matrix> solve_all(kernels::Backend& backend, std::span<Contrast> contrasts, Index n) {
  std::vector<Matrix> firsts, seconds;
  for (const Contrast& contrast : contrasts) {
    const bool penalized = contrast.penalty.size() > 0;
    for (int side = 0; side < (penalized ? 2 : 1); ++side) {
      firsts.push_back(contrast.means[side]);
      seconds.push_back(contrast.means[1 - side]);
      if (penalized) seconds.back() += contrast.penalty;
    }
  }
  const kernels::Batch first = uploaded_matrices(backend, firsts),
                       second = uploaded_matrices(backend, seconds);
  kernels::Batch filters = backend.allocate(first.view().shape()),
                 values = backend.allocate({std::ssize(firsts), 1, n});
  const std::vector<kernels::CspStatus> outcomes = backend.csp(first, second, filters, values, n).get();
  const std::vector<Matrix> found = downloaded_matrices(backend, filters);
  std::vector<Matrix> solutions;
  std::size_t k = 0;
  for (Contrast& contrast : contrasts) {
    const std::size_t last = contrast.penalty.size() > 0 ? k + 1 : k;
    if (contrast.fault == nullptr)
      contrast.fault = fault_of(worse(outcomes[k].status, outcomes[last].status));
    Matrix& rows = solutions.emplace_back(found[k].topRows(std::min(outcomes[k].rank, outcomes[last].rank)));
    if (last > k) {
      rows.bottomRows(rows.rows() / 2) = found[last].topRows(rows.rows() / 2).colwise().reverse();
      const Vector variances = variances_of(rows, contrast.means[0] + contrast.means[1]);
      rows = (variances.array() > 1e-10).select(variances.array().rsqrt(), 0).matrix().asDiagonal() * rows;
    }
    if (contrast.fault == nullptr && rows.rows() < 2) contrast.fault = &kRankTooLow;
    k = last + 1;
  }
  return solutions;
}

}  // namespace

std::vector<Matrix> Contrast::filtered_matrices(int side, const Matrix& filters) const {
  std::vector<Matrix> filtered;
  filtered.reserve(trials[side].size());
  for (const int trial : trials[side]) filtered.push_back(transformed_by(filters, (*matrices)[trial]));
  return filtered;
}

std::pair<Matrix, double> Contrast::pooled(int side, std::span<const int> sources) const {
  Matrix sum = 0 * means[side];
  double all = 0;
  for (const int k : sources) {
    const auto [mean, count] = borrowed(signals().sources[k], side);
    sum += count * mean;
    all += count;
  }
  return {sum / all, all};
}

std::pair<Matrix, double> Contrast::borrowed(const SourceSession& source, int side) const {
  if (side == 0) return {source.means[label], source.counts[label]};
  Matrix sum = 0 * source.means[label];
  for (int c = 0; c < source.counts.size(); ++c) {
    if (c != label) sum += source.counts[c] * source.means[c];
  }
  const double count = source.counts.sum() - source.counts[label];
  return {sum / count, count};
}

Matrix Contrast::samples(int side) const {
  Index count = 0;
  for (const int trial : trials[side]) count += signals().trials[trial].cols();
  Matrix all(count, means[0].rows());
  Index first = 0;
  for (const int trial : trials[side]) {
    const Matrix x = scaled_samples(signals().trials[trial], (*matrices)[trial]);
    all.middleRows(std::exchange(first, first + x.cols()), x.cols()) = x.transpose();
  }
  return all;
}

void Contrast::penalize(const Matrix& matrix, double weight) {
  if (matrix.trace() > 0 && weight > 0)
    penalty = weight * (means[0].trace() + means[1].trace()) / (2 * matrix.trace()) * matrix;
}

SpatialFit CspVariant::fit(const Problems& problems) const {
  const Index n = problems.matrices.rows();
  std::vector<Contrast> contrasts = contrasts_of(problems, reads_matrices(), versions());
  for (Contrast& contrast : contrasts) {
    if (!(contrast.means[0].trace() > 0 && contrast.means[1].trace() > 0)) contrast.fault = &kSingular;
    if (extra_data() == ExtraData::other_subjects && contrast.signals().sources.empty())
      contrast.fault = &kNoOtherSubjects;
  }
  prepare(problems, contrasts);
  for_each_costly(std::ssize(contrasts), [&](Index k) {
    if (contrasts[k].fault == nullptr) reshape(contrasts[k]);
  });
  std::vector<Matrix> plain = solve_all(problems.backend, contrasts, n);
  std::vector<std::vector<Filters>> found(contrasts.size());
  for_each_costly(std::ssize(contrasts), [&](Index k) {
    if (contrasts[k].fault == nullptr) found[k] = refine(contrasts[k], std::move(plain[k]));
    // A later class may add nothing to the first one's sets.
    if (found[k].empty() && (contrasts[k].label == 0 || contrasts[k].fault != nullptr))
      found[k] = {{Matrix(0, n)}};
  });

  SpatialFit fit;
  Index most_rows = 1;
  for (const std::vector<Filters>& sets : found) {
    for (const Filters& filters : sets) most_rows = std::max(most_rows, filters.rows.rows());
  }
  std::vector<Matrix> all;
  for (std::size_t k = 0; k < contrasts.size(); ++k) {
    for (Filters& filters : found[k]) {
      fit.sets.push_back({contrasts[k].problem - problems.list.data(), contrasts[k].fault,
                          static_cast<int>(filters.rows.rows()), std::move(filters.spectral_weights),
                          std::exchange(contrasts[k].choices, {})});
      Matrix& padded = all.emplace_back(Matrix::Zero(most_rows, n));
      for (Index row = 0; row < filters.rows.rows(); ++row) {
        // As in plain CSP, the largest weight is positive.
        const bool flipped = -filters.rows.row(row).minCoeff() > filters.rows.row(row).maxCoeff();
        padded.row(row) = (flipped ? -1 : 1) * filters.rows.row(row);
      }
      if (fit.sets.back().fault == nullptr && !padded.allFinite()) fit.sets.back().fault = &kNotFinite;
    }
  }
  fit.filters = uploaded_matrices(problems.backend, all);
  return fit;
}

Matrix find_in_turn(Matrix rows, const std::function<Matrix(int, const Matrix&, const Matrix&)>& find) {
  Matrix earlier(0, rows.cols());
  for (int k = 0; k < rows.rows(); ++k) {
    const Index row = k % 2 == 0 ? k / 2 : rows.rows() - 1 - k / 2;
    rows.row(row) = find(k % 2, rows.row(row), earlier);
    earlier = stacked(earlier, rows.row(row));
  }
  return rows;
}

Matrix of_same_side(const Matrix& earlier) {
  Matrix own(earlier.rows() / 2, earlier.cols());
  for (Index k = 0; k < own.rows(); ++k) own.row(k) = earlier.row(2 * k + earlier.rows() % 2);
  return own;
}

void for_each_costly(Index count, const std::function<void(Index)>& body) {
  constexpr Index kTypicalCost = 10'000'000;
  kernels::parallel_for(count, kTypicalCost, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) body(k);
  });
}

}  // namespace eegsweep::host
