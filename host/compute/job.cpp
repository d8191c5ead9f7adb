#include "host/compute/job.hpp"

#include <algorithm>

#include "host/compute/cross_validator.hpp"
#include "host/compute/permuted_scores.hpp"

namespace eegsweep::host {
namespace {

std::vector<FinishedWork> compute_own(const Study& study, const std::vector<Item>& items, double chunk_bytes,
                                      Context& context, SessionLoader& loader,
                                      const std::function<void(double)>& on_fits) {
  std::set<Input> inputs;
  std::vector<FoldTask> tasks;
  for (std::size_t k = 0; k < items.size(); ++k) {
    const Evaluation& evaluation = items[k].assignment->evaluation;
    if (k == 0 || items[k].assignment != items[k - 1].assignment)
      tasks.push_back({evaluation.trials, evaluation.splits, {}});
    tasks.back().configurations.push_back(&study.candidates(items[k].configuration));
    inputs.merge(held_inputs(study, items[k].configuration, *evaluation.trials, context.batch_bytes));
  }
  const TrialMatrices matrices(context, loader, inputs);
  const CrossValidator validator(context, loader, matrices, chunk_bytes, on_fits);
  std::vector<std::vector<double>> permuted = permuted_scores(study, items, validator);
  std::vector<Outcomes> outcomes = validator.run(tasks);
  std::vector<FinishedWork> work;
  for (std::size_t e = 0; e < tasks.size(); ++e) {
    auto inner = study.nested_searches().empty() ? std::vector<std::vector<double>>(outcomes[e].size())
                                                 : validator.inner_scores(tasks[e]);
    for (std::size_t k = 0; k < outcomes[e].size(); ++k) {
      const Branch& branch = *study.branches(items[work.size()].configuration).front();
      work.push_back({matrices.rank_of(*tasks[e].trials->cohort, *branch.spec), std::move(outcomes[e][k]),
                      std::move(inner[k]), std::move(permuted[work.size()])});
    }
  }
  return work;
}

}  // namespace

std::vector<FinishedWork> compute(const Study& study, const std::vector<Item>& items, double chunk_bytes,
                                  Context& context, SessionLoader& loader,
                                  const std::function<void(double)>& on_fits) {
  std::vector<Item> own = items;
  std::erase_if(own,
                [&](const Item& item) { return study.outside_predictions(item.configuration) != nullptr; });
  std::vector<FinishedWork> computed = compute_own(study, own, chunk_bytes, context, loader, on_fits),
                            work(items.size());
  for (std::size_t k = 0, next = 0; k < items.size(); ++k) {
    const OutsidePredictions* given = study.outside_predictions(items[k].configuration);
    if (given == nullptr) {
      work[k] = std::move(computed[next++]);
      continue;
    }
    for (Prediction& prediction : given->of(items[k].assignment->evaluation))
      work[k].outcomes.push_back({std::move(prediction)});
  }
  return work;
}

}  // namespace eegsweep::host
