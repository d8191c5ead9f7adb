#include "host/compute/speed_probe.hpp"

#include <algorithm>
#include <cmath>

#include "host/plan/backlog.hpp"
#include "host/plan/device_work.hpp"
#include "host/plan/footprint.hpp"
#include "kernels/checks/random_problems.hpp"

namespace eegsweep::host {
namespace {

/// The work of one branch in one fold: a tangent space of all the trials, or else a CSP.
struct FoldWork {
  Index n = 1, trials = 2;
  bool is_riemannian = false;

  double operations_per_trial() const { return is_riemannian ? 20 * std::pow(n, 3) : 4 * std::pow(n, 2); }
  double operations() const { return operations_per_trial() * static_cast<double>(trials); }
};

void run_folds(kernels::Backend& backend, kernels::ConstBatchView matrices, bool is_riemannian, Index folds) {
  const Index n = matrices.rows(), trials = matrices.count(), kept = std::min<Index>(n, 6);
  kernels::Groups groups;
  groups.add(kernels::sequence(trials));
  for (Index fold = 1; fold < folds; ++fold) groups.repeat(0);
  kernels::Batch out =
      backend.allocate(is_riemannian ? kernels::Shape{folds * trials, 1, kernels::tangent_size(n)}
                                     : kernels::Shape{folds * trials, kept, kept});
  if (is_riemannian) {
    backend.tangent_space(matrices, groups, std::vector(folds, static_cast<int>(trials)), out, {}).get();
  } else {
    kernels::Batch means = backend.allocate({folds, n, n}), others = backend.allocate({folds, n, n}),
                   filters = backend.allocate({folds, n, n}), values = backend.allocate({folds, 1, n}),
                   chosen = backend.allocate({folds, kept, n});
    backend.arithmetic_mean(matrices, groups, means);
    backend.gather(matrices, std::vector(folds, 0), kernels::sequence(n * n), others);
    backend.csp(means, others, filters, values, kept).get();
    backend.gather(filters, kernels::sequence(folds), kernels::sequence(kept * n), chosen);
    backend.congruence(matrices, chosen, std::vector(folds, kernels::Range{0, trials}), out);
  }
  backend.wait();
}

/// In batches that grow until one is long enough to time, or as large as a job's.
double seconds_per_operation(kernels::Backend& backend, FoldWork work) {
  constexpr double kMostOperations = 2e8, kLongEnough = 0.05;
  constexpr Index kMostFolds = 32'768;
  work.trials = std::min(
      work.trials, std::max<Index>(4, static_cast<Index>(kMostOperations / work.operations_per_trial())));
  const kernels::HostBatch random = kernels::random_covariances(work.trials, work.n, 100, 1);
  const kernels::Batch matrices = backend.uploaded(random.values, random.shape);
  const Index fold_bytes = 8 * random.shape.size();
  // A first call also loads kernels, starts threads and takes memory, which a sweep does only once.
  run_folds(backend, matrices, work.is_riemannian, 1);
  for (Index folds = 8;; folds *= 8) {
    const auto time = [&] {
      return backend.timed([&] { run_folds(backend, matrices, work.is_riemannian, folds); });
    };
    const double seconds = time();
    const bool is_last = seconds > kLongEnough || folds >= kMostFolds ||
                         8 * folds * fold_bytes > backend.capacity().batch_bytes;
    // The first run of a size also enlarges a GPU's pool of memory.
    if (is_last) return std::min(seconds, time()) / (static_cast<double>(folds) * work.operations());
  }
}

/// Calls `visit` with the work of a fold, the number of folds, and their configuration.
void for_each_branch(const Study& study, const std::function<void(FoldWork, double, int)>& visit) {
  Backlog(study).for_each_row([&](const Assignment& assignment, int configuration, double fits) {
    const TrialSet& trials = *assignment.evaluation.trials;
    for (const Branch* branch : study.candidates(configuration).front().pipeline->source->bands) {
      visit({.n = dimension_of(*trials.cohort, *branch->spec),
             .trials = trials.size(),
             .is_riemannian = branch->spatial == nullptr && branch->extractor->needs_full_rank()},
            fits, configuration);
    }
  });
}

}  // namespace

double estimated_kernel_seconds(const Study& study, kernels::Backend& backend) {
  FoldWork costliest;
  double operations = 0;
  for_each_branch(study, [&](FoldWork work, double fits, int /*configuration*/) {
    operations += fits * work.operations();
    if (work.operations() > costliest.operations()) costliest = work;
  });
  return operations / study.shard().count * seconds_per_operation(backend, costliest);
}

double share_that_needs_the_host(const Study& study) {
  const std::set<int> configurations = configurations_that_need_the_host(study);
  double all = 0;
  double with_host = 0;
  for_each_branch(study, [&](FoldWork work, double fits, int configuration) {
    all += fits * work.operations();
    if (configurations.contains(configuration)) with_host += fits * work.operations();
  });
  return all > 0 ? with_host / all : 0;
}

}  // namespace eegsweep::host
