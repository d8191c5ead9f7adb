#include "datasets/channel_names.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "datasets/text.hpp"

namespace eegsweep::datasets {

std::string channel_key(std::string_view name) {
  const std::string lower = lower_case(name);
  std::string_view key = trimmed(lower);
  if (key.size() > 4 && key.starts_with("eeg") &&
      std::string_view(" :-_").find(key[3]) != std::string_view::npos) {
    key = trimmed(key.substr(4));
  }
  while (key.size() > 1 && key.ends_with('.')) key.remove_suffix(1);
  for (const std::string_view reference : {"-ref", "-avg", "-le"}) {
    if (key.size() > reference.size() && key.ends_with(reference)) key.remove_suffix(reference.size());
  }
  constexpr std::pair<std::string_view, std::string_view> kRenamed[] = {
      {"t3", "t7"}, {"t4", "t8"}, {"t5", "p7"}, {"t6", "p8"}};
  for (const auto& [old_name, new_name] : kRenamed) {
    if (key == old_name) return std::string(new_name);
  }
  // Berlin's older names for the rows in between, whose electrodes also lie between the columns.
  constexpr std::array<std::string_view, 3> kBerlinRows[] = {
      {"cfc", "fcc", "ftt"}, {"pcp", "cpp", "tpp"}, {"faf", "aff", "aff"}};
  for (const auto& [old_row, row, temporal_row] : kBerlinRows) {
    if (key.size() == 4 && key.starts_with(old_row) && key[3] >= '1' && key[3] <= '8')
      return std::string(key[3] >= '7' ? temporal_row : row) + key[3] + 'h';
  }
  if (key.starts_with("opo")) return "poo" + std::string(key.substr(3));

  return std::string(trimmed(key));
}

bool is_eeg_name(std::string_view name) {
  constexpr std::string_view kAnywhere[] = {"eog",    "ecg",    "ekg",   "emg",       "trig",
                                            "status", "marker", "event", "annotation"};
  constexpr std::string_view kAtStart[] = {"sti",   "trg",  "exg",  "aux",  "misc",  "resp",
                                           "temp",  "sao2", "spo2", "gsr",  "pleth", "photic",
                                           "pulse", "acc",  "gyro", "pol ", "dc"};
  const std::string key = channel_key(name);
  return std::ranges::none_of(kAnywhere, [&](auto word) { return key.find(word) != std::string::npos; }) &&
         std::ranges::none_of(kAtStart, [&](auto word) { return key.starts_with(word); });
}

}  // namespace eegsweep::datasets
