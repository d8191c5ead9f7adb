#include "host/compute/chunks.hpp"

#include <algorithm>

#include "kernels/parallel.hpp"

namespace eegsweep::host {

Index Chunk::fits() const {
  Index total = 0;
  for (const Request& piece : pieces) total += std::ssize(piece.pipelines) * std::ssize(piece.splits);
  return total;
}

void Chunk::append(std::vector<Outcomes> found, std::vector<Outcomes>& outcomes) const {
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
    Outcomes& own = outcomes[owners[piece]];
    if (own.empty()) {
      own = std::move(found[piece]);
      continue;
    }
    for (std::size_t p = 0; p < own.size(); ++p)
      std::ranges::move(found[piece][p], std::back_inserter(own[p]));
  }
}

std::vector<Chunk> chunks_of(std::span<const Request> requests, double chunk_bytes, double piece_bytes) {
  const auto threads = static_cast<std::size_t>(kernels::threads_in_use());
  std::vector<Chunk> chunks;
  // What the last chunk has left.
  double room = 0;
  for (std::size_t r = 0; r < requests.size(); ++r) {
    const Request& request = requests[r];
    double per_fold = 0;
    for (const Branch* branch : request.branches())
      per_fold += bytes_per_fold(*request.trials, *branch, !request.splits.front().domains.empty());
    for (std::span<const Split> rest = request.splits; !rest.empty();) {
      if (chunks.empty() || per_fold > room) {
        chunks.emplace_back();
        room = chunk_bytes;
      }
      auto count = static_cast<std::size_t>(std::clamp<double>(room / per_fold, 1, std::ssize(rest)));
      count = std::min(count, std::max(threads, static_cast<std::size_t>(piece_bytes / per_fold)));
      // Whole rounds leave no thread idle.
      if (count > threads && count < rest.size()) count -= count % threads;
      chunks.back().pieces.push_back({request.trials, rest.first(count), request.pipelines});
      chunks.back().owners.push_back(r);
      rest = rest.subspan(count);
      room = rest.empty() ? room - per_fold * static_cast<double>(count) : 0;
    }
  }
  return chunks;
}

}  // namespace eegsweep::host
