#include "reports/store/joined_shards.hpp"

#include <fmt/format.h>

#include <set>

#include "reports/store/earlier_runs.hpp"
#include "reports/store/output_folder.hpp"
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

/// Shards may have run on different back ends or builds. No later run may take their mixed work for its own,
/// so it then gets a key that none has.
std::string work_key_of(std::span<const ShardPiece> pieces) {
  std::set<std::string> keys;
  for (const auto& [shard, e] : pieces) keys.insert(shard->outline().evaluations[e].work_key);
  return fmt::format("{}", fmt::join(keys, "+"));
}

std::map<int, std::uint64_t> borrowing_keys_of(std::span<const ShardPiece> pieces) {
  std::map<int, std::uint64_t> keys;
  for (const auto& [shard, e] : pieces) {
    for (const auto& [configuration, key] : shard->outline().evaluations[e].borrowing_keys) {
      if (keys.try_emplace(configuration, key).first->second == key) continue;
      throw UnusableFolder(
          shard->file().path().string() +
          ": a file that a method borrows changed between the shards; run the older ones again");
    }
  }
  return keys;
}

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
    for (const auto& [shard, e] : own) {
      configurations.insert(shard->outline().configurations_of(e).begin(),
                            shard->outline().configurations_of(e).end());
    }
    outline.add_evaluation(own.front().shard->outline(), own.front().evaluation,
                           {configurations.begin(), configurations.end()});
    outline.evaluations.back().is_divided = false;
    outline.evaluations.back().borrowing_keys = borrowing_keys_of(own);
    outline.evaluations.back().work_key = work_key_of(own);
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
