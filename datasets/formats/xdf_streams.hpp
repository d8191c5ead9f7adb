#pragma once

// The streams of an XDF file, as Lab Streaming Layer's recorder writes them.

#include "datasets/binary_file.hpp"

namespace eegsweep::datasets {

struct XdfStream {
  struct Label {
    std::string name, type, unit;
  };

  std::string name, type;
  Index channels = 0;
  /// Zero for an irregular stream.
  double nominal_rate = 0;
  /// Nothing for texts.
  std::optional<NumberType> format = {};
  /// Of as many channels as it describes.
  std::vector<Label> labels = {};
  /// Where its chunks of samples lie in the file, and their bytes.
  std::vector<Segment> chunks = {};
  /// Times on its own clock, and what each lacks of the recorder's.
  std::vector<std::pair<double, double>> offsets = {};
};

struct XdfSamples {
  /// On the recorder's clock.
  std::vector<double> stamps;
  /// Sample after sample, in whichever the stream has.
  std::vector<double> numbers;
  std::vector<std::string> texts;
};

struct XdfIndex {
  std::vector<XdfStream> streams;
  /// Whether the file breaks off, as when the recorder is killed. The chunks before that are whole.
  bool is_cut_off = false;
};

XdfIndex index_xdf(const BinaryFile& file);
XdfSamples read_xdf_samples(const BinaryFile& file, const XdfStream& stream);

}  // namespace eegsweep::datasets
