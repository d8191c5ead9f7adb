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

/// One value for each parameter that a configuration has. A grid may have a million, so each distinct pair of
/// a key and a value is kept once for the whole process, and settings only point to theirs.
class Settings {
 public:
  using Entry = std::pair<const std::string, Value>;

  /// It goes through the entries by their keys.
  class Iterator {
   public:
    explicit Iterator(const Entry* const* place) : place_(place) {}

    const Entry& operator*() const { return **place_; }
    void operator++() { ++place_; }
    bool operator==(const Iterator&) const = default;

   private:
    const Entry* const* place_;
  };

  Settings() = default;
  Settings(std::initializer_list<Entry> values);

  bool has(std::string_view key) const;
  const Value& at(std::string_view key) const;
  void set(const std::string& key, const Value& value);

  bool flag(std::string_view key) const { return std::get<bool>(at(key)); }
  double number(std::string_view key) const { return std::get<double>(at(key)); }
  int integer(std::string_view key) const { return static_cast<int>(number(key)); }
  const std::string& text(std::string_view key) const { return std::get<std::string>(at(key)); }
  Interval interval(std::string_view key) const { return std::get<Interval>(at(key)); }
  /// Whether the key is present with this word as its value.
  bool is(std::string_view key, std::string_view word) const;

  Iterator begin() const { return Iterator(entries_.data()); }
  Iterator end() const { return Iterator(entries_.data() + entries_.size()); }

 private:
  const Value* find(std::string_view key) const;

  /// Sorted by key.
  std::vector<const Entry*> entries_;
};

/// While it lasts, it hears of each question that this thread asks of any `Settings`. Whatever is made
/// meanwhile depends on the settings only through those answers.
class SettingsWatch {
 public:
  struct Question {
    std::string key;
    /// What `Settings::is` compared the value with; otherwise empty.
    std::string word;
    std::string answer;
  };

  SettingsWatch();
  ~SettingsWatch();
  SettingsWatch(const SettingsWatch&) = delete;
  SettingsWatch& operator=(const SettingsWatch&) = delete;

  const std::vector<Question>& questions() const { return questions_; }

 private:
  friend class Settings;

  mutable std::vector<Question> questions_;
  const SettingsWatch* outer_;
};

}  // namespace eegsweep::host
