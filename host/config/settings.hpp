#pragma once

#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace eegsweep::host {

/// A band in Hz or a window in seconds.
struct Interval {
  double low = 0, high = 0;

  auto operator<=>(const Interval&) const = default;
};

/// From the lowest edge of any of them, of which there must be one, to the highest.
Interval span_of(const std::vector<Interval>& intervals);

using Value = std::variant<bool, double, std::string, Interval>;

/// The value that leaves a parameter to inner cross-validation.
constexpr const char* kTuned = "cv";

/// As a sweep file spells it, without quotes.
std::string to_string(const Value& value);

/// One value for each parameter that a configuration has.
class Settings {
 public:
  Settings() = default;
  Settings(std::initializer_list<std::pair<const std::string, Value>> values) : values_(values) {}

  bool has(std::string_view key) const { return values_.contains(key); }
  const Value& at(std::string_view key) const;
  void set(const std::string& key, Value value) { values_[key] = std::move(value); }

  bool flag(std::string_view key) const { return std::get<bool>(at(key)); }
  double number(std::string_view key) const { return std::get<double>(at(key)); }
  int integer(std::string_view key) const { return static_cast<int>(number(key)); }
  const std::string& text(std::string_view key) const { return std::get<std::string>(at(key)); }
  Interval interval(std::string_view key) const { return std::get<Interval>(at(key)); }
  /// Whether the key is present with this word as its value.
  bool is(std::string_view key, const std::string& word) const { return has(key) && at(key) == Value(word); }

  auto begin() const { return values_.begin(); }
  auto end() const { return values_.end(); }

 private:
  std::map<std::string, Value, std::less<>> values_;
};

}  // namespace eegsweep::host
