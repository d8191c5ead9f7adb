#include "host/compute/recentring.hpp"

#include <algorithm>
#include "host/compute/alignment.hpp"

namespace eegsweep::host {
namespace {

std::vector<int> trials_in(const std::vector<int>& trials, kernels::Range domain) {
  std::vector<int> inside;
  std::ranges::copy_if(trials, std::back_inserter(inside),
                       [&](int k) { return k >= domain.first && k < domain.first + domain.count; });
  return inside;
}

/// The mean of very uneven classes lies near the larger one, and would move the border between them. There
/// the trials of the smaller classes are repeated until each class weighs about the same.
std::vector<int> with_even_classes(const Split& split, kernels::Range domain) {
  std::vector<std::vector<int>> classes(split.classes);
  for (std::size_t k = 0; k < split.train.size(); ++k) {
    if (split.train[k] >= domain.first && split.train[k] < domain.first + domain.count)
      classes[split.train_labels[k]].push_back(split.train[k]);
  }
  const std::size_t largest = std::ranges::max_element(classes, {}, &std::vector<int>::size)->size();
  std::vector<int> trials = trials_in(split.train, domain);
  for (const std::vector<int>& own : classes) {
    for (std::size_t size = own.size(); !own.empty() && size + own.size() <= largest; size += own.size())
      trials.insert(trials.end(), own.begin(), own.end());
  }
  return trials;
}

/// A domain without training trials takes the mean of them all, or any matrix if it is not tested either.
std::vector<int> reference_trials(const Split& split, kernels::Range domain) {
  std::vector<int> own = with_even_classes(split, domain);
  if (!own.empty()) return own;
  return trials_in(split.test, domain).empty() ? std::vector{split.train.front()} : split.train;
}

}  // namespace

Recentred::Recentred(kernels::Backend& backend, kernels::ConstBatchView source, std::span<Problem> problems,
                     std::span<const CovarianceSpec* const> specs) {
  const Index n = source.rows();
  kernels::Groups references;
  std::vector<kernels::Range> ranges;
  Index total = 0;
  for (const Problem& problem : problems) {
    for (const kernels::Range domain : problem.split->domains) {
      references.add(reference_trials(*problem.split, domain), problem.matrices.first);
      ranges.push_back({problem.matrices.first + domain.first, domain.count});
      total += domain.count;
    }
  }
  kernels::Batch whiteners = backend.allocate({references.size(), n, n});
  const kernels::Statuses statuses =
      find_whiteners(backend, Alignment::riemann, source, references, whiteners);
  matrices = backend.allocate({total, n, n});
  backend.congruence(source, whiteners, ranges, matrices);

  Index first_trial = 0, first_domain = 0;
  for (std::size_t p = 0; p < problems.size(); ++p) {
    Problem& problem = problems[p];
    const kernels::Range domains{first_domain, std::ssize(problem.split->domains)};
    faults.push_back(fault_among(statuses, domains));
    problem.matrices.first = std::exchange(first_trial, first_trial + problem.matrices.count);
    first_domain += domains.count;
    if (specs[p]->normalize)
      backend.normalize_trace(matrices.view().slice(problem.matrices.first, problem.matrices.count));
    if (problem.signals->trials.empty() && problem.signals->spectra.empty()) continue;
    TrialSignals& copy = signals.emplace_back(*problem.signals);
    problem.signals = &copy;
    const std::vector<double> values =
        backend.downloaded(whiteners.view().slice(domains.first, domains.count));
    for (Index d = 0; d < domains.count; ++d)
      copy.whiten(problem.split->domains[d], Matrix::Map(&values[d * n * n], n, n));
  }
}

}  // namespace eegsweep::host
