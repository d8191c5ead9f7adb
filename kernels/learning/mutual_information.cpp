#include "kernels/learning/mutual_information.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "kernels/learning/joint_counts.hpp"

namespace eegsweep::learning {
namespace {

using Array = Eigen::ArrayXd;

/// Σ exp(-(x - source)² / 2) over the sources, at each x. The Gaussian's Fourier series separates x from
/// the sources, which makes this linear in the number of trials; it is exact to about 1e-14 a source.
Array gaussian_sums(const Array& x, const std::vector<Index>& sources) {
  constexpr double kReach = 8;
  const double period = x.maxCoeff() - x.minCoeff() + kReach;
  const double frequency = 2 * std::numbers::pi / period;
  const Array own = x(sources);
  Array sums = Array::Zero(x.size());
  if (kReach / frequency > 4.0 * own.size()) {
    for (const double source : own) sums += (-(x - source).square() / 2).exp();
    return sums;
  }
  const Array angle = frequency * (x - x.minCoeff());
  const Array step_cos = angle.cos(), step_sin = angle.sin();
  Array cos = step_cos, sin = step_sin, next(x.size());
  Array is_source = Array::Zero(x.size());
  is_source(sources) = 1;
  for (int m = 1; m * frequency < kReach; ++m) {
    const double weight = 2 * std::exp(-(m * frequency) * (m * frequency) / 2);
    sums += weight * (cos * is_source).sum() * cos + weight * (sin * is_source).sum() * sin;
    next = cos * step_cos - sin * step_sin;
    sin = sin * step_cos + cos * step_sin;
    cos.swap(next);
  }
  return ((sums + static_cast<double>(own.size())) * std::sqrt(2 * std::numbers::pi) / period).max(0);
}

double entropy_term(double probability) {
  return probability > 0 ? -probability * std::log2(probability) : 0;
}

}  // namespace

double parzen_information(const Vector& feature, std::span<const int> labels, int classes) {
  const double range = feature.maxCoeff() - feature.minCoeff();
  if (!(range > 1e-13 * feature.cwiseAbs().maxCoeff())) return 0;
  Eigen::ArrayXXd joint(feature.size(), classes);
  double information = 0;
  for (int c = 0; c < classes; ++c) {
    std::vector<Index> members;
    for (Index k = 0; k < feature.size(); ++k) {
      if (labels[k] == c) members.push_back(k);
    }
    const Array own = feature(members);
    const double deviation =
        std::sqrt((own - own.mean()).square().sum() / std::max<Index>(1, own.size() - 1));
    const double bandwidth = std::max(std::pow(4.0 / (3 * own.size()), 0.2) * deviation, 1e-6 * range);
    joint.col(c) = gaussian_sums(feature.array() / bandwidth, members) / bandwidth;
    information += entropy_term(static_cast<double>(own.size()) / feature.size());
  }
  const Eigen::ArrayXXd posteriors = joint.colwise() / joint.rowwise().sum();
  for (const double posterior : posteriors.reshaped())
    information -= entropy_term(posterior) / feature.size();
  return information;
}

std::vector<int> binned(const Vector& feature, int bins) {
  const double least = feature.minCoeff(), range = feature.maxCoeff() - least;
  std::vector<int> indices(feature.size());
  for (Index k = 0; k < feature.size() && range > 0; ++k) {
    indices[k] = std::min(bins - 1, static_cast<int>((feature[k] - least) / range * bins));
  }
  return indices;
}

double information_of_counts(kernels::WritableTable counts, double* work) {
  auto joint = Matrix::MapAligned(counts.values, counts.rows, counts.cols);
  joint /= joint.sum();
  const auto entropy = [](const auto& probabilities) { return probabilities.unaryExpr(&entropy_term).sum(); };

  auto of_rows = Vector::MapAligned(work, counts.rows);
  of_rows = joint.rowwise().sum();
  const double entropy_of_rows = entropy(of_rows);
  auto of_columns = RowVector::MapAligned(work, counts.cols);
  of_columns = joint.colwise().sum();
  return entropy_of_rows + entropy(of_columns) - entropy(joint);
}

double discrete_information(std::span<const int> a, std::span<const int> b) {
  Matrix joint = Matrix::Zero(std::ranges::max(a) + 1, std::ranges::max(b) + 1);
  for (std::size_t k = 0; k < a.size(); ++k) ++joint(a[k], b[k]);
  Vector work(std::max(joint.rows(), joint.cols()));
  return information_of_counts({joint.data(), joint.rows(), joint.cols()}, work.data());
}

}  // namespace eegsweep::learning
