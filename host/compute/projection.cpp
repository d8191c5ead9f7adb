#include "host/compute/projection.hpp"

#include "host/learning/spectra.hpp"

namespace eegsweep::host {

ShapedTrials::ShapedTrials(const Problem& problem, const Matrix& weights, bool with_signals)
    : matrices(problem.matrices.count, Matrix::Zero(weights.rows(), weights.rows())),
      signals{problem.signals->lengths, problem.signals->sfreq} {
  const Matrix filters = problem.filters;
  if (with_signals) signals.trials.resize(matrices.size());
  for (const std::vector<int>* trials : {&problem.split->train, &problem.split->test}) {
    for (const int trial : *trials) {
      const Matrix spectra = weighted_spectra(product(filters, problem.signals->spectra[trial]), weights);
      matrices[trial] = gram_of_rows(spectra);
      if (with_signals) signals.trials[trial] = signals_of(spectra, signals.lengths[trial]);
    }
  }
}

}  // namespace eegsweep::host
