// The SVM's solvers beside LIBSVM, from few trials of many features to many trials of few.
//
// Both get one thread, c = 1 and the same standardised features, and both times include the kernel's values.
// LIBSVM keeps its default tolerance, which is a thousand times ours, and has a cache for the whole kernel.

#include <svm.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <functional>
#include <stdexcept>
#include <vector>

#include "kernels/checks/random_problems.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/fold_tables.hpp"
#include "kernels/learning/matrix.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::kernels {
namespace {

using learning::Matrix;

Matrix normal_matrix(Index rows, Index cols, unsigned seed) {
  return Matrix::Map(random_normal({1, rows, cols}, seed).values.data(), rows, cols);
}

/// Correlated features whose classes overlap about as those of motor imagery do. Labels take turns.
Matrix simulated_features(Index trials, Index count) {
  constexpr Index kSources = 4;
  Matrix features =
      normal_matrix(trials, count, 1) +
      learning::product(normal_matrix(trials, kSources, 2), normal_matrix(kSources, count, 3)) / 2;
  const learning::RowVector shift = 1.5 * normal_matrix(1, count, 4).normalized();
  for (Index k = 1; k < trials; k += 2) features.row(k) += shift;
  return learning::standardized(features);
}

/// The least of as many runs as fit in a fifth of a second.
double seconds_of(const std::function<void()>& work) {
  double least = HUGE_VAL;
  for (double total = 0; total < 0.2;) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    least = std::min(least, seconds);
    total += seconds;
  }
  return least;
}

double seconds_of_libsvm(const Matrix& features, std::span<const int> labels, bool is_gaussian) {
  std::vector<std::vector<svm_node>> rows(features.rows());
  std::vector<svm_node*> pointers;
  for (Index i = 0; i < features.rows(); ++i) {
    for (Index j = 0; j < features.cols(); ++j) rows[i].push_back({static_cast<int>(j) + 1, features(i, j)});
    rows[i].push_back({-1, 0});
    pointers.push_back(rows[i].data());
  }

  std::vector<double> targets(labels.begin(), labels.end());
  const svm_problem problem{static_cast<int>(features.rows()), targets.data(), pointers.data()};
  svm_parameter parameters{};
  parameters.svm_type = C_SVC;
  parameters.kernel_type = is_gaussian ? RBF : LINEAR;
  parameters.gamma = 1 / static_cast<double>(features.cols());
  parameters.cache_size = 200;
  parameters.eps = 1e-3;
  parameters.C = 1;
  parameters.shrinking = 1;
  return seconds_of([&] {
    svm_model* model = svm_train(&problem, &parameters);
    svm_free_and_destroy_model(&model);
  });
}

double seconds_of_ours(const Matrix& features, std::span<const int> labels, bool is_gaussian) {
  const std::vector<int> trials = sequence(features.rows());
  const auto folds = std::make_shared<const Folds>(Folds{{{trials, {}, labels}}, 2});
  constexpr LinearOptions kOptions{LinearOptions::Kind::svm};
  return seconds_of([&] {
    const FoldTables tables(cpu_learner(), folds, {{learning::table_of(features)}});
    const HostTables scores = is_gaussian ? tables.gaussian_svm_test_scores(kOptions, 0).take()
                                          : tables.linear_test_scores(kOptions).take();
    if (scores.status(0) != Status::ok)
      throw std::runtime_error("a fit did not meet the optimality conditions");
  });
}

void print_table() {
  std::printf(
      "| Trials | Features | Linear, ms | LIBSVM's over that | Gaussian, ms | LIBSVM's over that |\n");
  std::printf("|--:|--:|--:|--:|--:|--:|\n");
  for (const int trials : {40, 400, 4000}) {
    std::vector<int> labels(trials);
    for (int k = 0; k < trials; ++k) labels[k] = k % 2;

    for (const int count : {6, 36, 231, 2080}) {
      const Matrix features = simulated_features(trials, count);
      std::printf("| %d | %d |", trials, count);
      for (const bool is_gaussian : {false, true}) {
        const double ours = seconds_of_ours(features, labels, is_gaussian);
        std::printf(" %.3g | %.1f |", 1000 * ours, seconds_of_libsvm(features, labels, is_gaussian) / ours);
      }
      std::printf("\n");
      std::fflush(stdout);
    }
  }
}

}  // namespace
}  // namespace eegsweep::kernels

int main() {
  svm_set_print_string_function([](const char*) {});
  try {
    eegsweep::kernels::with_threads(1, eegsweep::kernels::print_table);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}
