#pragma once

#include <istream>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

struct EdfSignal {
  std::string label;
  bool holds_annotations = false;
  bool is_voltage = false;
  Index samples_per_record = 0;
  /// Bytes from the start of a record.
  Index position = 0;
  /// A stored value x stands for `gain * x + offset` microvolts.
  double gain = 1, offset = 0;
};

struct EdfHeader {
  static constexpr Index kSampleBytes = 2;

  bool is_plus = false;
  bool discontinuous = false;
  Index header_bytes = 0;
  Index record_bytes = 0;
  Index records = 0;
  double record_seconds = 0;
  std::vector<EdfSignal> signals;

  Index position(Index record, const EdfSignal& signal) const {
    return header_bytes + record * record_bytes + signal.position;
  }
};

/// Checks every size against the file's own.
EdfHeader read_edf_header(std::istream& file, const std::filesystem::path& path);

}  // namespace eegsweep::datasets
