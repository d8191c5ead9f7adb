#include <H5Cpp.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "datasets/channel_names.hpp"
#include "datasets/epoch_file.hpp"
#include "datasets/file_error.hpp"
#include "datasets/formats/contiguous_trials.hpp"
#include "datasets/formats/deflated_trials.hpp"
#include "datasets/locks.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

constexpr Index kMaxValuesPerTrial = 100'000'000;

class EpochFile {
 public:
  explicit EpochFile(const std::filesystem::path& path) : path_(path), file_(open_hdf5(path)) {}

  [[noreturn]] void fail(const std::string& fault) const {
    throw FileError(path_, fault + "; docs/data.md gives the layout of an epoch file");
  }

  bool has_attribute(const char* name) const { return file_.attrExists(name); }
  bool has_dataset(const char* name) const { return file_.nameExists(name); }

  double number(const char* name) const {
    const H5::Attribute stored = attribute(name);
    double value = 0;
    if (stored.getTypeClass() == H5T_STRING)
      fail(fmt::format("its attribute \"{}\" is text, not a number", name));
    stored.read(H5::PredType::NATIVE_DOUBLE, &value);
    if (!std::isfinite(value)) fail(fmt::format("its attribute \"{}\" is {}", name, value));
    return value;
  }

  /// Empty if the attribute is missing.
  std::string text(const char* name) const {
    if (!has_attribute(name)) return {};
    const H5::Attribute stored = attribute(name);
    if (stored.getTypeClass() != H5T_STRING) return fmt::format("{}", number(name));
    std::string value;
    stored.read(stored.getStrType(), value);
    return to_utf8(trimmed(value));
  }

  H5::DataSet dataset(const char* name, int rank) const {
    if (!has_dataset(name)) fail(fmt::format("has no dataset \"{}\"", name));
    H5::DataSet stored = file_.openDataSet(name);
    const int found = stored.getSpace().getSimpleExtentNdims();
    if (found != rank) fail(fmt::format("its dataset \"{}\" has {} dimensions, not {}", name, found, rank));
    return stored;
  }

  std::vector<std::string> names(const char* name) const {
    const H5::DataSet stored = dataset(name, 1);
    const Index count = stored.getSpace().getSimpleExtentNpoints();
    if (stored.getTypeClass() != H5T_STRING || count < 1 || count > kMaxChannels ||
        stored.getStrType().getSize() > 4096) {
      fail(fmt::format("its dataset \"{}\" is not a list of 1 to {} names", name, kMaxChannels));
    }
    const H5::StrType type = stored.getStrType();
    std::vector<std::string> values;
    if (type.isVariableStr()) {
      std::vector<char*> texts(count);
      stored.read(static_cast<void*>(texts.data()), type);
      for (const char* text : texts) values.push_back(to_utf8(trimmed(text == nullptr ? "" : text)));
      H5::DataSet::vlenReclaim(static_cast<void*>(texts.data()), type, stored.getSpace());
      return values;
    }
    std::string bytes(count * type.getSize(), '\0');
    stored.read(bytes.data(), type);
    for (Index k = 0; k < count; ++k) {
      values.push_back(to_utf8(trimmed(std::string_view(bytes).substr(k * type.getSize(), type.getSize()))));
    }
    return values;
  }

  /// One for each of `expected` things.
  std::vector<double> numbers(const char* name, Index expected, const char* things) const {
    const H5::DataSet stored = dataset(name, 1);
    const Index count = stored.getSpace().getSimpleExtentNpoints();
    if (count != expected) fail(fmt::format("has {} {} for {} {}", count, name, expected, things));
    std::vector<double> values(count);
    stored.read(values.data(), H5::PredType::NATIVE_DOUBLE);
    return values;
  }

  /// One whole number for each trial, from 0 to `limit` - 1.
  std::vector<int> indices(const char* name, Index trials, Index limit) const {
    const std::vector<double> values = numbers(name, trials, "trials");
    for (const double value : values) {
      if (!(value >= 0 && value < limit && value == std::floor(value))) {
        fail(
            fmt::format("its {} include {}, but must be whole numbers from 0 to {}", name, value, limit - 1));
      }
    }
    return {values.begin(), values.end()};
  }

 private:
  H5::Attribute attribute(const char* name) const {
    if (!has_attribute(name)) fail(fmt::format("has no attribute \"{}\"", name));
    H5::Attribute stored = file_.openAttribute(name);
    if (stored.getSpace().getSimpleExtentNpoints() != 1)
      fail(fmt::format("its attribute \"{}\" is not a single value", name));
    return stored;
  }

  std::filesystem::path path_;
  H5::H5File file_;
};

std::array<hsize_t, 3> extent_of(const H5::DataSet& data) {
  std::array<hsize_t, 3> extent{};
  data.getSpace().getSimpleExtentDims(extent.data());
  return extent;
}

/// Opens the data with a cache that holds many compressed chunks, since one chunk often spans many trials.
H5::DataSet open_data(const std::filesystem::path& path) {
  const H5::DSetAccPropList access;
  access.setChunkCache(10'007, std::size_t{64} << 20, 1);
  return open_hdf5(path).openDataSet("data", access);
}

std::vector<double> read_trial(const H5::DataSet& data, Index trial) {
  const std::array<hsize_t, 3> start{static_cast<hsize_t>(trial), 0, 0};
  std::array<hsize_t, 3> count = extent_of(data);
  count[0] = 1;
  const H5::DataSpace stored = data.getSpace();
  stored.selectHyperslab(H5S_SELECT_SET, count.data(), start.data());
  std::vector<double> values(count[1] * count[2]);
  // To convert the numbers, HDF5 would otherwise clear a megabyte for each trial.
  const H5::DSetMemXferPropList transfer;
  transfer.setBuffer(
      std::max<std::size_t>(1, values.size()) * std::max(sizeof(double), data.getDataType().getSize()),
      nullptr, nullptr);
  data.read(values.data(), H5::PredType::NATIVE_DOUBLE, H5::DataSpace(3, count.data()), stored, transfer);
  return values;
}

template <class Work>
auto explaining_failures(const std::filesystem::path& path, Work work) {
  const std::scoped_lock lock(hdf5_mutex());
  H5::Exception::dontPrint();
  try {
    return work();
  } catch (const H5::Exception& error) {
    throw FileError(path, "is damaged, truncated or still being written (HDF5: " + error.getDetailMsg() +
                              "); copy or write it again");
  }
}

void read_events(const EpochFile& file, Index trials, Index samples, Recording& recording) {
  const std::vector<std::string> classes = file.names("classes");
  const auto optional = [&](const char* name, Index limit) {
    return file.has_dataset(name) ? file.indices(name, trials, limit) : std::vector<int>(trials);
  };
  std::vector<std::string> labels;
  for (const int label : file.indices("labels", trials, std::ssize(classes)))
    labels.push_back(classes[label]);
  recording.cut_into_epochs(labels, samples, file.number("tmin"));
  const std::vector<int> runs = optional("runs", kMaxEvents), rejected = optional("rejected", 2);
  for (Index k = 0; k < trials; ++k) {
    recording.events[k].run = runs[k];
    recording.events[k].flagged = rejected[k] != 0;
  }
}

Recording describe(const std::filesystem::path& path) {
  const EpochFile file(path);
  if (const double version = file.number("format_version"); version != kEpochFormatVersion) {
    throw FileError(
        path, fmt::format("has epoch format version {}, and this program reads version {}; update eegsweep",
                          version, kEpochFormatVersion));
  }
  Recording recording;
  recording.path = path;
  recording.format = "epoch file";

  recording.simulated = file.has_attribute("simulated") && file.number("simulated") != 0;
  recording.identity = {file.text("dataset"), file.text("subject"), file.text("session")};
  recording.sfreq = file.number("sfreq");
  if (recording.sfreq <= 0) file.fail("its sfreq is not positive");
  const auto edge = [&](const char* name) { return file.has_attribute(name) ? file.number(name) : 0; };
  recording.passband = Passband::stated(edge("highpass"), edge("lowpass"));

  const H5::DataSet data = file.dataset("data", 3);
  const bool integers = data.getTypeClass() == H5T_INTEGER;
  if (!integers && data.getTypeClass() != H5T_FLOAT) file.fail("its data are not numbers");
  const auto [trials, channels, samples] = extent_of(data);
  const std::vector<std::string> names = file.names("channels");
  if (channels != names.size()) {
    file.fail(fmt::format("names {} channels, but its data are {} trials × {} channels × {} samples",
                          names.size(), trials, channels, samples));
  }
  if (trials < 1 || trials > kMaxEvents || samples < 1 || samples > kMaxValuesPerTrial / channels) {
    file.fail(
        fmt::format("has {} trials of {} samples, and the limits are 1 to {} trials of up to {} values each",
                    trials, samples, kMaxEvents, kMaxValuesPerTrial));
  }
  const std::vector<double> resolutions = file.has_dataset("resolutions")
                                              ? file.numbers("resolutions", std::ssize(names), "channels")
                                              : std::vector(channels, integers ? 1.0 : 0.0);
  for (std::size_t c = 0; c < channels; ++c) {
    recording.channels.push_back({names[c], is_eeg_name(names[c]), recording.sfreq, resolutions[c],
                                  !integers && data.getDataType().getSize() <= 4});
  }
  H5D_space_status_t allocation = H5D_SPACE_STATUS_ERROR;
  data.getSpaceStatus(allocation);
  if (allocation == H5D_SPACE_STATUS_NOT_ALLOCATED && data.getCreatePlist().getLayout() != H5D_VIRTUAL)
    file.fail("its data were never written");
  read_events(file, static_cast<Index>(trials), static_cast<Index>(samples), recording);
  return recording;
}

}  // namespace

Recording open_epoch_file(const std::filesystem::path& path) {
  Recording recording = explaining_failures(path, [&] { return describe(path); });
  recording.open = [path, length = recording.segments.front().samples]() -> SampleReader {
    const std::shared_ptr<H5::DataSet> data(
        explaining_failures(path, [&] { return new H5::DataSet(open_data(path)); }),
        [](const H5::DataSet* closing) {
          const std::scoped_lock lock(hdf5_mutex());
          delete closing;
        });
    return [=, contiguous = explaining_failures(path, [&] { return ContiguousTrials::of(*data); }),
            deflated = explaining_failures(path, [&] { return DeflatedTrials::of(*data); })](
               Index first, Index count, std::span<const int> channels, double* out) mutable {
      if (first % length + count > length) throw std::logic_error("the stretch spans two epochs");
      const auto reads_next_channel = [&](auto& trials) {
        return trials && trials->read(first / length, channels.front(), first % length, count, out);
      };
      while (!channels.empty() && (reads_next_channel(contiguous) || reads_next_channel(deflated))) {
        channels = channels.subspan(1);
        out += count;
      }
      if (channels.empty()) return;
      const std::vector<double> trial =
          explaining_failures(path, [&] { return read_trial(*data, first / length); });
      for (const int c : channels) out = std::copy_n(&trial.at(c * length + first % length), count, out);
    };
  };
  return recording;
}

}  // namespace eegsweep::datasets
