#include "host/compute/features.hpp"

#include <algorithm>

#include "host/compute/projection.hpp"

namespace eegsweep::host {
namespace {

/// One branch of one request.
struct Use {
  const Request* request;
  const Branch* branch;
  std::vector<BranchFeatures>* folds;
  /// Its first fold's place among the problems of its group.
  Index first_problem = 0;
};

/// Problems for one call of an extractor, and where each result goes.
struct Extraction {
  struct Target {
    const Use* use;
    Index fold, part;
    bool paired;
  };

  std::vector<Problem> problems;
  std::vector<Target> targets;
  /// With a spatial filter: the rows that each problem keeps, counted through all the fitted sets.
  std::vector<int> filter_rows;
  /// If they have spectral weights, those of each problem.
  std::vector<Matrix> weights;
  /// If the fits are kept, each problem's filters.
  std::vector<Matrix> filters;
};

/// Lists the folds of each request and input once, and tells each use where its own start.
FoldMatrices list_folds(kernels::Backend& backend, const TrialMatrices& matrices, std::span<Use> uses,
                        bool keeps_fits) {
  std::map<std::pair<const Request*, Input>, Index> listed;
  kernels::ConstBatchView batch;
  std::vector<Problem> problems;
  std::vector<const CovarianceSpec*> specs;
  for (Use& use : uses) {
    const Input input{use.request->trials, use.branch->filter, use.branch->spec};
    const auto [place, is_new] = listed.try_emplace({use.request, input}, std::ssize(problems));
    use.first_problem = place->second;
    if (!is_new) continue;

    const TrialMatrices::Entry& entry = matrices.of(input);
    batch = *entry.batch;
    for (const Split& split : use.request->splits) {
      // Only the steps of a replay reach past the trials, into their time course.
      const Index reach = std::max<Index>(std::ssize(input.trials->labels), split.test.back() + 1);
      problems.push_back({{entry.range.first, reach}, &split, &entry.signals});
      // A model is fitted to its training trials alone, and a replay may not look ahead.
      if (!keeps_fits && use.branch->fitter == nullptr && split.streamed == 0 && reach == entry.range.count &&
          PoolStart::suits(split, reach))
        problems.back().pool = &entry.pool;
      specs.push_back(input.spec);
    }
  }
  return {backend, batch, std::move(problems), std::move(specs)};
}

/// The uses that start from matrices of one batch, and share their steps and their kind of spatial fit.
class Group {
 public:
  Group(Context& context, const TrialMatrices& matrices, std::vector<Use>& uses, bool keeps_fits)
      : context_(context),
        uses_(uses),
        keeps_fits_(keeps_fits),
        folds_(list_folds(context.backend, matrices, uses, keeps_fits)) {}

  void run() {
    take_steps();
    if (keeps_fits_) keep_inputs();
    if (const SpatialFilter* fitter = uses_.front().branch->fitter) return run_with(*fitter);

    std::map<const Extractor*, Extraction> extractions;
    for (const Use& use : uses_) {
      Extraction& extraction = extractions[use.branch->extractor];
      for (Index fold = 0; fold < std::ssize(*use.folds); ++fold) {
        (*use.folds)[fold].parts.resize(1);
        add(extraction, {&use, fold, 0, false}, folds_.batch().rows());
      }
    }
    for (const auto& [extractor, extraction] : extractions) extract(*extractor, folds_.batch(), extraction);
  }

 private:
  void take_steps() {
    const bool recentres = !folds_.problems().front().split->domains.empty();
    for (const MatrixStep* step : uses_.front().branch->steps.list(recentres))
      context_.run(Stage::spatial, [&] { step->fit_and_apply(folds_); });

    for (const Use& use : uses_) {
      for (Index fold = 0; fold < std::ssize(*use.folds); ++fold)
        (*use.folds)[fold].fault = folds_.fault(use.first_problem + fold);
    }
  }

  void keep_inputs() const {
    for (const Use& use : uses_) {
      for (Index fold = 0; fold < std::ssize(*use.folds); ++fold) {
        const Index p = use.first_problem + fold;
        (*use.folds)[fold].input = std::make_shared<const FittedInput>(
            FittedInput{.eog_weights = folds_.eog_weights.empty() ? Matrix() : folds_.eog_weights[p],
                        .training_mean = use.branch->fitter != nullptr ? training_mean(p) : Matrix()});
      }
    }
  }

  Matrix training_mean(Index p) const {
    const Problem& problem = folds_.problems()[p];
    kernels::Groups training;
    training.add(problem.split->train, problem.matrices.first);
    kernels::Batch mean = context_.backend.allocate({1, folds_.batch().rows(), folds_.batch().cols()});
    context_.backend.arithmetic_mean(folds_.batch(), training, mean);
    return downloaded_matrices(context_.backend, mean).front();
  }

  /// Returns false, and records why, if the problem cannot have features of that many signals.
  bool add(Extraction& extraction, Extraction::Target target, Index signals) const {
    const Branch& branch = *target.use->branch;
    const Fault*& fault = (*target.use->folds)[target.fold].fault;
    if (fault == nullptr) fault = fault_of_size(*target.use->request->trials, branch, signals);
    if (fault != nullptr) return false;
    extraction.problems.push_back(folds_.problems()[target.use->first_problem + target.fold]);
    extraction.targets.push_back(target);
    return true;
  }

  void run_with(const SpatialFilter& fitter) {
    SpatialFit fit;
    Index ends = 0;
    for (const Use& use : uses_) ends = std::max(ends, use.branch->spatial->reach());
    context_.run(Stage::spatial,
                 [&] { fit = fitter.fit({context_.backend, folds_.batch(), folds_.problems(), ends}); });
    std::map<std::tuple<const Extractor*, bool, Index>, Extraction> extractions;
    for (const Use& use : uses_) {
      Index s =
          std::ranges::lower_bound(fit.sets, use.first_problem, {}, &FilterSet::problem) - fit.sets.begin();
      for (; s < std::ssize(fit.sets) && fit.sets[s].problem < use.first_problem + std::ssize(*use.folds);
           ++s) {
        const Index fold = fit.sets[s].problem - use.first_problem;
        BranchFeatures& features = (*use.folds)[fold];
        if (features.fault == nullptr) features.fault = fit.sets[s].fault;
        if (features.fault != nullptr) continue;
        const FilterChoice chosen = use.branch->spatial->choose(fit.sets[s]);
        features.filters_used =
            features.parts.empty() ? chosen.used : std::min(features.filters_used, chosen.used);
        features.parts.emplace_back();
        std::ranges::copy(fit.sets[s].choices, std::back_inserter(features.choices));
        Extraction& extraction =
            extractions[{use.branch->extractor, use.branch->spec->normalize, std::ssize(chosen.rows)}];
        if (!add(extraction, {&use, fold, std::ssize(features.parts) - 1, chosen.paired},
                 std::ssize(chosen.rows)))
          continue;
        if (fitter.needs_spectra())
          extraction.weights.emplace_back(fit.sets[s].spectral_weights(chosen.rows, Eigen::all));
        for (const int row : chosen.rows)
          extraction.filter_rows.push_back(static_cast<int>(s * fit.filters.view().rows() + row));
      }
    }
    for (auto& [key, extraction] : extractions) {
      if (!extraction.problems.empty()) project_and_extract(fit, extraction);
    }
  }

  void project_and_extract(const SpatialFit& fit, Extraction& extraction) const {
    kernels::Backend& backend = context_.backend;
    // The branches of one extraction agree in all that matters here.
    const Branch& branch = *extraction.targets.front().use->branch;
    const Index n = folds_.batch().rows(), count = std::ssize(extraction.problems);
    Projection projection;
    context_.run(Stage::spatial, [&] {
      kernels::Batch filters = backend.allocate({count, std::ssize(extraction.filter_rows) / count, n});
      backend.gather(fit.filters.view().as_rows(), extraction.filter_rows, kernels::sequence(n),
                     filters.view().as_rows());
      if (keeps_fits_) extraction.filters = downloaded_matrices(backend, filters);
      projection = project(backend, branch, folds_.batch(), filters, extraction.weights, extraction.problems);
    });
    extract(*branch.extractor, projection.matrices, extraction);
  }

  void extract(const Extractor& extractor, kernels::ConstBatchView matrices,
               const Extraction& extraction) const {
    if (extraction.problems.empty()) return;
    context_.run(Stage::features, [&] {
      ExtractorFits fits(std::ssize(extraction.problems), keeps_fits_);
      std::vector<FeatureBlock> blocks = extractor.extract(
          {context_.backend, matrices, extraction.problems, kAllFilters, context_.models}, fits);
      std::vector<FittedArrays> learnt = fits.take();
      for (std::size_t p = 0; p < blocks.size(); ++p) {
        const Extraction::Target& target = extraction.targets[p];
        BranchFeatures& features = (*target.use->folds)[target.fold];
        if (features.fault == nullptr) features.fault = blocks[p].fault;
        // A sum is the cheapest test of every entry.
        if (features.fault == nullptr && !std::isfinite(blocks[p].values.sum())) features.fault = &kNotFinite;
        features.parts[target.part] = {std::move(blocks[p].values), matrices.rows(), target.paired};
        if (!keeps_fits_) continue;
        features.parts[target.part].fit = std::make_shared<const FittedSet>(
            FittedSet{extraction.filters.empty() ? Matrix() : extraction.filters[p],
                      extraction.weights.empty() ? Matrix() : extraction.weights[p], std::move(learnt[p])});
      }
    });
  }

  Context& context_;
  const std::vector<Use>& uses_;
  bool keeps_fits_;
  FoldMatrices folds_;
};

}  // namespace

const Fault* fault_of_size(const TrialSet& trials, const Branch& branch, Index signals) {
  if (signals == 0) return &kRankTooLow;
  const Index samples = branch.spec->embedding.length_in(std::ranges::min(trials.lengths));
  return branch.extractor->needs_full_rank() && !branch.spec->shrinkage && samples <= signals
             ? &kTooFewSamples
             : nullptr;
}

std::set<const Branch*> Request::branches() const {
  std::set<const Branch*> all;
  for (const Pipeline* pipeline : pipelines) {
    for (const Branch* branch : pipeline->source->branches()) all.insert(branch);
  }
  return all;
}

Features::Features(Context& context, const TrialMatrices& matrices, std::span<const Request> requests,
                   bool keeps_fits) {
  // Some stages read the matrices on several threads.
  context.backend.wait();
  std::map<std::tuple<const kernels::Batch*, Branch::Steps, const SpatialFilter*, int>, std::vector<Use>>
      groups;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    for (const Branch* branch : requests[r].branches()) {
      const TrialMatrices::Entry& entry = matrices.of({requests[r].trials, branch->filter, branch->spec});
      std::vector<BranchFeatures>& folds = features_[{r, branch}];
      const Fault* fault =
          entry.order == 0 || branch->is_constant_at(entry.rank) ? &kRankTooLow : entry.fault;
      folds.resize(requests[r].splits.size(), {fault, {}});
      if (fault == nullptr)
        groups[{entry.batch, branch->steps, branch->fitter, requests[r].splits.front().classes}].push_back(
            {&requests[r], branch, &folds});
    }
  }
  for (auto& [key, uses] : groups) Group(context, matrices, uses, keeps_fits).run();
}

}  // namespace eegsweep::host
