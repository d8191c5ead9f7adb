#include "datasets/formats/array.hpp"

#include <fmt/format.h>

#include <numeric>

#include "datasets/formats/delimited.hpp"
#include "datasets/formats/mat_value.hpp"

namespace eegsweep::datasets {

Array Array::of(std::vector<double> values, std::vector<Index> shape) {
  const auto owner = std::make_shared<const std::vector<double>>(std::move(values));
  return {std::move(shape), false, {}, {owner, reinterpret_cast<const char*>(owner->data())}};
}

Index Array::size() const { return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies()); }

Index Array::stride(int dimension) const {
  const auto faster =
      column_major ? std::span(shape).first(dimension) : std::span(shape).subspan(dimension + 1);
  return std::accumulate(faster.begin(), faster.end(), Index{type.bytes}, std::multiplies());
}

std::vector<double> Array::numbers() const {
  std::vector<double> values(data ? size() : 0);
  decode(type, {}, data.get(), type.bytes, std::ssize(values), values.data());
  return values;
}

std::vector<std::string> Array::words() const {
  std::vector<std::string> words = texts;
  for (const double value : numbers()) words.push_back(fmt::format("{}", value));
  return words;
}

SampleReader array_reader(const Array& array, Axes axes, std::vector<Calibration> calibrations) {
  return [=, calibrations = std::move(calibrations)](Index first, Index count, std::span<const int> channels,
                                                     double* out) {
    const Index length = array.shape[axes.samples], step = array.stride(axes.samples);
    for (Index done = 0, taken = 0; done < count; done += taken) {
      const Index trial = (first + done) / length, start = (first + done) % length;
      taken = std::min(count - done, length - start);
      const char* origin =
          array.data.get() + start * step + (axes.trials < 0 ? 0 : trial * array.stride(axes.trials));
      for (Index k = 0; k < std::ssize(channels); ++k) {
        decode(array.type, calibrations[channels[k]], origin + channels[k] * array.stride(axes.channels),
               step, taken, out + k * count + done);
      }
    }
  };
}

SampleReader joined_reader(std::vector<Segment> stretches, std::vector<SampleReader> readers) {
  return [stretches = std::move(stretches), readers = std::move(readers)](
             Index first, Index count, std::span<const int> channels, double* out) {
    auto stretch = std::ranges::upper_bound(stretches, first, {}, &Segment::first) - 1;
    for (Index done = 0, taken = 0; done < count; done += taken, ++stretch) {
      const Index skipped = first + done - stretch->first;
      taken = std::min(count - done, stretch->samples - skipped);
      for (Index k = 0; k < std::ssize(channels) && taken > 0; ++k)
        readers.at(stretch - stretches.begin())(skipped, taken, channels.subspan(k, 1),
                                                out + k * count + done);
    }
  };
}

Array read_array(const std::filesystem::path& path, const std::string& name) {
  const BinaryFile file(path);
  const std::string start = file.bytes(0, std::min<Index>(6, file.size()));
  if (start == "\x93NUMPY" || start.starts_with("PK\x03\x04")) return read_numpy(path, name);
  if (start == "MATLAB") return MatValue::read(path).find(name).array();
  return read_column(path, name);
}

}  // namespace eegsweep::datasets
