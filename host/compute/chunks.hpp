#pragma once

#include "host/compute/decoders.hpp"

namespace eegsweep::host {

/// Consecutive folds of some requests, which are worked on together.
struct Chunk {
  std::vector<Request> pieces;
  /// The request of each piece.
  std::vector<std::size_t> owners;

  /// Folds times pipelines.
  Index fits() const;
  /// Moves the pieces' outcomes to the end of their requests'.
  void append(std::vector<Outcomes> found, std::vector<Outcomes>& outcomes) const;
};

/// Each needs at most `chunk_bytes`, or else has one fold. One request has at most `piece_bytes` in each, or
/// else a fold for each thread.
std::vector<Chunk> chunks_of(std::span<const Request> requests, double chunk_bytes, double piece_bytes);

}  // namespace eegsweep::host
