#include <gtest/gtest.h>

#include <cmath>

#include "reports/store/scores.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::reports {
namespace {

TEST(Csv, QuotesWhatItMustAndDisarmsFormulas) {
  EXPECT_EQ(to_csv({{"a", "b"}, {{"x,\"y\"", "-0.5"}, {"=1+1", ""}}}), "a,b\n\"x,\"\"y\"\"\",-0.5\n'=1+1,\n");
}

}  // namespace
}  // namespace eegsweep::reports
