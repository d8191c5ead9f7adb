#pragma once

#include "kernels/learner.hpp"

namespace eegsweep::kernels {

/// Takes one problem at a time to the general solvers of kernels/learning. It is the judge of the other
/// learners, which may also leave to it what they have no faster way for.
class ReferenceLearner : public Learner {
 protected:
  void write_scalings(std::span<const Table> features, Scalings& out) const override;
  void write_scaled(std::span<const Table> features, std::span<const Table> means,
                    std::span<const Table> scales, Tables& out) const override;
  void write_models(std::span<const TrainingSet> sets, LinearOptions options,
                    LinearModels& out) const override;
  void write_outputs(std::span<const Table> features, std::span<const Table> weights,
                     std::span<const Table> biases, Tables& out) const override;
  void write_lassos(std::span<const TrainingSet> sets, int positive, std::span<const double> lambdas,
                    Tables& out) const override;
  void write_information(std::span<const TrainingSet> sets, int bins, Tables& out) const override;
  void write_scores(std::span<const TestedSet> sets, std::span<Scores> out) const override;

  static Status write_model(const TrainingSet& set, LinearOptions options, WritableTable weights,
                            WritableTable bias);
  static double information_of(const TrainingSet& set, Index column, int bins);
};

}  // namespace eegsweep::kernels
