#include "tests/support/backends.hpp"
#include "tests/wide_lanes/wide_backend.hpp"

namespace eegsweep::testing {

std::vector<BackendUnderTest> backends_under_test() {
  return {{"wide_float64", [] { return make_wide_backend(kernels::Precision::float64); }, 129},
          {"wide_float32", [] { return make_wide_backend(kernels::Precision::float32); }, 129}};
}

}  // namespace eegsweep::testing
