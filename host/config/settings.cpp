#include "host/config/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <stdexcept>
#include <unordered_map>
#include <utility>

namespace eegsweep::host {
namespace {

thread_local const SettingsWatch* watch = nullptr;

std::string_view key_in(const Settings::Entry* entry) { return entry->first; }

const Settings::Entry* shared_entry(const std::string& key, const Value& value) {
  static std::mutex mutex;
  // It is never destroyed, since static settings point into it.
  static auto& entries = *new std::unordered_map<std::string, Settings::Entry>;

  const std::string name = key + '=' + std::to_string(value.index()) + to_string(value);
  const std::scoped_lock lock(mutex);
  return &entries.try_emplace(name, key, value).first->second;
}

}  // namespace

Interval span_of(const std::vector<Interval>& intervals) {
  return {std::ranges::min(intervals, {}, &Interval::low).low,
          std::ranges::max(intervals, {}, &Interval::high).high};
}

std::string to_string(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* number = std::get_if<double>(&value)) return fmt::format("{}", *number);
  if (const auto* range = std::get_if<Interval>(&value))
    return fmt::format("[{}, {}]", range->low, range->high);
  return std::get<std::string>(value);
}

Settings::Settings(std::initializer_list<Entry> values) {
  for (const auto& [key, value] : values) set(key, value);
}

const Value* Settings::find(std::string_view key) const {
  const auto found = std::ranges::lower_bound(entries_, key, {}, key_in);
  return found != entries_.end() && key_in(*found) == key ? &(*found)->second : nullptr;
}

bool Settings::has(std::string_view key) const {
  const bool is_there = find(key) != nullptr;
  if (watch != nullptr)
    watch->questions_.push_back({.key = std::string(key), .word = {}, .answer = to_string(is_there)});
  return is_there;
}

const Value& Settings::at(std::string_view key) const {
  const Value* value = find(key);
  if (value == nullptr) throw std::logic_error(fmt::format("a stage read \"{}\" without declaring it", key));
  if (watch != nullptr)
    watch->questions_.push_back({.key = std::string(key), .word = {}, .answer = to_string(*value)});
  return *value;
}

bool Settings::is(std::string_view key, std::string_view word) const {
  const auto* text = std::get_if<std::string>(find(key));
  const bool matches = text != nullptr && *text == word;
  if (watch != nullptr)
    watch->questions_.push_back(
        {.key = std::string(key), .word = std::string(word), .answer = to_string(matches)});
  return matches;
}

void Settings::set(const std::string& key, const Value& value) {
  const auto place = std::ranges::lower_bound(entries_, key, {}, key_in);
  if (place != entries_.end() && key_in(*place) == key) {
    *place = shared_entry(key, value);
  } else {
    entries_.insert(place, shared_entry(key, value));
  }
}

SettingsWatch::SettingsWatch() : outer_(std::exchange(watch, this)) {}

SettingsWatch::~SettingsWatch() { watch = outer_; }

}  // namespace eegsweep::host
