#include <algorithm>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {

using kernels::Precision;

std::vector<BackendUnderTest> backends_under_test() {
  std::vector<BackendUnderTest> backends{{"reference", kernels::make_reference_backend, 33}};
  for (const std::string set : {"avx512", "avx2", "baseline"}) {
    for (const Precision precision : {Precision::float64, Precision::float32}) {
      const auto make = [=]() -> std::unique_ptr<kernels::Backend> {
        if (std::ranges::count(kernels::supported_instruction_sets(), set) == 0) return nullptr;
        return kernels::make_cpu_backend(precision, set);
      };
      backends.push_back({set + "_" + name_of(precision), make, set == "baseline" ? 64 : 256});
    }
  }
  return backends;
}

}  // namespace eegsweep::testing
