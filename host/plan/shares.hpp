#pragma once

// The units of work of a study, and how they are shared among processes.

#include "host/plan/plan.hpp"

namespace eegsweep::host {

/// One configuration on one evaluation.
struct Item {
  const Population* population = nullptr;
  const Assignment* assignment = nullptr;
  int configuration = 0;

  auto operator<=>(const Item&) const = default;
};

/// Evaluation after evaluation.
std::vector<Item> items_of(const Job& job);

/// A bound on the models that an item fits, by which progress is measured.
double expected_fits(const Study& study, const Item& item);

/// Every configuration on every evaluation, in an order that depends on the sweep alone.
std::vector<Item> items_of(const Study& study);

/// The process that each of `items` goes to, from 0 to `processes` - 1. Items that share a cohort and a
/// filter stay together, so no stage is repeated; with `whole_cohorts`, all of a cohort's do.
std::vector<int> share_out(const Study& study, const std::vector<Item>& items, int processes,
                           bool whole_cohorts);

/// Leaves the study with the work of one shard.
void keep_shard(Study& study, Shard shard);

}  // namespace eegsweep::host
