#include "kernels/reference/definitions.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace eegsweep::kernels::reference {
namespace {

/// Runs the filter forward, as if `level` had been its input for ever.
void run_forward(std::vector<double>& signal, const IirFilter& filter, double level) {
  for (const Biquad& s : filter.sections) {
    double state0 = s.steady0 * level;
    double state1 = s.steady1 * level;
    for (double& sample : signal) {
      const double input = sample;
      sample = s.b0 * input + state0;
      state0 = s.b1 * input - s.a1 * sample + state1;
      state1 = s.b2 * input - s.a2 * sample;
    }
  }
}

Spectrum positive_spectrum_of(const Matrix& symmetric) {
  Spectrum spectrum = spectrum_of(symmetric);
  if (spectrum.values.minCoeff() <= rank_tolerance<double>(symmetric.rows()) * spectrum.values.maxCoeff()) {
    throw Failure{Status::singular};
  }
  return spectrum;
}

Matrix with_values(const Spectrum& spectrum, const Eigen::VectorXd& values) {
  return spectrum.vectors.transpose() * values.asDiagonal() * spectrum.vectors;
}

Matrix congruent(const Matrix& transform, const Matrix& matrix) {
  return transform * matrix * transform.transpose();
}

}  // namespace

std::vector<double> filtered(std::span<const double> signal, const IirFilter& filter) {
  const Index samples = std::ssize(signal);
  const Index padding = filter.padding(samples);
  std::vector<double> padded;
  for (Index i = padding; i > 0; --i) padded.push_back(2 * signal.front() - signal[i]);
  padded.insert(padded.end(), signal.begin(), signal.end());
  for (Index i = 1; i <= padding; ++i) padded.push_back(2 * signal.back() - signal[samples - 1 - i]);
  if (filter.causal) {
    run_forward(padded, filter, filter.settled ? padded.front() : 0);
  } else {
    for (int pass = 0; pass < 2; ++pass) {
      run_forward(padded, filter, padded.front());
      std::ranges::reverse(padded);
    }
  }
  return {padded.begin() + padding, padded.end() - padding};
}

Spectrum spectrum_of(const Matrix& symmetric) {
  if (!symmetric.allFinite()) throw Failure{Status::not_finite};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  if (solver.info() != Eigen::Success) throw Failure{Status::not_converged};
  return {solver.eigenvalues(), solver.eigenvectors().transpose()};
}

Matrix apply(MatrixFunction function, const Matrix& symmetric) {
  const Spectrum spectrum =
      function == MatrixFunction::exp ? spectrum_of(symmetric) : positive_spectrum_of(symmetric);
  Eigen::VectorXd values = spectrum.values;
  for (double& value : values) {
    if (function == MatrixFunction::log) value = std::log(value);
    if (function == MatrixFunction::exp) value = std::exp(value);
    if (function == MatrixFunction::sqrt) value = std::sqrt(value);
    if (function == MatrixFunction::inverse_sqrt) value = 1 / std::sqrt(value);
  }
  if (!values.allFinite()) throw Failure{Status::not_finite};
  return with_values(spectrum, values);
}

Matrix log_at(const Matrix& reference, const Matrix& matrix) {
  return apply(MatrixFunction::log, congruent(apply(MatrixFunction::inverse_sqrt, reference), matrix));
}

// Gradient descent with the step length of Bini & Iannazzo (2013), which shortens as the matrices
// spread. It converges linearly, so it is given many passes for each that Newton's method may take.
Matrix mean_of(const std::vector<Matrix>& matrices, MeanOptions options) {
  constexpr int kPassesPerNewtonPass = 10;
  constexpr double kHighestFloor = 1e-3;
  const Index n = matrices.front().rows();
  const auto count = static_cast<double>(matrices.size());
  Matrix mean = Matrix::Zero(n, n);
  for (const Matrix& matrix : matrices) mean += matrix / count;
  double previous_norm = HUGE_VAL;
  for (int pass = 0; pass < kPassesPerNewtonPass * options.max_passes; ++pass) {
    const Matrix whitener = apply(MatrixFunction::inverse_sqrt, mean);
    Matrix gradient = Matrix::Zero(n, n);
    double curvature = 0;
    for (const Matrix& matrix : matrices) {
      const Spectrum spectrum = positive_spectrum_of(congruent(whitener, matrix));
      gradient += with_values(spectrum, spectrum.values.array().log()) / count;
      const double half_spread = std::log(spectrum.values.maxCoeff() / spectrum.values.minCoeff()) / 2;
      curvature += (half_spread > 0 ? half_spread / std::tanh(half_spread) : 1) / count;
    }
    const double norm = gradient.norm();
    if (norm <= options.tolerance || (norm >= previous_norm && norm < kHighestFloor)) return mean;
    previous_norm = norm;
    const Matrix step = apply(MatrixFunction::exp, gradient * (2 / (1 + curvature)));
    mean = congruent(apply(MatrixFunction::sqrt, mean), step);
  }
  throw Failure{Status::not_converged};
}

Spectrum csp_of(const Matrix& first_mean, const Matrix& second_mean) {
  const Spectrum sum = spectrum_of(first_mean + second_mean);
  const double threshold = rank_tolerance<double>(first_mean.rows()) * sum.values.cwiseAbs().maxCoeff();
  const Index rank = (sum.values.array() > threshold).count();
  if (rank == 0) throw Failure{Status::singular};
  const Matrix whitener =
      sum.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal() * sum.vectors.bottomRows(rank);
  const Spectrum whitened = spectrum_of(congruent(whitener, first_mean));
  const Matrix filters = whitened.vectors * whitener;
  return {whitened.values.reverse(), filters.colwise().reverse()};
}

}  // namespace eegsweep::kernels::reference
