#include "reports/store/joined_shards.hpp"

#include <set>

#include "reports/store/earlier_runs.hpp"
#include "reports/store/result_file_writer.hpp"
#include "reports/store/result_store.hpp"
#include "reports/store/stored_work.hpp"

namespace eegsweep::reports {
namespace {

/// One shard's share of a divided evaluation.
struct ShardPiece {
  const StoredWork* shard;
  int evaluation;
};

}  // namespace

void join_shards(std::span<const std::filesystem::path> shards, const std::filesystem::path& folder) {
  std::vector<StoredWork> stored;
  stored.reserve(shards.size());
  std::map<int, std::vector<ShardPiece>> by_number;
  for (const std::filesystem::path& shard : shards) {
    const Outline& own = stored.emplace_back(ResultFile(shard / "results.h5")).outline();
    for (int e = 0; e < std::ssize(own.evaluations); ++e) {
      if (own.evaluations[e].is_divided) by_number[own.evaluations[e].number].push_back({&stored.back(), e});
    }
  }

  Outline outline = stored.front().outline().without_evaluations();
  outline.provenance.erase("shard");
  std::vector<std::vector<ShardPiece>> pieces;
  for (auto& [number, own] : by_number) {
    std::set<int> configurations;
    std::map<int, std::uint64_t> borrowing_keys;
    for (const auto& [shard, e] : own) {
      configurations.insert(shard->outline().configurations_of(e).begin(),
                            shard->outline().configurations_of(e).end());
      borrowing_keys.merge(std::map(shard->outline().evaluations[e].borrowing_keys));
    }
    outline.add_evaluation(own.front().shard->outline(), own.front().evaluation,
                           {configurations.begin(), configurations.end()});
    outline.evaluations.back().is_divided = false;
    outline.evaluations.back().borrowing_keys = std::move(borrowing_keys);
    pieces.push_back(std::move(own));
  }

  const auto training = [&](int e) {
    return pieces[e].front().shard->file().training_trials(pieces[e].front().evaluation);
  };
  const auto work_of = [&](int e, kernels::Range slice) {
    WantedRows rows(outline, e, slice);
    for (const auto& [shard, evaluation] : pieces[e]) shard->fill_in(evaluation, rows);
    return rows.take();
  };
  claim_result_folder(folder);
  keep_replaced_rows(folder, outline);
  write_result_file(folder / "results.h5", outline, training, work_of);
  drop_rows_taken_over(folder, outline);
}

}  // namespace eegsweep::reports
