#include "host/compute/features.hpp"

#include <algorithm>

#include "host/compute/data_space_adaptation.hpp"
#include "host/compute/eog_regression.hpp"
#include "host/compute/procrustes_analysis.hpp"
#include "host/compute/projection.hpp"
#include "host/compute/recentring.hpp"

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

/// The uses that start from matrices of one batch and share a kind of spatial fit, if any.
class Group {
 public:
  Group(Context& context, const TrialMatrices& matrices, std::vector<Use>& uses, bool keeps_fits)
      : context_(context), uses_(uses), keeps_fits_(keeps_fits) {
    std::map<std::pair<const Request*, Input>, Index> listed;
    std::vector<const CovarianceSpec*> specs;
    for (Use& use : uses) {
      const Input input{use.request->trials, use.branch->filter, use.branch->spec};
      const auto [place, is_new] = listed.try_emplace({use.request, input}, std::ssize(problems_));
      use.first_problem = place->second;
      if (!is_new) continue;
      const TrialMatrices::Entry& entry = matrices.of(input);
      batch_ = *entry.batch;
      for (const Split& split : use.request->splits) {
        // Only the steps of a replay reach past the trials, into their time course.
        const Index reach = std::max<Index>(std::ssize(input.trials->labels), split.test.back() + 1);
        problems_.push_back({{entry.range.first, reach}, &split, &entry.signals});
        // A model is fitted to its training trials alone, and a replay may not look ahead.
        if (!keeps_fits && use.branch->fitter == nullptr && split.domains.empty() && split.streamed == 0 &&
            reach == entry.range.count && PoolStart::suits(split, reach))
          problems_.back().pool = &entry.pool;
        specs.push_back(input.spec);
      }
    }
    if (specs.front()->regresses_eog || specs.front()->is_transferred() ||
        !problems_.front().split->domains.empty())
      adapt_matrices(specs);
  }

  void run() {
    if (const SpatialFilter* fitter = uses_.front().branch->fitter) return run_with(*fitter);
    std::map<const Extractor*, Extraction> extractions;
    for (const Use& use : uses_) {
      Extraction& extraction = extractions[use.branch->extractor];
      for (Index fold = 0; fold < std::ssize(*use.folds); ++fold) {
        (*use.folds)[fold].parts.resize(1);
        add(extraction, {&use, fold, 0, false}, batch_.rows());
      }
    }
    for (const auto& [extractor, extraction] : extractions) extract(*extractor, batch_, extraction);
  }

 private:
  /// The steps that are fitted in each fold, and give it matrices of its own.
  void adapt_matrices(std::span<const CovarianceSpec* const> specs) {
    kernels::Backend& backend = context_.backend;
    std::vector<const Fault*> faults(problems_.size());
    context_.run(Stage::spatial, [&] {
      if (specs.front()->regresses_eog) batch_ = adapted_ = regress_eog(backend, batch_, problems_, specs);
      if (!problems_.front().split->domains.empty()) {
        batch_ = recentred_.emplace(backend, batch_, problems_, specs).matrices;
        faults = recentred_->faults;
      }
      if (specs.front()->has_procrustes)
        batch_ = adapted_ = analyse_procrustes(backend, batch_, problems_, specs, faults);
      if (specs.front()->adaptation)
        batch_ = adapted_ = adapt_data_space(backend, batch_, problems_, specs, faults);
    });
    for (const Use& use : uses_) {
      for (Index fold = 0; fold < std::ssize(*use.folds); ++fold)
        (*use.folds)[fold].fault = faults[use.first_problem + fold];
    }
  }

  /// Returns false, and records why, if the problem cannot have features of that many signals.
  bool add(Extraction& extraction, Extraction::Target target, Index signals) const {
    const Branch& branch = *target.use->branch;
    const Fault*& fault = (*target.use->folds)[target.fold].fault;
    if (fault == nullptr) fault = fault_of_size(*target.use->request->trials, branch, signals);
    if (fault != nullptr) return false;
    extraction.problems.push_back(problems_[target.use->first_problem + target.fold]);
    extraction.targets.push_back(target);
    return true;
  }

  void run_with(const SpatialFilter& fitter) {
    SpatialFit fit;
    Index ends = 0;
    for (const Use& use : uses_) ends = std::max(ends, use.branch->spatial->reach());
    context_.run(Stage::spatial, [&] { fit = fitter.fit({context_.backend, batch_, problems_, ends}); });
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
    const Index n = batch_.rows(), count = std::ssize(extraction.problems);
    Projection projection;
    context_.run(Stage::spatial, [&] {
      kernels::Batch filters = backend.allocate({count, std::ssize(extraction.filter_rows) / count, n});
      backend.gather(fit.filters.view().as_rows(), extraction.filter_rows, kernels::sequence(n),
                     filters.view().as_rows());
      if (keeps_fits_) extraction.filters = downloaded_matrices(backend, filters);
      projection = project(backend, branch, batch_, filters, extraction.weights, extraction.problems);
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
  kernels::ConstBatchView batch_;
  std::vector<Problem> problems_;
  std::optional<Recentred> recentred_;
  kernels::Batch adapted_;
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
  std::map<std::tuple<const kernels::Batch*, const SpatialFilter*, int, bool, bool, bool>, std::vector<Use>>
      groups;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    for (const Branch* branch : requests[r].branches()) {
      const TrialMatrices::Entry& entry = matrices.of({requests[r].trials, branch->filter, branch->spec});
      std::vector<BranchFeatures>& folds = features_[{r, branch}];
      const Index rank = matrices.rank_of(*requests[r].trials->cohort, *branch->spec);
      const Fault* fault = entry.order == 0 || branch->is_constant_at(rank) ? &kRankTooLow : entry.fault;
      folds.resize(requests[r].splits.size(), {fault, {}});
      if (fault == nullptr)
        groups[{entry.batch, branch->fitter, requests[r].splits.front().classes, branch->spec->regresses_eog,
                branch->spec->has_procrustes, branch->spec->adaptation.has_value()}]
            .push_back({&requests[r], branch, &folds});
    }
  }
  for (auto& [key, uses] : groups) Group(context, matrices, uses, keeps_fits).run();
}

}  // namespace eegsweep::host
