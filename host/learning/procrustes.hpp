#pragma once

// Rotations that take a source session's landmarks to a target session's.

#include "host/learning/matrix.hpp"

namespace eegsweep::host {

/// An orthogonal Q at a minimum of Σ ‖Tₖ - Q Sₖ Qᵀ‖² over pairs of symmetric matrices (Rodrigues et al.
/// 2019). The problem has many local minima. The descent starts from the best of the rotations that match the
/// eigenvectors of one pair.
Matrix rotation_of_matrices(std::span<const Matrix> sources, std::span<const Matrix> targets);

/// The rows of `vectors` under the rotation that takes the rows of `sources` nearest to those of `targets`,
/// within the leading singular directions that hold `kept_share` of the singular values (Bleuzé et al. 2022).
/// Costs O(d) for a vector and an anchor.
Matrix rotated_vectors(const Matrix& vectors, const Matrix& sources, const Matrix& targets,
                       double kept_share);

}  // namespace eegsweep::host
