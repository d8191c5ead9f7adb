#include "datasets/channel_names.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "datasets/montage.hpp"
#include "datasets/open.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {

namespace {

/// "c3" of "c3-a1". Other pairs, such as "c3-p3", are bipolar signals, and stay apart from their electrodes.
std::string_view without_reference(std::string_view key) {
  constexpr std::string_view kReferences =
      " av car re a1 a2 a12 a1a2 a1+a2 m1 m2 m12 m1m2 m1+m2 lm rm tp9 tp10 nose nz "
      "fpz afz fz fcz cz cpz pz ";
  const std::size_t dash = key.rfind('-');
  if (dash == std::string_view::npos || dash == 0) return key;
  const std::string word = " " + std::string(trimmed(key.substr(dash + 1))) + " ";
  return kReferences.find(word) == std::string_view::npos ? key : trimmed(key.substr(0, dash));
}

}  // namespace

std::string channel_key(std::string_view name) {
  const std::string key = signal_key(name);
  const std::string_view electrode = without_reference(key);
  return electrode.size() == key.size() ? key : signal_key(electrode);
}

bool is_same_channel(std::string_view a, std::string_view b) {
  const std::string first = signal_key(a);
  const std::string second = signal_key(b);
  return first == second || first == channel_key(b) || channel_key(a) == second;
}

std::string signal_key(std::string_view name) {
  const std::string lower = lower_case(name);
  std::string_view key = trimmed(lower);
  if (const std::string_view unit = unit_in_name(key); microvolts_per(unit) > 0)
    key = trimmed(key.substr(0, key.find_last_of("([")));
  if (key.size() > 4 && key.starts_with("eeg") &&
      std::string_view(" :-_.").find(key[3]) != std::string_view::npos) {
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
  constexpr std::string_view kAnywhere[] = {
      "eog",     "ecg",  "ekg",   "emg",   "trig",   "status", "marker",  "event", "annotation", "counter",
      "battery", "time", "label", "class", "target", "index",  "quality", " aux",  "_cq"};
  constexpr std::string_view kAtStart[] = {
      "sti",    "trg",    "exg",    "aux",   "misc",         "resp",    "temp",    "sao2",    "spo2",
      "gsr",    "pleth",  "photic", "pulse", "acc",          "gyro",    "pol ",    "dc",      "cq",
      "eq_",    "eq.",    "ppg",    "sync",  "interpolated", "valid",   "analog",  "digital", "other",
      "packet", "sample", "trial",  "epoch", "subject",      "session", "unnamed", "mot.",    "mot_"};
  const std::string key = channel_key(name);
  // OpenBCI's name for its inputs. BioSemi's EXG1 to EXG8 are external electrodes.
  if (key.starts_with("exg channel")) return true;
  return std::ranges::none_of(kAnywhere, [&](auto word) { return key.find(word) != std::string::npos; }) &&
         std::ranges::none_of(kAtStart, [&](auto word) { return key.starts_with(word); });
}

bool is_electrode_name(std::string_view name) {
  // The 10-5 system's rows and their older spellings, and the words that inputs are numbered with.
  constexpr std::string_view kPlaces =
      " n fp nfp afp af aff faf f ffc fft fc ft fcc ftt cfc c t ccp ttp cp tp cpp tpp pcp p ppo po poo opo o "
      "oi i "
      "cb sp pg lo io so a m ";
  constexpr std::string_view kNumbered =
      "  e b d g h l r ch chan channel eeg eegch eegchannel exgchannel el electrode ";
  const std::string key = channel_key(name);
  const std::size_t number = key.find_first_of("0123456789");
  std::string letters = key.substr(0, std::min(number, key.find('z')));
  std::erase_if(letters, [](char letter) {
    return letter == ' ' || letter == '_' || letter == '-' || letter == '.' || letter == '#';
  });
  const auto is_among = [&](std::string_view words) {
    return words.find(" " + letters + " ") != std::string_view::npos;
  };
  if (find_electrode(name) != nullptr || key == "eeg" || key == "lpa" || key == "rpa") return true;
  if (number == std::string::npos && key.find('z') == std::string::npos) return false;
  return is_among(kPlaces) || (number != std::string::npos && is_among(kNumbered));
}

std::string_view unit_in_name(std::string_view name) {
  const std::size_t opening = name.find_last_of("([");
  if (opening == std::string_view::npos || opening == 0 || (name.back() != ')' && name.back() != ']'))
    return {};
  return name.substr(opening + 1, name.size() - opening - 2);
}

}  // namespace eegsweep::datasets
