#include "host/compute/device_features.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/spatial/csp.hpp"

namespace eegsweep::host {
namespace {

/// A mean that needs more passes fails here, and is then found by `Features`.
constexpr kernels::MeanOptions kWithoutWaiting{.max_passes = kernels::kPassesWithoutWaiting};

/// Marks each problem that has a fault among its statuses, which end at its entry of `ends`.
auto check_of(kernels::Deferred<kernels::Statuses> statuses, std::vector<int> ends) {
  return [statuses = std::move(statuses), ends = std::move(ends)](std::vector<bool>& has_failed) {
    for (int p = 0, first = 0; p < std::ssize(ends); first = ends[p++]) {
      if (fault_among(statuses.get(), {first, ends[p] - first}) != nullptr) has_failed[p] = true;
    }
  };
}

/// Every `step`th of the offsets, from the `first`.
std::vector<int> every(std::span<const int> offsets, Index first, Index step, Index count) {
  std::vector<int> some(count);
  for (Index k = 0; k < count; ++k) some[k] = offsets[first + k * step];
  return some;
}

}  // namespace

void DeviceFeatures::ProblemList::add(kernels::Range matrices, std::span<const Split> splits, Index each) {
  runs_.push_back({matrices, splits, each});
  size_ += each * std::ssize(splits);
}

std::vector<Problem> DeviceFeatures::ProblemList::written_out() const {
  std::vector<Problem> problems;
  problems.reserve(size_);
  for (const auto& [matrices, splits, each] : runs_) {
    for (const Split& split : splits) {
      for (Index k = 0; k < each; ++k) problems.push_back({matrices, &split});
    }
  }
  return problems;
}

/// CSP of the folds of all inputs that lie in one batch.
struct DeviceFeatures::CspBatch {
  kernels::ConstBatchView matrices;
  ProblemList problems = {};
  /// The first problem of each request and input.
  std::map<std::pair<Index, const TrialMatrices::Entry*>, Index> firsts = {};
  /// How many filters its uses need at each end.
  Index ends = 0;
  kernels::Batch filters = {}, eigenvalues = {};
  kernels::Deferred<std::vector<kernels::CspStatus>> statuses = {};

  void fit(kernels::Backend& backend) {
    const OneVersusRest means({backend, matrices, problems.written_out()});
    const kernels::Shape shape = means.own.view().shape();
    filters = backend.allocate(shape);
    eigenvalues = backend.allocate({shape.count, 1, shape.cols});
    statuses = backend.csp(means.own, means.rest, filters, eigenvalues, ends);
  }
};

/// The filters behind an extraction's problems, in runs that come from one batch.
struct DeviceFeatures::Projection {
  struct Run {
    const CspBatch* source;
    std::vector<int> sets = {};
  };

  kernels::FilterRule rule;
  bool normalizes = false;
  std::vector<Run> runs = {};
};

DeviceFeatures::DeviceFeatures(Context& context, const TrialMatrices& matrices,
                               std::span<const Request> requests) {
  std::map<std::pair<const kernels::Batch*, int>, std::vector<std::pair<Index, const Branch*>>> uses_by_batch;
  const auto entry_of = [&](Index r, const Branch* branch) {
    return &matrices.of({requests[r].trials, branch->filter, branch->spec});
  };
  for (Index r = 0; r < std::ssize(requests); ++r) {
    for (const Branch* branch : requests[r].branches())
      uses_by_batch[{entry_of(r, branch)->batch, requests[r].splits.front().classes}].emplace_back(r, branch);
  }
  std::deque<CspBatch> csps;
  // Filtered trials share an extraction whatever batch they come from.
  std::map<std::tuple<const Extractor*, int, const kernels::Batch*>, Extraction*> plain;
  std::map<std::tuple<const Extractor*, int, kernels::FilterRule, bool>, std::pair<Extraction*, Projection>>
      filtered;
  for (const auto& [key, uses] : uses_by_batch) {
    const auto [batch, classes] = key;
    CspBatch& csp = csps.emplace_back(CspBatch{*batch});
    for (const auto& [r, branch] : uses) {
      const TrialMatrices::Entry* entry = entry_of(r, branch);
      const BranchShape shape(*branch, entry->order, classes);
      const kernels::Range trials{entry->range.first, std::ssize(requests[r].trials->labels)};
      Extraction** extraction = nullptr;
      if (shape.filters) {
        csp.ends = std::max<Index>(csp.ends, shape.filters->count);
        const auto [first, is_new] = csp.firsts.try_emplace({r, entry}, csp.problems.size());
        if (is_new) csp.problems.add(trials, requests[r].splits, 1);
        auto& [own, projection] =
            filtered
                .try_emplace({branch->extractor, classes, *shape.filters, branch->spec->normalize}, nullptr,
                             Projection{*shape.filters, branch->spec->normalize})
                .first->second;
        if (projection.runs.empty() || projection.runs.back().source != &csp)
          projection.runs.push_back({&csp});
        std::ranges::copy(
            kernels::sequence(std::ssize(requests[r].splits) * shape.sets, first->second * shape.sets),
            std::back_inserter(projection.runs.back().sets));
        extraction = &own;
      } else {
        extraction = &plain[{branch->extractor, classes, batch}];
      }
      if (*extraction == nullptr) *extraction = &extractions_.emplace_back(Extraction{branch->extractor});
      places_.try_emplace({r, branch}, Place{*extraction, (*extraction)->problems.size(), shape});
      (*extraction)->problems.add(trials, requests[r].splits, shape.sets);
    }
    if (csp.problems.size() > 0) context.queue(Stage::spatial, [&] { csp.fit(context.backend); });
  }
  for (const auto& [key, extraction] : plain)
    extract(context,
            {context.backend, *std::get<const kernels::Batch*>(key), extraction->problems.written_out()},
            *extraction);
  for (const auto& [key, own] : filtered) project(context, own.second, *own.first);
}

void DeviceFeatures::project(Context& context, const Projection& projection, Extraction& extraction) {
  kernels::Backend& backend = context.backend;
  const Index kept = projection.rule.kept();
  std::vector<Problem> problems = extraction.problems.written_out();
  std::vector<kernels::Range> ranges;
  ranges.reserve(problems.size());
  Index total = 0;
  for (Problem& problem : problems) {
    ranges.push_back(problem.matrices);
    problem.matrices.first = std::exchange(total, total + problem.matrices.count);
  }
  const kernels::BatchView projected = allocate(context, {total, kept, kept});
  context.queue(Stage::spatial, [&] {
    Index first = 0;
    for (const auto& [source, sets] : projection.runs) {
      const Index count = std::ssize(sets), n = source->matrices.rows(),
                  start = problems[first].matrices.first;
      const kernels::Range last = problems[first + count - 1].matrices;
      kernels::Batch filters = backend.allocate({count, kept, n});
      backend.device_learner()->keep_filters(source->filters, source->eigenvalues, sets, projection.rule,
                                             filters);
      backend.congruence(source->matrices, filters, std::span(ranges).subspan(first, count),
                         projected.slice(start, last.first + last.count - start));
      extraction.checks.emplace_back(
          [statuses = source->statuses, sets = sets, first, n](std::vector<bool>& has_failed) {
            for (Index k = 0; k < std::ssize(sets); ++k) {
              const kernels::CspStatus found = statuses.get()[sets[k]];
              if (found.status != kernels::Status::ok || found.rank != n) has_failed[first + k] = true;
            }
          });
      first += count;
    }
    if (projection.normalizes) backend.normalize_trace(projected);
  });
  extract(context, {backend, projected, problems}, extraction);
}

void DeviceFeatures::extract(Context& context, const Problems& source, Extraction& extraction) {
  using Kind = kernels::FeaturePart::Kind;
  kernels::Backend& backend = context.backend;
  const kernels::ConstBatchView matrices = source.matrices;
  const std::span<const Problem> problems = source.list;
  const Index n = matrices.rows(), count = std::ssize(problems), classes = problems.front().split->classes;
  const auto log_variances = [&] {
    kernels::FeaturePart part{Kind::log_variances, matrices};
    for (const Problem& problem : problems) part.firsts.push_back(static_cast<int>(problem.matrices.first));
    return part;
  };
  const auto tangent_vectors = [&] {
    const kernels::Groups trials = all_trials(problems);
    const kernels::BatchView vectors = allocate(context, {trials.total(), 1, kernels::tangent_size(n)});
    extraction.checks.emplace_back(
        check_of(backend.tangent_space(matrices, trials, training_sizes(problems), vectors, kWithoutWaiting),
                 kernels::sequence(count, 1)));
    return kernels::FeaturePart{Kind::vectors, vectors, every(trials.offsets(), 0, 1, count)};
  };
  const auto class_distances = [&](Kind kind) {
    const kernels::Groups measured = trials_to_measure(problems, kind == Kind::test_distances);
    kernels::Batch means = backend.allocate({count * classes, n, n});
    const kernels::BatchView distances = allocate(context, {measured.total(), 1, 1});
    extraction.checks.emplace_back(
        check_of(backend.riemannian_mean(matrices, class_groups(problems), means, kWithoutWaiting),
                 every(kernels::sequence(count * classes, 1), classes - 1, classes, count)));
    extraction.checks.emplace_back(check_of(backend.riemannian_distance(matrices, measured, means, distances),
                                            every(measured.offsets(), classes, classes, count)));
    return kernels::FeaturePart{kind, distances, every(measured.offsets(), 0, classes, count)};
  };
  context.queue(Stage::features, [&] {
    for (const Kind kind : extraction.extractor->device_parts())
      extraction.parts.push_back(kind == Kind::log_variances
                                     ? log_variances()
                                     : (kind == Kind::vectors ? tangent_vectors() : class_distances(kind)));
  });
  extraction.has_failed =
      kernels::Deferred<std::vector<bool>>::from([checks = std::move(extraction.checks), count] {
        std::vector<bool> has_failed(count);
        for (const auto& check : checks) check(has_failed);
        return has_failed;
      });
}

}  // namespace eegsweep::host
