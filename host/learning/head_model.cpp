#include "host/learning/head_model.hpp"

#include <cmath>
#include <vector>

namespace eegsweep::host {

Matrix region_gains(std::span<const datasets::Position> electrodes, Region region) {
  // Steps from the centre to the edge, and how near the scalp a dipole may lie.
  constexpr int kSteps = 3;
  constexpr double kShallowest = 0.96;
  const int reach = region.radius > 0 ? kSteps : 0;
  const Eigen::Vector3d centre = (1 - region.depth) * Eigen::Vector3d(region.electrode.data());
  std::vector<Eigen::Vector3d> dipoles;
  for (int x = -reach; x <= reach; ++x) {
    for (int y = -reach; y <= reach; ++y) {
      for (int z = -reach; z <= reach; ++z) {
        const Eigen::Vector3d place = centre + region.radius / kSteps * Eigen::Vector3d(x, y, z);
        if (x * x + y * y + z * z <= reach * reach && place.norm() < kShallowest) dipoles.push_back(place);
      }
    }
  }
  Matrix gains(electrodes.size(), dipoles.size());
  for (Index e = 0; e < gains.rows(); ++e) {
    for (Index d = 0; d < gains.cols(); ++d) {
      const Eigen::Vector3d offset = Eigen::Vector3d(electrodes[e].data()) - dipoles[d];
      gains(e, d) = dipoles[d].normalized().dot(offset) / std::pow(offset.norm(), 3);
    }
  }
  return gains;
}

}  // namespace eegsweep::host
