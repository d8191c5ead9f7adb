#include "reports/store/bytes.hpp"

#include <gtest/gtest.h>
#include <zlib.h>

#include <random>

namespace eegsweep::reports {
namespace {

std::string noise(std::size_t size, unsigned seed) {
  std::mt19937 generator(seed);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(generator());
  return bytes;
}

/// Empty if zlib refuses the stream.
std::string inflated_by_zlib(const std::string& stream, std::size_t size) {
  std::string bytes(size, '\0');
  uLongf written = size;
  const int status = uncompress(reinterpret_cast<Bytef*>(bytes.data()), &written,
                                reinterpret_cast<const Bytef*>(stream.data()), stream.size());
  return status == Z_OK && written == size ? bytes : "";
}

TEST(Deflated, ZlibReadsBytesWhoseNoiseStaysAsItIs) {
  constexpr std::size_t kRegular = 5000;
  // A stored block holds up to 65,535 bytes.
  for (const std::size_t size : {0, 1, 65'535, 65'536, 200'000}) {
    const std::string bytes = noise(size, 1) + std::string(kRegular, 'a');
    const std::string stream = deflated(bytes, size);
    EXPECT_EQ(inflated_by_zlib(stream, bytes.size()), bytes) << size;
    EXPECT_EQ(inflated(stream, bytes.size()), bytes) << size;
    EXPECT_LT(stream.size(), size + kRegular / 10) << size;
  }
}

TEST(Deflated, LikelyNoiseThatRepeatsItselfIsCompressed) {
  std::string bytes;
  for (int k = 0; k < 100; ++k) bytes += noise(1000, 2);
  const std::string stream = deflated(bytes, bytes.size());
  EXPECT_EQ(inflated_by_zlib(stream, bytes.size()), bytes);
  EXPECT_LT(stream.size(), bytes.size() / 10);
}

}  // namespace
}  // namespace eegsweep::reports
