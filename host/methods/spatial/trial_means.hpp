#pragma once

// Means over some trials, of their matrices or of parts of their samples. `matrices` has one for every trial.

#include <span>
#include <vector>

#include "host/methods/problem.hpp"

namespace eegsweep::host {

Matrix mean_of_trials(std::span<const Matrix> matrices, std::span<const int> trials);

/// The means of runs of at least `size` trials, or of all if there are fewer.
std::vector<Matrix> means_of_chunks(std::span<const Matrix> matrices, std::span<const int> trials, int size);

/// A trial's centred samples, scaled so that their covariance has the trace of its matrix.
Matrix scaled_samples(const RowMatrix& samples, const Matrix& matrix);

/// The sample covariances of `count` disjoint parts of the window, each as a mean over some trials. A trial
/// is scaled to the trace of its matrix. Nothing if a part would be empty.
std::vector<Matrix> interval_means(const TrialSignals& signals, std::span<const Matrix> matrices,
                                   std::span<const int> trials, int count);

/// The sum over runs of `size` trials of their departure from the mean of all, with its eigenvalues made
/// positive, and divided by the number of runs (Samek et al. 2012b).
Matrix nonstationarity(std::span<const Matrix> matrices, std::span<const int> trials, int size);

}  // namespace eegsweep::host
