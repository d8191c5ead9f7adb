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

Matrix Contrast::mean_of(std::span<const int> some) const {
  Matrix sum = Matrix::Zero(means[0].rows(), means[0].cols());
  for (const int trial : some) sum += (*matrices)[trial];
  return sum / static_cast<double>(some.size());
}

std::vector<Matrix> Contrast::chunk_means(int side, int size) const {
  const Index total = std::ssize(trials[side]), count = std::max<Index>(1, total / size);
  std::vector<Matrix> chunks(count);
  for (Index k = 0; k < count; ++k)
    chunks[k] = mean_of(std::span(trials[side]).first((k + 1) * total / count).subspan(k * total / count));
  return chunks;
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
  Index total = 0;
  for (const int trial : trials[side]) total += signals().trials[trial].cols();
  Matrix all(total, means[0].rows());
  Index first = 0;
  for (const int trial : trials[side]) {
    const RowMatrix& x = signals().trials[trial];
    auto block = all.middleRows(std::exchange(first, first + x.cols()), x.cols());
    block = (x.colwise() - x.rowwise().mean()).transpose();
    if (block.squaredNorm() > 0)
      block *= std::sqrt((*matrices)[trial].trace() * x.cols() / block.squaredNorm());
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
  Index most_rows = n;
  for (const std::vector<Filters>& sets : found) {
    for (const Filters& filters : sets) most_rows = std::max(most_rows, filters.rows.rows());
  }
  std::vector<Matrix> all;
  for (std::size_t k = 0; k < contrasts.size(); ++k) {
    for (Filters& filters : found[k]) {
      fit.sets.push_back({contrasts[k].problem - problems.list.data(),
                          contrasts[k].fault,
                          static_cast<int>(filters.rows.rows()),
                          {},
                          std::move(filters.spectral_weights),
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

Parameter tunable(const char* name, double fallback, const char* help, double most,
                  std::vector<double> candidates) {
  const std::string tried = fmt::format("one of {}, by inner accuracy", fmt::join(candidates, ", "));
  return {name, Parameter::Kind::number, fallback, help, 0, most, {{kTuned, tried}}, std::move(candidates)};
}

Parameter penalty_parameter() {
  return tunable("penalty", 0.1, "the weight of a CSP variant's penalty", 1e6, {0, 0.001, 0.01, 0.1, 1, 10});
}

Parameter chunk_parameter() {
  return {"chunk_trials",
          Parameter::Kind::integer,
          5.0,
          "consecutive trials of a class over which drift is judged",
          1,
          1e6};
}

void for_each_costly(Index count, const std::function<void(Index)>& body) {
  constexpr Index kTypicalCost = 10'000'000;
  kernels::parallel_for(count, kTypicalCost, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) body(k);
  });
}

}  // namespace eegsweep::host
