#pragma once

#include "host/plan/plan.hpp"
#include "host/record/recorder.hpp"

namespace eegsweep::host {

/// Evaluation after evaluation.
std::vector<Item> items_of(const Job& job);

/// A bound on the models that an item fits, by which progress is measured.
double expected_fits(const Study& study, const Item& item);

/// Takes some of a job's items, in their order, from the samples to their outcomes.
std::vector<FinishedWork> compute(const Study& study, const std::vector<Item>& items, double chunk_bytes,
                                  Context& context, SessionLoader& loader,
                                  const std::function<void(double)>& on_fits);

}  // namespace eegsweep::host
