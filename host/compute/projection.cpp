#include "host/compute/projection.hpp"

#include "host/learning/spectra.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// No congruence can give each filter weights of its own. Trials that the split does not use stay zero.
void weigh_spectra(const Problem& problem, const Matrix& weights, bool with_signals,
                   std::span<Matrix> matrices, TrialSignals& signals) {
  const Matrix filters = problem.filters;
  signals = {problem.signals->lengths, problem.signals->sfreq, problem.signals->sessions};
  if (with_signals) signals.trials.resize(matrices.size());
  for (Matrix& matrix : matrices) matrix.setZero(weights.rows(), weights.rows());
  for (const std::vector<int>* trials : {&problem.split->train, &problem.split->test}) {
    for (const int trial : *trials) {
      const Matrix spectra = weighted_spectra(product(filters, problem.signals->spectra[trial]), weights);
      matrices[trial] = gram_of_rows(spectra);
      if (with_signals) signals.trials[trial] = signals_of(spectra, signals.lengths[trial]);
    }
  }
}

std::vector<TrialSignals> project_spectra(kernels::Backend& backend, std::span<const Matrix> weights,
                                          bool with_signals, std::span<Problem> problems,
                                          kernels::BatchView out, Index start) {
  constexpr Index kTypicalCost = 1'000'000;
  Index total = 0;
  for (Problem& problem : problems)
    problem.matrices.first = std::exchange(total, total + problem.matrices.count);
  std::vector<Matrix> matrices(total);
  std::vector<TrialSignals> signals(problems.size());
  kernels::parallel_for(std::ssize(problems), kTypicalCost, [&](Index first, Index last) {
    for (Index p = first; p < last; ++p) {
      Problem& problem = problems[p];
      weigh_spectra(problem, weights[p], with_signals,
                    std::span(matrices).subspan(problem.matrices.first, problem.matrices.count), signals[p]);
      problem.signals = &signals[p];
      problem.filters = {};
      problem.matrices.first += start;
    }
  });
  upload_matrices(backend, matrices, out);
  return signals;
}

}  // namespace

std::vector<TrialSignals> project(kernels::Backend& backend, const Branch& branch,
                                  kernels::ConstBatchView matrices, kernels::ConstBatchView filters,
                                  std::span<const Matrix> spectral_weights, std::span<Problem> problems,
                                  kernels::BatchView out, Index first) {
  const bool with_signals = branch.extractor->needs_signals();
  if (with_signals || !spectral_weights.empty()) {
    const std::vector<Matrix> copies = downloaded_matrices(backend, filters);
    for (std::size_t p = 0; p < copies.size(); ++p) problems[p].filters = copies[p];
  }
  if (spectral_weights.empty()) {
    const kernels::ProjectionOptions options{.to_unit_trace = branch.spec->normalize,
                                             .only_diagonal = branch.extractor->needs_only_variances()};
    transform_problems(backend, matrices, filters, problems, options, out, first);
    return {};
  }

  std::vector<TrialSignals> signals =
      project_spectra(backend, spectral_weights, with_signals, problems, out, first);
  if (branch.spec->normalize) backend.normalize_trace(out);
  return signals;
}

}  // namespace eegsweep::host
