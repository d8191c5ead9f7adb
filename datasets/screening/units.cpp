#include "datasets/screening/units.hpp"

#include <fmt/format.h>

namespace eegsweep::datasets {
namespace {

bool is_plausible(double amplitude) { return amplitude >= 0.1 && amplitude <= 2000; }

void rescale(double factor, Recording& recording) {
  for (Channel& channel : recording.channels) {
    channel.resolution *= factor;
    channel.floor *= factor;
    channel.ceiling *= factor;
  }
  recording.open = [open = recording.open, factor]() -> SampleReader {
    return [read = open(), factor](Index first, Index count, std::span<const int> channels, double* out) {
      read(first, count, channels, out);
      for (double& value : std::span(out, count * channels.size())) value *= factor;
    };
  };
}

}  // namespace

double correct_unit(double amplitude, double given_unit, Recording& recording) {
  if (amplitude == 0 || is_plausible(amplitude)) return 1;
  const bool is_obeyed = given_unit > 0 && recording.unit_is_applied;
  double factor = 1;
  if (given_unit > 0 && !is_obeyed && is_plausible(amplitude * given_unit)) {
    factor = given_unit;
  } else if (!is_obeyed && amplitude < 1e-3 && is_plausible(amplitude * 1e6)) {
    factor = 1e6;
    recording.note("unit", "its values are too small for microvolts, and are read as volts.");
  } else if (!is_obeyed && amplitude > 1e5 && is_plausible(amplitude * 1e-6)) {
    factor = 1e-6;
    recording.note(
        "unit",
        "its values are a million times too large, and are read as microvolts that were stored as volts.");
  } else {
    recording.warn("doubtful-unit",
                   fmt::format("its EEG changes by about {:.2g} µV in a tenth of a second, where 1 to 100 is "
                               "usual. reject_uv and the signal features depend on the unit; {} under "
                               "[data], as \"V\", \"mV\", \"uV\" or \"nV\".",
                               amplitude, given_unit > 0 ? "correct unit" : "give unit"));
  }
  if (factor != 1) rescale(factor, recording);
  return factor;
}

}  // namespace eegsweep::datasets
