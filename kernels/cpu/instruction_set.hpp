#pragma once

#include "kernels/backend.hpp"
#include "kernels/dense.hpp"

namespace eegsweep::kernels {

/// The ways into the code that was compiled for one instruction set.
struct InstructionSet {
  std::string name;
  std::unique_ptr<Backend> (*make)(Precision, const std::string&, const Learner&);
  void (*take_logarithms)(std::span<double>, double);
  void (*multiply)(const DenseProduct<double>&);
  void (*multiply_floats)(const DenseProduct<float>&);
};

}  // namespace eegsweep::kernels
