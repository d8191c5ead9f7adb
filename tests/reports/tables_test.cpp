#include <gtest/gtest.h>

#include <cmath>

#include "reports/store/scores.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::reports {
namespace {

TEST(Csv, QuotesWhatItMustAndDisarmsFormulas) {
  EXPECT_EQ(to_csv({{"a", "b"}, {{"x,\"y\"", "-0.5"}, {"=1+1", ""}}}), "a,b\n\"x,\"\"y\"\"\",-0.5\n'=1+1,\n");
}

TEST(Scores, MatchAHandCalculationWithTies) {
  const Scores scores = score(std::vector{0, 0, 0, 1, 1}, std::vector{0, 0, 1, 1, 1},
                              std::vector{-2.0, -1.0, 1.0, 1.0, 3.0}, 2);
  EXPECT_DOUBLE_EQ(scores.accuracy, 0.8);
  EXPECT_DOUBLE_EQ(scores.balanced_accuracy, 5.0 / 6);
  EXPECT_DOUBLE_EQ(scores.kappa, (0.8 - 0.48) / (1 - 0.48));
  EXPECT_DOUBLE_EQ(scores.auc, 5.5 / 6);
}

TEST(Scores, AFoldOfOneClassHasNoAuc) {
  EXPECT_TRUE(std::isnan(score(std::vector{1, 1}, std::vector{1, 0}, std::vector{1.0, -1.0}, 2).auc));
}

}  // namespace
}  // namespace eegsweep::reports
