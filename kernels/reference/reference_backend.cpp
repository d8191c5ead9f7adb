#include "kernels/reference/reference_backend.hpp"

#include <algorithm>
#include <numbers>

#include "kernels/checked_backend.hpp"
#include "kernels/main_memory_backend.hpp"
#include "kernels/reference/definitions.hpp"
#include "kernels/reference/reference_learner.hpp"

namespace eegsweep::kernels {
namespace {

using reference::Matrix;

Eigen::Map<const Matrix> input(ConstBatchView batch, Index k) {
  return {batch.address<double>(k), batch.rows(), batch.cols()};
}

Eigen::Map<Matrix> output(BatchView batch, Index k) {
  return {batch.address<double>(k), batch.rows(), batch.cols()};
}

template <class Solve>
Statuses solve_each(Index count, Solve solve) {
  Statuses statuses(count, Status::ok);
  for (Index k = 0; k < count; ++k) {
    try {
      solve(k);
    } catch (const reference::Failure& failure) {
      statuses[k] = failure.status;
    }
  }
  return statuses;
}

/// Hands `use` the position of each member and its logarithm at its group's reference.
template <class Use>
Statuses each_logarithm(ConstBatchView matrices, const Groups& groups, ConstBatchView references, Use use) {
  const std::vector<int> members = groups.members();
  return solve_each(groups.total(), [&](Index k) {
    const Index group = std::ranges::upper_bound(groups.offsets(), k) - groups.offsets().begin() - 1;
    use(k, reference::log_at(input(references, group), input(matrices, members[k])));
  });
}

Matrix centred_samples(ConstBatchView signals, const Windows& windows, Cut cut, std::span<const int> channels,
                       bool average_reference) {
  Matrix samples(windows.shifts.size() * channels.size(), windows.length);
  Index row = 0;
  for (const int shift : windows.shifts) {
    for (const int channel : channels) {
      samples.row(row++) =
          input(signals, cut.signal).row(channel).segment(cut.first_sample + shift, windows.length);
    }
    auto copy = samples.middleRows(row - std::ssize(channels), std::ssize(channels));
    if (average_reference) copy.rowwise() -= copy.colwise().mean().eval();
  }
  return samples.colwise() - samples.rowwise().mean();
}

class ReferenceBackend final : public MainMemoryBackend<double> {
 public:
  std::string description() const override { return "reference"; }
  const Learner* learner() const override {
    static const ReferenceLearner shared;
    return &shared;
  }

  void filter_bank(ConstBatchView signals, std::span<const IirFilter> filters, BatchView out) override {
    const ConstBatchView rows = signals.as_rows();
    double* target = out.address<double>();
    for (const IirFilter& filter : filters) {
      for (Index row = 0; row < rows.count(); ++row) {
        const std::span<const double> signal(rows.address<double>(row), rows.cols());
        target = std::ranges::copy(reference::filtered(signal, filter), target).out;
      }
    }
  }

  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) override {
    for (const Cut cut : windows.cuts) {
      const Matrix samples = centred_samples(signals, windows, cut, sequence(signals.rows()), false);
      output(out, cut.output) = samples * samples.transpose() / windows.length;
    }
  }

  /// It takes each window as a whole.
  void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                               double /*block*/) override {
    for (const CuedWindows& list : all) {
      Batch full = allocate(list.out.shape());
      covariance(signals, list.windows, full);
      for (const Cut cut : list.windows.cuts) {
        double* entry = list.out.address<double>(cut.output);
        for (Index i = 0; i < list.out.rows(); ++i)
          entry = std::copy_n(&output(full, cut.output)(i, 0), i + 1, entry);
      }
    }
  }

  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) override {
    for (const Cut cut : windows.cuts) {
      const Matrix samples = centred_samples(signals, windows, cut, channels, average_reference);
      *out.address<double>(cut.output) = samples.colwise().squaredNorm().squaredNorm() / windows.length;
    }
  }

  void shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) override {
    const Index n = matrices.rows();
    const bool reads_moments = shrinkage.rule == Shrinkage::Rule::ledoit_wolf;
    for (Index k = 0; k < matrices.count(); ++k) {
      auto matrix = Eigen::MatrixXd::Map(matrices.address<double>(k), n, n);
      const double trace = matrix.trace();
      const double weight = shrinkage.weight(n, trace, matrix.squaredNorm(),
                                             reads_moments ? *fourth_moments.address<double>(k) : 0);
      matrix *= 1 - weight;
      matrix.diagonal().array() += weight * trace / static_cast<double>(n);
    }
  }

  void normalize_trace(BatchView matrices) override {
    for (Index k = 0; k < matrices.count(); ++k) {
      auto matrix = Eigen::MatrixXd::Map(matrices.address<double>(k), matrices.rows(), matrices.cols());
      if (const double trace = matrix.trace(); trace != 0) matrix /= trace;
    }
  }

  void congruence(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                  BatchView out) override {
    Index next = 0;
    for (Index t = 0; t < transforms.count(); ++t) {
      const Matrix transform = input(transforms, t);
      for (Index k = 0; k < ranges[t].count; ++k) {
        output(out, next++) = transform * input(matrices, ranges[t].first + k) * transform.transpose();
      }
    }
  }

  void arithmetic_mean(ConstBatchView matrices, const Groups& groups, BatchView means) override {
    for (Index g = 0; g < groups.size(); ++g) {
      output(means, g).setZero();
      for (const int member : groups.members(g)) output(means, g) += input(matrices, member);
      output(means, g) /= static_cast<double>(groups.size_of(g));
    }
  }

  Deferred<Statuses> eigendecompose(ConstBatchView matrices, BatchView values, BatchView vectors) override {
    return solve_each(matrices.count(), [&](Index k) {
      const reference::Spectrum spectrum = reference::spectrum_of(input(matrices, k));
      output(values, k) = spectrum.values.transpose();
      output(vectors, k) = spectrum.vectors;
    });
  }

  Deferred<Statuses> matrix_function(MatrixFunction function, ConstBatchView matrices,
                                     BatchView out) override {
    return solve_each(matrices.count(),
                      [&](Index k) { output(out, k) = reference::apply(function, input(matrices, k)); });
  }

  Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                     MeanOptions options) override {
    return solve_each(groups.size(), [&](Index g) {
      std::vector<Matrix> members;
      for (const int member : groups.members(g)) members.emplace_back(input(matrices, member));
      output(means, g) = reference::mean_of(members, options);
    });
  }

  Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView distances) override {
    return each_logarithm(matrices, groups, references,
                          [&](Index k, const Matrix& log) { *distances.address<double>(k) = log.norm(); });
  }

  Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                                 BatchView vectors) override {
    return each_logarithm(matrices, groups, references, [&](Index k, const Matrix& log) {
      double* entry = vectors.address<double>(k);
      for (Index i = 0; i < log.rows(); ++i) {
        for (Index j = i; j < log.cols(); ++j) *entry++ = log(i, j) * (i == j ? 1 : std::numbers::sqrt2);
      }
    });
  }

  Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                       BatchView filters, BatchView eigenvalues, Index /*ends*/) override {
    std::vector<CspStatus> outcomes(first_means.count());
    const Statuses statuses = solve_each(first_means.count(), [&](Index k) {
      const reference::Spectrum found = reference::csp_of(input(first_means, k), input(second_means, k));
      const Index rank = found.values.size();
      output(filters, k).setZero().topRows(rank) = found.vectors;
      output(eigenvalues, k).setZero().leftCols(rank) = found.values.transpose();
      for (Index row = 0; row < rank; ++row) {
        make_largest_weight_positive(std::span(&output(filters, k)(row, 0), filters.cols()));
      }
      outcomes[k].rank = static_cast<int>(rank);
    });
    for (Index k = 0; k < first_means.count(); ++k) outcomes[k].status = statuses[k];
    return outcomes;
  }

  void extreme_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                       int rank, BatchView out) override {
    for (Index k = 0; k < std::ssize(sets); ++k) {
      const auto distance = [&](int row) { return std::abs(input(eigenvalues, sets[k])(0, row) - 0.5); };
      std::vector<int> rows = sequence(rank);
      std::ranges::stable_sort(rows, std::greater(), distance);
      for (Index place = 0; place < out.rows(); ++place)
        output(out, k).row(place) = input(filters, sets[k]).row(rows[place]);
    }
  }
};

}  // namespace

std::unique_ptr<Backend> make_reference_backend() {
  return with_dimension_checks(std::make_unique<ReferenceBackend>());
}

}  // namespace eegsweep::kernels
