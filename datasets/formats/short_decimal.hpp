#pragma once

// The usual cell of a table of samples, read several times as fast as by `parse_number` and with the same
// result: up to 15 digits and a power of ten are exact, so their quotient is rounded once (Clinger 1990).

#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace eegsweep::datasets {

/// A number such as -12.345.
struct Decimal {
  double value = 0;
  /// A point or a comma, or zero for a whole number.
  char mark = 0;
  int places = 0;
};

inline double decimal_value(std::int64_t digits, int places, bool negative) {
  static constexpr double kPowers[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  static constexpr double kSigns[] = {1, -1};
  return static_cast<double>(digits) / kPowers[places] * kSigns[negative ? 1 : 0];
}

/// Returns false for any other text, and for longer numbers.
inline bool parse_short_decimal(std::string_view cell, Decimal& decimal) {
  const bool negative = cell.starts_with('-');
  cell.remove_prefix(negative ? 1 : 0);
  if (cell.empty() || cell.size() > 15) return false;
  std::int64_t digits = 0;
  std::size_t k = 0;
  const auto take_digits = [&] {
    for (; k < cell.size() && cell[k] >= '0' && cell[k] <= '9'; ++k) digits = 10 * digits + (cell[k] - '0');
  };
  take_digits();
  const std::size_t point = k;
  const char mark = k > 0 && k < cell.size() && (cell[k] == '.' || cell[k] == ',') ? cell[k++] : '\0';
  take_digits();
  if (k < cell.size()) return false;
  const int places = mark == 0 ? 0 : static_cast<int>(k - point - 1);
  decimal = {decimal_value(digits, places, negative), mark, places};
  return true;
}

constexpr int kDecimalPadding = 8;

/// The same for a cell that is not empty, and has `kDecimalPadding` readable bytes before it. Up to eight
/// characters are taken as one word, with no branch on their number.
inline bool parse_padded_decimal(std::string_view cell, Decimal& decimal) {
  using Word = std::uint64_t;
  constexpr Word kEachByte = 0x0101010101010101;
  const bool negative = cell.front() == '-';
  const int length = static_cast<int>(cell.size()) - (negative ? 1 : 0);
  if (std::endian::native != std::endian::little || length < 1 || length > 8)
    return parse_short_decimal(cell, decimal);
  // The last character is the highest byte. Digits become their values, and what precedes the number zero.
  Word word = 0;
  std::memcpy(&word, cell.data() + cell.size() - 8, 8);
  word = (word ^ ('0' * kEachByte)) & (~Word{0} << (8 * (8 - length)));
  const Word others = ((word + (0x80 - 10) * kEachByte) | word) & (0x80 * kEachByte);
  char mark = 0;
  int places = 0;
  if (others != 0) {
    const int place = std::countr_zero(others) / 8;
    places = 7 - place;
    mark = cell[cell.size() - 1 - places];
    if ((others & (others - 1)) != 0 || (mark != '.' && mark != ',') || places + 1 == length) return false;
    const Word before = (Word{1} << (8 * place)) - 1;
    word = ((word & before) << 8) | (word & (~before << 8));
  }
  // Neighbours join into numbers of two, four and then eight digits.
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  word = (word * 10000 + (word >> 32)) & 0xffffffff;
  decimal = {decimal_value(static_cast<std::int64_t>(word), places, negative), mark, places};
  return true;
}

}  // namespace eegsweep::datasets
