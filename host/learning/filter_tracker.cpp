#include "host/learning/filter_tracker.hpp"

#include <cmath>

namespace eegsweep::host {

std::optional<FilterTracker> FilterTracker::start(const Matrix& own, const Matrix& rest,
                                                  const Matrix& filters) {
  const Index n = own.rows(), pairs = filters.rows() / 2;
  FilterTracker tracker;
  tracker.total_ = own + rest;
  const auto lower = cholesky(tracker.total_);
  if (!lower) return std::nullopt;
  tracker.inverse_ = solve_with_cholesky(*lower, Matrix::Identity(n, n));
  tracker.own_ = {own, filters.topRows(pairs).transpose()};
  tracker.rest_ = {rest, filters.bottomRows(pairs).colwise().reverse().transpose()};
  tracker.deflations_.resize(n, pairs);
  return tracker;
}

void FilterTracker::learn(const RowMatrix& trial, bool is_own) {
  Vector sample(trial.rows());
  for (Index t = 0; t < trial.cols(); ++t) {
    if (trial.col(t).squaredNorm() == 0) continue;
    sample = trial.col(t).normalized();
    (is_own ? own_ : rest_).sum.noalias() += sample * sample.transpose();
    total_.noalias() += sample * sample.transpose();
    // Sherman and Morrison's update, written so that the inverse stays exactly symmetric.
    image_.noalias() = inverse_ * sample;
    image_ /= std::sqrt(1 + sample.dot(image_));
    inverse_.noalias() -= image_ * image_.transpose();
    step(own_);
    step(rest_);
  }
}

void FilterTracker::step(End& end) {
  for (Index i = 0; i < end.filters.cols(); ++i) {
    auto filter = end.filters.col(i);
    const auto apply_deflated_sum = [&] {
      image_.noalias() = end.sum * filter;
      for (Index j = 0; j < i; ++j) image_ -= deflations_.col(j).dot(filter) * deflations_.col(j);
    };
    // The fixed-point step. Its scalar factor falls to the normalisation, as wᵀ total w = wᵀ image.
    apply_deflated_sum();
    filter.noalias() = inverse_ * image_;
    filter /= std::sqrt(filter.dot(image_));
    if (i + 1 == end.filters.cols()) break;
    apply_deflated_sum();
    deflations_.col(i) = image_ / std::sqrt(filter.dot(image_));
  }
}

Matrix FilterTracker::filters() const {
  Matrix rows(2 * own_.filters.cols(), total_.cols());
  rows << own_.filters.transpose(), rest_.filters.rowwise().reverse().transpose();
  return product(rows, total_).cwiseProduct(rows).rowwise().sum().cwiseSqrt().cwiseInverse().asDiagonal() *
         rows;
}

}  // namespace eegsweep::host
