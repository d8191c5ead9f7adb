// A beamformer that adapts to each trial (Grosse-Wentrup et al. 2007).

#include <fmt/format.h>
#include <cmath>

#include "host/learning/pencil.hpp"
#include "host/methods/class_groups.hpp"
#include "host/methods/regions.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The least wᵀCᵢw at wᵀLLᵀw = 1 is one over the largest eigenvalue of LᵀCᵢ⁻¹L.
class RegionPower final : public FoldwiseExtractor {
 public:
  explicit RegionPower(const Settings& settings) : regions_(settings) {}

  std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& fits) const override {
    std::vector<FeatureBlock> blocks(problems.list.size());
    Matrix powers;
    kernels::Range loaded;
    for (Index p = 0; p < std::ssize(blocks); ++p) {
      const Problem& problem = problems.list[p];
      std::vector<Matrix> gains(regions_.size());
      for (Index k = 0; k < regions_.size(); ++k)
        gains[k] = fits.array(p, fmt::format("gains_{}", k).c_str(), [&] {
          return problem.signals->positions().empty() ? Matrix() : regions_.gains(k, *problem.signals);
        });
      if (gains.front().size() == 0) {
        blocks[p].fault = &kNoPositions;
        continue;
      }
      // Nothing is learnt from the trials, so the folds share their powers.
      if (std::exchange(loaded, problem.matrices) != problem.matrices)
        powers = log_powers(
            downloaded_matrices(problems.backend, problems.matrices.slice(loaded.first, loaded.count)),
            gains);
      blocks[p].values = powers(all_trials_of(*problem.split), Eigen::all);
      if (blocks[p].values.hasNaN()) blocks[p].fault = &kSingular;
    }
    return blocks;
  }

  Index feature_count(Index /*signals*/, int /*classes*/) const override { return regions_.size(); }
  bool needs_full_rank() const override { return true; }
  bool reads_labels() const override { return false; }

 private:
  /// Trials × regions; NaN for a singular trial.
  static Matrix log_powers(std::span<const Matrix> matrices, std::span<const Matrix> gains) {
    Matrix powers = Matrix::Constant(std::ssize(matrices), std::ssize(gains), NAN);
    for (Index trial = 0; trial < powers.rows(); ++trial) {
      const auto lower = cholesky(matrices[trial]);
      for (Index k = 0; lower && k < powers.cols(); ++k)
        powers(trial, k) = -std::log(
            all_eigenpairs(gram_of_rows(solve_lower(*lower, gains[k]).transpose())).values.maxCoeff());
    }
    return powers;
  }

  Regions regions_;
};

}  // namespace

StageEntry<Extractor> region_power_stage() {
  return stage_entry<Extractor, RegionPower>(
      {"roi", "the log-power of each region of interest, through a beamformer of the trial's own",
       Regions::parameters()});
}

}  // namespace eegsweep::host
