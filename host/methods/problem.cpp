#include "host/methods/problem.hpp"

namespace eegsweep::host {

std::vector<std::span<const SourceSession>> TrialSignals::sources_by_subject() const {
  std::vector<std::span<const SourceSession>> groups;
  for (auto first = sources.begin(), end = first; first != sources.end(); first = end) {
    end = std::find_if(first, sources.end(),
                       [&](const SourceSession& next) { return next.subject != first->subject; });
    groups.emplace_back(first, end);
  }
  return groups;
}

std::vector<datasets::Position> TrialSignals::positions() const {
  std::vector<datasets::Position> all;
  for (const std::string& name : channels) {
    const datasets::Electrode* electrode = datasets::find_electrode(name);
    if (electrode == nullptr) return {};
    all.push_back(electrode->position);
  }
  return all;
}

void TrialSignals::whiten(kernels::Range range, const Matrix& whitener) {
  for (Index k = range.first; k < range.first + range.count; ++k) {
    if (!trials.empty()) trials[k] = product(whitener, trials[k]);
    if (!spectra.empty()) spectra[k] = product(whitener, spectra[k]);
    if (!with_eog.empty())
      with_eog[k].topRows(whitener.rows()) = product(whitener, with_eog[k].topRows(whitener.rows()));
  }
}

std::vector<int> diagonal_elements(Index n) {
  std::vector<int> elements(n);
  for (Index i = 0; i < n; ++i) elements[i] = static_cast<int>(i * (n + 1));
  return elements;
}

kernels::Batch uploaded_matrix(kernels::Backend& backend, const RowMatrix& matrix) {
  return backend.uploaded({matrix.data(), static_cast<std::size_t>(matrix.size())},
                          {1, matrix.rows(), matrix.cols()});
}

void upload_matrices(kernels::Backend& backend, std::span<const Matrix> matrices, kernels::BatchView out) {
  const kernels::Shape shape = out.shape();
  std::vector<double> values(shape.size());
  for (Index k = 0; k < shape.count; ++k)
    RowMatrix::Map(&values[k * shape.matrix_size()], shape.rows, shape.cols) = matrices[k];
  backend.upload(values, out);
}

kernels::Batch uploaded_matrices(kernels::Backend& backend, std::span<const Matrix> matrices) {
  kernels::Batch batch =
      backend.allocate({std::ssize(matrices), matrices.front().rows(), matrices.front().cols()});
  upload_matrices(backend, matrices, batch);
  return batch;
}

std::vector<Matrix> downloaded_matrices(kernels::Backend& backend, kernels::ConstBatchView batch) {
  const std::vector<double> values = backend.downloaded(batch);
  std::vector<Matrix> matrices(batch.count());
  for (Index k = 0; k < batch.count(); ++k)
    matrices[k] = RowMatrix::Map(&values[k * batch.shape().matrix_size()], batch.rows(), batch.cols());
  return matrices;
}

void copy_matrices(kernels::Backend& backend, kernels::ConstBatchView source, kernels::BatchView target) {
  backend.gather(source, kernels::sequence(target.count()), kernels::sequence(target.shape().matrix_size()),
                 target);
}

Index matrices_in(std::span<const Problem> problems) {
  Index total = 0;
  for (const Problem& problem : problems) total += problem.matrices.count;
  return total;
}

void transform_problems(kernels::Backend& backend, kernels::ConstBatchView matrices,
                        kernels::ConstBatchView transforms, std::span<Problem> problems,
                        kernels::ProjectionOptions options, kernels::BatchView out, Index first) {
  std::vector<kernels::Range> ranges;
  ranges.reserve(problems.size());
  for (Problem& problem : problems) {
    ranges.push_back(problem.matrices);
    problem.pool = nullptr;
    problem.matrices.first = first;
    first += problem.matrices.count;
  }
  backend.project(matrices, transforms, ranges, options, out);
}

kernels::Batch transform_problems(kernels::Backend& backend, kernels::ConstBatchView matrices,
                                  kernels::ConstBatchView transforms, std::span<Problem> problems) {
  kernels::Batch transformed =
      backend.allocate({matrices_in(problems), transforms.rows(), transforms.rows()});
  transform_problems(backend, matrices, transforms, problems, {}, transformed, 0);
  return transformed;
}

Vector traces_of(kernels::Backend& backend, kernels::ConstBatchView matrices) {
  kernels::Batch diagonals = backend.allocate({matrices.count(), 1, matrices.rows()});
  backend.gather(matrices, kernels::sequence(matrices.count()), diagonal_elements(matrices.rows()),
                 diagonals);
  return RowMatrix::Map(backend.downloaded(diagonals).data(), matrices.count(), matrices.rows())
      .rowwise()
      .sum();
}

}  // namespace eegsweep::host
