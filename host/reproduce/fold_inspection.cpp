#include "host/reproduce/fold_inspection.hpp"

#include "host/compute/cross_validator.hpp"
#include "host/learning/pencil.hpp"
#include "host/model/fitted_pipeline.hpp"

namespace eegsweep::host {
namespace {

const Pipeline& best_pipeline(const Candidates& candidates, Workspace& workspace, const TrialMatrices& held,
                              const TrialSet& trials, const Split& split) {
  const CrossValidator validator(workspace.context, workspace.loader, held,
                                 kBatchesPerInstalment * workspace.context.batch_bytes, [](double) {});
  return *validator.best_candidates({&trials, {&split, 1}, {&candidates}}).front().front()->pipeline;
}

}  // namespace

FoldInspection::FoldInspection(const Study& study, Workspace& workspace, int configuration,
                               const TrialSet& trials, std::span<const Split> splits)
    : trials_(trials),
      held_(workspace.context, workspace.loader,
            held_inputs(study, configuration, trials, workspace.context.batch_bytes)),
      pipeline_(best_pipeline(study.candidates(configuration), workspace, held_, trials, splits.front())),
      matrices_(workspace.context, workspace.loader, missing_inputs(held_, trials, pipeline_), &held_),
      request_{&trials, splits, {&pipeline_}},
      features_(workspace.context, matrices_, {&request_, 1}, {.keeps_fits = true}) {
  const SourceFeatures source = features_.of(0, *pipeline_.source);
  for (Index fold = 0; fold < std::ssize(splits); ++fold) {
    if (const Fault* fault = source.fault(fold)) throw TrainingFailure(*fault);
    folds_.emplace_back(pipeline_, source, fold, splits[fold], workspace.context.inner);
  }
}

std::vector<int> FoldInspection::selected_columns(Index fold) const {
  const auto& kept = folds_[fold].selected.tables.kept();
  if (!kept) return kernels::sequence(table(fold).train.cols);
  return {kept->get()[0].begin(), kept->get()[0].end()};
}

Matrix FoldInspection::filters(Index fold) const {
  Matrix rows;
  for (const BranchFeatures::Part& part : features_.of(0, pipeline_.source->bands.front()).parts_of(fold))
    rows = stacked(rows, part.extraction().fit(part.problem()).filters);
  return rows;
}

const TrialMatrices::Entry& FoldInspection::input() const {
  const Branch& branch = *pipeline_.source->bands.front();
  return matrices_.of({&trials_, branch.filter, branch.spec});
}

}  // namespace eegsweep::host
