// Built once with AddressSanitizer and once with ThreadSanitizer, whose reports fail the test.

#include <gtest/gtest.h>

#include "kernels/checks/conformance.hpp"
#include "tests/cuda/emulated.hpp"

namespace eegsweep::kernels {
namespace {

TEST(Sanitized, EveryKernelIsCleanAndAgreesWithTheReference) {
  const auto expect_clean = [](const CudaOptions& options, CheckSize size) {
    const auto backend = testing::emulated_backend({}, options);
    for (const std::string& kernel : checked_kernels())
      EXPECT_TRUE(check_against_reference(*backend, kernel, size).passed()) << kernel;
  };
  expect_clean({}, {1, 2});
  expect_clean({}, {3, 3});
  expect_clean({}, {9, 4});
  expect_clean({.precision = Precision::float32}, {4, 2});
  expect_clean({.vendor_only = true}, {5, 2});

  // Long rows in registers, rows in shared memory, and inner products in tiles.
  const auto backend = testing::emulated_backend({});
  for (const Index n : {34, 65})
    EXPECT_TRUE(check_against_reference(*backend, "eigendecompose", {n, 1}).passed());
  EXPECT_TRUE(check_against_reference(*backend, "decoders", {17, 2}).passed());
}

// CTest runs this by itself, and expects the sanitizer's report.
TEST(Sanitized, DISABLED_APlantedFault) {
#ifdef __SANITIZE_ADDRESS__
  emulator::run_grid({1, 32, 31 * sizeof(int)},
                     [](emulator::Block block) { block.shared<int>()[block.rank()] = 0; });
#else
  check_against_reference(*testing::emulated_backend({}), "covariance", {3, 2});
  const std::string barrier = *emulator::barriers_reached().rbegin();
  check_against_reference(*testing::emulated_backend({.removed_barrier = barrier}), "covariance", {3, 2});
#endif
  FAIL() << "the sanitizer should have stopped the program";
}

}  // namespace
}  // namespace eegsweep::kernels
