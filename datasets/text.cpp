#include "datasets/text.hpp"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstring>
#include <memory>
#include <numeric>

#include "datasets/binary_file.hpp"

namespace eegsweep::datasets {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

bool is_ascii(std::string_view bytes) {
  unsigned char all = 0;
  for (const char byte : bytes) all |= byte;
  return all < 0x80;
}

constexpr std::string_view kDigits = "0123456789";

/// Takes the digits off the front of `text`, and returns them without leading zeros.
std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of(kDigits));
  text.remove_prefix(digits.size());
  return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kBlanks(" \t\r\n\0", 5), kNoBreakSpace = "\xC2\xA0";
  while (text.starts_with(kNoBreakSpace)) text.remove_prefix(2);
  while (text.ends_with(kNoBreakSpace)) text.remove_suffix(2);
  const std::size_t first = text.find_first_not_of(kBlanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kBlanks) - first + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string label_key(std::string_view label) {
  const std::string text(label);
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> folded(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), std::free);
  // There is no result for bytes that are not UTF-8.
  std::string key = folded ? reinterpret_cast<const char*>(folded.get()) : lower_case(label);
  std::erase(key, ' ');
  if (key.ends_with('.')) key.pop_back();
  const std::optional<double> number = key.find('.') == std::string::npos ? std::nullopt : parse_number(key);
  const bool is_whole = number && std::abs(*number) < 1e15 && *number == std::floor(*number);
  return is_whole ? std::to_string(static_cast<std::int64_t>(*number)) : key;
}

bool names_label(const std::string& key, const std::string& label) {
  if (label.find('/') == std::string::npos) return label == key;
  const std::vector<std::string_view> tags = split(label, '/');
  return std::ranges::all_of(split(key, '/'),
                             [&](std::string_view tag) { return std::ranges::count(tags, tag) > 0; });
}

bool is_missing(std::string_view text) {
  if (text.size() > 4) return false;
  const std::string lower = lower_case(text);
  constexpr std::string_view kWords[] = {"", "n/a", "na", "nan", "-nan", "#n/a", "<na>"};
  return std::ranges::count(kWords, lower) > 0;
}

bool natural_less(std::string_view a, std::string_view b) {
  const auto starts_number = [](std::string_view text) { return kDigits.find(text.front()) != kDigits.npos; };
  const bool in_spelling = a < b;
  while (!a.empty() && !b.empty()) {
    if (starts_number(a) && starts_number(b)) {
      const std::string_view one = take_digits(a), other = take_digits(b);
      if (one != other) return std::pair(one.size(), one) < std::pair(other.size(), other);
      continue;
    }
    if (a.front() != b.front()) return a < b;
    a.remove_prefix(1);
    b.remove_prefix(1);
  }
  return a.empty() && b.empty() ? in_spelling : a.empty();
}

std::optional<double> start_of_day(int year, int month, int day) {
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return 86'400.0 * std::chrono::sys_days(date).time_since_epoch().count();
}

std::optional<double> parse_clock(std::string_view text) {
  text = trimmed(text);
  const auto whole = [&](std::size_t at, std::size_t width) {
    int value = -1;
    std::from_chars(text.data() + at, text.data() + at + width, value);
    return value;
  };
  const bool year_first = text.size() >= 10 && text[4] == text[7] && (text[4] == '-' || text[4] == '/');
  const std::optional<double> day = year_first ? start_of_day(whole(0, 4), whole(5, 2), whole(8, 2)) : 0;
  if (!day || (year_first && text.size() == 10)) return day;
  text = year_first ? text.substr(11) : text.substr(text.rfind(' ') + 1);
  const std::vector<std::string_view> parts = split(text.substr(0, text.find_first_of("Z+-")), ':');
  if (parts.size() != 3) return std::nullopt;
  const auto hours = parse_number(parts[0]), minutes = parse_number(parts[1]),
             seconds = parse_number(parts[2]);
  if (!hours || !minutes || !seconds) return std::nullopt;
  return *day + 3600 * *hours + 60 * *minutes + *seconds;
}

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<std::string> converted(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string input(bytes), output(3 * bytes.size(), '\0');
  char* read = input.data();
  char* write = output.data();
  std::size_t unread = input.size(), room = output.size();
  iconv(converter, &read, &unread, &write, &room);
  iconv_close(converter);
  if (unread > 0) return std::nullopt;
  output.resize(output.size() - room);
  return output;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1)
    parts.push_back(text.substr(start, text.find(separator, start) - start));
  return parts;
}

std::vector<std::string_view> words_of(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> words;
  for (std::size_t start = text.find_first_not_of(separators); start != std::string_view::npos;
       start = text.find_first_not_of(separators, start + words.back().size()))
    words.push_back(text.substr(start, text.find_first_of(separators, start) - start));
  return words;
}

std::string to_utf8(std::string_view bytes) {
  if (is_ascii(bytes)) return std::string(bytes);
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    if (auto text = converted(bytes, "UTF-16")) return *text;
  }
  for (const char* encoding : {"UTF-8", "WINDOWS-1252"}) {
    if (auto text = converted(bytes, encoding)) return *text;
  }
  return converted(bytes, "ISO-8859-1").value_or(std::string(bytes));
}

std::string read_text_file(const std::filesystem::path& path) { return read_text_file(BinaryFile(path)); }

std::string read_text_file(const BinaryFile& file) {
  std::string text = file.bytes(0, file.size());
  if (!is_ascii(text)) text = to_utf8(text);
  if (text.find('\0') != std::string::npos) {
    throw FileError(file.path(),
                    "is not text, or is UTF-16 without a byte-order mark; name a text file saved as UTF-8");
  }
  // In place and line by line, as a recording may have a gigabyte.
  std::size_t kept = 0;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find('\r', start), text.size());
    if (kept != start) std::memmove(&text[kept], &text[start], end - start);
    kept += end - start;
    if (end < text.size() && text[end + 1] != '\n') text[kept++] = '\n';
  }
  text.resize(kept);
  return text;
}

std::vector<std::string> nearest_names(std::string_view name, std::span<const std::string> known,
                                       std::size_t count) {
  const std::string wanted = lower_case(name.substr(0, 200));
  std::vector<std::string> names(known.begin(), known.end());
  std::ranges::stable_sort(
      names, {}, [&](const std::string& other) { return edit_distance(wanted, lower_case(other)); });
  names.resize(std::min(count, names.size()));
  return names;
}

}  // namespace eegsweep::datasets
