#include "kernels/cpu/cpu_backend.hpp"

#include <cstdlib>
#include <stdexcept>

#include "kernels/checked_backend.hpp"
#include "kernels/cpu/instruction_set.hpp"
#include "kernels/cpu/targets.hpp"
#include "kernels/logarithms.hpp"

// Highway compiles this file once for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/cpu_backend.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/simd/simd_backend.hpp"

#if HWY_ONCE
namespace eegsweep::kernels {
namespace {

std::vector<InstructionSet> supported_variants() {
  std::vector<InstructionSet> variants;
#if HWY_TARGETS & HWY_AVX3
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) variants.push_back(N_AVX3::entry_points("avx512"));
#endif
#if HWY_TARGETS & HWY_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0) variants.push_back(N_AVX2::entry_points("avx2"));
#endif
  // A build for one processor has no baseline below that processor's own set.
#if HWY_STATIC_TARGET != HWY_AVX3 && HWY_STATIC_TARGET != HWY_AVX2
  variants.push_back(HWY_STATIC_DISPATCH(entry_points)("baseline"));
#endif
  if (variants.empty()) throw std::runtime_error("this build is for another processor; build it here again");
  return variants;
}

const InstructionSet& usual() {
  static const InstructionSet once = [] {
    const char* asked = std::getenv("EEGSWEEP_SIMD");
    for (const InstructionSet& variant : supported_variants()) {
      if (asked != nullptr && std::string(asked) == variant.name) return variant;
    }
    return supported_variants().front();
  }();
  return once;
}

}  // namespace

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& variant : supported_variants()) names.push_back(variant.name);
  return names;
}

std::string default_instruction_set() { return usual().name; }

void take_logarithms(std::span<double> values, double floor) { usual().take_logarithms(values, floor); }
void multiply_on_cpu(const DenseProduct<double>& product) { usual().multiply(product); }
void multiply_on_cpu(const DenseProduct<float>& product) { usual().multiply_floats(product); }

std::unique_ptr<Backend> make_cpu_backend(Precision precision, const std::string& instruction_set) {
  for (const InstructionSet& variant : supported_variants()) {
    if ((instruction_set.empty() ? default_instruction_set() : instruction_set) == variant.name) {
      return with_dimension_checks(variant.make(precision, variant.name, cpu_learner(variant.name)));
    }
  }
  throw std::invalid_argument("this processor has no instruction set named " + instruction_set);
}

}  // namespace eegsweep::kernels
#endif
