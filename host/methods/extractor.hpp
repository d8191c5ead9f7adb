#pragma once

#include "host/methods/batch_faults.hpp"
#include "host/methods/fold_features.hpp"
#include "host/methods/problem.hpp"
#include "host/methods/stage_fits.hpp"

namespace eegsweep::host {

/// The features of a batch of problems. Those of a problem that has failed mean nothing.
struct Extracted {
  FoldTables tables;
  BatchFaults faults;
};

/// From trial matrices to feature vectors.
class Extractor {
 public:
  virtual ~Extractor() = default;
  /// The problems have equally many classes; with stored fits they need no training trials.
  virtual Extracted extract(const Problems& problems, StageFits& fits) const = 0;
  /// Whether it is written in batched operations alone, and so can leave its tables on a device.
  virtual bool is_batched() const { return false; }
  /// If not, a permutation test may keep a fold's features for every shuffle.
  virtual bool reads_labels() const { return true; }
  virtual bool needs_only_variances() const { return false; }
  virtual Index feature_count(Index signals, int classes) const = 0;
  /// How many values for each trial it holds on the way to its features.
  virtual Index working_features(Index /*signals*/) const { return 0; }
  /// The signal that a feature describes, or -1 if it mixes several.
  virtual int signal_of(Index /*feature*/, Index /*signals*/) const { return -1; }
  /// Features of one kind differ only in their signal.
  virtual int kind_of(Index feature, Index /*signals*/) const { return static_cast<int>(feature); }
  virtual bool needs_full_rank() const { return false; }
  virtual bool needs_signals() const { return false; }
  /// Whether it is a whole model that is not ours. Nothing of that can be saved.
  virtual bool is_outside() const { return false; }
};

/// `FoldTables::tabulate` for these problems.
FoldTables tabulated(const Problems& problems, std::span<const kernels::FeatureColumns> parts,
                     std::vector<double>* floors = nullptr);

/// Features of one problem's training trials, and then of its test trials.
struct FeatureBlock {
  const Fault* fault = nullptr;
  Matrix values = {};
};

/// Between a block for each problem and tables in main memory.
Extracted extracted_from(const Problems& problems, std::vector<FeatureBlock> blocks);
std::vector<FeatureBlock> blocks_of(Extracted features);

/// For extractors that work out each problem's features on the host.
class FoldwiseExtractor : public Extractor {
 public:
  Extracted extract(const Problems& problems, StageFits& fits) const final {
    return extracted_from(problems, extract_blocks(problems, fits));
  }

 private:
  virtual std::vector<FeatureBlock> extract_blocks(const Problems& problems, StageFits& fits) const = 0;
};

}  // namespace eegsweep::host
