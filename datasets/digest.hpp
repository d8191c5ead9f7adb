#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

struct XXH3_state_s;

namespace eegsweep::datasets {

/// The 128-bit XXH3 hash of all that is added. Texts and lists are added with their lengths, so that
/// different sequences of them differ.
class Digest {
 public:
  Digest();

  Digest& add_bytes(std::span<const std::byte> bytes);
  Digest& add(double value) { return add_bytes(std::as_bytes(std::span(&value, 1))); }
  Digest& add(std::string_view text) { return add(text.size()).add_bytes(std::as_bytes(std::span(text))); }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  Digest& add(const std::vector<Number>& values) {
    return add(values.size()).add_bytes(std::as_bytes(std::span(values)));
  }

  std::string hex() const;
  /// Half of its bits.
  std::uint64_t number() const;

 private:
  std::shared_ptr<XXH3_state_s> state_;
};

}  // namespace eegsweep::datasets
