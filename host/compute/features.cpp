#include "host/compute/features.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

/// One branch of one request.
struct Use {
  const Request* request;
  const Branch* branch;
  BranchFeatures* features;
  /// Its first fold's place among the problems of its group.
  Index first_problem = 0;

  int classes() const { return request->splits.front().classes; }
};

/// What the uses of a group have in common.
struct GroupKey {
  const kernels::Batch* matrices;
  Branch::Steps steps;
  const SpatialFilter* fitter;
  int classes;

  auto operator<=>(const GroupKey&) const = default;
};

/// Why the branch can have no features of that many signals, or null.
const Fault* fault_of_size(const TrialSet& trials, const Branch& branch, Index signals) {
  if (signals == 0) return &kRankTooLow;
  const Index samples = branch.spec->embedding.length_in(std::ranges::min(trials.lengths));
  return branch.extractor->needs_full_rank() && !branch.spec->shrinkage && samples <= signals
             ? &kTooFewSamples
             : nullptr;
}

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

FittedInput fitted_input(const FoldMatrices& folds, Index p, bool with_mean) {
  FittedInput input{folds.eog_weights.empty() ? Matrix() : folds.eog_weights[p], {}};
  if (!with_mean) return input;

  kernels::Groups training;
  training.add(folds.problems()[p].split->train, folds.problems()[p].matrices.first);
  kernels::Batch mean = folds.backend().allocate({1, folds.batch().rows(), folds.batch().cols()});
  folds.backend().arithmetic_mean(folds.batch(), training, mean);
  input.training_mean = downloaded_matrices(folds.backend(), mean).front();
  return input;
}

/// Takes groups of uses through their steps and their spatial filter, and gathers the problems of each
/// extraction.
class FeatureMaker {
 public:
  FeatureMaker(Context& context, Features::Options options, std::deque<Extraction>& extractions)
      : context_(context), options_(options), extractions_(extractions) {}

  void add_group(const TrialMatrices& matrices, const GroupKey& key, std::span<Use> uses) {
    FittedFolds& fitted =
        fitted_.emplace_back(FittedFolds{list_folds(context_.backend, matrices, uses, options_.keeps_fits)});
    const std::vector<const MatrixStep*> steps =
        key.steps.list(!uses.front().request->splits.front().domains.empty());

    // Stages that are not batched may read the matrices on several threads.
    const bool is_batched = key.fitter == nullptr || key.fitter->plain_fitter(key.classes) != nullptr;
    if (!is_batched || !steps.empty()) context_.backend.wait();
    for (const MatrixStep* step : steps)
      context_.run(Stage::spatial, [&] { step->fit_and_apply(fitted.folds); });

    if (key.fitter != nullptr) {
      Problems problems{.backend = context_.backend,
                        .matrices = fitted.folds.batch(),
                        .list = fitted.folds.problems(),
                        .ends = 0,
                        .memory = options_.memory};
      for (const Use& use : uses) problems.ends = std::max(problems.ends, use.branch->spatial->reach());
      context_.run(Stage::spatial, options_.memory, [&] { fitted.spatial = key.fitter->fit(problems); });
    }

    for (const Use& use : uses) {
      for (Index fold = 0; fold < std::ssize(use.features->folds); ++fold) {
        use.features->folds[fold].fault = fitted.folds.fault(use.first_problem + fold);
        if (options_.keeps_fits)
          use.features->inputs.push_back(
              fitted_input(fitted.folds, use.first_problem + fold, key.fitter != nullptr));
      }
      key.fitter != nullptr ? add_sets(fitted, use) : add_folds(fitted, use);
    }
  }

  /// Runs the extractions that the groups so far have filled.
  void extract() {
    for (const auto& [key, extraction] : open_)
      extraction->run(context_, options_.memory, options_.keeps_fits);
    open_.clear();
    fitted_.clear();
  }

 private:
  struct ExtractionKey {
    const Extractor* extractor;
    int classes;
    Index signals;
    bool paired;
    bool normalizes;
    /// Null where spatial filters make new matrices, which may then come from any batch.
    const FittedFolds* only_source;

    auto operator<=>(const ExtractionKey&) const = default;
  };

  /// Where the use's problems with that choice of filters go, or else why they can have no features.
  struct Target {
    Extraction::Source* source = nullptr;
    const Fault* fault = nullptr;
    int rank = -1;
  };

  Target target_of(const FittedFolds& fitted, const Use& use, int rank) {
    const Branch& branch = *use.branch;
    const bool projects = branch.spatial != nullptr;
    const FilterChoice choice = projects ? branch.spatial->choose(rank, use.classes()) : FilterChoice();
    const Index signals = projects ? std::ssize(choice.rows) : rank;
    if (const Fault* fault = fault_of_size(*use.request->trials, branch, signals))
      return {nullptr, fitted.spatial.presumed ? &kLeftToHost : fault, rank};

    const bool mixes_batches = projects && !branch.spatial->needs_spectra();
    Extraction*& extraction = open_[{branch.extractor, use.classes(), signals, choice.paired,
                                     projects && branch.spec->normalize, mixes_batches ? nullptr : &fitted}];
    if (extraction == nullptr) extraction = &extractions_.emplace_back(branch, signals, choice.paired);
    return {&extraction->source(fitted, choice, rank), nullptr, rank};
  }

  static void add_part(BranchFeatures& features, Index place, const Target& target, Index member) {
    BranchFeatures::Fold& fold = features.folds[place];
    if (fold.fault == nullptr) fold.fault = target.fault;
    if (fold.fault != nullptr) return;

    const int used = target.source->choice.used;
    if (fold.parts.count == 0) fold.parts.first = std::ssize(features.parts);
    fold.filters_used = fold.parts.count == 0 ? used : std::min(fold.filters_used, used);
    ++fold.parts.count;
    features.parts.push_back({target.source, static_cast<int>(target.source->members.size())});
    target.source->members.push_back(static_cast<int>(member));
  }

  void add_folds(const FittedFolds& fitted, const Use& use) {
    const Target target = target_of(fitted, use, static_cast<int>(fitted.folds.batch().rows()));
    for (Index fold = 0; fold < std::ssize(use.features->folds); ++fold)
      add_part(*use.features, fold, target, use.first_problem + fold);
  }

  void add_sets(const FittedFolds& fitted, const Use& use) {
    const std::vector<FilterSet>& sets = fitted.spatial.sets;
    const auto first_set_of = [&](Index problem) {
      return std::ranges::lower_bound(sets, problem, {}, &FilterSet::problem) - sets.begin();
    };
    const Index end = first_set_of(use.first_problem + std::ssize(use.features->folds));

    Target target;
    for (Index s = first_set_of(use.first_problem); s < end; ++s) {
      const Index place = sets[s].problem - use.first_problem;
      BranchFeatures::Fold& fold = use.features->folds[place];
      if (fold.fault == nullptr) fold.fault = sets[s].fault;
      if (fold.fault != nullptr) continue;

      std::ranges::copy(sets[s].choices, std::back_inserter(fold.choices));
      if (sets[s].rank != target.rank) target = target_of(fitted, use, sets[s].rank);
      add_part(*use.features, place, target, s);
    }
  }

  Context& context_;
  Features::Options options_;
  std::deque<Extraction>& extractions_;
  /// The extractions that have yet to run, and what they need.
  std::map<ExtractionKey, Extraction*> open_;
  std::deque<FittedFolds> fitted_;
};

}  // namespace

std::set<const Branch*> Request::branches() const {
  std::set<const Branch*> all;
  for (const Pipeline* pipeline : pipelines) {
    all.insert(pipeline->source->bands.begin(), pipeline->source->bands.end());
    all.insert(pipeline->source->guides.begin(), pipeline->source->guides.end());
  }
  return all;
}

const Fault* BranchFeatures::fault(Index fold) const {
  if (folds[fold].fault != nullptr) return folds[fold].fault;
  for (const Part& part : parts_of(fold)) {
    if (const Fault* found = (*part.extraction().faults())[part.problem()]) return found;
  }
  return nullptr;
}

const Fault* SourceFeatures::fault(Index fold) const {
  for (const auto* branches : {&bands, &guides}) {
    for (const BranchFeatures* branch : *branches) {
      if (const Fault* found = branch->fault(fold)) return found;
    }
  }
  return nullptr;
}

Features::Features(Context& context, const TrialMatrices& matrices, std::span<const Request> requests,
                   Options options)
    : memory_(options.memory) {
  std::map<GroupKey, std::vector<Use>> groups;
  for (Index r = 0; r < std::ssize(requests); ++r) {
    const int classes = requests[r].splits.front().classes;
    for (const Branch* branch : requests[r].branches()) {
      const TrialMatrices::Entry& entry = matrices.of({requests[r].trials, branch->filter, branch->spec});
      const Fault* fault =
          entry.order == 0 || branch->is_constant_at(entry.rank) ? &kRankTooLow : entry.fault;
      BranchFeatures& features = features_[{r, branch}];
      features.folds.resize(requests[r].splits.size(), {fault});
      features.parts.reserve(features.folds.size());
      if (fault == nullptr)
        groups[{entry.batch, branch->steps, branch->fitter_for(classes), classes}].push_back(
            {&requests[r], branch, &features});
    }
  }

  // Extractors that are not batched may read the matrices on several threads.
  if (memory_ == kernels::Memory::main) context.backend.wait();
  FeatureMaker maker(context, options, extractions_);
  for (auto& [key, uses] : groups) {
    maker.add_group(matrices, key, uses);
    // A device wants few and large calls, and a processor wants its data in the cache.
    if (memory_ == kernels::Memory::main) maker.extract();
  }
  maker.extract();
}

SourceFeatures Features::of(Index request, const FeatureSource& source) const {
  SourceFeatures features;
  for (const Branch* branch : source.bands) features.bands.push_back(&of(request, branch));
  for (const Branch* branch : source.guides) features.guides.push_back(&of(request, branch));
  return features;
}

}  // namespace eegsweep::host
