#include "kernels/checks/conformance.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/checks/decoding.hpp"
#include "kernels/checks/random_problems.hpp"
#include "kernels/checks/textbook_learner.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace eegsweep::kernels {
namespace {

using Values = std::vector<double>;

constexpr Index kSamples = 157;
/// Enough for a second level in a GPU's scan over segments.
constexpr Index kLongSamples = 2300;

/// One back end's copy of the inputs, and the calls on them. Each call returns numbers that do not
/// depend on a choice left open, such as an eigenvector's sign; none if a problem failed.
class Exercise {
 public:
  /// A `learner` takes the place of the back end's own.
  Exercise(Backend& backend, const SeededProblems& inputs, const Learner* learner = nullptr)
      : backend_(backend),
        learner_(learner),
        n_(inputs.matrices.shape.rows),
        count_(inputs.matrices.shape.count),
        signals_(backend.uploaded(inputs.signals.values, inputs.signals.shape)),
        long_signal_(backend.uploaded(inputs.long_signal.values, inputs.long_signal.shape)),
        matrices_(backend.uploaded(inputs.matrices.values, inputs.matrices.shape)),
        others_(backend.uploaded(inputs.others.values, inputs.others.shape)),
        transforms_(backend.uploaded(inputs.transforms.values, inputs.transforms.shape)) {
    groups_.add(sequence(count_));
    groups_.add(sequence(count_ / 2, count_ - count_ / 2));
    windows_ = {{}, kSamples - 20, {3, 0}};
    for (int k = 0; k < count_; ++k) windows_.cuts.push_back({k, k % 17, static_cast<int>(count_) - 1 - k});
  }

  Values filter_bank() {
    std::vector filters{butterworth_bandpass(4, 8, 30, 160), chebyshev2_bandpass(3, 30, 10, 40, 160),
                        butterworth_bandpass(7, 20, 50, 160), IirFilter{},
                        butterworth_bandpass(2, 8, 12, 160)};
    filters[2].causal = filters[4].causal = filters[4].settled = true;
    Batch out = backend_.allocate({std::ssize(filters) * count_, n_, kSamples});
    backend_.filter_bank(signals_, filters, out);
    Values all = backend_.downloaded(out);

    Batch long_out = backend_.allocate(long_signal_.view().shape());
    backend_.filter_bank(long_signal_, std::span(filters).first(1), long_out);
    append(all, long_out);
    return all;
  }

  Values download_windows() {
    const std::vector<int> channels = sequence(n_ - n_ / 2, n_ / 2);
    const Index size = 2 * std::ssize(channels) * windows_.length;
    Values all(count_ * size);
    std::vector<std::span<double>> targets(count_);
    for (Index k = 0; k < count_; ++k) targets[k] = std::span(all).subspan(k * size, size);
    backend_.download_windows(signals_, windows_, channels, targets);
    return all;
  }

  Values covariance() {
    Batch out = backend_.allocate({count_, 2 * n_, 2 * n_});
    backend_.covariance(signals_, windows_, out);
    Values all = backend_.downloaded(out);

    // The second windows start later, and share most of their blocks with the first.
    Batch earlier = backend_.allocate_packed(count_, 2 * n_);
    Batch later = backend_.allocate_packed(count_, 2 * n_);
    std::vector<CuedWindows> both{{windows_, -7, earlier}, {windows_, 2, later}};
    both.back().windows.length -= 30;
    for (Cut& cut : both.back().windows.cuts) cut.first_sample += 9;
    backend_.covariances_from_blocks(signals_, both, 40);

    std::vector<int> rows = sequence(2 * n_);
    backend_.submatrices(earlier, rows, out);
    append(all, out);
    std::ranges::reverse(rows);
    backend_.submatrices(later, rows, out);
    append(all, out);
    return all;
  }

  /// The way of matrices that stay compact from their samples to their means and their projections.
  Values compact_matrices() {
    Batch covariances = backend_.allocate_packed(count_, 2 * n_);
    const CuedWindows windows{windows_, 0, covariances};
    backend_.covariances_from_blocks(signals_, {&windows, 1}, 40);

    Values all;
    for (const Index first_row : {Index{0}, n_}) {
      Batch matrices = backend_.allocate_compact(count_, n_);
      backend_.submatrices(covariances, sequence(n_, first_row), matrices);
      backend_.shrink(matrices, {Shrinkage::Rule::oas, 0, windows_.length}, {});
      backend_.normalize_trace(matrices);

      Batch means = backend_.allocate({groups_.size(), n_, n_});
      backend_.arithmetic_mean(matrices, groups_, means);
      append(all, means);

      const Range every{0, count_};
      const ConstBatchView transform = transforms_.view().slice(0, 1);
      Batch projected = backend_.allocate({count_, transform.rows(), transform.rows()});
      backend_.project(matrices, transform, {&every, 1}, {}, projected);
      append(all, projected);
    }
    return all;
  }

  Values shrinkage() {
    Values all;
    for (const auto rule : {Shrinkage::Rule::fixed, Shrinkage::Rule::oas, Shrinkage::Rule::ledoit_wolf}) {
      Batch out = backend_.allocate({count_, 2 * n_, 2 * n_});
      Batch moments = backend_.allocate({count_, 1, 1});
      backend_.covariance(signals_, windows_, out);
      backend_.fourth_moment(signals_, windows_, sequence(n_), false, moments);
      backend_.shrink(out, {rule, 0.25, windows_.length}, moments);
      backend_.normalize_trace(out);
      append(all, out);
    }
    return all;
  }

  Values fourth_moment() {
    Batch out = backend_.allocate({2 * count_, 1, 1});
    backend_.fourth_moment(signals_, windows_, sequence(n_ - n_ / 2, n_ / 2), false,
                           out.view().slice(0, count_));
    backend_.fourth_moment(signals_, windows_, sequence(n_), true, out.view().slice(count_, count_));
    return backend_.downloaded(out);
  }

  Values gather() {
    std::vector<int> elements = sequence(n_ * n_);
    std::ranges::reverse(elements);
    Batch out = backend_.allocate({members(), n_, n_});
    backend_.gather(matrices_, groups_.members(), elements, out);
    return backend_.downloaded(out);
  }

  Values tabulate() {
    Values all(members() * n_);
    const Index first = groups_.size_of(0);
    backend_.tabulate(
        matrices_, groups_, sequence(n_, n_ * n_ - n_),
        std::vector<WritableTable>{{all.data(), first, n_}, {&all[first * n_], members() - first, n_}});
    return all;
  }

  Values congruence() {
    const std::vector<Range> ranges{{0, count_}, {0, count_}, {1, count_ - 1}};
    const Index rows = transforms_.view().rows();
    Batch out = backend_.allocate({3 * count_ - 1, rows, rows});
    backend_.congruence(matrices_, transforms_, ranges, out);
    return backend_.downloaded(out);
  }

  Values project() {
    const std::vector<Range> ranges{{0, count_}, {0, count_}, {1, count_ - 1}};
    const Index rows = transforms_.view().rows();
    Batch out = backend_.allocate({3 * count_ - 1, rows, rows});
    backend_.project(matrices_, transforms_, ranges, {.to_unit_trace = true}, out);
    Values all = backend_.downloaded(out);

    for (const bool to_unit_trace : {false, true}) {
      backend_.project(matrices_, transforms_, ranges, {to_unit_trace, true}, out);
      const Values found = backend_.downloaded(out);
      // Variances span more than the other results do, and would hide their errors.
      for (Index k = 0; k < out.view().count() * rows; ++k)
        all.push_back(std::log(found[k * rows + k % rows]));
    }
    return all;
  }

  Values arithmetic_mean() {
    Batch out = backend_.allocate({groups_.size(), n_, n_});
    backend_.arithmetic_mean(matrices_, groups_, out);
    return backend_.downloaded(out);
  }

  Values eigendecompose() {
    Batch values = backend_.allocate({count_, 1, n_});
    Batch vectors = backend_.allocate({count_, n_, n_});
    Values all = result(backend_.eigendecompose(matrices_, values, vectors).get(), values);
    if (!all.empty()) append_congruences(all, vectors, matrices_);
    return all;
  }

  template <MatrixFunction Function>
  Values matrix_function() {
    Batch out = backend_.allocate({count_, n_, n_});
    return result(backend_.matrix_function(Function, matrices_, out).get(), out);
  }

  Values riemannian_mean() {
    Batch out = backend_.allocate({groups_.size(), n_, n_});
    return result(backend_.riemannian_mean(matrices_, groups_, out, kTightMean).get(), out);
  }

  Values riemannian_distance() {
    Batch out = backend_.allocate({members(), 1, 1});
    return result(backend_.riemannian_distance(matrices_, groups_, references(), out).get(), out);
  }

  Values tangent_map() {
    Batch out = backend_.allocate({members(), 1, tangent_size(n_)});
    return result(backend_.tangent_map(matrices_, groups_, references(), out).get(), out);
  }

  Values tangent_space() {
    Batch out = backend_.allocate({members(), 1, tangent_size(n_)});
    const std::vector fitted{static_cast<int>(count_ - 1), static_cast<int>(count_ / 2)};
    return result(backend_.tangent_space(matrices_, groups_, fitted, out, kTightMean).get(), out);
  }

  Values csp() {
    Batch values = backend_.allocate({count_, 1, n_});
    Batch filters = backend_.allocate({count_, n_, n_});
    const auto outcomes = backend_.csp(matrices_, others_, filters, values, n_);
    for (const CspStatus outcome : outcomes.get()) {
      if (outcome.status != Status::ok || outcome.rank != n_) return {};
    }
    Values all = backend_.downloaded(values);
    append_congruences(all, filters, matrices_);
    append_congruences(all, filters, others_);

    // A back end may find a few filters in another way than all.
    backend_.csp(matrices_, others_, filters, values, 1);
    Batch outermost = backend_.allocate({count_, 2, n_});
    std::vector<int> elements = sequence(n_);
    std::ranges::copy(sequence(n_, n_ * n_ - n_), std::back_inserter(elements));
    backend_.gather(filters, sequence(count_), elements, outermost);
    append_congruences(all, outermost, matrices_);
    append_congruences(all, outermost, others_);
    return all;
  }

  Values extreme_filters() { return exercise_extreme_filters(backend_, n_); }
  Values decoders() { return exercise_decoders(backend_, n_, learner_); }

 private:
  /// Each back end goes on to its rounding floor, so that the tolerance does not hide an error.
  static constexpr MeanOptions kTightMean{.tolerance = 1e-14};

  Index members() const { return groups_.total(); }
  ConstBatchView references() const { return others_.view().slice(0, groups_.size()); }

  Values result(const Statuses& statuses, ConstBatchView out) {
    return std::ranges::count(statuses, Status::ok) == std::ssize(statuses) ? backend_.downloaded(out)
                                                                            : Values{};
  }

  void append(Values& all, ConstBatchView batch) {
    const Values values = backend_.downloaded(batch);
    all.insert(all.end(), values.begin(), values.end());
  }

  void append_congruences(Values& all, ConstBatchView transforms, ConstBatchView matrices) {
    std::vector<Range> own(count_);
    for (Index k = 0; k < count_; ++k) own[k] = {k, 1};
    Batch out = backend_.allocate({count_, transforms.rows(), transforms.rows()});
    backend_.congruence(matrices, transforms, own, out);
    append(all, out);
  }

  Backend& backend_;
  const Learner* learner_;
  Index n_, count_;
  Batch signals_, long_signal_, matrices_, others_, transforms_;
  Groups groups_;
  Windows windows_;
};

struct Check {
  const char* kernel;
  Values (Exercise::*run)();
  /// Rounding errors grow with this power of the condition number.
  double sensitivity;
  /// For a learner, whose solvers stop at a tolerance and work in float64: the error allowed in either
  /// precision.
  double fixed_tolerance = 0;
};

constexpr Check kChecks[] = {
    {"filter_bank", &Exercise::filter_bank, 0},
    {"download_windows", &Exercise::download_windows, 0},
    {"covariance", &Exercise::covariance, 0},
    {"fourth_moment", &Exercise::fourth_moment, 0},
    {"shrinkage", &Exercise::shrinkage, 0},
    {"gather", &Exercise::gather, 0},
    {"tabulate", &Exercise::tabulate, 0},
    {"congruence", &Exercise::congruence, 0},
    {"project", &Exercise::project, 1},
    {"arithmetic_mean", &Exercise::arithmetic_mean, 0},
    {"compact_matrices", &Exercise::compact_matrices, 0},
    {"eigendecompose", &Exercise::eigendecompose, 0},
    {"log", &Exercise::matrix_function<MatrixFunction::log>, 1},
    {"exp", &Exercise::matrix_function<MatrixFunction::exp>, 0},
    {"sqrt", &Exercise::matrix_function<MatrixFunction::sqrt>, 0.5},
    {"inverse_sqrt", &Exercise::matrix_function<MatrixFunction::inverse_sqrt>, 1},
    {"riemannian_mean", &Exercise::riemannian_mean, 1},
    {"riemannian_distance", &Exercise::riemannian_distance, 1},
    {"tangent_map", &Exercise::tangent_map, 1},
    {"tangent_space", &Exercise::tangent_space, 1},
    {"csp", &Exercise::csp, 1},
    {"extreme_filters", &Exercise::extreme_filters, 0},
    {"decoders", &Exercise::decoders, 0, 20 * kSvmTolerance},
};

const Check& check_named(const std::string& kernel) {
  const Check* check = std::ranges::find(kChecks, kernel, &Check::kernel);
  if (check == std::end(kChecks)) throw std::invalid_argument("no check is named " + kernel);
  return *check;
}

double relative_error(const Values& actual, const Values& expected) {
  if (expected.empty() || actual.size() != expected.size()) return HUGE_VAL;
  double difference = 0, size = 0;
  for (std::size_t e = 0; e < expected.size(); ++e) {
    if (!std::isfinite(actual[e])) return HUGE_VAL;
    difference = std::max(difference, std::abs(actual[e] - expected[e]));
    size = std::max(size, std::abs(expected[e]));
  }
  return size > 0 ? difference / size : difference;
}

}  // namespace

SeededProblems::SeededProblems(CheckSize wanted)
    : size(wanted),
      signals(random_normal({size.count, size.n, kSamples}, 2)),
      long_signal(random_normal({1, 1, kLongSamples}, 4)),
      transforms(
          random_normal({3, size.n < 100 ? std::min<Index>(32, (size.n + 1) / 2) : size.n / 2, size.n}, 3)) {
  const HostBatch both = random_covariances(2 * size.count, size.n, size.condition, 1);
  const auto middle = both.values.begin() + std::ssize(both.values) / 2;
  const Shape half{size.count, size.n, size.n};
  matrices = {half, {both.values.begin(), middle}};
  others = {half, {middle, both.values.end()}};

  // Channels of unequal power and with an offset, so that centring and shrinkage have work to do.
  for (Index e = 0; e < signals.shape.size(); ++e)
    signals.values[e] = signals.values[e] * static_cast<double>(1 + e / kSamples % 3) + 1;
}

std::vector<std::string> checked_kernels() {
  std::vector<std::string> names;
  for (const Check& check : kChecks) names.emplace_back(check.kernel);
  return names;
}

std::vector<CheckSize> sizes_of_every_path(const std::string& kernel) {
  // A thread for each matrix, and a block with short and with long rows in its registers.
  std::vector<CheckSize> sizes{{3, 5}, {17, 2}, {34, 2}};
  // Thin congruences in stacks.
  if (kernel == "congruence") sizes.push_back({66, 2});
  // The Hessian by the vendor's products.
  if (kernel == "riemannian_mean") sizes.push_back({65, 3});
  // Rows in shared memory, and the vendor's eigensolver.
  if (kernel == "eigendecompose") sizes.insert(sizes.end(), {{81, 1}, {161, 1}});
  return sizes;
}

CheckResult check_against_reference(Backend& backend, const std::string& kernel, CheckSize size) {
  return check_against_reference(backend, kernel, SeededProblems(size));
}

CheckResult check_against_reference(Backend& backend, const std::string& kernel,
                                    const SeededProblems& problems) {
  return check_against(reference_result(kernel, problems), backend, kernel, problems);
}

std::vector<double> reference_result(const std::string& kernel, const SeededProblems& problems) {
  const auto reference = make_reference_backend();
  return (Exercise(*reference, problems, &textbook_learner()).*check_named(kernel).run)();
}

CheckResult check_against(const std::vector<double>& expected, Backend& backend, const std::string& kernel,
                          const SeededProblems& problems) {
  const Check& check = check_named(kernel);
  Exercise exercise(backend, problems);
  Values actual;
  const double seconds = backend.timed([&] { actual = (exercise.*check.run)(); });

  const double epsilon = backend.precision() == Precision::float64 ? kEpsilon<double> : kEpsilon<float>;
  const CheckSize size = problems.size;
  // The rounding of a sum over a large batch grows with the root of its count.
  const double over_batch = 4 * std::sqrt(std::max<Index>(0, size.count - 32));
  const double growth = 8 * (size.n + 16) + 16 * std::pow(size.condition, check.sensitivity) + over_batch;
  return {relative_error(actual, expected),
          check.fixed_tolerance > 0 ? check.fixed_tolerance : epsilon * growth, seconds};
}

}  // namespace eegsweep::kernels
