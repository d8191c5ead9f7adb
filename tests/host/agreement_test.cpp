#include "host/gpu_report/agreement.hpp"

#include <gmock/gmock.h>

namespace eegsweep::host {
namespace {

/// A hundred methods with a hundred predictions each, of which the first method has some wrong.
SweepPredictions rows_with_wrong(int wrong) {
  SweepPredictions rows;
  for (int method = 0; method < 100; ++method)
    rows.push_back(
        {.method = "m" + std::to_string(method), .status = "ok", .predictions = std::vector(100, 0.0)});
  std::fill_n(rows.front().predictions.begin(), wrong, 1);
  return rows;
}

TEST(Agreement, AllowsRoundingButNoMethodThatGuesses) {
  using enum kernels::Precision;
  const SweepPredictions cpu = rows_with_wrong(0);
  EXPECT_TRUE(agreement_of(rows_with_wrong(10), cpu, float64).is_enough);
  EXPECT_FALSE(agreement_of(rows_with_wrong(11), cpu, float64).is_enough);
  EXPECT_TRUE(agreement_of(rows_with_wrong(20), cpu, float32).is_enough);
  EXPECT_FALSE(agreement_of(rows_with_wrong(50), cpu, float32).is_enough);
  EXPECT_THAT(agreement_of(rows_with_wrong(50), cpu, float32).text,
              ::testing::HasSubstr("m0 differs in 50 of 100"));
}

TEST(Agreement, AnUnstableMethodMayDifferButNotFail) {
  const SweepPredictions cpu = rows_with_wrong(0);
  SweepPredictions gpu = rows_with_wrong(50);
  EXPECT_TRUE(agreement_of(gpu, cpu, kernels::Precision::float64, {"m0"}).is_enough);
  gpu.front() = {.method = "m0", .status = "singular"};
  EXPECT_FALSE(agreement_of(gpu, cpu, kernels::Precision::float64, {"m0"}).is_enough);
}

}  // namespace
}  // namespace eegsweep::host
