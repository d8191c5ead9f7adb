#pragma once

#include "host/record/recorder.hpp"

namespace eegsweep::host {

/// Every configuration on every evaluation, in an order that depends on the sweep alone.
std::vector<Item> items_of(const Study& study);

/// The process that each of `items` goes to, from 0 to `processes` - 1. Items that share a cohort and a
/// filter stay together, so no stage is repeated; with `whole_cohorts`, all of a cohort's do.
std::vector<int> share_out(const Study& study, const std::vector<Item>& items, int processes,
                           bool whole_cohorts);

/// Leaves the study with the work of one shard, counted from 0.
void keep_shard(Study& study, int shard, int shards);

}  // namespace eegsweep::host
